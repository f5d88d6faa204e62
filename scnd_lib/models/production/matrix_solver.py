"""Hands the MILP's rows straight to HiGHS, as building through Pyomo would take longer than most solves."""

import highspy
import numpy as np
from scipy import sparse

from scnd_lib.highs import new_highs, solver_gap
from scnd_lib.models.production.milp import Milp, Rows
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

_Status = highspy.HighsModelStatus
_STOP_REASONS: dict[_Status, StopReason] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnboundedOrInfeasible: "infeasible",
    _Status.kTimeLimit: "time_limit",
    _Status.kSolutionLimit: "iteration_limit",
}


def solve_columns(
    milp: Milp,
    budget: Budget,
    seed: int,
    *,
    whole_units: bool = True,
    box: tuple[np.ndarray, np.ndarray] | None = None,
    start: Plan | None = None,
    gap_share: float = 1.0,
) -> Outcome[np.ndarray]:
    """HiGHS on the matrix. With a `box` of tighter column bounds, bound and stop reason hold only within it."""
    if budget.remaining <= 0:
        return Outcome(None, "time_limit")
    blocks = milp.constraints.values()
    rows = Rows(
        sparse.vstack([block.matrix for block in blocks], format="csr"),
        np.concatenate([block.low for block in blocks]),
        np.concatenate([block.high for block in blocks]),
    )
    lower, upper = box or (milp.lower, milp.upper)
    integers = np.arange(0 if whole_units else milp.is_made[0], len(lower), dtype=np.int32)
    highs = new_highs(seed)
    highs.addVars(len(lower), lower, upper)
    highs.changeColsCost(len(lower), np.arange(len(lower), dtype=np.int32), milp.cost)
    highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8))
    highs.changeObjectiveOffset(milp.offset)
    matrix = rows.matrix
    highs.addRows(len(rows.low), rows.low, rows.high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if start is not None:
        highs.setSolution(len(lower), np.arange(len(lower), dtype=np.int32), milp.values(start))
    highs.setOptionValue("mip_rel_gap", gap_share * solver_gap(budget))
    highs.setOptionValue("mip_max_nodes", min(budget.rule.iterations or highspy.kHighsIInf, highspy.kHighsIInf))
    highs.setOptionValue("time_limit", budget.remaining)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in _STOP_REASONS:
        raise RuntimeError(f"HiGHS stopped with {highs.modelStatusToString(status)}")
    is_solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
    reason = _STOP_REASONS[status]
    values = np.array(highs.getSolution().col_value) if is_solved else None
    return Outcome(values, reason, None if reason == "infeasible" else info.mip_dual_bound)
