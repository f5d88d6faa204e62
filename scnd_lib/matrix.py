"""A mixed-integer program as arrays, and its solve on HiGHS.

With hundreds of products a model has a million coefficients, and the searches edit it between solves.
Arrays do that in milliseconds where Pyomo's expressions take seconds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from scnd_lib.highs import new_highs, solver_gap
from scnd_lib.stopping import Budget, StopReason

Status = highspy.HighsModelStatus
STOP_REASONS: dict[Any, StopReason] = {
    Status.kOptimal: "optimal",
    Status.kInfeasible: "infeasible",
    # Every column is bounded.
    Status.kUnboundedOrInfeasible: "infeasible",
    Status.kObjectiveBound: "infeasible",
    Status.kTimeLimit: "time_limit",
    Status.kInterrupt: "time_limit",
    Status.kSolutionLimit: "iteration_limit",
    Status.kIterationLimit: "iteration_limit",
}


def entries(rows: np.ndarray, columns: np.ndarray, values: Any, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.full(len(rows), values, float), (rows, columns)), shape=shape)


def one_each(columns: np.ndarray, values: Any, num_columns: int) -> sparse.csr_array:
    """A row for each of the columns."""
    return entries(np.arange(len(columns)), columns, values, (len(columns), num_columns))


def rank_within(group: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Each item's place in its group, from 0 for the lowest key."""
    order = np.lexsort((key, group))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return rank


def run_lp(highs: highspy.Highs, budget: Budget) -> StopReason:
    """From the last basis, and afresh if that runs into numerical trouble."""
    for _ in range(2):
        if budget.remaining <= 0:
            return "time_limit"
        # HiGHS counts its limit from its first run.
        highs.setOptionValue("time_limit", highs.getRunTime() + budget.remaining)
        highs.run()
        if highs.getModelStatus() in STOP_REASONS:
            return STOP_REASONS[highs.getModelStatus()]
        highs.clearSolver()
    return "error"


class Solution(NamedTuple):
    stop_reason: StopReason
    values: np.ndarray | None = None
    bound: float = -math.inf


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise offset + cost · x within the bounds on x and on rows · x."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    rows: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    offset: float = 0.0

    def with_rows(self, rows: sparse.csr_array, lower: Any, upper: Any) -> "Matrix":
        return replace(
            self,
            rows=sparse.vstack([self.rows, rows], format="csr"),
            row_lower=np.append(self.row_lower, np.full(rows.shape[0], lower)),
            row_upper=np.append(self.row_upper, np.full(rows.shape[0], upper)),
        )

    def with_slack(self, rows: np.ndarray, sign: float, cost: Any) -> "Matrix":
        """With a last column for each of the rows, which adds to it with the given sign."""
        slack = entries(rows, np.arange(len(rows)), sign, (self.rows.shape[0], len(rows)))
        return replace(
            self,
            cost=np.append(self.cost, np.full(len(rows), cost)),
            lower=np.append(self.lower, np.zeros(len(rows))),
            upper=np.append(self.upper, np.full(len(rows), np.inf)),
            is_integer=np.append(self.is_integer, np.zeros(len(rows), bool)),
            rows=sparse.hstack([self.rows, slack], format="csr"),
        )

    def fixing(self, columns: np.ndarray, values: Any) -> "Matrix":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def under(self, rows: np.ndarray) -> "Matrix":
        """Without the other rows."""
        return replace(self, rows=self.rows[rows], row_lower=self.row_lower[rows], row_upper=self.row_upper[rows])

    def only(self, columns: np.ndarray) -> "Matrix":
        """With the other columns at 0."""
        parts = {name: getattr(self, name)[columns] for name in ("cost", "lower", "upper", "is_integer")}
        return replace(self, rows=self.rows[:, columns], **parts)

    def signed(self, duals: np.ndarray) -> tuple[np.ndarray, float]:
        """The duals without any of a sign that its row does not allow, and their product with the rows' bounds."""
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        is_allowed = np.isfinite(side)
        return duals * is_allowed, float(duals[is_allowed] @ side[is_allowed])

    def load(self, seed: int, is_relaxed: bool = False) -> highspy.Highs:
        highs, rows = new_highs(seed), self.rows
        sizes = (len(self.cost), rows.shape[0], rows.nnz)
        layout = (int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), self.offset)
        bounds = (self.lower, self.upper, self.row_lower, self.row_upper)
        is_integer = (self.is_integer & (not is_relaxed)).astype(np.int32)
        status = highs.passModel(*sizes, *layout, self.cost, *bounds, rows.indptr, rows.indices, rows.data, is_integer)
        if status == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused the model: its numbers are too large")
        return highs

    def solve(
        self,
        budget: Budget,
        seed: int = 0,
        start: np.ndarray | None = None,
        record: Callable[[float, float], None] | None = None,
        **options: Any,
    ) -> Solution:
        """An iteration limit counts nodes. `record` gets the cost and the bound as they improve.

        `start` may stop short of the last columns, which HiGHS then fills in.
        """
        if budget.remaining <= 0:
            return Solution("time_limit")
        kept = np.flatnonzero((self.upper != 0) | (self.lower != 0) | (np.arange(len(self.cost)) == 0))
        highs = self.only(kept).load(seed)
        options = {"mip_rel_gap": solver_gap(budget), "time_limit": budget.remaining, **options}
        if budget.rule.iterations is not None:
            options.setdefault("mip_max_nodes", min(budget.rule.iterations, highspy.kHighsIInf))
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            given = kept[kept < len(start)]
            highs.setSolution(len(given), np.arange(len(given), dtype=np.int32), start[given])
        if record is not None:
            for event in (highs.cbMipImprovingSolution, highs.cbMipInterrupt):
                event.subscribe(lambda e: record(e.data_out.mip_primal_bound, e.data_out.mip_dual_bound))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status not in STOP_REASONS:
            raise RuntimeError(f"HiGHS stopped with {highs.modelStatusToString(status)}")
        if STOP_REASONS[status] == "infeasible":
            return Solution("infeasible", None, math.inf)
        values = None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            values = np.zeros(len(self.cost))
            values[kept] = highs.getSolution().col_value
        return Solution(STOP_REASONS[status], values, info.mip_dual_bound)
