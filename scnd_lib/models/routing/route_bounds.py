"""Two lower bounds on what routes cost. Neither needs symmetry or the triangle inequality."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from scnd_lib.kernels import kernel
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.stopping import Budget

# The assignment problem takes about a second at this size.
MAX_ASSIGNMENT_SIZE = 2_000
# Entries that the search for its dual prices may read: about half a second.
MAX_DUAL_WORK = 10**8


def successor_bound(instance: Instance) -> tuple[float, np.ndarray]:
    """Every customer and route has one successor, with all centres merged. Infinite if that cannot be.

    Also returns, for each centre and in rising order, the least that its first, second, … route adds to that.
    """
    count, cost = instance.num_customers, instance.legs.cost
    is_unusable = instance.most_throughput[instance.centres, None] == 0
    leaving = np.where(is_unusable, np.inf, cost[count:, :count] + instance.settings.route_cost)
    returning = np.where(is_unusable, np.inf, cost[:count, count:].T)
    is_overload = exceeds(instance.demand[:, None] + instance.demand, instance.route_capacity)
    between, nothing = np.where(is_overload, np.inf, cost[:count, :count]), np.zeros(leaving.shape)
    fewest, size = instance.routes_needed(instance.total_demand), count + instance.max_routes
    if size > MAX_ASSIGNMENT_SIZE:
        return float(np.minimum(between.min(axis=0), leaving.min(axis=0)).sum() + fewest * returning.min()), nothing
    matrix = np.full((size, size), np.inf)
    matrix[:count, :count] = between
    matrix[count:, :count], matrix[:count, count:] = leaving.min(axis=0), returning.min(axis=0)[:, None]
    # A vehicle that may stay at home is its own successor.
    matrix[count + fewest :, count + fewest :] = 0
    try:
        rows, successors = linear_sum_assignment(matrix)
    except ValueError:
        return np.inf, nothing
    paid = matrix[rows, successors]
    if (arriving := _column_prices(matrix, successors, paid)) is None:
        return float(paid.sum()), nothing
    departing = paid - arriving[successors]
    outward = np.sort(leaving - departing[count:].max() - arriving[:count], axis=1)
    homeward = np.sort(returning - departing[:count] - arriving[count:].max(), axis=1)
    return float(paid.sum()), (outward + homeward).clip(0)


def _column_prices(matrix: np.ndarray, successors: np.ndarray, paid: np.ndarray) -> np.ndarray | None:
    """Dual prices of an optimal assignment, by Bellman and Ford; None if that takes too long."""
    prices = np.zeros(len(matrix))
    for _ in range(min(len(matrix) + 1, MAX_DUAL_WORK // matrix.size)):
        lowered = (matrix + (prices[successors] - paid)[:, None]).min(axis=0)
        if (lowered >= prices - 1e-12 * paid.max()).all():
            return prices
        prices = np.minimum(prices, lowered)
    return None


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
