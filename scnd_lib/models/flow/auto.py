"""Chooses the search that fits an instance."""

from scnd_lib.model import Parameters
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.multi import solve as multi_product
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.search import solve as single_product
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    if not instance.is_plain:
        return multi_product.solve(instance, budget, seed, start)
    return single_product.solve(instance, parameters, budget, seed, start)


def warm_up() -> None:
    single_product.warm_up()
    multi_product.warm_up()
