"""The thesis's nearest-neighbour routes, and its annealing by reverse, split and merge moves (section 5.2.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.routing import generate
from scnd_lib.models.routing.design import Tour
from scnd_lib.models.routing.instance import Instance, build
from scnd_lib.models.routing.levels import TOLERANCE
from scnd_lib.models.routing.methods import RouteAnnealingParameters
from scnd_lib.stopping import Budget, StopRule
from scnd_lib.validate import validate

# Moves that fail are drawn again, this often at most: a network may have no move at all.
MOST_DRAWS = 20
# Stands in for the cost of a missing leg, and of a route beyond the fleet.
PROHIBITIVE = 1e13


class Fleet(NamedTuple):
    leg: np.ndarray
    demand: np.ndarray
    capacity: float
    route_cost: float
    vehicles: int


class Routes(NamedTuple):
    """All customers in one row, route after route. Reversing and splitting keep it so; a merge moves a route."""

    order: np.ndarray
    # By position: the place of its centre, and whether a route begins there.
    home: np.ndarray
    begins: np.ndarray


def fleet_of(instance: Instance) -> Fleet:
    leg, capacity = np.minimum(instance.legs.cost, PROHIBITIVE), instance.route_capacity * (1 + TOLERANCE / 2)
    return Fleet(leg, instance.demand.copy(), capacity, float(instance.settings.route_cost), instance.max_routes)


@kernel
def _nearest(fleet: Fleet, place: int, order: np.ndarray, first: int, room: float) -> int:
    """The position, from `first` on, of the nearest customer that fits; -1 if none does."""
    nearest, least = -1, np.inf
    for position in range(first, len(order)):
        if fleet.leg[place, order[position]] < least and fleet.demand[order[position]] <= room:
            nearest, least = position, fleet.leg[place, order[position]]
    return nearest


@kernel
def nearest_neighbour(fleet: Fleet, home: int, order: np.ndarray, begins: np.ndarray, fills_up: bool) -> float:
    """Sorts one centre's customers into routes, and returns their cost.

    As published, a route ends when the nearest customer does not fit, or when the one after that is cheaper to
    reach by way of the centre. With `fills_up` it ends only when no customer fits.
    """
    leg, place, room, cost = fleet.leg, home, fleet.capacity, 0.0
    for position in range(len(order)):
        found = _nearest(fleet, place, order, position, room if fills_up else np.inf)
        goes_on = place != home and found >= 0 and fleet.demand[order[found]] <= room
        if goes_on:
            order[position], order[found] = order[found], order[position]
            after = -1 if fills_up else _nearest(fleet, order[position], order, position + 1, np.inf)
            if after >= 0:
                direct = leg[place, order[position]] + leg[order[position], order[after]]
                goes_on = direct <= leg[place, home] + leg[home, order[after]]
        if not goes_on:
            cost += fleet.route_cost + (0.0 if place == home else leg[place, home])
            found = _nearest(fleet, home, order, position, np.inf)
            order[position], order[found] = order[found], order[position]
            place, room = home, fleet.capacity
        begins[position] = not goes_on
        cost += leg[place, order[position]]
        place, room = order[position], room - fleet.demand[order[position]]
    return cost + (0.0 if place == home else leg[place, home])


def _tours(routes: Routes) -> list[Tour]:
    starts = np.flatnonzero(routes.begins)
    pieces = zip(starts, np.split(routes.order, starts)[1:], strict=True)
    return [Tour(int(routes.home[start]) - len(routes.order), stops.tolist()) for start, stops in pieces]


def first_tours(instance: Instance, centres: np.ndarray, fills_up: bool = False) -> list[Tour]:
    """Vehicles are filled up if the published rule needs more of them than there are."""
    fleet, order = fleet_of(instance), np.argsort(centres, kind="stable")
    routes = Routes(order, instance.num_customers + centres[order], np.zeros(len(order), bool))
    for home in np.unique(routes.home).tolist():
        own = slice(*np.searchsorted(routes.home, [home, home + 1]))
        nearest_neighbour(fleet, home, routes.order[own], routes.begins[own], fills_up)
    is_too_many = routes.begins.sum() > fleet.vehicles
    return first_tours(instance, centres, fills_up=True) if is_too_many and not fills_up else _tours(routes)


@kernel
def _reverse(order: np.ndarray, start: int, end: int) -> None:
    for step in range((end - start) // 2):
        order[start + step], order[end - 1 - step] = order[end - 1 - step], order[start + step]


@kernel
def _route_cost(fleet: Fleet, routes: Routes, start: int, end: int) -> float:
    order, home = routes.order, routes.home[start]
    cost = fleet.leg[home, order[start]] + fleet.leg[order[end - 1], home]
    for position in range(start + 1, end):
        cost += fleet.leg[order[position - 1], order[position]]
    return cost


@kernel
def _find_starts(routes: Routes, starts: np.ndarray) -> int:
    """Fills in where each route begins, and after those the end of the last. Returns the number of routes."""
    num_routes = 0
    for position in range(len(routes.order)):
        starts[num_routes] = position
        num_routes += routes.begins[position]
    starts[num_routes] = len(routes.order)
    return num_routes


@kernel
def _is_accepted(change: float, temperature: float) -> bool:
    return change <= 0 or np.random.random() < np.exp(-change / temperature)


@kernel
def _try_reverse(fleet: Fleet, routes: Routes, start: int, end: int, temperature: float) -> float:
    first = np.random.randint(start, end - 1)
    last = np.random.randint(first + 2, end + 1)
    before = _route_cost(fleet, routes, start, end)
    _reverse(routes.order, first, last)
    change = _route_cost(fleet, routes, start, end) - before
    if _is_accepted(change, temperature):
        return change
    _reverse(routes.order, first, last)
    return 0.0


@kernel
def _split_cost(fleet: Fleet, last: int, first: int, home: int) -> float:
    return fleet.leg[last, home] + fleet.leg[home, first] + fleet.route_cost - fleet.leg[last, first]


@kernel
def _load(fleet: Fleet, routes: Routes, start: int, end: int) -> float:
    load = 0.0
    for position in range(start, end):
        load += fleet.demand[routes.order[position]]
    return load


@kernel
def _merge(routes: Routes, end: int, other_start: int, other_end: int) -> None:
    """Moves the other route to just behind the one that ends at `end`, and joins them."""
    low, middle, high = (end, other_start, other_end) if end <= other_start else (other_start, other_end, end)
    routes.begins[other_start] = False
    for first, last in ((low, middle), (middle, high), (low, high)):
        _reverse(routes.order, first, last)
        _reverse(routes.begins, first, last)


@kernel
def _anneal_at(
    fleet: Fleet, routes: Routes, best: Routes, above_best: float, temperature: float, moves: int, seed: int
) -> float:
    """Takes and returns how much dearer the routes are than the best ones."""
    np.random.seed(seed)
    order, starts = routes.order, np.empty(len(routes.order) + 1, np.int64)
    num_routes = _find_starts(routes, starts)
    for _ in range(moves * MOST_DRAWS):
        route, other, kind = np.random.randint(0, num_routes), np.random.randint(0, num_routes), np.random.random()
        start, end, home = starts[route], starts[route + 1], routes.home[starts[route]]
        if kind < 0.5 and end - start > 1:
            above_best += _try_reverse(fleet, routes, start, end, temperature)
        elif 0.5 <= kind < 0.75 and end - start > 1 and num_routes < fleet.vehicles:
            cut = np.random.randint(start + 1, end)
            change = _split_cost(fleet, order[cut - 1], order[cut], home)
            if _is_accepted(change, temperature):
                routes.begins[cut], above_best = True, above_best + change
                num_routes = _find_starts(routes, starts)
        elif kind >= 0.75 and other != route and routes.home[starts[other]] == home:
            if (
                _load(fleet, routes, start, end) + _load(fleet, routes, starts[other], starts[other + 1])
                > fleet.capacity
            ):
                continue
            change = -_split_cost(fleet, order[end - 1], order[starts[other]], home)
            change -= PROHIBITIVE * (num_routes > fleet.vehicles)
            if _is_accepted(change, temperature):
                _merge(routes, end, starts[other], starts[other + 1])
                num_routes, above_best = _find_starts(routes, starts), above_best + change
        else:
            continue
        if above_best < 0:
            above_best = 0.0
            for position in range(len(order)):
                best.order[position], best.begins[position] = order[position], routes.begins[position]
        moves -= 1
        if moves == 0:
            break
    return above_best


def anneal(
    instance: Instance, tours: Sequence[Tour], parameters: RouteAnnealingParameters, budget: Budget, seed: int
) -> list[Tour]:
    """The tours must come centre by centre. An iteration limit counts temperatures."""
    if not tours:
        return []
    count, fleet, random = instance.num_customers, fleet_of(instance), np.random.RandomState(seed)
    rows = [(stop, count + centre, stop == stops[0]) for centre, stops in tours for stop in stops]
    routes, best = (Routes(*map(np.array, zip(*rows, strict=True))) for _ in range(2))
    temperature, above_best, done = float(parameters.route_temperature), 0.0, 0
    while temperature >= parameters.final_temperature and not budget.exhausted(done):
        draw = random.randint(2**31 - 1)
        above_best = _anneal_at(fleet, routes, best, above_best, temperature, parameters.route_moves, draw)
        temperature, done = temperature * parameters.route_cooling, done + 1
    return _tours(best)


def warm_up() -> None:
    instance = build(validate(generate.tiny(2)))
    tours = first_tours(instance, np.zeros(instance.num_customers, int))
    anneal(instance, tours, RouteAnnealingParameters(), Budget(StopRule(iterations=1)), 0)
