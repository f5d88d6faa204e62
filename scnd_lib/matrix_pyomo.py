"""States a `Matrix` in Pyomo, for the exact methods, and a Pyomo model as a `Matrix`."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy import sparse

from scnd_lib.matrix import Matrix, Solution
from scnd_lib.mip import MipSolver
from scnd_lib.stopping import Budget

# Building the model and loading it into HiGHS.
SECONDS_PER_COEFFICIENT = 2e-5


def _limits(values: np.ndarray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _build(matrix: Matrix) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    lower, upper = _limits(matrix.lower), _limits(matrix.upper)
    model.columns = pyo.Var(
        range(len(matrix.cost)),
        domain=lambda _, column: pyo.Integers if matrix.is_integer[column] else pyo.Reals,
        bounds=lambda _, column: (lower[column], upper[column]),
    )
    columns = list(model.columns.values())
    cost = LinearExpression(constant=matrix.offset, linear_coefs=matrix.cost.tolist(), linear_vars=columns)
    model.cost = pyo.Objective(expr=cost)
    model.rows = pyo.ConstraintList()
    starts, indices, values = (part.tolist() for part in (matrix.rows.indptr, matrix.rows.indices, matrix.rows.data))
    for row, (low, high) in enumerate(zip(_limits(matrix.row_lower), _limits(matrix.row_upper), strict=True)):
        span = slice(starts[row], starts[row + 1])
        is_vacuous = span.start == span.stop and (low or 0) <= 0 <= (high or 0)
        if not is_vacuous and (low is not None or high is not None):
            body = LinearExpression(linear_coefs=values[span], linear_vars=[columns[index] for index in indices[span]])
            model.rows.add((low, body, high))
    return model


def solve_in_pyomo(matrix: Matrix, budget: Budget, seed: int, start: np.ndarray | None = None) -> Solution:
    if matrix.rows.nnz * SECONDS_PER_COEFFICIENT > budget.remaining:
        return Solution("time_limit")
    model = _build(matrix)
    for column in np.flatnonzero(matrix.is_integer).tolist() if start is not None else ():
        model.columns[column].set_value(round(start[column]))  # type: ignore[index]
    run = MipSolver(model, seed).solve(budget, warm_start=start is not None, trace=True)
    values = None if run.objective is None else np.array([column.value or 0.0 for column in model.columns.values()])
    return Solution(run.stop_reason, values, -math.inf if run.bound is None else run.bound)


def as_matrix(model: Any, cost: Any) -> tuple[Matrix, list[Any]]:
    """Gives the model this objective. Also returns the variable of each column."""
    model.cost = pyo.Objective(expr=cost)
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    sense, limit = np.array([row.bound_type for row in form.rows]), np.array(form.rhs, float)
    matrix = Matrix(
        cost=form.c.toarray()[0].astype(float),
        lower=np.array([-np.inf if variable.lb is None else variable.lb for variable in form.columns], float),
        upper=np.array([np.inf if variable.ub is None else variable.ub for variable in form.columns], float),
        is_integer=np.array([variable.is_integer() for variable in form.columns]),
        rows=sparse.csr_array(form.A, dtype=float),
        row_lower=np.where(sense <= 0, limit, -np.inf),
        row_upper=np.where(sense >= 0, limit, np.inf),
        offset=float(form.c_offset[0]),
    )
    return matrix, list(form.columns)
