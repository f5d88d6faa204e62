"""Annealing over routes from several centres, by string removals (Christiaens and Vanden Berghe, 2020).

An insertion pays for what it adds to its centre and to that centre's hub. Capacities are soft.

Nodes are the customers, then one head for each route. A route is a ring through its head, whose place is the
route's centre. A customer that is on no route has the route number one past the last.
"""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel

MEAN_REMOVED = 10
LONGEST_STRING = 10
SKIP_CHANCE = 0.01
REHOME_CHANCE = 0.05
# Columns of `Costs.curves`.
END, INTERCEPT, SLOPE = range(3)


class Geography(NamedTuple):
    leg: np.ndarray
    # Transposed, so that both ways are read along rows.
    leg_into: np.ndarray
    neighbours: np.ndarray
    # By customer and centre: 0, or a prohibitive cost.
    barred: np.ndarray
    demand: np.ndarray
    variance: np.ndarray
    route_capacity: float
    route_cost: float


class Costs(NamedTuple):
    """Rows are the centres, then the hubs; a hub's load is what it sends on."""

    open_centres: np.ndarray
    hub_row: np.ndarray
    # By row and piece: a piecewise linear cost of the load, which may jump. The last piece has no end.
    curves: np.ndarray
    capacity: np.ndarray
    cycle_factor: np.ndarray
    safety_factor: np.ndarray
    # By customer: the round trip from the nearest open centre.
    remoteness: np.ndarray


class State(NamedTuple):
    # By node.
    following: np.ndarray
    preceding: np.ndarray
    route: np.ndarray
    place: np.ndarray
    leg_cost: np.ndarray
    # By route.
    size: np.ndarray
    route_load: np.ndarray
    # By row of `Costs`.
    load: np.ndarray
    variance: np.ndarray


@kernel
def seed_random(seed: int) -> None:
    np.random.seed(seed)


@kernel
def below(count: int) -> int:
    return int(np.random.random() * count)


@kernel
def copy_state(source: State, target: State) -> None:
    for node in range(len(source.route)):
        target.following[node] = source.following[node]
        target.preceding[node] = source.preceding[node]
        target.route[node] = source.route[node]
        target.place[node] = source.place[node]
        target.leg_cost[node] = source.leg_cost[node]
    for route in range(len(source.size)):
        target.size[route] = source.size[route]
        target.route_load[route] = source.route_load[route]
    for row in range(len(source.load)):
        target.load[row] = source.load[row]
        target.variance[row] = source.variance[row]


@kernel
def _on_curve(curves: np.ndarray, row: int, load: float) -> float:
    piece = 0
    while load > curves[row, piece, END]:
        piece += 1
    return curves[row, piece, INTERCEPT] + curves[row, piece, SLOPE] * load


@kernel
def _root(amount: float) -> float:
    return np.sqrt(max(amount, 0.0))


@kernel
def link(leg: np.ndarray, state: State, node: int, successor: int) -> None:
    state.following[node], state.preceding[successor] = successor, node
    state.leg_cost[node] = 0.0 if node == successor else leg[state.place[node], state.place[successor]]


@kernel
def shift_load(hub_row: np.ndarray, state: State, centre: int, demand: float, variance: float) -> None:
    state.load[centre] += demand
    state.load[hub_row[centre]] += demand
    state.variance[centre] += variance


@kernel
def measure(geography: Geography, costs: Costs, state: State) -> tuple[float, float, float]:
    """The cost, the load beyond the vehicles' capacities, and that beyond the sites'."""
    count, curves = len(geography.demand), costs.curves
    cost = route_excess = site_excess = 0.0
    for customer in range(count):
        centre = state.place[count + state.route[customer]] - count
        cost += state.leg_cost[customer] + geography.barred[customer, centre]
    for route in range(len(state.size)):
        if state.size[route]:
            cost += state.leg_cost[count + route] + geography.route_cost
            route_excess += max(0.0, state.route_load[route] - geography.route_capacity)
    for row in range(len(state.load)):
        cost += _on_curve(curves, row, state.load[row])
        site_excess += max(0.0, state.load[row] - costs.capacity[row])
    for centre in costs.open_centres:
        cost += costs.cycle_factor[centre] * _root(state.load[centre])
        cost += costs.safety_factor[centre] * _root(state.variance[centre])
    return cost, route_excess, site_excess


@kernel
def _price_centres(
    geography: Geography, costs: Costs, state: State, customer: int, penalty: float, prices: np.ndarray
) -> None:
    """What the customer would add to each open centre, its hub included."""
    demand, variance, curves = geography.demand[customer], geography.variance[customer], costs.curves
    for centre in costs.open_centres:
        load, spread = state.load[centre], state.variance[centre]
        price = geography.barred[customer, centre]
        price += costs.cycle_factor[centre] * (_root(load + demand) - _root(load))
        price += costs.safety_factor[centre] * (_root(spread + variance) - _root(spread))
        for row in (centre, costs.hub_row[centre]):
            load = state.load[row]
            price += _on_curve(curves, row, load + demand) - _on_curve(curves, row, load)
            price += penalty * min(demand, max(0.0, load + demand - costs.capacity[row]))
        prices[centre] = price


@kernel
def insert(geography: Geography, costs: Costs, state: State, customers: np.ndarray, penalties: np.ndarray) -> None:
    """Puts each in its cheapest position, overlooking a few. `penalties` are for vehicles and for sites."""
    count, num_routes, leg, leg_into = len(geography.demand), len(state.size), geography.leg, geography.leg_into
    route_of, place, following, leg_cost = state.route, state.place, state.following, state.leg_cost
    prices, by_route = np.empty(len(costs.hub_row)), np.empty(num_routes + 1)
    by_route[num_routes] = np.inf
    for customer in customers:
        demand, unused = geography.demand[customer], -1
        _price_centres(geography, costs, state, customer, penalties[1], prices)
        for route in range(num_routes):
            if state.size[route]:
                excess = min(demand, max(0.0, state.route_load[route] + demand - geography.route_capacity))
                by_route[route] = prices[place[count + route] - count] + penalties[0] * excess
            else:
                by_route[route], unused = np.inf, route
        least, after = np.inf, -1
        for node in range(count + num_routes):
            detour = leg_into[customer, place[node]] + leg[customer, place[following[node]]] - leg_cost[node]
            price = by_route[route_of[node]] + detour
            if price < least and (after < 0 or np.random.random() > SKIP_CHANCE):
                least, after = price, node
        if unused >= 0:
            for centre in costs.open_centres:
                trip = leg_into[customer, count + centre] + leg[customer, count + centre]
                if prices[centre] + trip + geography.route_cost < least:
                    least, after = prices[centre] + trip + geography.route_cost, count + unused
                    place[after] = count + centre
        route = route_of[customer] = route_of[after]
        link(leg, state, customer, following[after])
        link(leg, state, after, customer)
        state.size[route] += 1
        state.route_load[route] += demand
        shift_load(costs.hub_row, state, place[count + route] - count, demand, geography.variance[customer])


@kernel
def _ruin(geography: Geography, costs: Costs, state: State, seed: int, removed: np.ndarray) -> int:
    """Takes a string out of each of a few routes near the seed, half the time sparing its middle."""
    count, num_routes = len(geography.demand), len(state.size)
    num_used = 0
    for route in range(num_routes):
        num_used += state.size[route] > 0
    longest = min(LONGEST_STRING, count / num_used)
    num_strings = int(1 + np.random.random() * (4 * MEAN_REMOVED / (1 + longest) - 1))
    is_ruined, num_removed = np.zeros(num_routes + 1, np.bool_), 0
    is_ruined[num_routes] = True
    for rank in range(geography.neighbours.shape[1]):
        node = geography.neighbours[seed, rank]
        route = state.route[node]
        if is_ruined[route]:
            continue
        is_ruined[route], size = True, state.size[route]
        length = min(size, int(1 + np.random.random() * min(size, longest)))
        spared = 1 + below(size - length) if 1 < length < size and np.random.random() < 0.5 else 0
        spared_from = 1 + below(length - 1)
        for _ in range(below(length + spared)):
            node = state.preceding[node]
        for step in range(length + spared):
            customer = node if node < count else state.following[node]
            node = state.following[customer]
            if not spared_from <= step < spared_from + spared:
                link(geography.leg, state, state.preceding[customer], node)
                demand, centre = geography.demand[customer], state.place[count + route] - count
                shift_load(costs.hub_row, state, centre, -demand, -geography.variance[customer])
                state.size[route] -= 1
                state.route_load[route] -= demand
                state.route[customer], removed[num_removed] = num_routes, customer
                num_removed += 1
        num_strings -= 1
        if num_strings == 0:
            break
    return num_removed


@kernel
def _rehome(geography: Geography, costs: Costs, state: State, route: int, centre: int) -> None:
    """Moves a whole route to a centre, which joins its ring where that is cheapest."""
    count, leg = len(geography.demand), geography.leg
    head, home = count + route, count + centre
    node = state.following[head]
    link(leg, state, state.preceding[head], node)
    least, after, variance = np.inf, node, 0.0
    for _ in range(state.size[route]):
        variance += geography.variance[node]
        detour = leg[node, home] + leg[home, state.following[node]] - state.leg_cost[node]
        if detour < least:
            least, after = detour, node
        node = state.following[node]
    shift_load(costs.hub_row, state, state.place[head] - count, -state.route_load[route], -variance)
    shift_load(costs.hub_row, state, centre, state.route_load[route], variance)
    state.place[head] = home
    link(leg, state, head, state.following[after])
    link(leg, state, after, head)


@kernel
def _order(geography: Geography, costs: Costs, customers: np.ndarray) -> None:
    """At random, or largest, farthest or nearest first."""
    keys, rule = np.empty(len(customers)), np.random.random() * 11
    for done in range(len(customers)):
        customer = customers[done]
        if rule < 8:
            key = np.random.random() if rule < 4 else -geography.demand[customer]
        else:
            key = -costs.remoteness[customer] if rule < 10 else costs.remoteness[customer]
        slot = done
        while slot and keys[slot - 1] > key:
            keys[slot], customers[slot] = keys[slot - 1], customers[slot - 1]
            slot -= 1
        keys[slot], customers[slot] = key, customer


@kernel
def anneal(
    geography: Geography,
    costs: Costs,
    states: tuple[State, State, State],
    best_cost: float,
    penalties: np.ndarray,
    temperature: float,
    steps: int,
) -> tuple[float, float, float]:
    """Moves the current state on, and keeps the cheapest one that is within all capacities.

    Returns that one's cost, and the shares of the steps spent within the vehicles' and the sites' capacities.
    """
    current, trial, best = states
    count = len(geography.demand)
    removed = np.empty(count, np.int64)
    cost, route_excess, site_excess = measure(geography, costs, current)
    within_routes = within_sites = 0
    copy_state(current, trial)
    for _ in range(steps):
        seed = below(count)
        if np.random.random() < REHOME_CHANCE:
            route, other = trial.route[seed], trial.route[below(count)]
            centre = costs.open_centres[below(len(costs.open_centres))]
            if np.random.random() < 0.5:
                centre = trial.place[count + other] - count
                _rehome(geography, costs, trial, other, trial.place[count + route] - count)
            _rehome(geography, costs, trial, route, centre)
        customers = removed[: _ruin(geography, costs, trial, seed, removed)]
        _order(geography, costs, customers)
        insert(geography, costs, trial, customers, penalties)
        new_cost, new_route_excess, new_site_excess = measure(geography, costs, trial)
        if new_cost < best_cost and new_route_excess == 0 and new_site_excess == 0:
            best_cost = new_cost
            copy_state(trial, best)
        change = penalties[0] * (new_route_excess - route_excess) + penalties[1] * (new_site_excess - site_excess)
        if new_cost - cost + change < -temperature * np.log(np.random.random()):
            cost, route_excess, site_excess = new_cost, new_route_excess, new_site_excess
            copy_state(trial, current)
        else:
            copy_state(current, trial)
        within_routes += route_excess == 0
        within_sites += site_excess == 0
    return best_cost, within_routes / steps, within_sites / steps
