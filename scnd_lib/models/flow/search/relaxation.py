"""The lower bound: the strong relaxation, with lanes priced in and cuts added until it stops rising."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.kernels import lean_kernel
from scnd_lib.models.flow.search import cuts
from scnd_lib.models.flow.search.formulation import linkable, strong_lp
from scnd_lib.models.flow.search.network import AllLanes, Network, Prices
from scnd_lib.models.flow.search.pdhg import Lp, Pdhg
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.models.flow.search.site_sets import lane_quotas
from scnd_lib.stopping import Budget

# Times the mean cost of a unit. A high weight moves the duals far, and a low one makes them exact.
WEIGHTS = (0.6, 0.3, 0.08)
LANES_PER_ROUND = 4
# Cuts are sought only once a round adds less than this share of lanes, as they would soon be stale.
SETTLED_CORE = 0.02


class Bound(NamedTuple):
    """Every plan costs at least `value`, plus |site_cost| for each site that it decides against that cost's sign."""

    value: float
    site_cost: np.ndarray
    prices: Prices


@lean_kernel
def _charge_outside_lanes(
    lanes: AllLanes, prices: Prices, is_core: np.ndarray, is_free: np.ndarray, site_cost: np.ndarray
) -> None:
    """Credits all that a lane outside the core could gain to one of its ends, which must be open for that."""
    for lane in range(len(lanes.origin)):
        origin, destination = lanes.origin[lane], lanes.destination[lane]
        reduced = lanes.cost[lane] + prices.leaving[origin] - prices.entering[destination]
        if reduced < 0 and not is_core[lane]:
            gain = reduced * min(lanes.capacity[lane], lanes.most[origin], lanes.most[destination])
            is_origins = is_free[origin] and (not is_free[destination] or site_cost[origin] > site_cost[destination])
            site_cost[origin if is_origins else destination] += gain


class Relaxation:
    def __init__(self, network: Network, weak: Pricer, random: np.random.Generator) -> None:
        """Starts from the solution of the weak relaxation, in which a site's cost is spread over its capacity."""
        self.network, self._random = network, random
        prices, used = weak.prices, weak.lanes[weak.flows > 0]
        opening = weak.throughput / np.maximum(network.most, 1e-300)
        nearest = network.best_lanes(network.no_prices(), lane_quotas(network, opening, open_partners=1.5, most=30))
        self.lanes = np.unique(np.concatenate([used, nearest, network.best_lanes(prices, 3)]))
        flows = np.zeros(len(self.lanes))
        flows[np.searchsorted(self.lanes, used)] = weak.flows[weak.flows > 0]
        self.solution = np.concatenate([opening, weak.throughput, flows])
        self.cuts, self.cut_rhs = sparse.csr_array((0, len(self.solution))), np.zeros(0)
        self.bound = Bound(-np.inf, np.zeros(network.num_sites), prices)

        entering = np.where(network.sites.tier > 0, prices.entering, 0)
        room_prices = np.maximum(prices.leaving - entering, 0) * network.is_free
        self._site_duals = np.concatenate([entering, prices.leaving, room_prices])
        self._link_duals, self._cut_duals = np.zeros((len(self.lanes), 2)), np.zeros(0)
        dearest_site = np.abs(network.sites.open_cost).max()
        self._unit_cost = (abs(weak.flow_cost) + dearest_site) / (network.instance.total_demand or 1.0) or 1.0

    @property
    def opening(self) -> np.ndarray:
        return self.solution[: self.network.num_sites]

    def promising_lanes(self) -> np.ndarray:
        """A core for the search: the lanes in use, and each site's best by reduced cost and by cost."""
        network = self.network
        used = self.lanes[self.solution[2 * network.num_sites :] > 1e-3 * network.lane_limit(self.lanes)]
        by_price = network.best_lanes(self.bound.prices, lane_quotas(network, self.opening, open_partners=4, most=60))
        by_cost = network.best_lanes(network.no_prices(), lane_quotas(network, self.opening, open_partners=2, most=60))
        return np.unique(np.concatenate([used, by_price, by_cost]))

    @property
    def binding_links(self) -> np.ndarray:
        return self._link_duals > 0

    def tighten(self, steps: int, budget: Budget) -> None:
        """One round of `steps` at each weight, with lanes and cuts added between them."""
        for weight in WEIGHTS:
            if budget.remaining <= 0:
                return
            prices = self._iterate(steps, weight * self._unit_cost, budget)
            if budget.remaining > 0 and self._add_lanes(prices) <= SETTLED_CORE * len(self.lanes):
                self._renew_cuts()

    def _iterate(self, steps: int, weight: float, budget: Budget) -> Prices:
        is_linked = linkable(self.network, self.lanes)
        lp = strong_lp(self.network, self.lanes, is_linked, self.cuts, self.cut_rhs)
        first_cut = len(lp.rhs) - len(self.cut_rhs)
        first_link = first_cut - int(is_linked.sum())
        site_duals = np.pad(self._site_duals, (0, first_link - len(self._site_duals)))
        solver = Pdhg(
            lp, self.solution, np.concatenate([site_duals, self._link_duals[is_linked], self._cut_duals]), weight
        )
        solver.iterate(steps, budget)
        self.solution, duals = solver.primal, solver.dual
        self._site_duals, self._link_duals[is_linked], self._cut_duals = np.split(duals, [first_link, first_cut])
        bound = self._bound_from(lp, duals)
        if bound.value > self.bound.value:
            self.bound = bound
        return bound.prices

    def _bound_from(self, lp: Lp, duals: np.ndarray) -> Bound:
        """Lagrange's bound, which holds for any duals of the right sign, and so however early the solver stopped."""
        network, num_sites = self.network, self.network.num_sites
        reduced = lp.cost - lp.matrix.T @ duals
        least = np.minimum(reduced * lp.lower, reduced * lp.upper)
        prices = Prices(duals[:num_sites].copy(), duals[num_sites : 2 * num_sites].copy())
        # What a site's throughput and lanes could gain is lost with it when it is closed.
        site_cost = reduced[:num_sites] + least[num_sites : 2 * num_sites]
        origin, destination = network.lanes.origin[self.lanes], network.lanes.destination[self.lanes]
        owner = np.where(network.is_free[origin], origin, destination)
        site_cost += np.bincount(owner, least[2 * num_sites :], num_sites)
        _charge_outside_lanes(network.lanes, prices, network.mask(self.lanes), network.is_free, site_cost)
        of_sites = np.minimum(site_cost * lp.lower[:num_sites], site_cost * lp.upper[:num_sites]).sum()
        value = network.sites.all_closed_cost + float(lp.rhs @ duals + of_sites)
        return Bound(value, np.where(network.is_free, site_cost, 0.0), prices)

    def _add_lanes(self, prices: Prices) -> int:
        new = self.network.best_lanes(prices, LANES_PER_ROUND, besides=self.lanes, below=0.0)
        self.lanes = np.concatenate([self.lanes, new])
        self.solution = np.pad(self.solution, (0, len(new)))
        self.cuts.resize(len(self.cut_rhs), len(self.solution))
        self._link_duals = np.pad(self._link_duals, ((0, len(new)), (0, 0)))
        return len(new)

    def _renew_cuts(self) -> None:
        """Drops the cuts that do not bind, and adds those that the present solution breaks."""
        network, is_binding = self.network, self._cut_duals > 0
        is_fractional = network.is_free & (np.abs(self.opening - 0.5) < 0.5 - cuts.FRACTIONAL)
        blocks, rhs = [self.cuts[is_binding]], [self.cut_rhs[is_binding]]
        for is_downstream, can_seed in ((True, is_fractional), (False, is_fractional & (network.sites.tier > 0))):
            seeds = self._random.permutation(np.flatnonzero(can_seed))
            rows = cuts.separate(network, self.lanes, self.solution, is_downstream, seeds)
            block = sparse.csr_array((rows.value, rows.variable, rows.start), (len(rows.rhs), len(self.solution)))
            # Seeds of one cluster find the same cut.
            _, distinct = np.unique(np.float32(block @ self._random.random(len(self.solution))), return_index=True)
            blocks.append(block[distinct])
            rhs.append(rows.rhs[distinct])
        self.cuts, self.cut_rhs = sparse.vstack(blocks, format="csr"), np.concatenate(rhs)
        self._cut_duals = np.pad(self._cut_duals[is_binding], (0, len(self.cut_rhs) - int(is_binding.sum())))
