"""The cheapest flows through a given set of sites: solved on a core of lanes, and checked against all lanes."""

import numpy as np

from scnd_lib.models.flow.plan import Plan, make_plan
from scnd_lib.models.flow.search.graph import NUM_PENDING, VALUE, make_graph
from scnd_lib.models.flow.search.network import Network, Prices
from scnd_lib.models.flow.search.rebalance import UNFINISHED, rebalance
from scnd_lib.models.flow.search.toggles import load, settle
from scnd_lib.stopping import Budget

NEAREST_LANES = 6
LANES_PER_ROUND = 3
# Some hundredths of a second.
WORK_PER_SLICE = 1e7


class Pricer:
    """Holds one flow. Each change of sites, lanes or costs starts from the flow and prices before it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.lanes = np.zeros(0, np.int64)
        self.graph = make_graph(network, self.lanes)
        # A cost on each unit through a site, for a relaxation to spread fixed costs with.
        self.toll = np.zeros(network.num_sites)

    @property
    def prices(self) -> Prices:
        price = self.graph.nodes["price"]
        return Prices(price[0:-1:2].copy(), price[1::2].copy())

    @property
    def throughput(self) -> np.ndarray:
        """For a customer, its unmet demand."""
        return self.graph.arcs["flow"][: self.network.num_sites]

    @property
    def flows(self) -> np.ndarray:
        return self.graph.arcs["flow"][self.network.num_sites :]

    @property
    def flow_cost(self) -> float:
        return float(self.graph.totals[VALUE])

    @property
    def is_balanced(self) -> bool:
        """False after a solve that ran out of time."""
        return bool(self.graph.counts[NUM_PENDING] == 0)

    @property
    def meets_demand(self) -> bool:
        return bool(self.throughput[~self.network.sites.is_facility].max() <= 100 * self.network.tolerance)

    def plan(self, is_open: np.ndarray) -> Plan:
        return make_plan(self.network.instance, is_open, self.lanes, self.flows.copy())

    def solve_on(self, lanes: np.ndarray, is_open: np.ndarray, budget: Budget) -> bool:
        """Optimises on these lanes, which must be sorted. False if time ran out, which leaves no valid flow."""
        network, graph = self.network, make_graph(self.network, lanes)
        graph.nodes["price"] = self.graph.nodes["price"]
        graph.arcs["cost"][: network.num_sites] += self.toll
        flows = np.concatenate([self.throughput, np.zeros(len(lanes))])
        _, kept, place = np.intersect1d(self.lanes, lanes, assume_unique=True, return_indices=True)
        flows[network.num_sites + place] = self.flows[kept]
        load(graph, is_open.copy(), flows, network.instance.demand.copy())
        self.lanes, self.graph = lanes, graph
        while rebalance(graph, np.inf, WORK_PER_SLICE) == UNFINISHED:
            if budget.remaining <= 0:
                return False
        settle(graph)
        return True

    def solve(self, is_open: np.ndarray, budget: Budget, lanes: np.ndarray | None = None) -> bool:
        """Optimises on all lanes, by adding to `lanes`, or the present core, those that would lower the cost.

        If time runs out between two rounds, the flow is valid though not optimal: see `is_valid`.
        """
        lanes, quota = self.lanes if lanes is None else lanes, LANES_PER_ROUND
        while self.solve_on(lanes, is_open, budget):
            noise = 1e-10 * abs(self.flow_cost) / max(self.network.instance.total_demand, 1e-9)
            missing = self.network.best_lanes(self.prices, quota, among=is_open, besides=lanes, below=-noise)
            if not len(missing):
                return True
            if budget.remaining <= 0:
                break
            lanes, quota = np.union1d(lanes, missing), quota + 1
        return False

    @property
    def is_valid(self) -> bool:
        """Whether the flow is a plan: in balance everywhere, with all demand met."""
        return self.is_balanced and self.meets_demand

    def insist(self, budget: Budget) -> bool:
        """Solves again with unmet demand dearer than any detour, however many sites that passes."""
        self.network.shortage_cost *= self.network.num_sites
        return self.solve(self.graph.is_open, budget)

    def price_afresh(self, is_open: np.ndarray, budget: Budget) -> bool:
        """As `solve`, for sites that have little in common with the present ones."""
        self.lanes, self.graph = self.lanes[:0], make_graph(self.network, self.lanes[:0])
        nearest = self.network.best_lanes(self.network.no_prices(), NEAREST_LANES, among=is_open)
        return self.solve(is_open, budget, nearest)
