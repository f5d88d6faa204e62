"""An instance in the terms that the search needs, and the choice of a core among its lanes."""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import inner_kernel, kernel, lean_kernel
from scnd_lib.models.flow.instance import Instance


class AllLanes(NamedTuple):
    origin: np.ndarray
    destination: np.ndarray
    cost: np.ndarray
    capacity: np.ndarray
    # By site: its most throughput.
    most: np.ndarray


class Prices(NamedTuple):
    """The worth of a unit as it enters and as it leaves each site."""

    entering: np.ndarray
    leaving: np.ndarray


def _read_only(array: np.ndarray, dtype: type) -> np.ndarray:
    """numba would compile each kernel again for a writable array."""
    view: np.ndarray = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


class Network:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.sites = sites = instance.sites
        self.num_sites = len(sites)
        self.most = most = instance.most_throughput
        lanes = instance.lanes
        ends = (_read_only(end, np.int32) for end in (lanes.origin, lanes.destination))
        self.lanes = AllLanes(*ends, *(_read_only(a, float) for a in (instance.flow_cost, lanes.capacity, most)))

        # Customers, and sites that need no decision, are always open to the search.
        self.is_fixed_open = sites.must_open | ~(sites.needs_decision | sites.must_close)
        self.is_free = sites.needs_decision & ~sites.must_open & ~sites.must_close

        num_tiers = len(sites.tiers)
        dearest, farthest_tier = np.zeros(num_tiers), np.arange(num_tiers)
        _survey(self.lanes, _read_only(sites.tier, np.int64), dearest, farthest_tier)
        is_skipped = np.maximum.accumulate(np.concatenate([[0], farthest_tier[:-1]])) > np.arange(num_tiers)
        # By tier: the capacity that its open sites must have together.
        self.tier_need = np.where(is_skipped, 0.0, instance.total_demand * (1 - 1e-12))
        self.tier_need[-1] = 0.0

        smallest = instance.demand[instance.demand > 0].min(initial=max(instance.total_demand, 1e-9))
        self.tolerance = max(1e-10 * smallest, 1e-14 * instance.total_demand)
        # Dearer than serving a unit by opening a site in each tier, yet not so dear that it drowns real costs.
        opening = num_tiers * np.abs(sites.open_cost).max() / max(smallest, 1e-5 * instance.total_demand)
        self.shortage_cost = 20 * (dearest.sum() + opening) or 1.0

    def lane_limit(self, lanes: np.ndarray) -> np.ndarray:
        """The most that each lane can carry."""
        ends = np.minimum(self.most[self.lanes.origin[lanes]], self.most[self.lanes.destination[lanes]])
        return np.minimum(self.lanes.capacity[lanes], ends)

    def site_cost(self, is_open: np.ndarray) -> float:
        return self.sites.all_closed_cost + float(self.sites.open_cost[is_open].sum())

    def no_prices(self) -> Prices:
        return Prices(np.zeros(self.num_sites), np.zeros(self.num_sites))

    def best_lanes(
        self,
        prices: Prices,
        quota: int | np.ndarray,
        *,
        among: np.ndarray | None = None,
        besides: np.ndarray | None = None,
        below: float = np.inf,
    ) -> np.ndarray:
        """For each site, its `quota` inbound and outbound lanes of least reduced cost, if that is under `below`.

        An array of quotas has a row (inbound, outbound) for each site. `among` masks sites; `besides` lists lanes.
        """
        quotas = np.minimum(np.broadcast_to(quota, (self.num_sites, 2)), self.num_sites).astype(np.int64)
        start = np.concatenate([[0], np.cumsum(quotas.ravel())])
        is_usable = self.most > 0 if among is None else (self.most > 0) & among
        chosen = _best_lanes(self.lanes, prices, is_usable, self.mask(besides), start, float(below))
        return np.unique(chosen[chosen >= 0])

    def mask(self, lanes: np.ndarray | None) -> np.ndarray:
        is_listed = np.zeros(len(self.lanes.origin), bool)
        if lanes is not None:
            is_listed[lanes] = True
        return is_listed


@lean_kernel
def _survey(lanes: AllLanes, tier: np.ndarray, dearest: np.ndarray, farthest_tier: np.ndarray) -> None:
    """By origin tier: the highest lane cost, and the last tier that a lane reaches."""
    for lane in range(len(lanes.origin)):
        start = tier[lanes.origin[lane]]
        dearest[start] = max(dearest[start], lanes.cost[lane])
        farthest_tier[start] = max(farthest_tier[start], tier[lanes.destination[lane]])


@inner_kernel
def _replace_worst(keys: np.ndarray, chosen: np.ndarray, first: int, end: int, key: float, lane: int) -> None:
    """Of the max-heap in keys[first:end]."""
    place = first
    while 2 * place - first + 1 < end:
        child = 2 * place - first + 1
        if child + 1 < end and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= key:
            break
        keys[place], chosen[place] = keys[child], chosen[child]
        place = child
    keys[place], chosen[place] = key, lane


@kernel
def _best_lanes(
    lanes: AllLanes, prices: Prices, is_usable: np.ndarray, is_excluded: np.ndarray, start: np.ndarray, below: float
) -> np.ndarray:
    keys, chosen = np.full(start[-1] + 1, below), np.full(start[-1] + 1, -1)
    for lane in range(len(lanes.origin)):
        origin, destination = lanes.origin[lane], lanes.destination[lane]
        if is_excluded[lane] or not (is_usable[origin] and is_usable[destination]) or lanes.capacity[lane] <= 0:
            continue
        # Equal costs are common, and must not all favour the first sites of the table.
        jitter = 1 + 1e-14 * (lane * 2654435761 % 1021)
        key = lanes.cost[lane] * jitter + prices.leaving[origin] - prices.entering[destination]
        for end in (2 * destination, 2 * origin + 1):
            if key < keys[start[end]] and start[end] < start[end + 1]:
                _replace_worst(keys, chosen, start[end], start[end + 1], key, lane)
    return chosen
