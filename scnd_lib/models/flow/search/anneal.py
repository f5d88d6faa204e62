"""Simulated annealing over which sites are open. Each move is priced exactly, by re-optimising the flows."""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import as_int, inner_kernel, lean_kernel
from scnd_lib.models.flow.search.graph import VALUE, WORK, Graph
from scnd_lib.models.flow.search.toggles import try_toggles

# A kind of move is a first step from a random site, and perhaps a second step from a site related to it.
FLIP, NEAR_SWAP, FAR_SWAP = range(3)
NO_SITE, NEAR_SITE, FAR_SITE, PARTNER_SITE = range(4)
KINDS = np.array(
    [
        (FLIP, NO_SITE, 0),
        (NEAR_SWAP, NO_SITE, 0),
        (FAR_SWAP, NO_SITE, 0),
        (NEAR_SWAP, NEAR_SITE, FLIP),
        (NEAR_SWAP, NEAR_SITE, NEAR_SWAP),
        (NEAR_SWAP, PARTNER_SITE, NEAR_SWAP),
        (FLIP, PARTNER_SITE, FLIP),
        (FAR_SWAP, FAR_SITE, FLIP),
        (FAR_SWAP, FAR_SITE, FAR_SWAP),
    ]
)
SPENT, ACCEPTED, PRICED = range(3)
COST, BEST_COST = range(2)
# What drawing and screening a move costs, in the graph's units of work.
DRAW_WORK = 30


class Space(NamedTuple):
    """The sites that may change, and the limits on them."""

    # Sorted by tier.
    movable: np.ndarray
    tier_start: np.ndarray
    # By site: the movable sites of its tier that are most like it, likest first, then -1.
    peers: np.ndarray
    is_movable: np.ndarray
    tier: np.ndarray
    most: np.ndarray
    open_cost: np.ndarray
    # The relaxation's estimate of what opening a site costs, all flows considered.
    estimate: np.ndarray
    # What opening a site adds to the number of changes: 1, 0 or -1.
    change: np.ndarray
    # Rows: fewest open, most open, least capacity. By tier; the customers' column limits the changes instead.
    limits: np.ndarray


class Walk(NamedTuple):
    # Rows: number open, open capacity. By tier; the customers' column counts the changes instead.
    held: np.ndarray
    costs: np.ndarray
    best_open: np.ndarray
    move: np.ndarray
    kind_shares: np.ndarray
    kind_records: np.ndarray
    random: np.ndarray


@inner_kernel
def _draw(walk: Walk) -> float:
    """Uniform in (0, 1), by Marsaglia's xorshift."""
    state = walk.random[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    walk.random[0] = state
    return (np.float64(state >> np.uint64(12)) + 0.5) / 2.0**52


@inner_kernel
def _any_of_tier(space: Space, walk: Walk, tier: int) -> int:
    first, end = space.tier_start[tier], space.tier_start[tier + 1]
    return space.movable[first + int(_draw(walk) * (end - first))]


@inner_kernel
def _swap_partner(graph: Graph, space: Space, walk: Walk, site: int, step: int) -> int:
    """A site of the same tier in the other state, or -1."""
    if step == FAR_SWAP:
        for _ in range(20):
            other = _any_of_tier(space, walk, space.tier[site])
            if graph.is_open[other] != graph.is_open[site]:
                return other
        return -1
    for other in space.peers[site]:
        if other >= 0 and graph.is_open[other] != graph.is_open[site] and _draw(walk) < 0.3:
            return other
    return -1


@inner_kernel
def _related_site(graph: Graph, space: Space, walk: Walk, site: int, relation: int) -> int:
    if relation == NEAR_SITE:
        return space.peers[site, int(_draw(walk) ** 2 * space.peers.shape[1])]
    if relation == FAR_SITE:
        return _any_of_tier(space, walk, space.tier[site])
    node = graph.nodes[2 * site + (_draw(walk) < 0.5)]
    count = as_int(node.used_end if graph.is_open[site] else node.end) - node.first
    if count == 0:
        return -1
    partner = as_int(graph.entries[node.first + int(_draw(walk) * count)].other >> 1)
    return partner if space.is_movable[partner] else -1


@inner_kernel
def _draw_move(graph: Graph, space: Space, walk: Walk, kind: int) -> int:
    """Fills `walk.move` and returns its length, which is 0 if the draw came to nothing."""
    site, size = space.movable[int(_draw(walk) * len(space.movable))], 0
    for step in (KINDS[kind, 0], KINDS[kind, 2]):
        walk.move[size] = site
        size += 1
        if step != FLIP:
            walk.move[size] = _swap_partner(graph, space, walk, site, step)
            size += 1
        if walk.move[size - 1] < 0:
            return 0
        if KINDS[kind, 1] == NO_SITE or site != walk.move[0]:
            break
        site = _related_site(graph, space, walk, site, KINDS[kind, 1])
        if site < 0 or site == walk.move[0]:
            return 0
    for first in range(size):
        for second in range(first):
            if walk.move[first] == walk.move[second]:
                return 0
    return size


@inner_kernel
def _count(graph: Graph, space: Space, walk: Walk, move: np.ndarray, direction: float) -> float:
    """Adds the move, or takes it back, in `walk.held`. Returns how far the limits are then from being met."""
    last, shortfall = walk.held.shape[1] - 1, 0.0
    for site in move:
        sign = -direction if graph.is_open[site] else direction
        walk.held[0, space.tier[site]] += sign
        walk.held[1, space.tier[site]] += sign * space.most[site]
        walk.held[0, last] += sign * space.change[site]
    for tier in range(last + 1):
        if not space.limits[0, tier] <= walk.held[0, tier] <= space.limits[1, tier]:
            return np.inf
        shortfall += max(0.0, space.limits[2, tier] - walk.held[1, tier])
    return shortfall


@lean_kernel
def try_move(graph: Graph, space: Space, walk: Walk, move: np.ndarray, allowed: float) -> bool:
    """Makes the move if it keeps the limits and raises the cost by less than `allowed`."""
    before = _count(graph, space, walk, move[:0], np.float64(1))
    is_within_limits = _count(graph, space, walk, move, np.float64(1)) <= before
    site_cost, value = 0.0, graph.totals[VALUE]
    for site in move:
        site_cost += -space.open_cost[site] if graph.is_open[site] else space.open_cost[site]
    if not (is_within_limits and try_toggles(graph, move, value + allowed - site_cost)):
        _count(graph, space, walk, move, np.float64(-1))
        return False
    walk.costs[COST] += site_cost + graph.totals[VALUE] - value
    if walk.costs[COST] < walk.costs[BEST_COST] - 1e-10 * abs(walk.costs[COST]):
        walk.costs[BEST_COST] = walk.costs[COST]
        for site in range(len(graph.is_open)):
            walk.best_open[site] = graph.is_open[site]
    return True


@lean_kernel
def anneal(graph: Graph, space: Space, walk: Walk, temperature: float, work: float) -> None:
    last_work = graph.counts[WORK] + work
    while graph.counts[WORK] < last_work:
        kind, started = 0, graph.counts[WORK]
        # The kind that is furthest behind its share of the work goes next.
        for other in range(len(KINDS)):
            if (
                walk.kind_records[other, SPENT] * walk.kind_shares[kind]
                < walk.kind_records[kind, SPENT] * walk.kind_shares[other]
            ):
                kind = other
        move = walk.move[: _draw_move(graph, space, walk, as_int(kind))]
        allowed, estimate = -temperature * np.log(_draw(walk)), 0.0
        for site in move:
            estimate += -space.estimate[site] if graph.is_open[site] else space.estimate[site]
        if len(move) and estimate <= allowed:
            cost = walk.costs[COST]
            if try_move(graph, space, walk, move, allowed) and walk.costs[COST] < cost:
                walk.kind_records[kind, ACCEPTED] += 1
            walk.kind_records[kind, PRICED] += graph.counts[WORK] > started
        graph.counts[WORK] += DRAW_WORK
        walk.kind_records[kind, SPENT] += graph.counts[WORK] - started
