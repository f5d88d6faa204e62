"""The constructive heuristic of Balçık (2003, §4.2): add a centre, reallocate, interchange."""

import numpy as np

from scnd_lib.models.inventory import clusters
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.methods import ConstructiveParameters
from scnd_lib.models.inventory.plan import Plan
from scnd_lib.models.inventory.search import Design, Search, sample_search
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason


def solve(instance: Instance, parameters: ConstructiveParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    search = Search(instance, budget)
    return search.outcome(run(search, parameters, budget))


def run(search: Search, parameters: ConstructiveParameters, budget: Budget) -> StopReason:
    design: Design | None = None

    def design_with(count: int) -> Design:
        nonlocal design
        design = design or _first(search)
        while len(design.centres) < count:
            design = _add_best(search, design, budget)
        design = search.priced(*_reallocate(search, design.centres.copy(), design.cluster.copy()))
        design = _interchange(search, design, budget)
        return design

    return search.scan_counts(design_with, parameters.patience, budget)


def _first(search: Search) -> Design:
    """The centres that must be open, or else the best single one."""
    if len(forced := np.flatnonzero(search.limits.must_open)):
        return search.priced(forced, search.nearest(forced, search.outbound))
    centres, cluster = np.flatnonzero(search.limits.may_open)[:1].copy(), np.zeros(len(search.customers), np.int64)
    clusters.relocate(search.network, centres, cluster, -1)
    return search.priced(centres, cluster)


def _with_centre(search: Search, design: Design, centre: int) -> tuple[np.ndarray, np.ndarray]:
    """The new centre takes the customers that are closer to it by outbound cost."""
    is_closer = search.outbound[:, centre] < search.outbound[search.customers, design.centres[design.cluster]]
    centres = np.append(design.centres, centre)
    return centres, search.with_homes(centres, np.where(is_closer, len(design.centres), design.cluster))


def _add_best(search: Search, design: Design, budget: Budget) -> Design:
    trials = []
    for centre in np.setdiff1d(np.flatnonzero(search.limits.may_open), design.centres):
        trials.append(search.priced(*_with_centre(search, design, centre)))
        if budget.remaining <= 0:
            break
    return min(trials, key=lambda trial: trial.cost)


def _reallocate(
    search: Search, centres: np.ndarray, cluster: np.ndarray, held: int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """Steps 3.1 and 3.2, in place, until both are stable."""
    for _ in range(clusters.MAX_SWEEPS):
        clusters.reallocate(search.network, centres, cluster, np.argsort(cluster, kind="stable"))
        if not clusters.relocate(search.network, centres, cluster, held):
            break
    return centres, cluster


def _interchange(search: Search, design: Design, budget: Budget) -> Design:
    """Step 4: goes round the candidates until a whole round brings nothing."""
    candidates = np.flatnonzero(search.limits.may_open)
    turn = failures = 0
    while failures < len(candidates) and budget.remaining > 0 and not search.limits.must_open[design.centres].all():
        centre, turn, failures = candidates[turn % len(candidates)], turn + 1, failures + 1
        if centre in design.centres:
            continue
        centres, cluster = _reallocate(search, *_with_centre(search, design, centre), held=len(design.centres))
        centres, cluster = _without_one(search, centres, cluster)
        clusters.relocate(search.network, centres, cluster, -1)
        trial = search.priced(*_reallocate(search, centres, cluster))
        if trial.cost < design.cost - search.network.tolerance:
            design, failures = trial, 0
    return design


def _without_one(search: Search, centres: np.ndarray, cluster: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Step 4.3: dissolves the cluster, other than the newest, whose customers lose least at their next centre."""
    cost = search.outbound[:, centres]
    own = cost[search.customers, cluster]
    cost[search.customers, cluster] = np.inf
    loss = np.bincount(cluster, cost.min(axis=1) - own, len(centres))
    dropped = np.where(search.limits.must_open[centres], np.inf, loss)[:-1].argmin()
    cluster = np.where(cluster == dropped, cost.argmin(axis=1), cluster)
    return np.delete(centres, dropped), cluster - (cluster > dropped)


def warm_up() -> None:
    search = sample_search()
    run(search, ConstructiveParameters(), search.budget)
