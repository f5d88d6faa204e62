"""Prices a plan from its decisions alone, and checks every constraint."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.levels import NO_LEVEL
from scnd_lib.models.flow.plan import TOLERANCE, Plan, built_capacity, site_output, throughput, transport_costs
from scnd_lib.result import Evaluation
from scnd_lib.sites import listing, quantity


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    output = site_output(instance, plan)
    costs = {
        **instance.sites.costs(plan.is_open),
        "handling": float(instance.sites.unit_cost @ output.sum(axis=1)),
        "transport": float(transport_costs(instance, plan).sum()),
    }
    costs["fixed"] += float(instance.levels.fixed_cost[plan.level[plan.level != NO_LEVEL]].sum())
    if instance.products.unit_cost.any():
        costs["production"] = float((instance.products.unit_cost * output).sum())
    if instance.may_overflow.any():
        costs["overflow"] = float(overflow_costs(instance, plan).sum())
    families = (_lanes, _demand, _balance, _closed_sites, _capacity, _site_products, _levels, _single_source)
    violations = [message for family in families for message in family(instance, plan)]
    return Evaluation(costs, (*violations, *instance.sites.violations(plan.is_open)))


def overflow_costs(instance: Instance, plan: Plan) -> np.ndarray:
    """By site."""
    excess = np.maximum(0, throughput(instance, plan) - built_capacity(instance, plan))
    return excess * np.where(instance.may_overflow, instance.overflow_cost, 0)


def _exceeds(instance: Instance, amount: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """Beyond rounding, whatever unit the quantities are in."""
    floor = min(1.0, instance.total_demand / len(instance.sites))
    return amount > limit + TOLERANCE * np.maximum(floor, limit)


def _differs(instance: Instance, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _exceeds(instance, first, second) | _exceeds(instance, second, first)


def _lanes(instance: Instance, plan: Plan) -> Iterator[str]:
    ids, lanes = instance.sites.ids, instance.lanes
    lane = lanes.find(plan.origin, plan.destination, plan.product)
    too_long = instance.too_long.find(plan.origin, plan.destination, plan.product)
    is_invalid = ~np.isfinite(plan.quantity) | (plan.quantity < 0)
    for flow in np.flatnonzero((lane < 0) | is_invalid):
        name = f"{ids[plan.origin[flow]]} → {ids[plan.destination[flow]]}"
        if is_invalid[flow]:
            yield f"{name} carries {plan.quantity[flow]}"
        elif too_long[flow] >= 0:
            yield f"{name} is {quantity(instance.too_long.distance[too_long[flow]])} long, beyond max_distance"
        else:
            yield f"{name} is not a lane{instance.products.of_name(plan.product[flow])}"
    is_counted = (lane >= 0) & ~is_invalid
    used, place = np.unique(lane[is_counted], return_inverse=True)
    carried, capacity = np.bincount(place, plan.quantity[is_counted], len(used)), lanes.capacity[used]
    for over in np.flatnonzero(_exceeds(instance, carried, capacity)):
        name = f"{ids[lanes.origin[used[over]]]} → {ids[lanes.destination[used[over]]]}"
        yield f"{name} carries {quantity(carried[over])}, over its capacity {quantity(capacity[over])}"


def _demand(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, products = instance.sites, instance.products
    received = plan.received(len(products))
    for site, product in np.argwhere(_differs(instance, received, products.demand) & ~sites.is_facility[:, None]):
        got = quantity(received[site, product]) + products.of_name(product)
        yield f"{sites.ids[site]} receives {got} but demands {quantity(products.demand[site, product])}"


def _balance(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, products = instance.sites, instance.products
    received, sent = plan.received(len(products)), plan.sent(len(products))
    consumed = products.consumed(sent)
    needed = np.where(products.makes, 0, sent + consumed)
    is_between = sites.is_facility & (sites.tier > 0)
    for site, product in np.argwhere(_differs(instance, received, needed) & is_between[:, None]):
        start = f"{sites.ids[site]} receives {quantity(received[site, product])}{products.of_name(product)}"
        if products.makes[site, product]:
            yield f"{start}, which it can only make"
        else:
            yield f"{start} but {'needs' if consumed[site, product] else 'sends'} {quantity(needed[site, product])}"


def _closed_sites(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, sent = instance.sites, plan.outflow()
    for site in np.flatnonzero(_exceeds(instance, sent, 0.0) & sites.is_facility & ~plan.is_open):
        yield f"{sites.ids[site]} is closed but sends {quantity(sent[site])}"


def _capacity(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, used, capacity = instance.sites, throughput(instance, plan), built_capacity(instance, plan)
    verb = "sends" if (instance.products.capacity_use == 1).all() else "has a throughput of"
    for site in np.flatnonzero(_exceeds(instance, used, capacity) & ~instance.may_overflow):
        yield f"{sites.ids[site]} {verb} {quantity(used[site])}, over its capacity {quantity(capacity[site])}"


def _site_products(instance: Instance, plan: Plan) -> Iterator[str]:
    sites, products, output = instance.sites, instance.products, site_output(instance, plan)
    limit = np.where(products.handles, products.capacity, 0)
    for site, product in np.argwhere(_exceeds(instance, output, limit) & sites.is_facility[:, None]):
        start = f"{sites.ids[site]} puts out {quantity(output[site, product])}{products.of_name(product)}"
        if products.handles[site, product]:
            yield f"{start}, over its capacity {quantity(limit[site, product])} for it"
        else:
            yield f"{start}, which it does not handle"


def _levels(instance: Instance, plan: Plan) -> Iterator[str]:
    for name in instance.sites.ids[plan.is_open & instance.has_levels & (plan.level == NO_LEVEL)]:
        yield f"{name} is open in none of its sizes"


def _single_source(instance: Instance, plan: Plan) -> Iterator[str]:
    if not instance.single_source:
        return
    sites = instance.sites
    is_delivery = ~sites.is_facility[plan.destination] & _exceeds(instance, plan.quantity, 0.0)
    customer, source = np.unique(np.stack([plan.destination[is_delivery], plan.origin[is_delivery]]), axis=1)
    for site in np.flatnonzero(np.bincount(customer) > 1):
        yield f"{sites.ids[site]} is served by {listing(sites.ids[source[customer == site]])}, against single_source"
