"""The inventory model's methods and their parameters."""

from scnd_lib.model import Method, Parameters, tunable
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.limits import Limits

_PATIENCE = "Numbers of centres in a row without a cheaper design that end the run."


class ConstructiveParameters(Parameters):
    patience: int = tunable(1, 1, 5, _PATIENCE, ge=1)


class ImprovementParameters(ConstructiveParameters):
    random_starts: int = tunable(50, 0, 200, "Random clusterings for each number of centres.", ge=0)


class MedianParameters(Parameters):
    patience: int = tunable(10, 1, 20, _PATIENCE, ge=1)


def beyond_the_thesis(instance: Instance) -> list[str]:
    """Both heuristics move centres freely, with no regard to today's network."""
    return ["max_changes"] if Limits.of(instance).max_changes < len(instance.centres) else []


METHODS: tuple[Method[Instance], ...] = (
    Method(
        "auto",
        "scnd_lib.models.inventory.auto:solve",
        "Site search under a Lagrangian bound; then, while a gap is left, the thesis's heuristics and `exact`.",
        takes_start=True,
    ),
    Method(
        "exact",
        "scnd_lib.models.inventory.exact:solve",
        "Submodular cutting planes on HiGHS, over the assignments that a Lagrangian bound cannot rule out.",
        takes_start=True,
        is_exact=True,
    ),
    Method(
        "improvement",
        "scnd_lib.models.inventory.improvement:solve",
        "The thesis's improvement heuristic: p-median and random clusters, then remove and exchange.",
        ImprovementParameters,
        beyond_the_thesis,
    ),
    Method(
        "constructive",
        "scnd_lib.models.inventory.constructive:solve",
        "The thesis's constructive heuristic: add a centre, reallocate, interchange.",
        ConstructiveParameters,
        beyond_the_thesis,
    ),
    Method(
        "p-median",
        "scnd_lib.models.inventory.p_median:solve",
        "Centres placed for outbound transport alone, and then priced in full.",
        MedianParameters,
    ),
)
