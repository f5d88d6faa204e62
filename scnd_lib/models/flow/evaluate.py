"""Prices a plan from its decisions alone, and checks every constraint."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.plan import Plan, transport_costs
from scnd_lib.result import Evaluation
from scnd_lib.sites import quantity

TOLERANCE = 1e-6


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    costs = {
        **instance.sites.costs(plan.is_open),
        "handling": float(instance.sites.unit_cost @ plan.outflow()),
        "transport": float(transport_costs(instance, plan).sum()),
    }
    families = (_lanes, _demand, _balance, _closed_sites, _capacity)
    violations = [message for family in families for message in family(instance, plan)]
    return Evaluation(costs, (*violations, *instance.sites.violations(plan.is_open)))


def _exceeds(instance: Instance, amount: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Beyond rounding, whatever unit the quantities are in."""
    floor = min(1.0, instance.total_demand / len(instance.sites))
    return amount > limit + TOLERANCE * np.maximum(floor, limit)


def _lanes(instance: Instance, plan: Plan) -> Iterator[str]:
    ids = instance.sites.ids
    lane = instance.lanes.find(plan.origin, plan.destination)
    too_long = instance.too_long.find(plan.origin, plan.destination)
    capacity = np.full(len(lane), np.inf)
    capacity[lane >= 0] = instance.lanes.capacity[lane[lane >= 0]]
    is_invalid = ~np.isfinite(plan.quantity) | (plan.quantity < 0)
    for flow in np.flatnonzero((lane < 0) | is_invalid | _exceeds(instance, plan.quantity, capacity)):
        name = f"{ids[plan.origin[flow]]} → {ids[plan.destination[flow]]}"
        if is_invalid[flow]:
            yield f"{name} carries {plan.quantity[flow]}"
        elif too_long[flow] >= 0:
            yield f"{name} is {quantity(instance.too_long.distance[too_long[flow]])} long, beyond max_distance"
        elif lane[flow] < 0:
            yield f"{name} is not a lane"
        else:
            yield f"{name} carries {quantity(plan.quantity[flow])}, over its capacity {quantity(capacity[flow])}"


def _demand(instance: Instance, plan: Plan) -> Iterator[str]:
    received, demand = plan.inflow(), instance.demand
    differs = _exceeds(instance, received, demand) | _exceeds(instance, demand, received)
    for site in np.flatnonzero(differs & ~instance.sites.is_facility):
        name = instance.sites.ids[site]
        yield f"{name} receives {quantity(received[site])} but demands {quantity(demand[site])}"


def _balance(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, received, sent = instance.sites, plan.inflow(), plan.outflow()
    differs = _exceeds(instance, received, sent) | _exceeds(instance, sent, received)
    for site in np.flatnonzero(differs & sites.is_facility & (sites.tier > 0)):
        yield f"{sites.ids[site]} receives {quantity(received[site])} but sends {quantity(sent[site])}"


def _closed_sites(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, sent = instance.sites, plan.outflow()
    for site in np.flatnonzero(_exceeds(instance, sent, 0.0) & sites.is_facility & ~plan.is_open):
        yield f"{sites.ids[site]} is closed but sends {quantity(sent[site])}"


def _capacity(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, sent = instance.sites, plan.outflow()
    for site in np.flatnonzero(_exceeds(instance, sent, sites.capacity)):
        yield f"{sites.ids[site]} sends {quantity(sent[site])}, over its capacity {quantity(sites.capacity[site])}"
