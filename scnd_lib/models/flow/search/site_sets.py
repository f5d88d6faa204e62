"""Sets of open sites: rounding a fractional one within the limits, and which sites can stand in for each other."""

import numpy as np
from scipy import sparse

from scnd_lib.matrix import rank_within
from scnd_lib.models.flow.search.network import Network

NUM_PEERS = 14


def round_sites(network: Network, appeal: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """In each tier, about `counts` of the free sites by their appeal, within the limits and large enough for demand."""
    sites = network.sites
    is_open = network.is_fixed_open.copy()
    for tier in range(len(sites.tiers) - 1):
        here = sites.tier == tier
        free = np.flatnonzero(here & network.is_free)
        num_fixed = int((here & is_open).sum())
        need = network.tier_need[tier] - network.most[here & is_open].sum()
        fewest = np.searchsorted(np.cumsum([0, *np.sort(network.most[free])[::-1]]), need)
        wanted = num_fixed + max(int(counts[tier]), int(fewest))
        count = int(np.clip(wanted, sites.min_open[tier], sites.max_open[tier])) - num_fixed
        is_open[free[_large_enough(appeal[free], network.most[free], count, need)]] = True
    while sites.max_changes is not None and sites.num_changes(is_open) > sites.max_changes:
        _take_back_a_change(network, is_open, appeal)
    return is_open


def _large_enough(appeal: np.ndarray, capacity: np.ndarray, count: int, need: float) -> np.ndarray:
    """The `count` positions of most appeal, with the least bonus on capacity that makes them hold the need."""
    size = capacity / capacity.max(initial=1e-300)
    for bonus in (0, *np.geomspace(0.02, 1e4, 60)):
        chosen = np.argsort(-appeal - bonus * size, kind="stable")[:count]
        if capacity[chosen].sum() >= need:
            break
    return chosen


def _take_back_a_change(network: Network, is_open: np.ndarray, appeal: np.ndarray) -> None:
    """The least wanted one. `Sites.conflicts` has made sure that one can be taken back, alone or in a swap."""
    sites = network.sites
    changed = np.flatnonzero(network.is_free & sites.is_tracked & (is_open != sites.existing))
    changed = changed[np.argsort(np.where(is_open, appeal, 1 - appeal)[changed], kind="stable")]
    for site in changed:
        tier = sites.tier[site]
        count = (is_open & (sites.tier == tier)).sum() + (-1 if is_open[site] else 1)
        if sites.min_open[tier] <= count <= sites.max_open[tier]:
            is_open[site] ^= True
            return
        if len(opposite := changed[(sites.tier[changed] == tier) & (is_open[changed] != is_open[site])]):
            is_open[[site, opposite[0]]] ^= True
            return
    raise ValueError("max_changes conflicts with the other limits")


def peers(network: Network, lanes: np.ndarray, is_movable: np.ndarray) -> np.ndarray:
    """Two sites are alike if the same partners rank them high, which needs no coordinates."""
    num_sites, tier = network.num_sites, network.sites.tier
    origin, destination = (
        network.lanes.origin[lanes].astype(np.int64),
        network.lanes.destination[lanes].astype(np.int64),
    )
    site, partner = np.concatenate([origin, destination]), np.concatenate([2 * destination, 2 * origin + 1])
    cost, is_kept = np.tile(network.lanes.cost[lanes], 2), is_movable[site]
    site, partner, cost = site[is_kept], partner[is_kept], cost[is_kept]
    rank = rank_within(partner, cost)
    ranking = sparse.csr_array((1 / (rank + 2.0), (site, partner)), (num_sites, 2 * num_sites))
    likeness = (ranking @ ranking.T).tocoo()
    is_pair = (likeness.row != likeness.col) & (tier[likeness.row] == tier[likeness.col])
    row, column = likeness.row[is_pair], likeness.col[is_pair]
    rank = rank_within(row, -likeness.data[is_pair] / np.sqrt(likeness.diagonal()[column]))
    table = np.full((num_sites, NUM_PEERS), -1, np.int64)
    table[row[rank < NUM_PEERS], rank[rank < NUM_PEERS]] = column[rank < NUM_PEERS]
    return table


def lane_quotas(network: Network, opening: np.ndarray, open_partners: float, most: int) -> np.ndarray:
    """By site, (inbound, outbound): enough lanes to reach about `open_partners` open sites."""
    tier = network.sites.tier
    open_share = np.bincount(tier, np.where(network.is_free, opening, network.is_fixed_open)) / np.bincount(tier)
    by_tier = np.clip(np.ceil(open_partners / np.maximum(open_share, 1e-9)), 1, most).astype(np.int64)
    return np.column_stack([np.roll(by_tier, 1)[tier], np.roll(by_tier, -1)[tier]])
