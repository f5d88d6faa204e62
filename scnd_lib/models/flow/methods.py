"""The flow model's methods and their parameters."""

from typing import Literal

import numpy as np
from pydantic import Field

from scnd_lib.model import Method, Parameters, tunable
from scnd_lib.models.flow.instance import Instance


class GaParameters(Parameters):
    population: int = tunable(50, 10, 200, "Size of the population after survivor selection.", ge=2)
    offspring: int = tunable(50, 10, 200, "Offspring added between two survivor selections.", ge=1)
    mutation: float = tunable(0.5, 0.1, 1.0, "Chance that a segment has two priorities swapped.", ge=0, le=1)
    patience: int = tunable(50_000, 5_000, 100_000, "Offspring without improvement that end the run.", ge=1)


class HhaParameters(Parameters):
    beam: int = tunable(20, 5, 60, "Site sets that a roulette selection keeps: the paper's β.", ge=1)
    rounds: int = tunable(50, 10, 200, "Passes of the constructive phase: the paper's MaxIter.", ge=1)


class RoundingParameters(Parameters):
    starts: int = tunable(200, 10, 400, "Roundings, each from a perturbation of the last plan.", ge=1)
    threshold: float = tunable(0.95, 0.6, 0.99, "A relaxed decision above this is fixed to 1.", gt=0.5, lt=1)
    disabled_plants: int = tunable(1, 0, 2, "Open sites upstream of the warehouses that a perturbation bars.", ge=0)
    disabled_warehouses: int = tunable(2, 0, 3, "Open warehouses that a perturbation bars.", ge=0)
    disabled_arcs: float = tunable(0.25, 0.2, 0.35, "Share of the assignments that a perturbation bars.", ge=0, le=1)


class TabuParameters(RoundingParameters):
    strategy: Literal["removal-insertion", "exchange", "tabu"] = Field(
        "tabu", description="Move one customer, exchange two, or exchange two under a tabu list."
    )
    list_size: int = tunable(50, 10, 200, "Assignments that the tabu list holds: the thesis's h.", ge=1)
    tenure: int = tunable(10, 2, 50, "Iterations for which an assignment stays on the list: the thesis's i.", ge=1)


def _beyond_the_paper(instance: Instance) -> list[str]:
    """What neither published heuristic has a place for."""
    sites, lanes = instance.sites, instance.lanes
    features = {
        "lanes that skip a tier": np.any(sites.tier[lanes.destination] > sites.tier[lanes.origin] + 1),
        "max_changes": sites.max_changes is not None,
    }
    return [*instance.extensions, *(feature for feature, is_present in features.items() if is_present)]


METHODS: tuple[Method[Instance], ...] = (
    Method("auto", "scnd_lib.models.flow.auto:solve", "Anytime search with a proven bound.", takes_start=True),
    Method(
        "exact",
        "scnd_lib.models.flow.exact:solve",
        "The strengthened MILP on HiGHS, started from a good plan.",
        takes_start=True,
        is_exact=True,
    ),
    Method("textbook", "scnd_lib.models.flow.textbook:solve", "The papers' MILP on HiGHS.", is_exact=True),
    Method(
        "ga",
        "scnd_lib.models.flow.ga:solve",
        "The paper's genetic algorithm with priority decoding.",
        GaParameters,
        _beyond_the_paper,
    ),
    Method(
        "hha",
        "scnd_lib.models.flow.hha:solve",
        "The paper's hybrid heuristic: site sets by fixed cost, then the flow problem of each.",
        HhaParameters,
        _beyond_the_paper,
    ),
    Method(
        "lp-rounding",
        "scnd_lib.models.flow.lp_rounding:solve",
        "Farias's layered rounding of the LP relaxation, from many perturbed starts.",
        RoundingParameters,
    ),
    Method(
        "tabu",
        "scnd_lib.models.flow.tabu:solve",
        "Farias's search over customer assignments, from the best rounded plan.",
        TabuParameters,
    ),
)
