"""A lower bound from relaxing "each customer has one centre", raised by the volume algorithm.

The relaxation also suggests designs, and tells which assignments no cheaper plan can use.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scnd_lib.models.inventory import clusters, site_search
from scnd_lib.models.inventory.pricing import new_pricing, price_centres
from scnd_lib.models.inventory.search import Design, Search
from scnd_lib.models.inventory.submodular import new_choice
from scnd_lib.stopping import Budget

# Of the cost, for each centre's subproblem.
PRICING_TOLERANCE = 1e-6
# Terms that a kernel may add up between two looks at the clock.
WORK_PER_CALL = 3_000_000
FIRST_STEP, LAST_STEP, LARGEST_STEP = 0.1, 2e-4, 2.0
STALLS_PER_SHRINK = 12
# The run ends when this many iterations close less than this part of the gap.
WINDOW, LEAST_PROGRESS = 200, 0.03
DESIGN_EVERY = 5


class CopyBound(NamedTuple):
    """Lower bounds on the plans that open a centre with a base item, and on those where it serves each customer."""

    centre: int
    base: int
    opened: float
    serving: np.ndarray


class Relaxation:
    def __init__(self, search: Search) -> None:
        assert search.best is not None
        self.search = search
        self.pricing = new_pricing(search.network, search.limits.may_open)
        self.prices = _cost_shares(search, search.best)
        self._choice = new_choice(search.network.load)
        # Customers differ in size by orders of magnitude, and their prices must move in proportion.
        self._scale = self.prices + 0.01 * self.prices.mean() + search.network.tolerance
        self._threshold = 0.0
        self._tried: set[bytes] = set()

    def ascend(self, budget: Budget) -> None:
        """Raises the search's bound until it stalls, and offers the designs that the relaxation suggests."""
        search = self.search
        best, step, stalls, checkpoint = -np.inf, FIRST_STEP, 0, -np.inf
        prices, direction, iteration = self.prices, None, 0
        while not (search.is_proven or budget.exhausted(iteration) or step < LAST_STEP):
            if (solved := self._solve(prices, budget)) is None:
                return
            bound, centres = solved
            unserved = 1.0 - self.pricing.serves[centres].sum(axis=0)
            direction = unserved if direction is None else self._blend(direction, unserved)
            if bound > best:
                best, self.prices, stalls = bound, prices, 0
                search.raise_bound(bound)
                step = min(LARGEST_STEP, step * (1.3 if (self._scale * direction) @ unserved >= 0 else 1.0))
            elif (stalls := stalls + 1) % STALLS_PER_SHRINK == 0:
                step *= 0.6
            if iteration % DESIGN_EVERY == 0 or not unserved.any():
                self._suggest(centres, budget)
            if (iteration := iteration + 1) % WINDOW == 0:
                if best - checkpoint < LEAST_PROGRESS * (search.cost - best):
                    return
                checkpoint = best
            if (norm := (self._scale * direction) @ direction) == 0:
                return
            prices = self.prices + step * (search.cost - best) / norm * self._scale * direction

    def assignment_bounds(self, budget: Budget) -> list[CopyBound] | None:
        """For each centre and base item that a plan as cheap as the best may have. None if time is up."""
        search, pricing, network = self.search, self.pricing, self.search.network
        candidates = np.flatnonzero(search.limits.may_open)
        margin = float(search.cost - search.bound)
        if not self._price(self.prices, candidates, np.full(len(network.home), np.inf), budget, margin):
            return None
        value = network.open_cost + pricing.value.min(axis=1)
        bounds = []
        for centre in candidates.tolist():
            is_this = np.arange(len(value)) == centre
            chosen = replace(search.limits, must_open=search.limits.must_open | is_this).cheapest(value)
            if chosen is None:
                continue
            rest = search.constant + self.prices.sum() + value[chosen[chosen != centre]].sum()
            for base in np.flatnonzero(pricing.is_possible[centre]).tolist():
                opened = rest + network.open_cost[centre] + pricing.value[centre, base]
                if opened > search.cost * (1 + 1e-6):
                    continue
                tilt = pricing.tilt[centre, base]
                reduced = pricing.serve_cost[centre] - self.prices + network.load[:, : len(tilt)] @ tilt
                # Stock costs no less for one more customer, so that customer adds its reduced cost at least.
                is_home = search.customers == network.home[centre]
                bounds.append(CopyBound(centre, base, opened, opened + np.where(is_home, 0, np.maximum(reduced, 0))))
        return bounds

    def _blend(self, direction: np.ndarray, unserved: np.ndarray) -> np.ndarray:
        """The shortest mix of the two, within limits on the newcomer's part."""
        change = unserved - direction
        length = (self._scale * change) @ change
        part = -(self._scale * change) @ direction / length if length else 0.0
        return direction + min(max(part, 0.02), 0.2) * change

    def _solve(self, prices: np.ndarray, budget: Budget) -> tuple[float, np.ndarray] | None:
        """The bound at these prices and the centres that it opens. Only those need exact pricing."""
        search, open_cost = self.search, self.search.network.open_cost
        enough = np.where(search.limits.must_open, np.inf, self._threshold - open_cost)
        pending = np.flatnonzero(search.limits.may_open)
        while True:
            if not self._price(prices, pending, enough, budget):
                return None
            gain = self.pricing.value.min(axis=1)
            centres = search.limits.cheapest(open_cost + gain)
            assert centres is not None
            pending = centres[gain[centres] >= enough[centres]]
            if not len(pending):
                break
            enough[pending] = np.inf
        value = (open_cost + gain)[centres]
        self._threshold = value[~(search.limits.must_open | search.limits.existing)[centres]].max(initial=0.0)
        return search.constant + prices.sum() + value.sum(), centres

    def _price(
        self, prices: np.ndarray, centres: np.ndarray, enough: np.ndarray, budget: Budget, margin: float = 0.0
    ) -> bool:
        network, tolerance = self.search.network, PRICING_TOLERANCE * self.search.cost
        batch = max(1, WORK_PER_CALL // (network.load.size * network.base_rank.shape[1]))
        for first in range(0, len(centres), batch):
            if budget.remaining <= 0:
                return False
            some = centres[first : first + batch]
            price_centres(network, self.pricing, self._choice, prices, some, enough, tolerance, margin)
        return True

    def _suggest(self, centres: np.ndarray, budget: Budget) -> None:
        search, serves = self.search, self.pricing.serves[centres].T
        cost = search.network.serve_cost[:, centres]
        cluster = np.where(serves | ~serves.any(axis=1, keepdims=True), cost, np.inf).argmin(axis=1)
        design = search.reallocated(centres, search.with_homes(centres, cluster))
        key = np.sort(centres).tobytes()
        if key not in self._tried and design.cost - search.cost < 0.5 * (search.cost - search.bound):
            self._tried.add(key)
            if design.cost < search.cost or len(self._tried) % DESIGN_EVERY == 0:
                site_search.descend(search, design, budget)
        search.offer(design)


def _cost_shares(search: Search, design: Design) -> np.ndarray:
    """First prices: each customer's lanes, and a part of its centre's other costs."""
    network, (centres, cluster, _) = search.network, design
    stock = clusters.stock_costs(network, centres, clusters.cluster_loads(network, centres, cluster))
    overhead = np.maximum(network.open_cost[centres], 0) + stock
    size = network.load[:, : network.base_rank.shape[1]].sum(axis=1)
    size += 1e-6 * size.mean() or 1.0
    part = size / np.bincount(cluster, size)[cluster]
    return network.serve_cost[search.customers, centres[cluster]] + part * overhead[cluster]
