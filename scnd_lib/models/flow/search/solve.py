"""Wires the search together."""

from scnd_lib.model import Parameters
from scnd_lib.models.flow import textbook
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.plan import Plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    return textbook.solve(instance, parameters, budget, seed)


def warm_up() -> None:
    """Nothing is compiled."""
