"""The routing model's methods and their parameters."""

import numpy as np
from pydantic import Field

from scnd_lib.model import Method, Parameters, tunable
from scnd_lib.models.routing.instance import Instance

PACKAGE = "scnd_lib.models.routing"


class RouteAnnealingParameters(Parameters):
    route_temperature: float = tunable(1e7, 1e2, 1e7, "Starting temperature for the routes.", gt=0)
    route_cooling: float = tunable(0.99, 0.9, 0.999, "Factor between the routes' temperatures.", gt=0, lt=1)
    route_moves: int = tunable(200, 50, 1000, "Route moves at each temperature.", ge=1)
    final_temperature: float = Field(0.1, gt=0, description="Annealing ends below this temperature.")


class SaParameters(RouteAnnealingParameters):
    temperature: float = tunable(1e8, 1e4, 1e8, "Starting temperature of the general stage.", gt=0)
    cooling: float | None = Field(
        None, gt=0, lt=1, description="Factor between its temperatures. Default: 0.99, or 0.9 above 50 customers."
    )
    moves: int = tunable(100, 20, 500, "Its moves at each temperature.", ge=1)
    tabu_size: int = tunable(10_000, 100, 20_000, "Solutions that the tabu list holds.", ge=0)


def _beyond_random_construction(instance: Instance) -> list[str]:
    """`sa` builds and moves at random, with no place for these."""
    sites, settings = instance.sites, instance.settings
    num_legs = instance.num_customers * (instance.num_customers - 1 + 2 * len(instance.centres))
    lacks_lanes = np.isinf(instance.collection.cost).any() or np.isinf(instance.supply.cost).any()
    features = {
        "min_open": sites.min_open.any(),
        "max_open": bool(settings.max_open),
        "max_changes": sites.max_changes is not None,
        "missing lanes or max_distance": lacks_lanes
        or np.isfinite(instance.legs.cost).sum() < num_legs
        or not instance.may_serve.all(),
    }
    return [feature for feature, is_present in features.items() if is_present]


_DECOMPOSITIONS = (
    "centres, then hubs",
    "centres as if donors fed them, then hubs",
    "centres, then hubs and centres in turn",
    "centres as if donors fed them, then hubs and centres in turn",
)

METHODS: tuple[Method[Instance], ...] = (
    Method(
        "auto",
        f"{PACKAGE}.auto:solve",
        "Anytime search over locations, levels and routes, with a proven bound.",
        takes_start=True,
    ),
    Method(
        "exact",
        f"{PACKAGE}.exact:solve",
        "A load-flow MILP with cuts for the square roots on HiGHS, started from a good plan.",
        takes_start=True,
        is_exact=True,
    ),
    *(
        Method(f"dh{n}", f"{PACKAGE}.decomposition:dh{n}", f"The thesis's decomposition: {steps}; routes by MILP.")
        for n, steps in enumerate(_DECOMPOSITIONS, start=1)
    ),
    *(
        Method(
            f"hh{n}",
            f"{PACKAGE}.decomposition:hh{n}",
            f"The thesis's hybrid: {steps}; routes by annealing.",
            RouteAnnealingParameters,
        )
        for n, steps in enumerate(_DECOMPOSITIONS, start=1)
    ),
    Method(
        "sa",
        f"{PACKAGE}.sa:solve",
        "The thesis's three-stage annealing with a tabu list.",
        SaParameters,
        _beyond_random_construction,
    ),
)
