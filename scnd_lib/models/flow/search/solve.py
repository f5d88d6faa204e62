"""The order of work in `auto`: a first plan, the bound, runs of annealing, and a proof if there is time."""

import numpy as np

from scnd_lib.model import Parameters
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.generate import FORWARD
from scnd_lib.models.flow.instance import Instance, build
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.search import proof, starts
from scnd_lib.models.flow.search.incumbent import Incumbent
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.models.flow.search.relaxation import Relaxation
from scnd_lib.models.flow.search.site_search import SiteSearch
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate

# The bound's share of the time before the search, and of what is left at each later visit.
FIRST_BOUND_SHARE, LATER_BOUND_SHARE = 0.3, 0.1
FIRST_STEPS, MOST_STEPS = 250, 2000
MOST_BOUND_CYCLES = 12
RUNS_BETWEEN_BOUNDS = 5
# Work is counted in arcs looked at. An iteration is about a millisecond of it.
WORK_PER_ITERATION = 1e5
FIRST_WORK_PER_SITE, MOST_WORK_PER_SITE = 3e4, 1e6
WORK_GROWTH = 1.3
# The search gives way to the proof after so many runs without a better plan.
FRUITLESS_RUNS = 6


class _Search:
    def __init__(self, instance: Instance, budget: Budget, seed: int) -> None:
        self.network, self.budget, self.seed = Network(instance), budget, seed
        self.pricer, self.best = Pricer(self.network), Incumbent(budget)
        self.random = np.random.default_rng(seed)
        self.work_left = (budget.rule.iterations or np.inf) * WORK_PER_ITERATION
        self.is_proven = False

    @property
    def is_over(self) -> bool:
        return self.is_proven or self.best.is_good_enough or self.budget.remaining <= 0

    def run(self) -> None:
        if not self.solve_weak_relaxation() or self.is_over:
            return
        relaxation = Relaxation(self.network, self.pricer, self.random)
        self.pricer.toll[:] = 0
        # If demand is unmet with every site open, only the proof of that is left to do.
        if self.pricer.meets_demand:
            if self.best.plan is None:
                self.price(starts.busiest_sites(relaxation))
            self.raise_bound(relaxation)
            self.search_sites(relaxation, may_give_way=True)
        if not self.is_over and self.is_proof_in_reach(relaxation):
            self.prove(relaxation)
        if self.best.plan is not None:
            self.search_sites(relaxation, may_give_way=False)

    def solve_weak_relaxation(self) -> bool:
        """With each site's cost spread over its capacity, it is one flow problem: a first plan and a first bound."""
        network, pricer, sites = self.network, self.pricer, self.network.sites
        is_open = network.is_fixed_open | (network.is_free & (sites.open_cost < 0))
        np.divide(sites.open_cost, network.most, out=pricer.toll, where=~is_open & (network.most > 0))
        is_solved = pricer.price_afresh(~sites.must_close, self.budget)
        if is_solved and not pricer.meets_demand:
            is_solved = pricer.insist(self.budget)
        self.best.offer_flow(pricer, is_open | (pricer.throughput > 0))
        if is_solved:
            self.best.raise_bound(pricer.flow_cost + network.site_cost(is_open))
        return is_solved

    def price(self, is_open: np.ndarray, lanes: np.ndarray | None = None) -> None:
        """Offers these sites with their best flows. A moment past the time limit is better than losing them."""
        seconds = self.budget.rule.seconds
        self.pricer.solve(is_open, Budget(StopRule(seconds and seconds * 1.02 + 0.2 - self.budget.elapsed)), lanes)
        self.best.offer_flow(self.pricer, is_open)

    def raise_bound(self, relaxation: Relaxation) -> None:
        phase = self.budget.share(FIRST_BOUND_SHARE)
        for _ in range(MOST_BOUND_CYCLES):
            before = relaxation.bound.value
            relaxation.tighten(FIRST_STEPS, phase)
            self.best.raise_bound(relaxation.bound.value)
            self.price(starts.plain_rounding(relaxation))
            has_stalled = relaxation.bound.value - before < 0.03 * min(self.best.cost - before, 0.01 * abs(before))
            if has_stalled or self.is_over or phase.remaining <= 0:
                return

    def search_sites(self, relaxation: Relaxation, may_give_way: bool) -> None:
        """Ever longer runs of annealing, from the best plan and from fresh roundings in turn."""
        if self.is_over or self.work_left <= 0:
            return
        best, num_free = self.best, max(1, int(self.network.is_free.sum()))
        self.price(starts.plain_rounding(relaxation), relaxation.promising_lanes())
        search = SiteSearch(self.pricer, relaxation.bound, self.random)
        work, steps, number, fruitless = FIRST_WORK_PER_SITE * num_free, FIRST_STEPS, 0, 0
        while not self.is_over and self.work_left > 0:
            if may_give_way and fruitless >= FRUITLESS_RUNS and self.is_proof_in_reach(relaxation):
                return
            cost, work = best.cost, min(work, self.work_left)
            if number % 2 == 1 or best.is_open is None:
                self.price(starts.varied_rounding(relaxation, best.is_open, self.random))
            else:
                self.price(best.is_open)
            self.anneal(search, starts.first_temperature(relaxation, cost, self.random), work)
            number, fruitless = number + 1, 0 if best.cost < cost else fruitless + 1
            self.work_left -= work
            work = min(work * WORK_GROWTH, MOST_WORK_PER_SITE * num_free)
            if number % RUNS_BETWEEN_BOUNDS == 0 and not self.is_over:
                steps = min(2 * steps, MOST_STEPS)
                relaxation.tighten(steps, self.budget.share(LATER_BOUND_SHARE))
                best.raise_bound(relaxation.bound.value)

    def anneal(self, search: SiteSearch, temperature: float, work: float) -> None:
        """One run from the pricer's sites. Its result and the best plan then take each other's better patches."""
        if self.is_over:
            return
        rival = self.best.is_open
        self.price(search.anneal(temperature, work, self.budget))
        if rival is None or self.is_over or (rival == self.pricer.graph.is_open).all():
            return
        merged = search.adopt(rival, self.budget)
        self.price(merged)
        if not self.is_over:
            self.price(rival)
        if not self.is_over:
            self.price(search.adopt(merged, self.budget))

    def is_proof_in_reach(self, relaxation: Relaxation) -> bool:
        rule = self.budget.rule
        # Without a clock, a run's length is judged by its iterations.
        seconds = self.budget.remaining if rule.seconds else max(5.0, (rule.iterations or np.inf) / 1000)
        return proof.is_in_reach(relaxation, self.best.cost, seconds)

    def prove(self, relaxation: Relaxation) -> None:
        found = proof.prove(relaxation, self.best.cost, self.best.is_open, self.budget, self.seed)
        if found.is_open is not None:
            self.price(found.is_open)
            if not self.pricer.meets_demand and self.pricer.insist(self.budget):
                self.best.offer_flow(self.pricer, found.is_open)
        self.best.raise_bound(found.bound)
        # HiGHS works to tolerances: its word counts only if the flows that we price agree with it.
        self.is_proven = found.is_complete and self.best.cost <= found.bound + 1e-6 * abs(found.bound)


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    search = _Search(instance, budget, seed)
    best = search.best
    if start is not None:
        best.offer(start, start.is_open | search.network.is_fixed_open, evaluate(instance, start).cost)
    search.run()
    if best.bound == np.inf:
        return Outcome(None, "infeasible")
    is_spent = search.work_left <= 0
    reason: StopReason = "time_limit" if budget.remaining <= 0 else "iteration_limit" if is_spent else "converged"
    return Outcome(best.plan, "gap" if search.is_proven or best.is_good_enough else reason, best.bound)


def warm_up() -> None:
    search = _Search(build(validate(FORWARD.make("2ech-1", 0))), Budget(StopRule(iterations=1)), 0)
    search.solve_weak_relaxation()
    relaxation = Relaxation(search.network, search.pricer, search.random)
    relaxation.tighten(1, search.budget)
    sites = SiteSearch(search.pricer, relaxation.bound, search.random)
    sites.adopt(sites.anneal(1.0, 1.0, search.budget) ^ search.network.is_free, search.budget)
