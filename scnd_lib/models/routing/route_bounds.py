"""Two lower bounds on what routes cost. Neither needs symmetry or the triangle inequality."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scnd_lib.kernels import kernel
from scnd_lib.models.routing.instance import Instance
from scnd_lib.stopping import Budget

# The assignment problem takes about a second at this size.
MAX_ASSIGNMENT_SIZE = 2_000


def successor_bound(instance: Instance) -> float:
    """Every customer and route has one successor, with all centres merged. Infinite if that cannot be."""
    count, cost = instance.num_customers, instance.legs.cost
    usable = count + np.flatnonzero(instance.most_throughput[instance.centres] > 0)
    leaving = cost[usable, :count].min(axis=0, initial=np.inf) + instance.settings.route_cost
    returning = cost[:count, usable].min(axis=1, initial=np.inf)
    fewest, size = instance.routes_needed(instance.total_demand), count + instance.max_routes
    if size > MAX_ASSIGNMENT_SIZE:
        return float(np.minimum(cost[:count, :count].min(axis=0), leaving).sum() + fewest * returning.min())
    matrix = np.full((size, size), np.inf)
    matrix[:count, :count] = cost[:count, :count]
    matrix[count:, :count], matrix[:count, count:] = leaving, returning[:, None]
    # A vehicle that may stay at home is its own successor.
    matrix[count + fewest :, count + fewest :] = 0
    try:
        return float(matrix[linear_sum_assignment(matrix)].sum())
    except ValueError:
        return np.inf


@kernel
def shortest_paths(cost: np.ndarray, source: int, count: int) -> np.ndarray:
    """From a centre to each of the `count` customers, by way of customers only."""
    length = cost[source, :count].copy()
    is_done = np.zeros(count, np.bool_)
    for _ in range(count):
        nearest, least = -1, np.inf
        for customer in range(count):
            if length[customer] < least and not is_done[customer]:
                nearest, least = customer, length[customer]
        if nearest < 0:
            break
        is_done[nearest] = True
        for customer in range(count):
            length[customer] = min(length[customer], least + cost[nearest, customer])
    return length


def radial_costs(instance: Instance, to_beat: float, budget: Budget) -> np.ndarray:
    """By centre and customer, for a unit: a full vehicle's share of the shortest round trip.

    All 0 if time runs out, or if serving everyone from the first centre would not reach `to_beat`.
    """
    count, outward, homeward = instance.num_customers, instance.legs.cost.copy(), instance.legs.cost.T.copy()
    radial = np.zeros(instance.may_serve.shape)
    for centre in range(len(radial)):
        trip = shortest_paths(outward, count + centre, count) + shortest_paths(homeward, count + centre, count)
        radial[centre] = (trip + instance.settings.route_cost) / instance.route_capacity
        if budget.remaining <= 0 or radial[0] @ instance.demand <= to_beat:
            return np.zeros_like(radial)
    return radial
