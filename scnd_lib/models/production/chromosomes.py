"""What the paper's two heuristics share: random chromosomes, mutation and fitness."""

import math

import numpy as np

from scnd_lib.models.production.decoder import decode, make_decoder, open_when_idle
from scnd_lib.models.production.generate import PRODUCTION
from scnd_lib.models.production.instance import Instance, build
from scnd_lib.models.production.plan import Plan, make_plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate


class Chromosomes:
    """Makes and scores chromosomes, and remembers the cheapest feasible one."""

    def __init__(self, instance: Instance, budget: Budget, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self._instance, self._budget = instance, budget
        self._decoder = make_decoder(instance)
        self.length = len(self._decoder.gene_arc)
        # The genes of a product lie together, as a column of the paper's matrix.
        self.product_starts = np.flatnonzero(np.diff(instance.arcs.product[self._decoder.gene_arc])) + 1
        self._demand = instance.demand.sum()
        # Leaving a unit out must not save anything.
        self._shortage_cost = 2 * self._decoder.unit_cost.max(initial=0.0)
        self._idle_cost = sum(instance.sites.costs(open_when_idle(instance)).values())
        self._best_cost = math.inf
        self._best_flow: np.ndarray | None = None

    def draw(self) -> np.ndarray:
        return self.random.random(self.length, np.float32)

    def mutated(self, genes: np.ndarray, share: float) -> np.ndarray:
        count = min(self.length, max(1, round(share * self.length)))
        genes = genes.copy()
        genes[self.random.choice(self.length, count, replace=False)] = self.random.random(count, np.float32)
        return genes

    def fitness(self, genes: np.ndarray) -> float:
        """The cost, with a penalty on the demand that the repair could not place. Lower is better."""
        flow = np.zeros(len(self._instance.arcs))
        cost, served = decode(self._decoder, genes, flow)
        cost, shortage = cost + self._idle_cost, self._demand - served
        if not shortage and cost < self._best_cost:
            self._best_cost, self._best_flow = cost, flow
            self._budget.record(cost)
        return cost + shortage * (self._shortage_cost + shortage)

    def outcome(self, reason: StopReason) -> Outcome[Plan]:
        instance, flow = self._instance, self._best_flow
        if flow is None:
            return Outcome(None, reason, message="no chromosome could be repaired to meet all demand")
        is_used = np.bincount(instance.arcs.origin, flow, len(instance.sites)) > 0
        return Outcome(make_plan(instance, flow, is_used | open_when_idle(instance)), reason)


def warm_up() -> None:
    chromosomes = Chromosomes(build(validate(PRODUCTION.make("1", 0))), Budget(StopRule()), 0)
    chromosomes.fitness(chromosomes.draw())
