"""Supply and production as a Benders subproblem.

In the whole LP an assignment has a coefficient for each product. A cut gives it one, summed over them.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from scnd_lib.matrix import Matrix, run_lp
from scnd_lib.models.flow.program import Program
from scnd_lib.stopping import Budget

# With fewer products to an assignment, the whole LP is as quick.
MIN_PRODUCTS = 3
# Cuts are taken with every site open a little more, so that closed plants get true prices too.
INWARD = 1e-4
POOL_SIZE = 300
STEP = 0.4


class Cut(NamedTuple):
    """Upstream cost ≥ constant + slope · the other columns. `duals` are of the upstream rows."""

    constant: float
    slope: np.ndarray
    duals: np.ndarray

    def at(self, values: np.ndarray) -> float:
        return float(self.constant + self.slope @ values)


class Supply(NamedTuple):
    values: np.ndarray
    is_enough: bool
    cut: Cut


class Upstream:
    def __init__(self, program: Program, matrix: Matrix, penalty: float, seed: int) -> None:
        self._program = program
        self.columns, self.rows = _upstream_part(program, matrix)
        part = matrix.under(self.rows)
        self._own = part.only(self.columns)
        self._own_by_column = self._own.rows.T.tocsr()
        is_other = np.ones(program.num_columns)
        is_other[self.columns] = 0
        self._coupling = part.rows.multiply(is_other).tocsr()
        self._coupling.eliminate_zeros()
        fed = np.flatnonzero(np.diff(part.rows[:, program.assigns].indptr))
        self._highs: Any = self._own.with_slack(fed, 1, penalty).load(seed, is_relaxed=True)
        self._made = np.searchsorted(self.columns, program.made).astype(np.int32)
        # The flows come first. By flow: the row that it feeds, and its upper bound in HiGHS.
        self._fed = np.searchsorted(self.rows, program.fed_row[program.flows])
        self._flow_upper = self._own.upper[: len(program.flows)]
        self._is_fed = np.isin(np.arange(len(self.rows)), fed)

        self._pool: deque[Cut] = deque(maxlen=POOL_SIZE)

    def steadier_cut(self, values: np.ndarray, above: float, trail: list[np.ndarray], budget: Budget) -> Cut | None:
        """A cut that exceeds `above` at the values: an earlier one, or one from part of the way to them.

        The master's solutions swing widely. `trail` keeps their moving mean, where cuts take fewer pivots.
        """
        moving = np.flatnonzero(values)
        cut = max(self._pool, key=lambda cut: cut.constant + cut.slope[moving] @ values[moving], default=None)
        if cut is not None and cut.at(values) > above:
            return cut
        trail.append(trail[-1] + STEP * (values - trail[-1]) if trail else values.copy())
        is_moving = len(trail) > 1 and not np.allclose(trail[-1][self._program.opens], values[self._program.opens])
        supply = self.supply(trail[-1], budget) if is_moving else None
        return supply.cut if supply is not None and supply.cut.at(values) > above else None

    @staticmethod
    def pays_off(program: Program, matrix: Matrix) -> bool:
        """And applies: the assignments must meet the rest only as demand at their warehouses."""
        if not len(program.assigns) or not len(program.flows):
            return False
        rows = _upstream_part(program, matrix)[1]
        num_coupled = np.diff(matrix.rows[rows][:, program.assigns].indptr)
        is_heavy = num_coupled.sum() >= MIN_PRODUCTS * len(program.assigns)
        return bool(is_heavy and np.isin(rows[num_coupled > 0], program.supply_rows).all())

    def supply(self, values: np.ndarray, budget: Budget, inward: float = INWARD) -> Supply | None:
        """For the design and assignments in `values`. None if the time runs out."""
        program, own, highs = self._program, self._own, self._highs
        point = values.copy()
        point[: program.num_design] += inward * (1 - values[: program.num_design])
        taken, rows = self._coupling @ point, np.arange(len(self.rows), dtype=np.int32)
        is_idle = self._is_fed & (taken > -1e-9)
        upper = np.where(is_idle[self._fed], 0, program.flow_capacity)
        changed = np.flatnonzero(upper != self._flow_upper).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), upper[changed])
        self._flow_upper = upper
        highs.changeRowsBounds(len(rows), rows, own.row_lower - taken, own.row_upper - taken)
        most_made = own.upper[self._made] * np.maximum(point[program.origin[program.made]], 0)
        highs.changeColsBounds(len(self._made), self._made, np.zeros(len(self._made)), most_made)
        if run_lp(highs, budget) != "optimal":
            return None
        solution = highs.getSolution()
        moved, slack = np.split(np.array(solution.col_value), [len(self.columns)])
        duals, constant = own.signed(np.array(solution.row_dual))
        # What a warehouse does not need now is priced at its cheapest supply.
        least = np.full(len(duals), np.inf)
        np.minimum.at(least, self._fed, (own.cost - self._own_by_column @ duals)[: len(self._fed)])
        duals += np.where(is_idle & np.isfinite(least), least, 0)
        slope = -(self._coupling.T @ duals)
        np.add.at(
            slope, program.origin[self.columns], np.minimum(own.cost - self._own_by_column @ duals, 0) * own.upper
        )
        is_enough = slack.sum() <= 1e-9 * program.instance.total_demand
        self._pool.append(Cut(constant, slope, duals))
        return Supply(moved, bool(is_enough), self._pool[-1])


def _upstream_part(program: Program, matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Its columns, and every row that they are in."""
    overflows = program.overflows[~np.isin(program.soft_sites, program.source)]
    columns = np.concatenate([program.flows, program.made, overflows])
    return columns, np.flatnonzero(np.diff(matrix.rows[:, columns].indptr))
