import pandas as pd
import pytest

import scnd_lib
from scnd_lib.analysis.study import Study
from scnd_lib.baseline import has_today, price_today
from scnd_lib.plans import plan_files
from scnd_lib.stopping import StopRule
from scnd_lib.stored import stored_result


@pytest.fixture(scope="session")
def study_of():
    """Solves a dataset, and passes the plans through their files as a run does."""

    def study(dataset):
        today = (
            stored_result(plan_files(price_today(dataset, StopRule(iterations=200)))) if has_today(dataset) else None
        )
        return Study(dataset, stored_result(plan_files(scnd_lib.solve(dataset, iterations=200))), today)

    return study


@pytest.fixture(scope="session")
def pacific(study_of):
    """Across the date line, with names that are markup and ids that are not numbers. Today's centre is far away."""
    sites = pd.DataFrame(
        [
            ("=1+1", "<i>dc", "<script>alert(1)</script>", -36.8, 174.8, 100, True),
            ("NA", "<i>dc", "Suva & $co$", -18.1, 178.4, 100, False),
            ("007", "customer", '"><img src=x>', -13.8, -171.8, None, False),
            ("7", "customer", "a|b *c*", -21.1, -175.2, None, False),
        ],
        columns=["id", "tier", "name", "lat", "lon", "fixed_cost", "existing"],
    )
    demand = pd.DataFrame({"site": ["007", "7"], "quantity": [10, 20]})
    return study_of(scnd_lib.load({"sites": sites, "demand": demand}, {"tiers": ["<i>dc", "customer"], "rate": 1}))
