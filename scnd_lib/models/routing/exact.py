"""The whole MILP, started from the plan of a short search."""

from dataclasses import replace

from scnd_lib.model import Parameters
from scnd_lib.models.routing import auto, milp
from scnd_lib.models.routing.design import Incumbent
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

START_SHARE = 0.2

warm_up = auto.warm_up


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    if not milp.is_buildable(instance, budget.remaining * (1 - START_SHARE)):
        outcome = auto.solve(instance, parameters, budget, seed, start)
        return replace(outcome, message="too large to build the MILP within the limits: plan and bound are auto's")
    incumbent = Incumbent(instance, budget, start)
    if instance.num_customers and auto.search(incumbent, budget.share(START_SHARE), seed) is None:
        return Outcome(None, "infeasible")
    return milp.solve_whole(incumbent, budget, seed)
