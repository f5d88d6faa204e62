"""Networks with the data of Balçık (2003, §5.1), and tiny ones for checks."""

from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.model import Generator
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import expand_range, numbered_ids, random_state

LARGEST = 3000
TIERS = ("supplier", "dc", "customer")
SETTINGS = {"model": "inventory", "tiers": TIERS, "rate": {"supplier": 0.015, "dc": 0.03}}
ITEMS = numbered_ids("item", 4)
PEOPLE_PER_UNIT = np.array([1000, 1250, 1500, 2000])
VARIATION = np.array([0.2, 0.4, 0.4, 0.5])
HOLDING_COST = (5, 7, 9, 12)
# The thesis states 0.975 and computes with z = 1.96.
SERVICE_LEVEL = round(NormalDist().cdf(1.96), 10)
# For cheap, middling and dear land.
FIXED_COST_RANGES = np.array([(30_000, 50_000), (60_000, 90_000), (100_000, 150_000)])
ONE_DAY_KM = 600


def thesis_tables(
    cities: pd.DataFrame, supplier: int, supplier_km: np.ndarray, random: np.random.RandomState
) -> dict[str, pd.DataFrame]:
    """`cities` has an id, a population and coordinates. Each gets a customer of that id and a centre `DC <id>`."""
    count, population = len(cities), cities["population"].to_numpy()
    customers = cities.drop(columns="population").assign(tier="customer")
    # The thesis's land values are not published: here the larger cities are the dearer ones.
    land = np.digitize(population.argsort(kind="stable").argsort() / count, [0.75, 0.95])
    major = np.rint(random.uniform(450, 550, count) + 0.1 * supplier_km)
    centres = customers.assign(
        id="DC " + cities["id"],
        tier="dc",
        fixed_cost=np.rint(random.uniform(*FIXED_COST_RANGES[land].T)),
        lead_time=np.where(supplier_km > ONE_DAY_KM, 2, 1) / 365,
        order_cost=major,
        home=cities["id"],
    )
    demand = np.rint(population[:, None] / PEOPLE_PER_UNIT)
    minor = np.rint(major[:, None] * random.uniform(1 / 20, 1 / 10, demand.shape))

    def by_item(sites: pd.DataFrame, **columns: np.ndarray) -> pd.DataFrame:
        keys = {"site": np.repeat(sites["id"].to_numpy(), len(ITEMS)), "product": ITEMS * count}
        return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})

    return {
        "sites": pd.concat([customers.iloc[[supplier]].assign(id="Supplier", tier="supplier"), centres, customers]),
        "demand": by_item(customers, quantity=demand, deviation=(demand * VARIATION).round(6)),
        "products": pd.DataFrame({"id": ITEMS, "holding_cost": HOLDING_COST, "service_level": SERVICE_LEVEL}),
        "site_products": by_item(centres, order_cost=minor),
    }


def _expand(what: str) -> list[str]:
    return expand_range("inventory", what, "", 1, LARGEST, f"a number of cities from 1 to {LARGEST}, or a range")


def _inventory(what: str, seed: int) -> RawInput:
    """A country of Turkey's extent in road km, with its spread of populations and a supplier where Ankara is."""
    count, random = int(what), random_state(f"inventory:{what}", seed)
    x, y = random.uniform(0, 1900, count).round(1), random.uniform(0, 750, count).round(1)
    population = np.rint(random.lognormal(13.2, 0.9, count))
    cities = pd.DataFrame({"id": numbered_ids("C", count), "population": population, "x": x, "y": y})
    supplier = int(np.hypot(x - 700, y - 480).argmin())
    tables = thesis_tables(cities, supplier, np.hypot(x - x[supplier], y - y[supplier]), random)
    return RawInput.of(what, SETTINGS, tables, f"inventory-{what}")


INVENTORY = Generator("inventory", "Balçık: `N` cities, each a customer and a candidate centre", _inventory, _expand)


def tiny(seed: int) -> RawInput:
    """At most four centres and six customers, whose product mixes differ so that base items change."""
    random = random_state("inventory:tiny", seed)

    def sometimes(chance: float, values: np.ndarray) -> np.ndarray:
        return np.where(random.rand(len(values)) < chance, values, np.nan)

    centres, customers = numbered_ids("D", random.randint(2, 5)), numbered_ids("C", random.randint(4, 7))
    items, count = numbered_ids("item", random.randint(1, 4)), len(centres)
    facilities = {
        "id": centres,
        "tier": "dc",
        "fixed_cost": sometimes(0.8, random.randint(0, 150, count)),
        "unit_cost": sometimes(0.3, random.rand(count)),
        "status": random.choice(["", "open", "closed"], count, p=[0.86, 0.08, 0.06]),
        "lead_time": random.rand(count).round(2),
        "order_cost": sometimes(0.9, random.randint(0, 120, count)),
        "home": np.where(random.rand(count) < 0.5, customers[:count], ""),
    }
    settings: dict[str, Any] = {**SETTINGS, "rate": {"supplier": 0.03, "dc": 0.15}}
    if random.rand() < 0.4:
        facilities["existing"] = random.rand(count) < 0.5
        facilities["opening_cost"] = sometimes(0.5, random.randint(0, 100, count))
        facilities["closing_cost"] = sometimes(0.5, random.randint(0, 300, count))
        if random.rand() < 0.6:
            settings["max_changes"] = int(random.randint(1, 3))
    for key, value in (("max_open", int(random.randint(1, 3))), ("min_open", 2), ("max_distance", 65)):
        if random.rand() < 0.25:
            settings[key] = {"dc": value}
    parts = ({"id": ["S"], "tier": "supplier"}, facilities, {"id": customers, "tier": "customer"})
    sites = pd.concat(map(pd.DataFrame, parts))
    demand = pd.MultiIndex.from_product([customers, items], names=["site", "product"]).to_frame()
    minor = pd.MultiIndex.from_product([centres, items], names=["site", "product"]).to_frame()
    tables = {
        "sites": sites.assign(x=random.randint(0, 100, len(sites)), y=random.randint(0, 100, len(sites))),
        "demand": demand.assign(
            quantity=random.randint(1, 40, len(demand)) * (random.rand(len(demand)) < 0.75),
            deviation=sometimes(0.7, random.randint(0, 15, len(demand))),
        ),
        "products": {
            "id": items,
            "holding_cost": random.randint(2, 8, len(items)),
            "service_level": random.uniform(0.45, 0.99, len(items)).round(3),
            "order_cost": sometimes(0.8, random.randint(5, 20, len(items))),
            "weight": sometimes(0.3, random.randint(1, 3, len(items))),
        },
        "site_products": minor.assign(order_cost=sometimes(0.5, random.randint(0, 20, len(minor)))),
    }
    if random.rand() < 0.3:
        lanes = pd.MultiIndex.from_product([centres, customers], names=["origin", "destination"]).to_frame()
        lanes = lanes[random.rand(len(lanes)) < 0.8]
        tables["lanes"] = lanes.assign(unit_cost=sometimes(0.6, random.randint(0, 12, len(lanes))))
    return RawInput.of(f"tiny-{seed}", settings, tables)
