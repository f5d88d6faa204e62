"""The five instances of Najafi et al. (2017, Tables 1 and 2), larger ones like them, and tiny ones for checks."""

import re
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.model import Generator
from scnd_lib.models.production.processes import Processes, good_rate
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import expand_range, numbered_ids, random_state

TIERS = ("plant", "dc", "customer")
# Plants, centres, customers and products.
SIZES = {1: (3, 6, 3, 3), 2: (6, 8, 9, 5), 3: (8, 10, 10, 6), 4: (9, 12, 11, 7), 5: (13, 16, 17, 8)}
PROCESS_RANGES = {
    "production_rate": (5000, 12000),
    "demand_rate": (4000, 5000),
    "defect_share": (0, 0.09),
    "scrap_share": (0.04, 0.06),
    "rework_scrap_share": (0, 0.9),
    "max_lot": (10000, 20000),
    "setup_time": (0.0025, 0.0045),
    "setup_cost": (1, 4),
    "unit_cost": (4, 8),
    "inspection_cost": (1, 3),
    "rework_cost": (4, 8),
    "defect_holding_cost": (4, 8),
    "defect_transport_cost": (3, 7),
    "scrap_cost": (8, 14),
    "holding_cost": (2, 30),
}


def _expand(what: str) -> list[str]:
    if re.fullmatch(r"[1-5]x[1-9][0-9]{0,2}", what):
        return [what]
    expected = "1 to 5, a range such as 1..5, all, or a size with up to 999 times its customers, such as 5x10"
    return expand_range("production", "1..5" if what == "all" else what, "", 1, len(SIZES), expected)


def _pairs(columns: list[str], *values: list[str]) -> pd.DataFrame:
    return pd.DataFrame(product(*values), columns=columns)


def _draw(random: np.random.RandomState, low: float, high: float, count: int) -> np.ndarray:
    """Whole numbers for quantities, and four decimals for costs and shares."""
    return random.uniform(low, high, count).round(0 if low >= 100 else 4)


def _draw_processes(random: np.random.RandomState, plants: list[str], products: list[str]) -> pd.DataFrame:
    table = _pairs(["site", "product"], plants, products).assign(**dict.fromkeys(PROCESS_RANGES, np.nan))
    while (is_due := ~(good_rate(table) >= table["demand_rate"])).any():
        for column, (low, high) in PROCESS_RANGES.items():
            table.loc[is_due, column] = _draw(random, low, high, is_due.sum())
    return table


def _fits(table: pd.DataFrame, storage: np.ndarray, volume: np.ndarray, demand: np.ndarray) -> bool:
    """Whether demand fits when each product, bulkiest first, goes to the plants whose storage it strains least."""
    processes = Processes.of(table, pd.Index(table["site"].unique()), pd.Index(table["product"].unique()))
    space = np.maximum(volume[processes.product] * processes.peak_stock, 1e-9)
    room, unmet = storage.copy(), demand.copy()
    for process in np.lexsort((space / storage[processes.site], -volume[processes.product])):
        plant, item = processes.site[process], processes.product[process]
        most = min(room[plant] / space[process], processes.max_lot[process] / processes.lot[process])
        units = min(unmet[item], np.floor(most))
        room[plant] -= units * space[process]
        unmet[item] -= units
    return not unmet.any()


def _production(what: str, seed: int) -> RawInput:
    size, _, times = what.partition("x")
    scale, random = int(times or 1), random_state(f"production:{what}", seed)
    counts = np.multiply(SIZES[int(size)], (1, 1, scale, 1))
    plants, centres, customers, products = map(numbered_ids, ("P", "D", "C", "item"), counts)

    def drawn(table: pd.DataFrame, **ranges: tuple[float, float]) -> pd.DataFrame:
        return table.assign(**{column: _draw(random, *limits, len(table)) for column, limits in ranges.items()})

    def scaled(low: float, high: float) -> tuple[float, float]:
        return low * scale, high * scale

    demand = drawn(_pairs(["site", "product"], customers, products), quantity=(500, 700))
    totals = demand["quantity"].to_numpy().reshape(-1, len(products)).sum(axis=0)
    while True:
        production = _draw_processes(random, plants, products)
        production["max_lot"] *= scale
        storage, volume = _draw(random, *scaled(2000, 3000), len(plants)), _draw(random, 0.1, 3, len(products))
        if _fits(production, storage, volume, totals):
            break
    lane = ["origin", "destination", "product"]
    parts = {
        "sites": [
            drawn(pd.DataFrame({"id": plants, "tier": "plant", "storage": storage}), budget=scaled(1e8, 4e8)),
            drawn(pd.DataFrame({"id": centres, "tier": "dc"}), capacity=scaled(24000, 30000)),
            drawn(pd.DataFrame({"id": customers, "tier": "customer"}), capacity=(15500, 28900)),
        ],
        "site_products": [
            drawn(_pairs(["site", "product"], centres, products), capacity=scaled(10000, 18000)),
            drawn(_pairs(["site", "product"], customers, products), capacity=(4000, 8500)),
        ],
        "lanes": [
            drawn(_pairs(lane, plants, centres, products), unit_cost=(9, 15)),
            drawn(_pairs(lane, centres, customers, products), unit_cost=(6, 10)),
        ],
    }
    tables = {"demand": demand, "production": production, "products": {"id": products, "volume": volume}}
    tables |= {name: pd.concat(frames) for name, frames in parts.items()}
    return RawInput.of(f"production-{what}", {"model": "production", "tiers": TIERS}, tables)


PRODUCTION = Generator(
    "production",
    "Najafi et al.: `1` to `5`, a range, `all`, or `5x10` for ten times the customers",
    _production,
    _expand,
)


def tiny(seed: int) -> RawInput:
    """Two of everything and a handful of units. Each feature of the tables appears for some seeds."""
    random = random_state("production:tiny", seed)
    plants, centres, customers, products = (numbered_ids(prefix, 2) for prefix in ("P", "D", "C", "item"))

    def some(count: int, chance: float, low: float, high: float) -> np.ndarray:
        values = random.uniform(low, high, count).round(2)
        values[random.rand(count) >= chance] = np.nan
        return values

    production = _draw_processes(random, plants, products).assign(
        max_lot=some(4, 0.3, 2, 5), setup_cost=some(4, 0.8, 0, 30), defect_share=some(4, 0.8, 0, 0.3)
    )
    production = production.assign(production_rate=some(4, 1, 9, 20), demand_rate=some(4, 1, 2, 5), setup_time=0.1)
    facilities = {
        "capacity": some(4, 0.5, 2, 7),
        "fixed_cost": some(4, 0.6, 0, 40),
        "unit_cost": some(4, 0.3, 0, 3),
        "status": random.choice(["", "open", "closed"], 4, p=[0.87, 0.1, 0.03]),
        "existing": random.rand(4) < 0.4,
        "opening_cost": some(4, 0.3, 0, 20),
        "closing_cost": some(4, 0.3, 0, 60),
        "storage": [*some(2, 0.6, 3, 7), np.nan, np.nan],
        "budget": [*some(2, 0.4, 15, 40), np.nan, np.nan],
    }
    sites = pd.DataFrame({"id": plants + centres + customers, "tier": np.repeat(TIERS, 2)})
    tables = {
        "sites": sites.assign(x=some(6, 1, 0, 100), y=some(6, 1, 0, 100)).join(pd.DataFrame(facilities)),
        "demand": _pairs(["site", "product"], customers, products).assign(quantity=random.randint(0, 3, 4)),
        "production": production.iloc[int(random.rand() < 0.3) :],
        "products": {"id": products, "volume": some(2, 0.8, 0.5, 2)},
        "site_products": _pairs(["site", "product"], plants + centres, products).assign(
            capacity=some(8, 0.2, 1, 4), unit_cost=some(8, 0.3, 0, 5)
        )[random.rand(8) < 0.95],
    }
    if random.rand() < 0.3:
        lanes = _pairs(["origin", "destination"], plants + centres, customers)
        lanes = lanes.assign(capacity=some(8, 0.5, 0, 4), product=random.choice(["", "", *products], 8))
        tables["lanes"] = lanes.assign(unit_cost=some(8, 0.6, 0, 20))
    settings: dict[str, Any] = {"model": "production", "tiers": TIERS, "rate": 0.1}
    limits = {"max_cycle": 0.7, "max_open": {"dc": 1}, "min_open": {"plant": 2}, "max_distance": {"dc": 70}}
    for key, value in {**limits, "max_changes": 2}.items():
        if random.rand() < (0.4 if key == "max_cycle" else 0.15):
            settings[key] = value
    return RawInput.of(f"tiny-{seed}", settings, tables)
