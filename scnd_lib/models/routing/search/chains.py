"""Annealing by chains of exchanged successors, which keep whole stretches of routes as they are.

Where legs break the triangle inequality, closing the gap that a removed customer leaves is dear, and string
removals stall. A chain gives each node a cheap new successor, taken from the next node, until one can take the
first node's. That swaps the tails of routes and moves stretches, within a centre and between centres.
"""

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.routing.search.ruin_recreate import (
    Costs,
    Geography,
    State,
    below,
    copy_state,
    link,
    measure,
    shift_load,
)

LONGEST_CHAIN = 6


@kernel
def _trace(geography: Geography, state: State, changed: np.ndarray, routes: np.ndarray, order: np.ndarray) -> float:
    """Writes the changed routes into `order`, each followed by its head, and returns the growth of their overload.

    Infinite if a route would end at another centre, or a customer be left on a ring without one.
    """
    count, capacity = len(geography.demand), geography.route_capacity
    filled, expected, growth = 0, 0, 0.0
    for route in routes:
        node, load = count + route, 0.0
        while True:
            node = changed[node] if changed[node] >= 0 else state.following[node]
            if node >= count:
                break
            order[filled], load, filled = node, load + geography.demand[node], filled + 1
        if state.place[node] != state.place[count + route]:
            return np.inf
        order[filled], filled, expected = count + route, filled + 1, expected + state.size[route] + 1
        growth += max(0.0, load - capacity) - max(0.0, state.route_load[route] - capacity)
    return growth if filled == expected else np.inf


@kernel
def _rebuild(geography: Geography, costs: Costs, state: State, routes: np.ndarray, order: np.ndarray) -> None:
    count, position = len(geography.demand), 0
    for route in routes:
        last = count + route
        while True:
            node, position = order[position], position + 1
            link(geography.leg, state, last, node)
            if node >= count:
                break
            demand, variance = geography.demand[node], geography.variance[node]
            for owner, sign in ((state.route[node], -1), (route, 1)):
                state.size[owner] += sign
                state.route_load[owner] += sign * demand
                shift_load(costs.hub_row, state, state.place[count + owner] - count, sign * demand, sign * variance)
            state.route[node], last = route, node


@kernel
def anneal_chains(
    geography: Geography,
    costs: Costs,
    states: tuple[State, State, State],
    best_cost: float,
    penalties: np.ndarray,
    temperature: float,
    nearest: np.ndarray,
    attempts: int,
) -> float:
    """`nearest` lists, by place, the customers that are cheapest to drive to. Returns the best state's cost."""
    current, trial, best = states
    leg, place, following, leg_cost = geography.leg, current.place, current.following, current.leg_cost
    changed, order = np.full(len(place), -1), np.empty(len(place), np.int64)
    chain, routes = np.empty(LONGEST_CHAIN, np.int64), np.empty(LONGEST_CHAIN, np.int64)
    cost, route_excess, site_excess = measure(geography, costs, current)
    copy_state(current, trial)
    for _ in range(attempts):
        node = below(len(place))
        chain[0], routes[0] = node, current.route[node]
        freed = following[node]
        length = num_routes = 1
        allowance = -temperature * np.log(np.random.random())
        gain = allowance + leg_cost[node]
        while length < LONGEST_CHAIN and freed != chain[0]:
            # Only a successor that the gain so far pays for.
            choices = 0
            while choices < nearest.shape[1] and leg[place[node], nearest[place[node], choices]] < gain:
                choices += 1
            taken = nearest[place[node], below(choices)]
            loser = current.preceding[taken]
            if choices == 0 or loser == node or changed[loser] >= 0:
                break
            changed[node], chain[length] = taken, loser
            gain += leg_cost[loser] - leg[place[node], taken]
            node = loser
            length += 1
            routes[num_routes], known = current.route[node], 0
            while routes[known] != routes[num_routes]:
                known += 1
            num_routes += known == num_routes
            left = gain - leg[place[node], place[freed]]
            if left <= 0:
                continue
            changed[node] = freed
            if penalties[0] * _trace(geography, current, changed, routes[:num_routes], order) >= left:
                continue
            _rebuild(geography, costs, trial, routes[:num_routes], order)
            new_cost, new_route_excess, new_site_excess = measure(geography, costs, trial)
            change = penalties[0] * (new_route_excess - route_excess) + penalties[1] * (new_site_excess - site_excess)
            if new_cost - cost + change < allowance:
                cost, route_excess, site_excess = new_cost, new_route_excess, new_site_excess
                copy_state(trial, current)
                if cost < best_cost and route_excess == 0 and site_excess == 0:
                    best_cost = cost
                    copy_state(current, best)
                break
            copy_state(current, trial)
        for step in range(length):
            changed[chain[step]] = -1
    return best_cost
