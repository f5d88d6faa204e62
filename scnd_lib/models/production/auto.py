"""Solves with divisible shipments, which gives a bound, and then makes them whole nearby.

Shipments run to hundreds of units, so the two costs hardly differ, and HiGHS is spared thousands of
integers with wide ranges. The whole MILP is solved only if a gap is left.
"""

import math
from collections.abc import Iterator

import numpy as np

from scnd_lib.model import Parameters
from scnd_lib.models.production.evaluate import evaluate
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.matrix_solver import Box, solve_columns
from scnd_lib.models.production.milp import Milp
from scnd_lib.models.production.plan import Plan
from scnd_lib.models.production.site_choice import drop_sites
from scnd_lib.models.production.tables import PLANT
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

# Of the time left.
SITE_CHOICE_SHARE = 0.6
RELAXATION_SHARE = 0.9
# Of the accepted gap; the rest is left for rounding.
RELAXATION_GAP_SHARE = 0.7
# Units by which rounding may move a shipment.
REACH = 2


class Incumbent:
    """The cheapest plan so far that passes the evaluator, and the best bound."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance, self.budget = instance, budget
        self.plan: Plan | None = None
        self.cost, self.bound = math.inf, -math.inf

    def offer(self, plan: Plan | None, bound: float | None = None) -> bool:
        """Returns whether the plan is feasible."""
        checked = None if plan is None else evaluate(self.instance, plan)
        if checked and checked.is_feasible and checked.cost < self.cost:
            self.plan, self.cost = plan, checked.cost
        if bound is not None:
            self.bound = max(self.bound, bound)
        self.budget.record(self.cost, self.bound)
        return bool(checked and checked.is_feasible)

    @property
    def is_proven(self) -> bool:
        return self.budget.accepts(self.cost, self.bound)

    def outcome(self, reason: StopReason) -> Outcome[Plan]:
        if self.is_proven:
            reason = "optimal"
        elif reason == "optimal" or (reason == "infeasible" and self.plan is not None):
            # HiGHS and the evaluator differ within their tolerances.
            reason = "converged"
        return Outcome(self.plan, reason, self.bound)


def _boxes(milp: Milp, values: np.ndarray) -> Iterator[Box]:
    """Ever wider bounds around divisible shipments: on the arcs in use, then on those from plants, then on all."""
    lower = np.maximum(milp.lower, np.rint(values) - REACH)
    upper = np.minimum(milp.upper, np.rint(values) + REACH)
    lower[milp.is_open] = upper[milp.is_open] = np.rint(values[milp.is_open])
    is_free = values > 1e-7
    yield lower, np.where(is_free, upper, lower)
    is_free[milp.flow[milp.instance.sites.tier[milp.origin] == PLANT]] = True
    is_free[milp.good[0] :] = True
    yield lower, np.where(is_free, upper, lower)
    yield lower, upper


def _make_whole(milp: Milp, values: np.ndarray, best: Incumbent, budget: Budget, seed: int) -> None:
    """Offers the first whole plan that is found near divisible shipments."""
    if best.offer(milp.plan(values)):
        return
    for box in _boxes(milp, values):
        rounded = solve_columns(milp, budget, seed, box=box, gap_share=1 - RELAXATION_GAP_SHARE)
        if rounded.plan is not None and best.offer(milp.plan(rounded.plan)):
            return


def relax_and_round(milp: Milp, best: Incumbent, budget: Budget, seed: int) -> StopReason:
    """Returns `infeasible` only if even divisible shipments allow no plan."""
    if np.any(milp.lower[milp.is_open] < milp.upper[milp.is_open]):
        values, bound = drop_sites(milp, budget.share(SITE_CHOICE_SHARE), seed)
        best.offer(None, bound)
        if values is not None:
            _make_whole(milp, values, best, budget, seed)
    phase = budget.share(RELAXATION_SHARE)
    relaxed = solve_columns(milp, phase, seed, whole_units=False, start=best.plan, gap_share=RELAXATION_GAP_SHARE)
    best.offer(None, relaxed.lower_bound)
    if relaxed.plan is not None and not best.is_proven:
        _make_whole(milp, relaxed.plan, best, budget, seed)
    return relaxed.stop_reason


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    best, milp = Incumbent(instance, budget), Milp(instance)
    best.offer(start)
    reason = relax_and_round(milp, best, budget, seed)
    # Where the relaxation was not solved, the whole MILP would get no further in the time left.
    if best.is_proven or reason == "infeasible" or (reason != "optimal" and best.plan is not None):
        return best.outcome(reason)
    whole = solve_columns(milp, budget, seed, start=best.plan)
    best.offer(None if whole.plan is None else milp.plan(whole.plan), whole.lower_bound)
    return best.outcome(whole.stop_reason)
