"""Solves a Pyomo model with HiGHS, on one thread and within a budget."""

import math
from dataclasses import dataclass
from typing import Any

import highspy
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from scnd_lib.highs import solver_gap
from scnd_lib.stopping import Budget, StopReason

_STOP_REASONS: dict[TerminationCondition, StopReason] = {
    TerminationCondition.convergenceCriteriaSatisfied: "optimal",
    TerminationCondition.provenInfeasible: "infeasible",
    # Every model here has bounded variables.
    TerminationCondition.infeasibleOrUnbounded: "infeasible",
    TerminationCondition.maxTimeLimit: "time_limit",
    TerminationCondition.iterationLimit: "iteration_limit",
}


@dataclass(frozen=True)
class MipRun:
    """If `objective` is not None, the model's variables hold that solution."""

    stop_reason: StopReason
    objective: float | None = None
    bound: float | None = None


class MipSolver:
    """Keeps one model loaded, so that a cutting-plane loop pays only for what it adds."""

    def __init__(self, model: Any, seed: int = 0) -> None:
        self._model = model
        self._seed = seed
        self._solver = Highs()
        # A change of `threads` is silently ignored until the scheduler is reset.
        highspy.Highs.resetGlobalScheduler(True)
        # Loading takes seconds on a large model, and must not be added to HiGHS's own limit.
        self._solver.set_instance(model)
        self._is_fresh = True

    def solve(self, budget: Budget, *, warm_start: bool = False, trace: bool = False, **options: Any) -> MipRun:
        """An iteration limit counts nodes. Set `trace` only if the objective is the instance's true cost."""
        if budget.remaining <= 0:
            return MipRun("time_limit")
        highs = self._solver._solver_model
        if budget.rule.iterations is not None:
            options.setdefault("mip_max_nodes", min(budget.rule.iterations, highspy.kHighsIInf))
        if trace:
            for event in (highs.cbMipImprovingSolution, highs.cbMipInterrupt):
                event.clear()
                event.subscribe(lambda e: budget.record(e.data_out.mip_primal_bound, e.data_out.mip_dual_bound))
        updates = dict.fromkeys(self._solver.config.auto_updates, not self._is_fresh)
        self._is_fresh = False
        results = self._solver.solve(
            self._model,
            threads=1,
            time_limit=min(budget.remaining, 1e9),
            rel_gap=solver_gap(budget),
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            warmstart_discrete_vars=warm_start,
            auto_updates=updates,
            solver_options={"random_seed": self._seed, **options},
        )
        if results.termination_condition not in _STOP_REASONS:
            raise RuntimeError(f"HiGHS stopped with {highs.modelStatusToString(highs.getModelStatus())}")
        if results.incumbent_objective is not None:
            results.solution_loader.load_vars()
        bound = results.objective_bound
        return MipRun(
            _STOP_REASONS[results.termination_condition],
            results.incumbent_objective,
            bound if bound is not None and math.isfinite(bound) else None,
        )
