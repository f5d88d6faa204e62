"""The part of a large LP that HiGHS holds: some of its columns, and the rows that were added to it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix, run_lp
from scnd_lib.stopping import Budget, StopReason

CHOOSE_SIMPLEX = 0
DEVEX = 1


class CoreSolution(NamedTuple):
    values: np.ndarray
    duals: np.ndarray
    added_duals: np.ndarray


class CoreLp:
    """Takes and gives numbers in the matrix's own units, and scales them for HiGHS.

    HiGHS would choose its scaling for the first few columns, and then take several times the pivots.
    """

    def __init__(
        self, matrix: Matrix, column_unit: np.ndarray, cost_unit: float, seed: int, is_network_like: bool
    ) -> None:
        self._matrix, self._column_unit, self._cost_unit = matrix, column_unit, cost_unit
        rows = sparse.csr_array(matrix.rows @ sparse.diags_array(column_unit))
        self._row_unit = _row_units(rows)
        self._by_column = sparse.csr_array((sparse.diags_array(1 / self._row_unit) @ rows).T)
        self._num_rows = len(self._row_unit)
        self.columns, self._upper = np.zeros(0, int), np.zeros(0)
        # The added rows over all columns, scaled, and their units.
        self._added, self._added_unit = sparse.csr_array((0, len(column_unit))), np.zeros(0)
        limits = {"row_lower": matrix.row_lower / self._row_unit, "row_upper": matrix.row_upper / self._row_unit}
        self._highs: Any = replace(matrix.only(self.columns), **limits).load(seed, is_relaxed=True)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("presolve", "off")
        # After new columns the basis is primal feasible, and the primal simplex takes a tenth of the pivots.
        self._highs.setOptionValue("simplex_strategy", CHOOSE_SIMPLEX)
        if is_network_like:
            # Steepest-edge weights would be worked out anew for each of many short runs.
            self._highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)

    def add_columns(self, columns: np.ndarray) -> None:
        matrix, unit = self._matrix, self._column_unit[columns]
        block = self._by_column[columns]
        if self._added.shape[0]:
            block = sparse.hstack([block, self._added[:, columns].T], format="csr")
        numbers = (
            matrix.cost[columns] * unit / self._cost_unit,
            matrix.lower[columns] / unit,
            matrix.upper[columns] / unit,
        )
        self._highs.addCols(len(columns), *numbers, block.nnz, block.indptr[:-1], block.indices, block.data)
        self.columns, self._upper = np.append(self.columns, columns), np.append(self._upper, matrix.upper[columns])

    def add_rows(self, rows: sparse.csr_array, upper: np.ndarray, unit: np.ndarray) -> None:
        factor = self._column_unit[rows.indices] / np.repeat(unit, np.diff(rows.indptr))
        rows = sparse.csr_array((rows.data * factor, rows.indices, rows.indptr), shape=rows.shape)
        block, limits = rows[:, self.columns], (np.full(len(upper), -np.inf), upper / unit)
        self._highs.addRows(len(upper), *limits, block.nnz, block.indptr[:-1], block.indices, block.data)
        self._added = sparse.vstack([self._added, rows], format="csr")
        self._added_unit = np.append(self._added_unit, unit)

    def set_bounds(self, first_lower: np.ndarray, upper: np.ndarray) -> None:
        """`upper` is for all columns. `first_lower` is for the first few, which also come first in the core."""
        upper = upper[self.columns]
        places = np.flatnonzero((upper != self._upper) | (self.columns < len(first_lower))).astype(np.int32)
        lower = np.append(first_lower, np.zeros(len(places) - len(first_lower)))
        self._highs.changeColsBounds(
            len(places), places, lower, upper[places] / self._column_unit[self.columns[places]]
        )
        self._upper = upper

    def run(self, budget: Budget) -> StopReason:
        return run_lp(self._highs, budget)

    def solution(self) -> CoreSolution:
        solution, values = self._highs.getSolution(), np.zeros(len(self._column_unit))
        values[self.columns] = solution.col_value * self._column_unit[self.columns]
        duals = np.array(solution.row_dual) * self._cost_unit / np.append(self._row_unit, self._added_unit)
        return CoreSolution(values, duals[: self._num_rows], duals[self._num_rows :])

    def drop_rows(self, is_idle: np.ndarray) -> np.ndarray:
        """Of the idle added rows only the basic go, so that the basis stays whole. Returns which are kept."""
        rows = self._num_rows + np.arange(len(is_idle), dtype=np.int32)
        is_kept = ~(is_idle & np.isin(rows, -1 - self._basic()))
        self._highs.deleteRows(int((~is_kept).sum()), rows[~is_kept])
        self._added, self._added_unit = self._added[is_kept], self._added_unit[is_kept]
        return is_kept

    def drop_columns(self, is_idle: np.ndarray) -> None:
        places = np.arange(len(self.columns), dtype=np.int32)
        is_kept = ~is_idle[self.columns] | np.isin(places, self._basic())
        self._highs.deleteCols(int((~is_kept).sum()), places[~is_kept])
        self.columns, self._upper = self.columns[is_kept], self._upper[is_kept]

    def _basic(self) -> np.ndarray:
        """Columns by place, and rows as -1 - row."""
        return self._highs.getBasicVariables()[1] if self._highs.getBasis().valid else np.zeros(0, int)


def _row_units(rows: sparse.csr_array) -> np.ndarray:
    """The geometric mean of each row's coefficients."""
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))[rows.data != 0]
    logs = np.bincount(row, np.log(np.abs(rows.data[rows.data != 0])), rows.shape[0])
    return np.exp(logs / np.maximum(np.bincount(row, minlength=rows.shape[0]), 1))
