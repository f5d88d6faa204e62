"""The production model's methods. Defaults and ranges are those of Najafi et al. (2017, Tables 3, 6 and 7)."""

import numpy as np
from pydantic import Field

from scnd_lib.model import Method, Parameters, tunable
from scnd_lib.models.production.instance import Instance

_MUTATION = "Share of the genes that a mutation draws anew, and at least one."


class GaParameters(Parameters):
    population: int = tunable(50, 10, 50, "Chromosomes in a generation.", ge=2)
    generations: int = tunable(6, 5, 15, "Generations after the random one.", ge=1)
    crossover: float = tunable(0.6, 0.6, 0.8, "Chance that two parents exchange products.", ge=0, le=1)
    mutation: float = tunable(0.01, 0.01, 0.1, _MUTATION, ge=0, le=1)


class SaParameters(Parameters):
    population: int = tunable(4, 1, 11, "Solutions that are annealed side by side.", ge=1)
    steps: int = tunable(59, 31, 59, "The number of temperatures, and of moves at each.", ge=1)
    cooling: float = tunable(0.8, 0.8, 0.9, "Factor from one temperature to the next.", gt=0, lt=1)
    final_temperature: float = tunable(0.3, 0.1, 0.3, "The temperature that ends the run.", gt=0)
    mutation: float = Field(0.01, description=_MUTATION, ge=0, le=1)


def _beyond_the_paper(instance: Instance) -> list[str]:
    """What a chromosome of deliveries has no place for."""
    sites, arcs = instance.sites, instance.arcs
    features = {
        "lanes that skip a tier": np.any(sites.tier[arcs.destination] - sites.tier[arcs.origin] > 1),
        "lane capacities": np.isfinite(arcs.capacity).any(),
        "min_open": sites.min_open.any(),
        "max_open": np.isfinite(sites.max_open).any(),
        "max_changes": sites.max_changes is not None,
    }
    return [feature for feature in features if features[feature]]


METHODS: tuple[Method[Instance], ...] = (
    Method(
        "auto",
        "scnd_lib.models.production.auto:solve",
        "Solves with divisible shipments for a bound, then makes them whole.",
        takes_start=True,
    ),
    Method(
        "exact",
        "scnd_lib.models.production.exact:solve",
        "The whole-unit MILP in Pyomo on HiGHS, started from a good plan.",
        takes_start=True,
        is_exact=True,
    ),
    Method(
        "ga", "scnd_lib.models.production.ga:solve", "The paper's genetic algorithm.", GaParameters, _beyond_the_paper
    ),
    Method(
        "sa", "scnd_lib.models.production.sa:solve", "The paper's simulated annealing.", SaParameters, _beyond_the_paper
    ),
)
