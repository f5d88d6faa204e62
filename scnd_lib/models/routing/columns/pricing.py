"""The cheapest ng-routes (Baldacci, Mingozzi and Roberti, 2011) at given leg costs.

Such a route may come back to a customer, but only by way of one that does not count it among its neighbours.
Every true route is one of them, so none is cheaper than the cheapest found here.
"""

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.routing.instance import Instance

NEIGHBOURS = 7
MEMORIES = 1 << NEIGHBOURS
FORBIDDEN = 255
# Loads are rounded down to this many parts of a vehicle.
MAX_PARTS = 200
MAX_LABELS = 2_000_000


class Pricer:
    """Places are the customers, then one centre."""

    def __init__(self, instance: Instance) -> None:
        demand, capacity, count = instance.demand, instance.route_capacity, instance.num_customers
        is_whole = 1 <= capacity <= MAX_PARTS and (demand == demand.round()).all()
        parts = capacity if is_whole else MAX_PARTS
        weight = (demand * parts / capacity + 1e-9).astype(np.int64)
        # Each stop must add to the load, so a customer that rounds to nothing gets a part, and the vehicle one more.
        self._weight, self._capacity = weight.clip(1), int(parts + 1e-6) + int((weight == 0).sum())
        self._carried = _carried_memories(instance.legs.cost[:count, :count])

    def cheapest(self, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each last customer, a route's cost and its path, which is padded with the centre.

        The costs are all minus infinity if there are too many routes to search.
        """
        return label_routes(np.ascontiguousarray(cost.T), self._weight, self._capacity, self._carried)


def _carried_memories(cost: np.ndarray) -> np.ndarray:
    """By a leg's end, its start and the neighbours of the start that were visited: those of the end that were."""
    count = len(cost)
    everyone, apart = np.arange(count), np.minimum(cost, cost.T)
    np.fill_diagonal(apart, np.inf)
    nearest = np.argsort(apart, axis=1, kind="stable")[:, :NEIGHBOURS]
    bit = np.zeros((count, count), np.uint8)
    bit[everyone[:, None], nearest] = 1 << np.arange(nearest.shape[1])
    bit[everyone, everyone] = FORBIDDEN
    carried = np.repeat(bit[:, :, None], MEMORIES, axis=2)
    for place in range(nearest.shape[1]):
        carried[:, :, np.arange(MEMORIES) >> place & 1 == 1] |= bit[:, nearest[:, place], None]
    return carried


@kernel
def label_routes(
    arriving: np.ndarray, weight: np.ndarray, capacity: int, carried: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A label is a path from the centre. They are made in order of load, so any earlier one may dominate."""
    count = len(weight)
    cost, memory = np.empty(MAX_LABELS), np.empty(MAX_LABELS, np.uint8)
    customer, parent = np.empty(MAX_LABELS, np.int32), np.empty(MAX_LABELS, np.int32)
    # By load and customer: the range of labels, and the cheapest of them.
    first, last = np.zeros((capacity + 1, count), np.int32), np.zeros((capacity + 1, count), np.int32)
    least = np.full((capacity + 1, count), np.inf)
    # By customer and memory: the cheapest label so far that remembers no more than that.
    to_beat = np.full((count, MEMORIES), np.inf)
    source = np.empty(MEMORIES, np.int32)
    offer = np.full(MEMORIES, np.inf)
    total, ending, size = np.full(count, np.inf), np.full(count, -1), 0
    for load in range(1, capacity + 1):
        for end in range(count):
            before = load - weight[end]
            if before < 0:
                continue
            if size + MEMORIES > MAX_LABELS:
                return np.full(count, -np.inf), np.full((count, 2), count)
            has_offer = before == 0
            if has_offer:
                offer[0], source[0] = arriving[end, count], -1
            for start in range(count):
                leg = arriving[end, start]
                if least[before, start] + leg >= to_beat[end, 0]:
                    continue
                for label in range(first[before, start], last[before, start]):
                    kept, price = carried[end, start, memory[label]], cost[label] + leg
                    if kept != FORBIDDEN and price < to_beat[end, kept] and price < offer[kept]:
                        offer[kept], source[kept], has_offer = price, label, True
            if not has_offer:
                continue
            first[load, end] = size
            for kept in range(MEMORIES):
                price, offer[kept] = offer[kept], np.inf
                if price >= to_beat[end, kept]:
                    continue
                cost[size], memory[size], customer[size], parent[size] = price, kept, end, source[kept]
                least[load, end] = min(least[load, end], price)
                if price + arriving[count, end] < total[end]:
                    total[end], ending[end] = price + arriving[count, end], size
                size += 1
                more = kept
                while more < MEMORIES:
                    to_beat[end, more] = min(to_beat[end, more], price)
                    more = (more + 1) | kept
            last[load, end] = size
    paths = np.full((count, capacity + 2), count)
    for end in range(count):
        label, length = ending[end], 0
        while label >= 0:
            label, length = parent[label], length + 1
        label = ending[end]
        for stop in range(length, 0, -1):
            paths[end, stop], label = customer[label], parent[label]
    return total, paths
