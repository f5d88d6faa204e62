"""A first-order LP solver: restarted, reflected Halpern PDHG (Lu and Yang, 2024).

It needs only products with the matrix, so it scales where the simplex method does not, restarts from any point
after rows or columns change, and can stop at any time. It solves min c·x over lower ≤ x ≤ upper, where the first
`num_equalities` rows of Ax = b and the rest are Ax ≥ b.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.kernels import inner_kernel, lean_kernel
from scnd_lib.stopping import Budget

STEP = 0.998
STEPS_PER_CHECK = 25
# Restart when the error has fallen to this share, or the run is this share of all steps so far.
SUFFICIENT_DECAY = 0.2
LONGEST_RUN = 0.36


class Lp(NamedTuple):
    matrix: sparse.csr_array
    rhs: np.ndarray
    num_equalities: int
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    # A typical size of each variable.
    scale: np.ndarray


class _Side(NamedTuple):
    """The primal or the dual half of the saddle-point problem: step along `gradient` + rows · the other half."""

    start: np.ndarray
    column: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    point: np.ndarray
    anchor: np.ndarray
    projected: np.ndarray
    reflected: np.ndarray


@inner_kernel
def _step(side: _Side, other: np.ndarray, size: float, anchor_share: float) -> float:
    """Returns the squared length of the step."""
    moved = 0.0
    for row in range(len(side.point)):
        slope = side.gradient[row]
        for place in range(side.start[row], side.start[row + 1]):
            slope += side.value[np.uint64(place)] * other[side.column[np.uint64(place)]]
        point = side.point[row]
        projected = min(max(point + size * slope, side.lower[row]), side.upper[row])
        reflected = 2 * projected - point
        side.projected[row], side.reflected[row] = projected, reflected
        side.point[row] = reflected + anchor_share * (side.anchor[row] - reflected)
        moved += (projected - point) ** 2
    return moved


@lean_kernel
def _steps(primal: _Side, dual: _Side, weight: float, first: int, count: int) -> float:
    """Returns the fixed-point error of the last step."""
    error = 0.0
    for step in range(first, first + count):
        error = weight * _step(primal, dual.point, STEP / weight, 1 / (step + 2))
        error += _step(dual, primal.reflected, STEP * weight, 1 / (step + 2)) / weight
    return error**0.5


def _side(
    matrix: sparse.csr_array, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray
) -> _Side:
    start = np.clip(start, lower, upper)
    indices = (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32))
    return _Side(*indices, matrix.data, gradient, lower, upper, *(start.copy() for _ in range(4)))


class Pdhg:
    """`weight` balances primal against dual steps: a typical size of the duals, whose rows must share a unit."""

    def __init__(self, lp: Lp, primal: np.ndarray, dual: np.ndarray, weight: float) -> None:
        # Pock and Chambolle's scaling leaves the matrix a norm of at most 1, so the step needs no search.
        row_sums, column_sums = abs(lp.matrix) @ lp.scale, abs(lp.matrix).sum(axis=0)
        self._row_scale = 1 / np.sqrt(np.where(row_sums > 0, row_sums, 1))
        self._column_scale = np.sqrt(lp.scale / np.where(column_sums > 0, column_sums, 1))
        matrix = (sparse.diags_array(self._row_scale) @ lp.matrix @ sparse.diags_array(self._column_scale)).tocsr()
        cost, rhs = lp.cost * self._column_scale, lp.rhs * self._row_scale
        bounds = (lp.lower / self._column_scale, lp.upper / self._column_scale)
        self._primal = _side(matrix.T.tocsr(), -cost, *bounds, primal / self._column_scale)
        lowest = np.where(np.arange(len(rhs)) < lp.num_equalities, -np.inf, 0.0)
        self._dual = _side(-matrix, rhs, lowest, np.full(len(rhs), np.inf), dual / self._row_scale)
        self._weight = weight
        self._num_steps = self._run_length = 0
        self._first_error = np.inf

    @property
    def primal(self) -> np.ndarray:
        return self._primal.projected * self._column_scale

    @property
    def dual(self) -> np.ndarray:
        return self._dual.projected * self._row_scale

    def iterate(self, count: int, budget: Budget) -> None:
        last = self._num_steps + count
        while self._num_steps < last and budget.remaining > 0:
            steps = STEPS_PER_CHECK if self._run_length else 1
            error = _steps(self._primal, self._dual, self._weight, self._run_length, steps)
            self._first_error = self._first_error if self._run_length else error
            self._num_steps += steps
            self._run_length += steps
            is_long = self._run_length >= max(LONGEST_RUN * self._num_steps, 4 * STEPS_PER_CHECK)
            if steps > 1 and (error <= SUFFICIENT_DECAY * self._first_error or is_long):
                self._restart()

    def _restart(self) -> None:
        for side in (self._primal, self._dual):
            side.point[:] = side.anchor[:] = side.projected
        self._run_length = 0
