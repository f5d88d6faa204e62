"""The sequential design: centres placed for outbound transport alone, and priced in full afterwards."""

from dataclasses import replace

import numpy as np

from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.methods import MedianParameters
from scnd_lib.models.inventory.plan import Plan
from scnd_lib.models.inventory.search import Design, Search, sample_search
from scnd_lib.models.inventory.site_search import descend_linear
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

SUBGRADIENT_STEPS = 120
STEPS_PER_HALVING = 8


def solve(instance: Instance, parameters: MedianParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    search = Search(instance, budget)
    return search.outcome(run(search, parameters, budget))


def run(search: Search, parameters: MedianParameters, budget: Budget) -> StopReason:
    return search.scan_counts(lambda count: medians(search, count, budget), parameters.patience, budget)


def medians(search: Search, count: int, budget: Budget) -> Design | None:
    """By Lagrangian relaxation, as in the thesis, and vertex substitution. None if the limits rule the count out."""
    cost, limits = search.outbound, replace(search.limits, min_open=count, max_open=count)
    free = np.zeros(cost.shape[1])

    def transport(centres: np.ndarray) -> float:
        return float(cost[:, centres].min(axis=1).sum())

    def substituted(centres: np.ndarray) -> np.ndarray:
        return descend_linear(cost, free, limits, centres, search.network.tolerance, budget)

    if (best := limits.cheapest(cost.sum(axis=0))) is None:
        return None
    best = latest = substituted(best)
    least, bound, step, stalls = transport(best), -np.inf, 2.0, 0
    prices = cost[:, best].min(axis=1)
    for _ in range(SUBGRADIENT_STEPS):
        value = np.minimum(cost, prices[:, None]).sum(axis=0) - prices.sum()
        chosen = limits.cheapest(value)
        assert chosen is not None
        if (found := transport(chosen)) < least:
            best, least = chosen, found
        if (relaxed := prices.sum() + value[chosen].sum()) > bound:
            bound, latest, stalls = relaxed, chosen, 0
        elif (stalls := stalls + 1) % STEPS_PER_HALVING == 0:
            step /= 2
        unserved = 1 - (cost[:, chosen] < prices[:, None]).sum(axis=1)
        if bound >= least * (1 - 1e-6) or not unserved.any() or budget.remaining <= 0:
            break
        prices += step * (least - relaxed) * unserved / (unserved @ unserved)
    best = min(substituted(best), substituted(latest), key=transport)
    return search.priced(best, search.nearest(best, cost))


def warm_up() -> None:
    search = sample_search()
    run(search, MedianParameters(), search.budget)
