import pandas as pd
import pytest

import scnd_lib


@pytest.fixture
def tables():
    """To check by hand: D1 and D2 stand at their homes A and B, 10 and 20 from the supplier. z is 2."""
    return {
        "sites": pd.DataFrame(
            {
                "id": ["S", "D1", "D2", "A", "B"],
                "tier": ["plant", "dc", "dc", "shop", "shop"],
                "x": [0, 10, 20, 10, 20],
                "y": 0,
                "fixed_cost": [None, 100, 300, None, None],
                "lead_time": [None, 0.25, 0.25, None, None],
                "order_cost": [None, 42, 42, None, None],
                "home": [None, "A", "B", None, None],
            }
        ),
        "demand": pd.DataFrame(
            {
                "site": ["A", "B", "B"],
                "product": ["nut", "nut", "bolt"],
                "quantity": [60, 140, 4],
                "deviation": [30, 40, 0],
            }
        ),
        "products": pd.DataFrame(
            {"id": ["nut", "bolt"], "holding_cost": [2, 1], "service_level": 0.9772498680518208, "order_cost": 8}
        ),
    }


@pytest.fixture
def load(tables):
    settings = {"model": "inventory", "tiers": ["plant", "dc", "shop"], "rate": {"plant": 0.1, "dc": 0.2}}
    return lambda **more: scnd_lib.load(tables, settings | more)
