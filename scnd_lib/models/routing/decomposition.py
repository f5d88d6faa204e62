"""The thesis's decomposition heuristics `dh1` to `dh4` and its hybrids `hh1` to `hh4`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from scnd_lib.models.routing import route_annealing
from scnd_lib.models.routing.design import Design, Incumbent, Tour, centre_loads, make_plan
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import phase, supply_for
from scnd_lib.models.routing.plan import Plan
from scnd_lib.models.routing.subproblems import (
    Allocation,
    has_time_to_locate,
    locate_centres,
    locate_centres_by_donors,
    locate_centres_by_hubs,
    route_by_milp,
)
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

Locate = Callable[[Instance, Budget, int], Allocation | None]
FindRoutes = Callable[[Instance, np.ndarray, Any, Budget, int], list[Tour]]

# As in the thesis.
MOST_HUB_SOLVES = 5

warm_up = route_annealing.warm_up


def _by_milp(instance: Instance, centres: np.ndarray, parameters: Any, budget: Budget, seed: int) -> list[Tour]:
    start = route_annealing.first_tours(instance, centres)
    return route_by_milp(instance, centres, start, phase(budget, 1), seed) or start


def _by_annealing(instance: Instance, centres: np.ndarray, parameters: Any, budget: Budget, seed: int) -> list[Tour]:
    return route_annealing.anneal(instance, route_annealing.first_tours(instance, centres), parameters, budget, seed)


def _supply(instance: Instance, allocation: Allocation, budget: Budget, seed: int) -> Design | None:
    return supply_for(instance, allocation.is_open, centre_loads(instance, allocation.centres), budget, seed)


def _alternate(
    instance: Instance, design: Design, centres: np.ndarray, budget: Budget, seed: int
) -> tuple[Design, np.ndarray]:
    """Centres for the hubs and hubs for the centres, until the hubs' subproblem repeats its answer."""
    for _ in range(MOST_HUB_SOLVES - 1):
        if not has_time_to_locate(instance, budget):
            break
        allocation = locate_centres_by_hubs(instance, design, centres, phase(budget, 0.5), seed)
        if allocation is None or (following := _supply(instance, allocation, phase(budget, 0.5), seed)) is None:
            break
        hubs = instance.hubs
        is_same = (following.is_open[hubs] == design.is_open[hubs]).all() and np.array_equal(
            centre_loads(instance, allocation.centres), centre_loads(instance, centres)
        )
        design, centres = following, allocation.centres
        if is_same:
            break
    return design, centres


def _solve(
    locate: Locate,
    alternates: bool,
    find_routes: FindRoutes,
    instance: Instance,
    parameters: Any,
    budget: Budget,
    seed: int,
) -> Outcome[Plan]:
    incumbent, alternates = Incumbent(instance, budget), alternates and len(instance.hubs) > 0
    locating = budget.share(0.9 if find_routes is _by_annealing else 0.6)

    def outcome(failure: str, is_timed_out: bool = False) -> Outcome[Plan]:
        is_cut_short = not has_time_to_locate(instance, locating) or budget.remaining <= 0
        return incumbent.outcome(
            "time_limit" if is_cut_short or is_timed_out else "converged", "" if incumbent.plan else failure
        )

    if not has_time_to_locate(instance, locating):
        return Outcome(None, "time_limit")
    first = phase(locating, 0.5 if alternates else 0.8)
    if (allocation := locate(instance, first, seed)) is None:
        return outcome("the centres' subproblem found no solution", first.remaining <= 0)
    if (design := _supply(instance, allocation, phase(locating, 0.4 if alternates else 1), seed)) is None:
        return outcome("the hubs' subproblem found no solution for the chosen centres")
    centres = allocation.centres
    if alternates:
        design, centres = _alternate(instance, design, centres, locating, seed)
    incumbent.offer(make_plan(instance, design, find_routes(instance, centres, parameters, budget, seed)))
    return outcome("no routes were found that serve the chosen assignment with this fleet")


dh1 = partial(_solve, locate_centres, False, _by_milp)
dh2 = partial(_solve, locate_centres_by_donors, False, _by_milp)
dh3 = partial(_solve, locate_centres, True, _by_milp)
dh4 = partial(_solve, locate_centres_by_donors, True, _by_milp)
hh1 = partial(_solve, locate_centres, False, _by_annealing)
hh2 = partial(_solve, locate_centres_by_donors, False, _by_annealing)
hh3 = partial(_solve, locate_centres, True, _by_annealing)
hh4 = partial(_solve, locate_centres_by_donors, True, _by_annealing)
