"""Runs of annealing, and the recombination of their results."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from scnd_lib.models.flow.search import anneal as kernels
from scnd_lib.models.flow.search.anneal import ACCEPTED, COST, KINDS, SPENT, Space, Walk
from scnd_lib.models.flow.search.graph import WORK
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.models.flow.search.relaxation import Bound
from scnd_lib.models.flow.search.site_sets import peers
from scnd_lib.stopping import Budget

STAGES = 20
COOLING = 0.125
# A move is not priced if this share of the relaxation's estimate already rules it out.
ESTIMATE_TRUST = 0.5
WORK_PER_SLICE = 5e6


class SiteSearch:
    """Works on the flow that its pricer holds."""

    def __init__(self, pricer: Pricer, bound: Bound, random: np.random.Generator) -> None:
        self.pricer, self.network = pricer, pricer.network
        self.space = _space(self.network, pricer.lanes, bound)
        self.walk = Walk(
            held=np.zeros((2, len(self.network.sites.tiers))),
            costs=np.zeros(2),
            best_open=np.zeros(self.network.num_sites, bool),
            move=np.zeros(4, np.int64),
            kind_shares=np.ones(len(KINDS)),
            kind_records=np.zeros((len(KINDS), 3)),
            random=random.integers(1, 2**63, 1).astype(np.uint64),
        )
        self._history = np.zeros((len(KINDS), 3))

    def _begin(self) -> None:
        sites, is_open = self.network.sites, self.pricer.graph.is_open
        self.walk.held[0] = np.bincount(sites.tier, is_open)
        self.walk.held[1] = np.bincount(sites.tier, is_open * self.network.most)
        self.walk.held[0, -1] = sites.num_changes(is_open)
        self.walk.costs[:] = self.pricer.flow_cost + self.network.site_cost(is_open)
        self.walk.best_open[:] = is_open

    def anneal(self, hottest: float, work: float, budget: Budget) -> np.ndarray:
        """Cools over the given work, or faster if time would run out. Returns the best sites on the way."""
        self._begin()
        graph, seconds, done = self.pricer.graph, budget.remaining, 0.0
        first_work = graph.counts[WORK]
        while done < 1 and len(self.space.movable):
            temperature = hottest * COOLING**done
            kernels.anneal(graph, self.space, self.walk, temperature, min(work / STAGES, WORK_PER_SLICE))
            self._share_work()
            time_used = 0.0 if seconds == np.inf else 1 - budget.remaining / max(seconds, 1e-9)
            done = max((graph.counts[WORK] - first_work) / work, time_used)
        return self.walk.best_open.copy()

    def _share_work(self) -> None:
        """Kinds of move get work in proportion to how often they have lowered the cost for it."""
        self._history = 0.95 * self._history + self.walk.kind_records
        self.walk.kind_records[:] = 0
        success = (self._history[:, ACCEPTED] + 0.2) / (self._history[:, SPENT] + 0.1 * self._history[:, SPENT].mean())
        self.walk.kind_shares[:] = success / success.sum() + 0.01

    def adopt(self, other: np.ndarray, budget: Budget) -> np.ndarray:
        """Takes over each connected patch in which the other set of sites differs and is cheaper."""
        self._begin()
        graph = self.pricer.graph
        for reach in (1, 2, 4):
            for patch in self._patches(np.flatnonzero(graph.is_open != other), reach):
                if budget.remaining > 0:
                    kernels.try_move(graph, self.space, self.walk, patch, -1e-10 * abs(self.walk.costs[COST]))
        return graph.is_open.copy()

    def _patches(self, differing: np.ndarray, reach: int) -> list[np.ndarray]:
        network, lanes = self.network, self.pricer.lanes[self.pricer.flows > 0]
        near = self.space.peers[differing, : 2 * reach]
        row, column = np.repeat(differing, near.shape[1])[near.ravel() >= 0], near[near >= 0]
        if reach > 1:
            row, column = (
                np.append(row, network.lanes.origin[lanes]),
                np.append(column, network.lanes.destination[lanes]),
            )
        links = sparse.csr_array((np.ones(len(row)), (row, column)), (network.num_sites,) * 2)
        count, labels = connected_components(links[differing][:, differing], directed=False)
        return [differing[labels == label] for label in range(count)]


def _space(network: Network, lanes: np.ndarray, bound: Bound) -> Space:
    sites, is_movable = network.sites, network.is_free
    movable = np.flatnonzero(is_movable)
    limits = np.array([sites.min_open, sites.max_open, network.tier_need])
    limits[1, -1] = np.inf if sites.max_changes is None else sites.max_changes
    return Space(
        movable=movable,
        tier_start=np.searchsorted(sites.tier[movable], np.arange(len(sites.tiers) + 1)),
        peers=peers(network, lanes, is_movable),
        is_movable=is_movable.copy(),
        tier=sites.tier.astype(np.int64),
        most=network.most.copy(),
        open_cost=sites.open_cost.copy(),
        estimate=bound.site_cost * ESTIMATE_TRUST,
        change=sites.is_tracked * np.where(sites.existing, -1.0, 1.0),
        limits=limits,
    )
