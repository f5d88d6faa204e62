"""The order of work in `auto`: a first plan, the bound, runs of annealing, and a proof if there is time."""

import numpy as np

from scnd_lib.model import Parameters
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.generate import FORWARD
from scnd_lib.models.flow.instance import Instance, build
from scnd_lib.models.flow.plan import Plan, make_plan
from scnd_lib.models.flow.search.incumbent import Incumbent
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.models.flow.search.proof import decided_sites, prove, usable_lanes
from scnd_lib.models.flow.search.relaxation import Relaxation
from scnd_lib.models.flow.search.site_search import SiteSearch
from scnd_lib.models.flow.search.site_sets import round_sites
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate
import os

E = lambda k, d: type(d)(os.environ.get(k, d))


def L(*a):
    if os.environ.get("V"):
        print(*a)


# The bound's share of the time before the search, and its solver's steps in a round.
BOUND_SHARE = 0.3
FIRST_STEPS, MOST_STEPS = 250, 2000
MAX_BOUND_CYCLES = 12
# Work is counted in arcs looked at. An iteration is about a millisecond of it.
WORK_PER_ITERATION = 1e5
FIRST_WORK_PER_SITE = 2e4
WORK_GROWTH = 1.4
MOST_WORK_PER_SITE = 1e6
MIN_FRUITLESS_RUNS = 5
# Branch and bound gets nowhere on a model of more lanes and undecided sites than this for each second that it has.
PROOF_LANES_PER_SECOND = 4000
PROOF_SITES_PER_SECOND = 20
MAX_PROOF_LANES = 2_000_000


class _Search:
    def __init__(self, instance: Instance, budget: Budget, seed: int) -> None:
        self.network, self.budget, self.seed = Network(instance), budget, seed
        self.pricer, self.best = Pricer(self.network), Incumbent(budget)
        self.random = np.random.default_rng(seed)
        self.work_left = (budget.rule.iterations or np.inf) * WORK_PER_ITERATION
        self.steps = FIRST_STEPS

    @property
    def is_over(self) -> bool:
        return self.best.is_good_enough or self.budget.remaining <= 0

    def run(self) -> None:
        if not self.solve_weak_relaxation() or self.is_over:
            return
        relaxation = Relaxation(self.network, self.pricer, self.random)
        if self.pricer.meets_demand:
            self.pricer.toll[:] = 0
            self.raise_bound(relaxation)
            self.search_sites(relaxation, until_fruitless=True)
        if not self.is_over and (self.best.plan is None or self.can_prove(relaxation)):
            self.prove(relaxation)
        if self.best.plan is not None and self.budget.rule.iterations is None:
            self.search_sites(relaxation, until_fruitless=False)

    def solve_weak_relaxation(self) -> bool:
        """With each site's cost spread over its capacity, it is one flow problem: a first plan and a first bound."""
        network, pricer, sites = self.network, self.pricer, self.network.sites
        is_paid_to_open = network.is_free & (sites.open_cost < 0)
        pricer.toll = np.where(
            network.is_free & ~is_paid_to_open, sites.open_cost / np.maximum(network.most, 1e-300), 0
        )
        pricer.toll[network.most == 0] = 0
        is_solved = pricer.price_afresh(~sites.must_close, self.budget)
        is_open = network.is_fixed_open | is_paid_to_open
        self.best.offer_flow(pricer, is_open | (pricer.throughput > 0))
        if is_solved:
            self.best.raise_bound(pricer.flow_cost + network.site_cost(is_open))
        return is_solved

    def price(self, is_open: np.ndarray, lanes: np.ndarray | None = None) -> bool:
        """Offers these sites with their best flows. A moment past the time limit is better than losing them."""
        seconds = self.budget.rule.seconds
        overtime = Budget(StopRule(seconds and seconds * 1.02 + 0.2 - self.budget.elapsed))
        self.pricer.solve(is_open, overtime, lanes)
        return self.best.offer_flow(self.pricer, is_open)

    def raise_bound(self, relaxation: Relaxation) -> None:
        phase = self.budget.share(BOUND_SHARE)
        for _ in range(MAX_BOUND_CYCLES):
            if self.is_over or phase.remaining <= 0:
                return
            before = relaxation.bound.value
            relaxation.tighten(self.steps, phase)
            self.best.raise_bound(relaxation.bound.value)
            self.price(round_sites(self.network, relaxation.opening, relaxation.opening))
            L(
                f"{self.budget.elapsed:.2f} bound {relaxation.bound.value:.0f} {self.best.cost:.0f} {len(relaxation.lanes)}"
            )
            if relaxation.bound.value - before < 0.03 * min(self.best.cost - before, 0.01 * abs(before)):
                return

    def search_sites(self, relaxation: Relaxation, until_fruitless: bool) -> None:
        """Ever longer runs of annealing, from the best plan and from fresh roundings in turn."""
        if self.is_over:
            return
        network, best = self.network, self.best
        num_free = max(1, int(network.is_free.sum()))
        self.price(round_sites(network, relaxation.opening, relaxation.opening), relaxation.promising_lanes())
        search = SiteSearch(self.pricer, relaxation.bound, self.random)
        work, number, last_fruitful = FIRST_WORK_PER_SITE * num_free, 0, 0
        while not self.is_over and self.work_left > 0 and self.pricer.is_balanced:
            if until_fruitless and number - last_fruitful > MIN_FRUITLESS_RUNS:
                if best.plan is None or self.can_prove(relaxation) or self.budget.rule.seconds is None:
                    return
            if number % 3 == 2 and best.is_open is not None:
                self.price(best.is_open)
            elif number:
                self.price(round_sites(network, *self.perturbed(relaxation)))
            hottest = self.temperature(relaxation)
            work = min(work, self.work_left)
            own = search.anneal(hottest, work, self.budget)
            is_fruitful = self.price(own)
            c = self.pricer.flow_cost + network.site_cost(own)
            if best.is_open is not None and not self.is_over:
                is_fruitful |= self.recombine(search, own, best.is_open)
            L(
                f"{self.budget.elapsed:.2f} run {number} T {hottest:.0f} {c:.0f} best {best.cost:.0f} bound {best.bound:.0f}",
                np.bincount(network.sites.tier, own)[:-1],
                np.bincount(network.sites.tier, relaxation.opening)[:-1].round(1),
            )
            number, self.work_left = number + 1, self.work_left - work
            last_fruitful = number if is_fruitful else last_fruitful
            work = min(work * WORK_GROWTH, MOST_WORK_PER_SITE * num_free)
            if number % 4 == 0 and not self.is_over:
                self.steps = min(2 * self.steps, MOST_STEPS)
                relaxation.tighten(self.steps, self.budget.share(0.15))
                best.raise_bound(relaxation.bound.value)

    def perturbed(self, relaxation: Relaxation) -> tuple[np.ndarray, np.ndarray]:
        """The openings and the sites' appeal, shaken so that runs start from other sites and other counts."""
        opening = relaxation.opening * (1 + self.random.random() / max(relaxation.opening.sum(), 1.0) ** 0.5 * 0)
        return opening, relaxation.opening + 0.2 * self.random.standard_normal(len(opening)) * (opening > 0.01)

    def temperature(self, relaxation: Relaxation) -> float:
        """A few times what each open site adds to the gap, which is the scale of the choices still to be made."""
        network = self.network
        num_open = max(1.0, relaxation.opening[network.is_free].sum())
        gap = min(self.best.cost - self.best.bound, 0.02 * abs(self.best.bound))
        floor = 0.005 * np.abs(network.sites.open_cost[network.is_free]).sum() / max(1, network.is_free.sum())
        return max(gap / num_open, floor, 1e-12) * E("T", 8.0) ** self.random.random()

    def recombine(self, search: SiteSearch, first: np.ndarray, second: np.ndarray) -> bool:
        """The pricer holds `first`. Each in turn takes the patches in which the other is better."""
        if (first == second).all() or not self.pricer.is_balanced:
            return False
        merged = search.adopt(second, self.budget)
        self.best.offer_flow(self.pricer, merged)
        cost = self.best.cost
        self.price(second)
        if self.pricer.is_balanced:
            self.price(search.adopt(merged, self.budget))
        return self.best.cost < cost or self.best.is_open is not second

    def can_prove(self, relaxation: Relaxation) -> bool:
        is_open, is_closed = decided_sites(relaxation, self.best.cost)
        seconds = self.budget.remaining
        return bool(
            (~is_open & ~is_closed).sum() <= max(60, PROOF_SITES_PER_SECOND * seconds)
            and usable_lanes(self.network, is_closed).sum()
            <= min(MAX_PROOF_LANES, PROOF_LANES_PER_SECOND * (seconds + 1))
        )

    def prove(self, relaxation: Relaxation) -> None:
        if len(self.network.lanes.origin) > MAX_PROOF_LANES and self.best.plan is None:
            return
        L(f"{self.budget.elapsed:.2f} prove", (~np.logical_or(*decided_sites(relaxation, self.best.cost))).sum())
        proof = prove(relaxation, self.best.cost, self.best.is_open, self.budget, self.seed)
        if proof.is_open is not None:
            self.pricer.toll[:] = 0
            self.price(proof.is_open)
        self.best.raise_bound(proof.bound)
        L(f"{self.budget.elapsed:.2f} proved", proof.bound, proof.is_complete, self.best.cost)


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    if instance.total_demand == 0:
        return _without_demand(instance)
    search = _Search(instance, budget, seed)
    best = search.best
    if start is not None:
        best.offer(start, start.is_open | search.network.is_fixed_open, evaluate(instance, start).cost)
    search.run()
    if best.bound == np.inf:
        return Outcome(None, "infeasible")
    reason: StopReason = "gap" if best.is_good_enough else "time_limit" if budget.remaining <= 0 else "iteration_limit"
    return Outcome(best.plan, reason, best.bound)


def _without_demand(instance: Instance) -> Outcome[Plan]:
    from scnd_lib.models.flow import textbook

    return textbook.solve(instance, Parameters(), Budget(StopRule()), 0)


def warm_up() -> None:
    search = _Search(build(validate(FORWARD.make("2ech-1", 0))), Budget(StopRule(iterations=1, gap_pct=0)), 0)
    search.solve_weak_relaxation()
    relaxation = Relaxation(search.network, search.pricer, search.random)
    relaxation.tighten(1, search.budget)
    sites = SiteSearch(search.pricer, relaxation.bound, search.random)
    sites.adopt(sites.anneal(1.0, 1.0, search.budget) ^ search.network.is_free, search.budget)
