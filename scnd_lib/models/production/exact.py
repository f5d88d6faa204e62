"""The whole-unit MILP in Pyomo, started from a rounded solution of its relaxation."""

from dataclasses import replace

import numpy as np

from scnd_lib.matrix_pyomo import solve_in_pyomo
from scnd_lib.model import Parameters
from scnd_lib.models.production import auto
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.matrix_solver import as_matrix
from scnd_lib.models.production.milp import Milp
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

    start_values = None if best.plan is None else milp.values(best.plan)
    reason, values, bound = solve_in_pyomo(as_matrix(milp), budget, seed, start_values)
    best.offer(None if values is None else milp.plan(values), None if reason == "infeasible" else bound)
    return best.outcome(reason)
