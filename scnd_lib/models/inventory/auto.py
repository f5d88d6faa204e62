"""`exact`, with the thesis's heuristics called in when the Lagrangian bound leaves a gap."""

from scnd_lib.model import Parameters
from scnd_lib.models.inventory import constructive, exact, improvement, p_median
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.lagrangian import Relaxation
from scnd_lib.models.inventory.methods import (
    ConstructiveParameters,
    ImprovementParameters,
    MedianParameters,
    beyond_the_thesis,
)
from scnd_lib.models.inventory.plan import Plan
from scnd_lib.models.inventory.search import Search
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget

# Of the time left, for each heuristic.
HEURISTIC_SHARE = 0.05


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    search = Search(instance, budget)
    if reason := exact.find_first_design(search, start, seed):
        return search.outcome(reason)
    relaxation = Relaxation(search)
    relaxation.ascend(budget.share(exact.BOUND_SHARE))
    if not search.is_proven and budget.remaining > 0:
        p_median.run(search, MedianParameters(), budget.share(HEURISTIC_SHARE))
        if not beyond_the_thesis(instance):
            constructive.run(search, ConstructiveParameters(), budget.share(HEURISTIC_SHARE))
            improvement.run(search, ImprovementParameters(), budget.share(HEURISTIC_SHARE), seed)
        relaxation.ascend(budget.share(exact.BOUND_SHARE / 2))
    return search.outcome(exact.close_gap(search, relaxation, seed))


def warm_up() -> None:
    for module in (exact, constructive, improvement):
        module.warm_up()
