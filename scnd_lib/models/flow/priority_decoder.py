"""Gen, Altıparmak and Lin's priority decoding, from the last echelon backwards."""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.flow.instance import Instance


class Decoder(NamedTuple):
    """A chromosome has a segment for each echelon, which lists its two tiers' sites by falling priority."""

    segment_start: np.ndarray
    tier: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    open_cost: np.ndarray
    # Sites that are open whatever the flows: by status, or because closing costs more than staying.
    must_open: np.ndarray
    prefers_open: np.ndarray
    # Sites that may open, cheapest first.
    by_open_cost: np.ndarray
    min_open: np.ndarray
    max_open: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    lane_cost: np.ndarray
    lane_capacity: np.ndarray
    # Each site's lanes, cheapest first.
    out_start: np.ndarray
    out_lanes: np.ndarray
    in_start: np.ndarray
    in_lanes: np.ndarray
    # The price of a unit that the decoder cannot place; above the cost of any feasible plan for all of them.
    shortage_cost: float


class Decoded(NamedTuple):
    """Room for one decoded chromosome. `totals` holds the number of shipments and the shortage."""

    is_open: np.ndarray
    lanes: np.ndarray
    quantity: np.ndarray
    totals: np.ndarray


def make_decoder(instance: Instance) -> tuple[Decoder, Decoded]:
    sites, lanes, cost = instance.sites, instance.lanes, instance.flow_cost
    sizes = np.bincount(sites.tier)

    def by_site(end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.concatenate([[0], np.bincount(end, minlength=len(sites)).cumsum()]), np.lexsort((cost, end))

    may_open = np.flatnonzero(sites.is_facility & ~sites.must_close)
    dearest = np.abs(sites.open_cost).sum() + instance.total_demand * cost.max(initial=0) * len(sizes) + 1
    decoder = Decoder(
        np.concatenate([[0], (sizes[:-1] + sizes[1:]).cumsum()]),
        sites.tier,
        instance.demand,
        instance.most_throughput,
        sites.open_cost,
        sites.must_open,
        sites.open_cost < 0,
        may_open[np.argsort(sites.open_cost[may_open], kind="stable")],
        sites.min_open,
        sites.max_open,
        lanes.origin,
        lanes.destination,
        np.array(cost),
        lanes.capacity,
        *by_site(lanes.origin),
        *by_site(lanes.destination),
        float(dearest / max(instance.total_demand, 1e-9)),
    )
    # A shipment uses up a site's capacity or need, or fills a lane.
    room = 2 * len(sites) + int(np.isfinite(lanes.capacity).sum())
    return decoder, Decoded(np.zeros(len(sites), bool), np.zeros(room, int), np.zeros(room), np.zeros(2))


@kernel
def decode(decoder: Decoder, chromosome: np.ndarray, out: Decoded) -> float:
    """Fills `out` and returns the fitness: the cost, less a constant, plus a penalty for any shortage."""
    need, spare = decoder.demand.copy(), decoder.capacity.copy()
    is_done = np.zeros(len(need), np.int64) - 1
    out.is_open[:] = decoder.must_open
    num_open = np.zeros(len(decoder.min_open))
    for site in range(len(need)):
        num_open[decoder.tier[site]] += out.is_open[site]
    cost, count = 0.0, 0
    for echelon in range(len(decoder.segment_start) - 2, -1, -1):
        for site in chromosome[decoder.segment_start[echelon] : decoder.segment_start[echelon + 1]]:
            is_source = decoder.tier[site] == echelon
            if is_source:
                lanes = decoder.out_lanes[decoder.out_start[site] : decoder.out_start[site + 1]]
            else:
                lanes = decoder.in_lanes[decoder.in_start[site] : decoder.in_start[site + 1]]
            for lane in lanes:
                if (spare[site] if is_source else need[site]) <= 0:
                    break
                origin, destination = decoder.origin[lane], decoder.destination[lane]
                amount = min(spare[origin], need[destination], decoder.lane_capacity[lane])
                # If the other end has had its turn, this lane has carried all that it can.
                if amount <= 0 or is_done[destination if is_source else origin] == echelon:
                    continue
                if not out.is_open[origin]:
                    if num_open[echelon] >= decoder.max_open[echelon]:
                        continue
                    out.is_open[origin] = True
                    num_open[echelon] += 1
                spare[origin] -= amount
                need[destination] -= amount
                if echelon > 0:
                    need[origin] += amount
                out.lanes[count], out.quantity[count] = lane, amount
                count += 1
                cost += amount * decoder.lane_cost[lane]
            is_done[site] = echelon
    for site in decoder.by_open_cost:
        tier = decoder.tier[site]
        is_wanted = decoder.prefers_open[site] or num_open[tier] < decoder.min_open[tier]
        if is_wanted and not out.is_open[site] and num_open[tier] < decoder.max_open[tier]:
            out.is_open[site] = True
            num_open[tier] += 1
        cost += decoder.open_cost[site] * out.is_open[site]
    shortage, total = need.sum(), decoder.demand.sum()
    out.totals[0], out.totals[1] = count, shortage if shortage > 1e-10 * total else 0.0
    return cost + decoder.shortage_cost * (total + shortage) if out.totals[1] else cost
