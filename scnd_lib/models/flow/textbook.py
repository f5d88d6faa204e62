"""The papers' MILP as printed, on HiGHS with its defaults: the baseline of every speed claim."""

import numpy as np

from scnd_lib.matrix_pyomo import solve_in_pyomo
from scnd_lib.mip import MipSolver
from scnd_lib.model import Parameters
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.milp import Milp, can_build
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.program import Program
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget


def solve(instance: Instance, parameters: Parameters, budget: Budget, seed: int) -> Outcome[Plan]:
    if not instance.is_plain:
        program = Program(instance)
        reason, values, bound = solve_in_pyomo(program.matrix, budget, seed)
        return Outcome(None if values is None else program.settled_plan(values), reason, bound)
    if not can_build(instance, budget.remaining):
        return Outcome(None, "time_limit", message="too large to build the MILP within the limits")
    milp = Milp(instance, np.arange(len(instance.lanes)))
    run = MipSolver(milp.model, seed).solve(budget, trace=True)
    return Outcome(None if run.objective is None else milp.plan(), run.stop_reason, run.bound)
