"""A plan of the routing model, and the quantities that follow from its decisions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.lanes import Lanes, positions
from scnd_lib.sites import freeze

DAYS_A_YEAR = 365


class Route(NamedTuple):
    """Sites in driving order, with the centre at both ends."""

    name: str
    path: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything is by site, so that a plan can do what the instance forbids and be told so."""

    is_open: np.ndarray
    # A column of `Levels`.
    level: np.ndarray
    routes: tuple[Route, ...]
    # The flows upstream of the centres.
    origin: np.ndarray
    destination: np.ndarray
    quantity: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def outflow(self) -> np.ndarray:
        return np.bincount(self.origin, self.quantity, len(self.is_open)).astype(float)

    def inflow(self) -> np.ndarray:
        return np.bincount(self.destination, self.quantity, len(self.is_open)).astype(float)


class Legs(NamedTuple):
    """Every leg of a plan, in driving order. One that does not exist costs infinity."""

    route: np.ndarray
    # The site at which the leg's route starts.
    home: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    # The demand at the leg's end, and its variance.
    delivered: np.ndarray
    variance: np.ndarray
    cost: np.ndarray
    distance: np.ndarray


def _look_up(lanes: Lanes, start: np.ndarray, end: np.ndarray) -> Lanes:
    exists = (start >= 0) & (end >= 0)
    found = Lanes(np.full(len(start), np.inf), np.full(len(start), np.nan))
    for values, matrix in zip(found, lanes, strict=True):
        values[exists] = matrix[start[exists], end[exists]]
    return found


def legs_of(instance: Instance, plan: Plan) -> Legs:
    rows = [
        (number, path[0], path[leg], path[leg + 1])
        for number, (_, path) in enumerate(plan.routes)
        for leg in range(len(path) - 1)
    ]
    route, home, origin, destination = np.array(rows, int).reshape(-1, 4).T
    demand, variance = np.zeros((2, len(instance.sites)))
    demand[instance.customers], variance[instance.customers] = instance.demand, instance.variance
    lanes = _look_up(instance.legs, instance.place_of[origin], instance.place_of[destination])
    return Legs(route, home, origin, destination, demand[destination], variance[destination], *lanes)


def lanes_of(instance: Instance, plan: Plan) -> Lanes:
    """The unit cost and length of each upstream flow."""
    donor, hub, centre = (positions(s, len(instance.sites)) for s in (instance.donors, instance.hubs, instance.centres))
    collected = _look_up(instance.collection, donor[plan.origin], hub[plan.destination])
    supplied = _look_up(instance.supply, hub[plan.origin], centre[plan.destination])
    return Lanes(np.fmin(collected.cost, supplied.cost), np.fmin(collected.distance, supplied.distance))


def sent(plan: Plan, legs: Legs) -> np.ndarray:
    """By site: what leaves on lanes and routes."""
    return plan.outflow() + np.bincount(legs.home, legs.delivered, len(plan.is_open))


def throughput(instance: Instance, plan: Plan, legs: Legs) -> np.ndarray:
    """By site: what counts against its capacity. For a hub that includes what it discards."""
    amount = sent(plan, legs) + np.bincount(legs.destination, legs.delivered, len(plan.is_open))
    amount[instance.hubs] *= instance.intake_factor
    return amount


class Stock(NamedTuple):
    """By centre. The order quantity is the economic one; NaN where holding is free or nothing is sent."""

    order_quantity: np.ndarray
    days_of_stock: np.ndarray
    safety_stock: np.ndarray
    # Of ordering and cycle stock together, which are equal.
    cycle_cost: np.ndarray
    safety_cost: np.ndarray


def stock_of(instance: Instance, legs: Legs) -> Stock:
    load, variance = (
        np.bincount(legs.home, values, len(instance.sites))[instance.centres]
        for values in (legs.delivered, legs.variance)
    )
    cycle_cost = instance.cycle_factor * np.sqrt(load)
    order_quantity = cycle_cost / np.where((instance.holding_cost > 0) & (load > 0), instance.holding_cost, np.nan)
    safety_stock = instance.safety_stock_factor * np.sqrt(variance)
    days = DAYS_A_YEAR * order_quantity / load
    return Stock(order_quantity, days, safety_stock, cycle_cost, instance.holding_cost * safety_stock)


def level_costs(instance: Instance, plan: Plan) -> np.ndarray:
    return np.where(plan.is_open, instance.levels.cost[np.arange(len(plan.level)), plan.level], 0.0)


def built_capacity(instance: Instance, plan: Plan) -> np.ndarray:
    built = instance.levels.capacity[np.arange(len(plan.level)), plan.level]
    return np.where(plan.is_open, built, instance.levels.largest)
