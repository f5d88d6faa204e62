"""The products and materials of an instance: who demands, supplies, makes and passes on each."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
import pandas as pd

from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset

NAMING_COLUMNS = (
    ("demand", "product"),
    ("bom", "product"),
    ("bom", "material"),
    ("site_products", "product"),
    ("lanes", "product"),
    ("products", "id"),
)


class Recipe(NamedTuple):
    product: int
    materials: np.ndarray
    quantities: np.ndarray


@dataclass(frozen=True, eq=False)
class Products:
    """A site's output of a product is what it makes of it, if it is a maker, and otherwise what it sends."""

    ids: pd.Index
    capacity_use: np.ndarray
    weight: np.ndarray
    # A product comes before its materials.
    recipes: tuple[Recipe, ...]
    # The rest are by site and product.
    demand: np.ndarray
    # Whether the site may have output of the product.
    handles: np.ndarray
    # A maker uses up materials for all its output, and does not receive the product.
    makes: np.ndarray
    capacity: np.ndarray
    unit_cost: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.ids)

    @classmethod
    def of(cls, dataset: Dataset, sites: Sites) -> "Products":
        ids = product_ids(dataset)
        shape = (len(sites), len(ids))
        rows = dataset.tables["demand"]
        demand = np.zeros(shape)
        # Demand may leave the product blank when there is only one.
        product = np.maximum(ids.get_indexer(rows["product"]), 0)
        np.add.at(demand, (sites.ids.get_indexer(rows["site"]), product), rows["quantity"].to_numpy())

        rows = dataset.tables["site_products"]
        cells = sites.ids.get_indexer(rows["site"]), ids.get_indexer(rows["product"])
        is_listed, capacity, unit_cost = np.zeros(shape, bool), np.full(shape, np.inf), np.zeros(shape)
        is_listed[cells] = True
        capacity[cells], unit_cost[cells] = rows["capacity"].fillna(np.inf), rows["unit_cost"].fillna(0)
        recipes = _recipes(dataset.tables["bom"], ids)
        handles, makes = _roles(sites, is_listed, recipes)

        factors = dataset.tables["products"].set_index("id").reindex(ids).fillna(1.0)
        capacity_use, weight = factors["capacity_use"].to_numpy(float), factors["weight"].to_numpy(float)
        return cls(ids, capacity_use, weight, recipes, demand, handles, makes, capacity, unit_cost)

    @cached_property
    def required(self) -> np.ndarray:
        """By product: the most that a plan can need, for demand and as a material."""
        required = self.demand.sum(axis=0)
        for product, materials, quantities in self.recipes:
            required[materials] += quantities * required[product]
        return required

    def consumed(self, sent: np.ndarray) -> np.ndarray:
        """By site and product: the materials that go into what the sites send."""
        consumed = np.zeros(sent.shape)
        for product, materials, quantities in self.recipes:
            made = (sent[:, product] + consumed[:, product]) * self.makes[:, product]
            consumed[:, materials] += made[:, None] * quantities
        return consumed

    def output(self, sent: np.ndarray) -> np.ndarray:
        """With the components that a site makes for its own use."""
        return sent + self.consumed(sent) * self.makes

    def of_name(self, product: int) -> str:
        """For messages: " of bolts", or nothing when there is one product."""
        return f" of {self.ids[product]}" if len(self) > 1 else ""


def product_ids(dataset: Dataset) -> pd.Index:
    """Every product that a table names; one without a name if none does."""
    columns = [dataset.tables[table][column] for table, column in NAMING_COLUMNS if len(dataset.tables[table])]
    names = [name for cells in columns for name in cells.array.dropna().unique()]
    return pd.Index(list(dict.fromkeys(names)) or [""])


def materials_first(bom: pd.DataFrame) -> list[str]:
    """Raises graphlib.CycleError if a product goes into itself."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for product, material in bom[["product", "material"]].dropna().itertuples(index=False):
        sorter.add(product, material)
    return list(sorter.static_order())


def _recipes(bom: pd.DataFrame, ids: pd.Index) -> tuple[Recipe, ...]:
    if bom.empty:
        return ()
    product, material = ids.get_indexer(bom["product"]), ids.get_indexer(bom["material"])
    quantity = bom["quantity"].to_numpy()
    recipes = []
    for made in ids.get_indexer(materials_first(bom)[::-1]).tolist():
        if (rows := (product == made) & (quantity > 0)).any():
            recipes.append(Recipe(made, material[rows], quantity[rows]))
    return tuple(recipes)


def _roles(sites: Sites, is_listed: np.ndarray, recipes: tuple[Recipe, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A product with a bill is made in the second tier; if no site there handles it, in the next that lists it."""
    handles = (is_listed | ~is_listed.any(axis=1, keepdims=True)) & sites.is_facility[:, None]
    makes = np.zeros(handles.shape, bool)
    is_first = sites.tier == 0
    for product, _, _ in recipes:
        handles[is_first, product] = is_listed[is_first, product]
        can_make = handles[:, product] & ~is_first & (is_listed[:, product] | (sites.tier == 1))
        if can_make.any():
            makes[:, product] = handles[:, product] & (sites.tier == sites.tier[can_make].min())
    return handles, makes
