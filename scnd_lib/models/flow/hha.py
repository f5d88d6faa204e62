"""The hybrid heuristic of Koç et al. (2018, §5). An iteration solves one flow problem."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.methods import HhaParameters
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.search import solve as search
from scnd_lib.models.flow.search.incumbent import Incumbent
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

warm_up = search.warm_up


def solve(instance: Instance, parameters: HhaParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    pricer, best = Pricer(Network(instance)), Incumbent(budget)
    reason: StopReason | None = None
    seen = set()
    for iteration, is_open in enumerate(_best_solutions(instance, parameters, np.random.default_rng(seed))):
        if reason := budget.exhausted(iteration):
            break
        if is_open.tobytes() in seen:
            continue
        seen.add(is_open.tobytes())
        pricer.price_afresh(is_open | ~instance.sites.is_facility, budget)
        best.offer_flow(pricer, is_open)
    return Outcome(best.plan, reason or "converged")


def _best_solutions(instance: Instance, parameters: HhaParameters, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Algorithm 2: of every 2β site sets, a roulette wheel on fixed cost keeps β."""
    sites = instance.sites
    roots = np.flatnonzero(sites.is_facility & ~sites.must_close)
    solutions: list[np.ndarray] = []
    for _ in range(parameters.rounds):
        for root in roots.tolist():
            solutions.append(_descend(instance, root, random))
            if len(solutions) == 2 * parameters.beam:
                yield from _roulette(instance, solutions, parameters.beam, random)
                solutions = []
    yield from _roulette(instance, solutions, min(parameters.beam, len(solutions)), random)


def _descend(instance: Instance, root: int, random: np.random.Generator) -> np.ndarray:
    """Adds unexplored sites to the root until each tier can hold all demand."""
    sites = instance.sites
    is_open = sites.must_open | (sites.is_facility & ~sites.needs_decision & ~sites.must_close)
    for tier in range(len(sites.tiers) - 1):
        members = sites.in_tier(tier)
        unexplored = random.permutation(members[~is_open[members] & ~sites.must_close[members]])
        unexplored = unexplored[np.argsort(unexplored != root, kind="stable")]
        explored = members[is_open[members]]
        held = instance.most_throughput[explored].sum() + np.cumsum([0, *instance.most_throughput[unexplored]])
        needed = len(explored) + np.searchsorted(held, instance.total_demand * (1 - 1e-12))
        count = int(np.clip(needed, sites.min_open[tier], sites.max_open[tier]))
        is_open[unexplored[: count - len(explored)]] = True
    return is_open


def _roulette(
    instance: Instance, solutions: list[np.ndarray], count: int, random: np.random.Generator
) -> list[np.ndarray]:
    if not solutions:
        return []
    fixed_costs = np.array([sum(instance.sites.costs(is_open).values()) for is_open in solutions])
    fitness = 1 / np.maximum(fixed_costs, 1e-9)
    return [solutions[index] for index in random.choice(len(solutions), count, False, fitness / fitness.sum())]
