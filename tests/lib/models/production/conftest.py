import pandas as pd
import pytest

import scnd_lib

PROCESS = {
    "site": "P",
    "product": "bolt",
    "production_rate": 1000,
    "demand_rate": 400,
    "defect_share": 0.2,
    "scrap_share": 0.1,
    "rework_scrap_share": 0.5,
    "setup_time": 0.1,
    "setup_cost": 50,
    "unit_cost": 4,
    "inspection_cost": 1,
    "rework_cost": 3,
    "defect_holding_cost": 2,
    "defect_transport_cost": 0.5,
    "scrap_cost": 6,
    "holding_cost": 10,
}


@pytest.fixture
def workshop():
    """Loads a network to check by hand: 80 bolts at a yield of 0.8 need a lot of 100, with a peak stock of 32.

    `sites` gives more columns for P, D, A and B, and `processes` what each row changes in PROCESS.
    """

    def load(settings=None, sites=None, processes=({},), **tables):
        places = {
            "id": ["P", "D", "A", "B"],
            "tier": ["plant", "dc", "customer", "customer"],
            "x": [0, 1, 3, 5],
            "y": 0,
        }
        tables = {
            "sites": places | (sites or {}),
            "demand": {"site": ["A", "B"], "product": "bolt", "quantity": [60, 20]},
            "production": [PROCESS | changes for changes in processes],
            **tables,
        }
        common = {"model": "production", "tiers": ["plant", "dc", "customer"], "rate": 1}
        return scnd_lib.load({name: pd.DataFrame(table) for name, table in tables.items()}, common | (settings or {}))

    return load
