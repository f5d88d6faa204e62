"""The strong LP relaxation on a core of lanes.

Its variables are each site's opening, each site's throughput, and each core lane's flow. Its rows are, in order:
each site's inflow, outflow and capacity; the limits on open sites; each lane's link to the opening of its origin,
and of its destination; and cuts.
"""

import numpy as np
from scipy import sparse

from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pdhg import Lp

# A link says more than the site's capacity row only if the lane is clearly narrower than the site.
LINK_SHARE = 0.8


def site_limits(network: Network) -> tuple[sparse.csr_array, np.ndarray]:
    """Rows Σ value × opening ≥ rhs: open-site limits, the fewest sites that hold all demand, and `max_changes`."""
    sites = network.sites
    rows, rhs = [], []
    for tier in range(len(sites.tiers) - 1):
        members = (sites.tier == tier) & sites.needs_decision
        if not members.any():
            continue
        need = network.tier_need[tier] - network.most[(sites.tier == tier) & ~members].sum()
        held = np.cumsum([0, *np.sort(network.most[members])[::-1]])
        rows.append(members * 1.0)
        rhs.append(max(sites.min_open[tier], float(np.searchsorted(held, need))))
        if np.isfinite(sites.max_open[tier]):
            rows.append(members * -1.0)
            rhs.append(-sites.max_open[tier])
    if sites.max_changes is not None:
        rows.append(sites.is_tracked * np.where(sites.existing, 1.0, -1.0))
        rhs.append((sites.is_tracked & sites.existing).sum() - sites.max_changes)
    matrix = np.reshape(rows, (len(rhs), len(sites)))
    # In units of flow, like every other row.
    unit = np.abs(matrix) @ network.most / np.maximum(np.abs(matrix).sum(axis=1), 1)
    unit[unit == 0] = 1
    return sparse.csr_array(matrix * unit[:, None]), np.array(rhs) * unit


def linkable(network: Network, lanes: np.ndarray) -> np.ndarray:
    """For each lane, whether a link to its origin (column 0) and to its destination (column 1) can cut anything off."""
    ends = np.column_stack([network.lanes.origin[lanes], network.lanes.destination[lanes]])
    return network.is_free[ends] & (network.lane_limit(lanes)[:, None] < LINK_SHARE * network.most[ends])


def strong_lp(
    network: Network, lanes: np.ndarray, is_linked: np.ndarray, cuts: sparse.csr_array, cut_rhs: np.ndarray
) -> Lp:
    sites, num_sites, num_lanes = network.sites, network.num_sites, len(lanes)
    width = 2 * num_sites + num_lanes
    every_site, flow = np.arange(num_sites), 2 * num_sites + np.arange(num_lanes)
    origin, destination = network.lanes.origin[lanes], network.lanes.destination[lanes]
    limit = network.lane_limit(lanes)

    def rows(count: int, *terms: tuple[np.ndarray, np.ndarray, np.ndarray | float]) -> sparse.csr_array:
        row, column, value = (
            np.concatenate(part) for part in zip(*(np.broadcast_arrays(*t) for t in terms), strict=True)
        )
        return sparse.csr_array((value[value != 0], (row[value != 0], column[value != 0])), (count, width))

    throughput = num_sites + every_site
    inflow = rows(
        num_sites, (destination, flow, 1.0), (every_site, throughput, -1.0 * (sites.is_facility & (sites.tier > 0)))
    )
    outflow = rows(num_sites, (origin, flow, -1.0), (every_site, throughput, 1.0 * sites.is_facility))
    capacity = rows(
        num_sites,
        (every_site, every_site, network.most * network.is_free),
        (every_site, throughput, -1.0 * network.is_free),
    )
    limits, limit_rhs = site_limits(network)
    limits.resize(len(limit_rhs), width)
    lane, side = np.nonzero(is_linked)
    link = np.arange(len(lane))
    links = rows(
        len(link), (link, np.where(side, destination[lane], origin[lane]), limit[lane]), (link, flow[lane], -1.0)
    )

    demand = network.instance.demand
    upper = np.concatenate([~sites.must_close, network.most, limit])
    return Lp(
        matrix=sparse.vstack([inflow, outflow, capacity, limits, links, cuts], format="csr"),
        rhs=np.concatenate([demand, np.zeros(2 * num_sites), limit_rhs, np.zeros(len(link)), cut_rhs]),
        num_equalities=2 * num_sites,
        cost=np.concatenate([sites.open_cost, np.zeros(num_sites), network.lanes.cost[lanes]]),
        lower=np.concatenate([network.is_fixed_open, demand, np.zeros(num_lanes)]),
        upper=upper,
        scale=np.where(upper > 0, upper, 1.0),
    )
