"""The whole-unit MILP in Pyomo, started from a rounded solution of its relaxation."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from scnd_lib.highs import MipSolver
from scnd_lib.model import Parameters
from scnd_lib.models.production import auto
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.milp import Milp, Rows
from scnd_lib.models.production.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

START_SHARE = 0.3
# Building and loading the model in Pyomo. With less time than that left, `auto` keeps all of it.
BUILD_SECONDS_PER_COLUMN = 1.5e-4


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    if np.count_nonzero(instance.most_flow) * BUILD_SECONDS_PER_COLUMN > budget.remaining * (1 - START_SHARE):
        outcome = auto.solve(instance, parameters, budget, seed, start)
        return replace(outcome, message="too large to build in Pyomo within the limit: plan and bound are auto's")
    best, milp = auto.Incumbent(instance, budget), Milp(instance)
    best.offer(start)
    if auto.relax_and_round(milp, best, budget.share(START_SHARE), seed) == "infeasible":
        return best.outcome("infeasible")

    model, columns = pyomo_model(milp)
    if best.plan is not None:
        for column, value in zip(columns, milp.values(best.plan).tolist(), strict=True):
            column.set_value(value)
    run = MipSolver(model, seed).solve(budget, warm_start=best.plan is not None, trace=True)
    if run.objective is not None:
        best.offer(milp.plan(np.array([column.value or 0.0 for column in columns])))
    best.offer(None, None if run.stop_reason == "infeasible" else run.bound)
    return best.outcome(run.stop_reason)


def pyomo_model(milp: Milp) -> tuple[Any, list[Any]]:
    """The model, with a component for each family of variables and constraints, and its variables by column."""
    model = pyo.ConcreteModel("production")
    limits = list(zip(milp.lower.tolist(), milp.upper.tolist(), strict=True))
    columns: list[Any] = []
    for name in ("flow", "good", "is_made", "is_open"):
        family = pyo.Var(getattr(milp, name).tolist(), domain=pyo.Integers, bounds=lambda _, column: limits[column])
        model.add_component(name, family)
        columns += family.values()
    for name, rows in milp.constraints.items():
        model.add_component(name, family := pyo.ConstraintList())
        _add_rows(family, rows, columns)
    costs = zip(milp.cost.tolist(), columns, strict=True)
    model.cost = pyo.Objective(expr=milp.offset + pyo.quicksum(cost * column for cost, column in costs))
    return model, columns


def _add_rows(family: Any, rows: Rows, columns: list[Any]) -> None:
    starts, numbers, weights = rows.matrix.indptr.tolist(), rows.matrix.indices.tolist(), rows.matrix.data.tolist()
    for row, (low, high) in enumerate(zip(rows.low.tolist(), rows.high.tolist(), strict=True)):
        entries = range(starts[row], starts[row + 1])
        if entries or not low <= 0 <= high:
            family.add((low, pyo.quicksum(weights[entry] * columns[numbers[entry]] for entry in entries), high))
