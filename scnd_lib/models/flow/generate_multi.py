"""Instances in the sizes of Farias (2016, Table 2 and ch. 7). The thesis gives no cost ranges: these are ours."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from scnd_lib.model import Generator
from scnd_lib.tables.dataset import RawInput
from scnd_lib.tables.generating import expand_range, numbered_ids, random_state


class Size(NamedTuple):
    suppliers: int
    materials: int
    plants: int
    dcs: int
    products: int
    customers: int
    units: int


SIZES = {
    "1": Size(5, 5, 3, 10, 5, 150, 1_000_000),
    "2": Size(5, 5, 3, 20, 5, 150, 1_000_000),
    "3": Size(5, 5, 3, 30, 5, 150, 1_000_000),
    "4": Size(5, 5, 3, 40, 5, 150, 1_072_388),
    "5": Size(5, 5, 3, 50, 5, 150, 1_000_000),
    "6": Size(5, 5, 3, 10, 10, 150, 1_575_000),
    "7": Size(5, 5, 3, 10, 40, 150, 750_982),
    "8": Size(5, 5, 3, 10, 100, 150, 1_583_100),
    "9": Size(5, 5, 3, 20, 10, 150, 1_237_500),
    "10": Size(5, 5, 3, 30, 10, 150, 1_575_000),
    "11": Size(5, 5, 3, 40, 10, 150, 1_575_000),
    "12": Size(5, 5, 3, 50, 10, 150, 1_575_000),
    "13": Size(5, 5, 3, 20, 10, 150, 3_000_600),
    "14": Size(5, 5, 3, 20, 50, 150, 3_152_400),
    "15": Size(10, 10, 5, 10, 40, 150, 1_576_200),
    "16": Size(10, 10, 5, 10, 150, 250, 1_552_062),
    "17": Size(10, 10, 5, 20, 150, 250, 1_552_062),
    "18": Size(10, 10, 5, 10, 5, 150, 1_509_505),
    "19": Size(5, 5, 3, 5, 150, 250, 1_509_505),
    "20": Size(25, 25, 20, 15, 20, 270, 1_351_892),
    "21": Size(20, 20, 20, 10, 15, 200, 750_128),
    "22": Size(15, 15, 10, 5, 10, 150, 374_556),
    "23": Size(20, 20, 5, 5, 170, 300, 4_879_009),
    "24": Size(5, 3, 1, 5, 3, 250, 5_611_652),
    "25": Size(5, 5, 3, 30, 5, 100, 680_000),
    "tire": Size(6, 6, 2, 8, 168, 270, 5_950_000),
}
NUM_NUMBERED = 25
TIERS = ("supplier", "plant", "dc", "customer")
RATES = {"supplier": 0.002, "plant": 0.005, "dc": 0.015}
MATERIALS_IN_A_PRODUCT = 3


def _expand(what: str) -> list[str]:
    if what in ("all", "tire"):
        return list(SIZES) if what == "all" else [what]
    return expand_range("multi", what, "", 1, NUM_NUMBERED, "1 to 25, a range such as 1..25, tire, or all")


def _multi(what: str, seed: int) -> RawInput:
    size, random = SIZES[what], random_state(f"multi:{what}", seed)
    counts = (size.suppliers, size.plants, size.dcs, size.customers)
    suppliers, plants, dcs, customers = (numbered_ids(p, count) for p, count in zip("SPDC", counts, strict=True))
    products, materials = numbered_ids("product-", size.products), numbered_ids("material-", size.materials)

    shares = np.outer(random.uniform(0.2, 1.8, size.customers), random.uniform(0.2, 1.8, size.products))
    shares *= random.uniform(0.2, 1.8, shares.shape)
    # Rounding the running total keeps the whole at the thesis's number of units.
    demand = np.diff((shares.cumsum() / shares.sum() * size.units).round(), prepend=0).reshape(shares.shape)
    use, weight = random.uniform(0.5, 1.5, (2, size.products)).round(2)
    is_used = random.rand(size.products, size.materials).argsort(axis=1) < MATERIALS_IN_A_PRODUCT
    bom = random.uniform(0.2, 1.0, is_used.shape).round(2) * is_used

    # In the tyre case each plant has its own products; elsewhere any plant makes any.
    can_make = np.ones((size.plants, size.products), bool)
    if what == "tire":
        can_make = np.arange(size.products) % size.plants == np.arange(size.plants)[:, None]
    load = demand.sum(axis=0) @ use
    plant_sites, max_plants = _facilities(
        random, size.plants, 1 if what == "tire" else (size.plants + 1) // 2, load, 1.0
    )
    dc_sites, max_dcs = _facilities(random, size.dcs, max(3, round(size.dcs**0.5 * 1.3)), load, 1.5)
    dc_sites["unit_cost"] = random.uniform(0.2, 0.6, size.dcs).round(2)
    if what == "tire":
        plant_sites["capacity"] = np.ceil(1.1 * can_make @ (demand.sum(axis=0) * use))
    sites = pd.concat(
        [
            pd.DataFrame({"id": suppliers}),
            plant_sites.assign(id=plants),
            dc_sites.assign(id=dcs),
            pd.DataFrame({"id": customers}),
        ]
    )
    x, y = random.randint(0, 1001, (2, len(sites)), dtype=np.int64)

    supply = demand.sum(axis=0) @ bom * random.uniform(1.5, 2.5, (size.suppliers, size.materials)) / size.suppliers
    price = random.uniform(0.3, 0.7, size.materials) * random.uniform(0.8, 1.2, supply.shape)
    production = random.uniform(1, 3, size.products) * random.uniform(0.8, 1.2, can_make.shape)
    supplied = _cells("site", suppliers, "product", materials, capacity=np.ceil(supply), unit_cost=price.round(2))
    made = _cells("site", plants, "product", products, unit_cost=production.round(2))[can_make.ravel()]
    tables = {
        "sites": sites.assign(tier=np.repeat(TIERS, counts), x=x, y=y),
        "demand": _cells("site", customers, "product", products, quantity=demand),
        "products": {"id": products, "capacity_use": use, "weight": weight},
        "bom": _cells("product", products, "material", materials, quantity=bom)[is_used.ravel()],
        "site_products": pd.concat([supplied[np.tile(is_used.any(axis=0), size.suppliers)], made]),
    }
    max_open = {"plant": size.plants if what == "tire" else max_plants, "dc": max_dcs}
    return RawInput.of(
        what, {"tiers": TIERS, "rate": RATES, "single_source": True, "max_open": max_open}, tables, "multi"
    )


def _facilities(
    random: np.random.RandomState, count: int, num_needed: int, load: float, cost_per_unit: float
) -> tuple[pd.DataFrame, int]:
    """Sites of which about `num_needed` hold the load, and a limit on open sites under which the largest do."""
    share = random.uniform(0.8, 1.4, count)
    max_open = min(count, num_needed + 2)
    share *= max(1.0, 1.1 * num_needed / np.sort(share)[-max_open:].sum())
    fixed_cost = cost_per_unit * load / num_needed * share**0.7 * random.uniform(0.8, 1.2, count)
    return pd.DataFrame({"capacity": np.ceil(share * load / num_needed), "fixed_cost": fixed_cost.round()}), max_open


def _cells(row_name: str, rows: list[str], column_name: str, columns: list[str], **values: np.ndarray) -> pd.DataFrame:
    """Matrices as one long table."""
    keys = {row_name: np.repeat(rows, len(columns)), column_name: np.tile(columns, len(rows))}
    return pd.DataFrame(keys | {name: matrix.ravel() for name, matrix in values.items()})


MULTI = Generator("multi", "Farias: `1` to `25`, a range, `tire`, or `all`", _multi, _expand)
