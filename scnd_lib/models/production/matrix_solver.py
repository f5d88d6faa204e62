"""Hands the MILP's rows straight to HiGHS, as building through Pyomo would take longer than most solves."""

from collections.abc import Iterable

import highspy
import numpy as np
from scipy import sparse

from scnd_lib.highs import new_highs, solver_gap
from scnd_lib.models.production.milp import Milp, Rows
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

# Lower and upper bounds by column.
Box = tuple[np.ndarray, np.ndarray]

_Status = highspy.HighsModelStatus
_STOP_REASONS: dict[_Status, StopReason] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
    _Status.kTimeLimit: "time_limit",
    _Status.kSolutionLimit: "iteration_limit",
}


def load_lp(milp: Milp, families: Iterable[Rows], box: Box, seed: int) -> highspy.Highs:
    matrices, lows, highs = zip(*families, strict=True)
    matrix, low, high = sparse.vstack(matrices, format="csr"), np.concatenate(lows), np.concatenate(highs)
    solver = new_highs(seed)
    solver.addVars(len(milp.cost), *box)
    solver.changeColsCost(len(milp.cost), np.arange(len(milp.cost), dtype=np.int32), milp.cost)
    solver.changeObjectiveOffset(milp.offset)
    solver.addRows(len(low), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return solver


def run(solver: highspy.Highs, budget: Budget) -> StopReason:
    # HiGHS counts its limit over all runs of one model.
    solver.setOptionValue("time_limit", solver.getRunTime() + budget.remaining)
    solver.run()
    if (status := solver.getModelStatus()) not in _STOP_REASONS:
        raise RuntimeError(f"HiGHS stopped with {solver.modelStatusToString(status)}")
    return _STOP_REASONS[status]


def solve_columns(
    milp: Milp,
    budget: Budget,
    seed: int,
    *,
    whole_units: bool = True,
    box: Box | None = None,
    start: Plan | None = None,
    gap_share: float = 1.0,
) -> Outcome[np.ndarray]:
    """The values of the columns. With a tighter `box`, bound and stop reason hold only within it."""
    if budget.remaining <= 0:
        return Outcome(None, "time_limit")
    solver = load_lp(milp, milp.constraints.values(), box or (milp.lower, milp.upper), seed)
    columns = np.arange(len(milp.cost), dtype=np.int32)
    integers = columns if whole_units else columns[milp.is_made[0] :]
    solver.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    if start is not None:
        solver.setSolution(len(columns), columns, milp.values(start))
    solver.setOptionValue("mip_rel_gap", gap_share * solver_gap(budget))
    solver.setOptionValue("mip_max_nodes", min(budget.rule.iterations or highspy.kHighsIInf, highspy.kHighsIInf))
    # It takes longer than the rest of a typical solve, and the rounding here does its job.
    solver.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    reason, info = run(solver, budget), solver.getInfo()
    is_solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solver.getSolution().col_value) if is_solved else None
    return Outcome(values, reason, None if reason == "infeasible" else info.mip_dual_bound)
