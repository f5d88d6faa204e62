"""Prices a plan from its decisions alone, and checks every constraint."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.models.routing.plan import (
    Legs,
    Plan,
    Stock,
    built_capacity,
    lanes_of,
    legs_of,
    level_costs,
    sent,
    stock_of,
    throughput,
)
from scnd_lib.result import Evaluation
from scnd_lib.sites import quantity


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    """A lane or leg that does not exist has no price."""
    legs = legs_of(instance, plan)
    stock = stock_of(instance, legs)
    costs = instance.sites.costs(plan.is_open)
    costs["fixed"] += float(level_costs(instance, plan).sum())
    costs |= {
        "handling": float(instance.sites.unit_cost @ sent(plan, legs)),
        "transport": float(np.nan_to_num(lanes_of(instance, plan).cost, posinf=0) @ plan.quantity),
        "routing": float(np.nan_to_num(legs.cost, posinf=0).sum()),
        "vehicles": instance.settings.route_cost * len(plan.routes),
        "ordering": float(stock.cycle_cost.sum() / 2),
        "cycle_stock": float(stock.cycle_cost.sum() / 2),
        "safety_stock": float(stock.safety_cost.sum()),
    }
    families = (_routes, _visits, _fleet, _lanes, _single_sources, _balance, _capacity)
    violations = [message for family in families for message in family(instance, plan, legs)]
    violations += instance.sites.violations(plan.is_open)
    return Evaluation(costs, tuple(violations), tuple(_past_shelf_life(instance, stock)))


def _routes(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    ids, place = instance.sites.ids, instance.place_of
    for name, path in plan.routes:
        if place[path[0]] < instance.num_customers:
            yield f"route {name} starts at {ids[path[0]]}, which is not a {instance.sites.tiers[-2]} site"
        if path[-1] != path[0]:
            yield f"route {name} starts at {ids[path[0]]} but ends at {ids[path[-1]]}"
    for leg in np.flatnonzero((np.diff(legs.route, append=-1) == 0) & (legs.delivered == 0)):
        yield f"route {plan.routes[legs.route[leg]].name} stops at {ids[legs.destination[leg]]}, which has no demand"
    for leg in np.flatnonzero(np.isinf(legs.cost)):
        yield f"{ids[legs.origin[leg]]} → {ids[legs.destination[leg]]} is not a leg that a route can take"


def _visits(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    ids, count = instance.sites.ids, instance.num_customers
    visits = np.bincount(legs.destination, minlength=len(ids))
    for site in instance.customers[visits[instance.customers] != 1]:
        yield f"{ids[site]} is visited {visits[site]} times, not once"
    served = np.flatnonzero((legs.delivered > 0) & (instance.place_of[legs.home] >= count))
    centre, customer = instance.place_of[legs.home[served]] - count, instance.place_of[legs.destination[served]]
    for leg in served[~instance.may_serve[centre, customer]]:
        yield f"{ids[legs.destination[leg]]} is beyond max_distance from {ids[legs.home[leg]]}"


def _fleet(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    vehicles, capacity = instance.settings.vehicles, instance.route_capacity
    if vehicles is not None and len(plan.routes) > vehicles:
        yield f"{len(plan.routes)} routes are driven, but there are {vehicles} vehicles"
    load = np.bincount(legs.route, legs.delivered)
    for route in np.flatnonzero(exceeds(load, capacity)):
        name = plan.routes[route].name
        yield f"route {name} delivers {quantity(load[route])}, over a vehicle's {quantity(capacity)}"


def _lanes(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    ids, lanes = instance.sites.ids, lanes_of(instance, plan)
    for flow in np.flatnonzero(np.isinf(lanes.cost) | ~(plan.quantity >= 0)):
        name = f"{ids[plan.origin[flow]]} → {ids[plan.destination[flow]]}"
        is_lane = np.isfinite(lanes.cost[flow])
        yield f"{name} carries {plan.quantity[flow]}" if is_lane else f"{name} is not a lane, or is beyond max_distance"


def _single_sources(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    ids = instance.sites.ids
    for members, ends, verb in (
        (instance.donors, plan.origin, "sends to"),
        (instance.centres, plan.destination, "is supplied by"),
    ):
        partners = np.bincount(ends, minlength=len(ids))
        for site in members[partners[members] > 1]:
            yield f"{ids[site]} {verb} {partners[site]} sites, not one"


def _balance(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    sites, received, needed = instance.sites, plan.inflow(), throughput(instance, plan, legs)
    differs = exceeds(received, needed) | exceeds(needed, received)
    for site in np.flatnonzero(differs & sites.is_facility & (sites.tier > 0)):
        yield f"{sites.ids[site]} receives {quantity(received[site])} but needs {quantity(needed[site])}"


def _capacity(instance: Instance, plan: Plan, legs: Legs) -> Iterator[str]:
    sites, amount, capacity = instance.sites, throughput(instance, plan, legs), built_capacity(instance, plan)
    for site in np.flatnonzero((amount > 0) & sites.is_facility & ~plan.is_open):
        yield f"{sites.ids[site]} is closed but handles {quantity(amount[site])}"
    for site in np.flatnonzero(exceeds(amount, capacity)):
        yield f"{sites.ids[site]} handles {quantity(amount[site])}, over its capacity {quantity(capacity[site])}"


def _past_shelf_life(instance: Instance, stock: Stock) -> Iterator[str]:
    if (shelf_life := instance.settings.shelf_life) is None:
        return
    for centre in np.flatnonzero(stock.days_of_stock > shelf_life):
        name, days = instance.sites.ids[instance.centres[centre]], quantity(stock.days_of_stock[centre])
        yield f"an order of {name} lasts {days} days, past the shelf life of {quantity(shelf_life)}"
