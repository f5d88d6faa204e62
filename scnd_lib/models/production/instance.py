"""An instance of the production model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from scnd_lib.models.production.arcs import Arcs, all_arcs
from scnd_lib.models.production.processes import ROUNDING, Processes, whole_above, whole_below
from scnd_lib.models.production.tables import PLANT, ProductionSettings
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Instance:
    """No limit is infinity. A customer's capacities limit what it receives, any other site's what it sends."""

    sites: Sites
    products: pd.Index
    processes: Processes
    arcs: Arcs
    max_cycle: float
    # By product.
    volume: np.ndarray
    # By site.
    capacity: np.ndarray
    storage: np.ndarray
    budget: np.ndarray
    # By site and product.
    demand: np.ndarray
    product_capacity: np.ndarray
    handling_cost: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    @cached_property
    def space(self) -> np.ndarray:
        """By process: the storage that a good unit takes."""
        return self.volume[self.processes.product] * self.processes.peak_stock

    @cached_property
    def plant_limits(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """What a plant's products compete for: (use by a good unit, use by a set-up, limit by site)."""
        processes, nothing = self.processes, np.zeros(len(self.processes))
        return {
            "storage": (self.space, nothing, self.storage),
            "budget": (processes.spend, nothing, self.budget),
            "machine time": (processes.run_time, processes.setup_time, np.full(len(self.sites), self.max_cycle)),
        }

    @cached_property
    def most_handled(self) -> np.ndarray:
        """By site and product: a whole and finite limit on what can pass, from which every big-M derives."""
        limit = whole_below(np.minimum(self.product_capacity, self.capacity[:, None]))
        limit = np.minimum(limit, np.where(self.sites.is_facility[:, None], self.demand.sum(axis=0), self.demand))
        limit[self.sites.must_close] = 0

        processes = self.processes
        most_good = np.minimum(processes.max_lot / processes.lot, self.max_cycle * processes.demand_rate)
        for per_unit, per_setup, available in self.plant_limits.values():
            left = available[processes.site] - per_setup
            alone = np.divide(left, per_unit, out=np.full(len(left), np.inf), where=per_unit > 0)
            most_good = np.minimum(most_good, np.maximum(alone, 0))
        made = np.zeros_like(limit)
        made[processes.site, processes.product] = whole_below(most_good)
        return np.where((self.sites.tier == PLANT)[:, None], np.minimum(limit, made), limit)

    @cached_property
    def most_good(self) -> np.ndarray:
        """By process, if it had its plant to itself."""
        return self.most_handled[self.processes.site, self.processes.product]

    @cached_property
    def is_too_long(self) -> np.ndarray:
        """By arc."""
        return self.arcs.distance > self.sites.max_distance[self.sites.tier[self.arcs.origin]] * (1 + ROUNDING)

    @cached_property
    def most_flow(self) -> np.ndarray:
        """By arc; 0 for one that no plan can use."""
        arcs = self.arcs
        ends = np.minimum(*(self.most_handled[end, arcs.product] for end in (arcs.origin, arcs.destination)))
        limit = np.where(self.is_too_long, 0.0, np.minimum(ends, whole_below(arcs.capacity)))
        is_supplied = self.by_site_and_product(arcs.destination, arcs.product, limit) > 0
        return limit * (is_supplied[arcs.origin, arcs.product] | (self.sites.tier[arcs.origin] == PLANT))

    @cached_property
    def flow_cost(self) -> np.ndarray:
        """By arc: the cost of a unit, with its handling at the origin."""
        return self.arcs.unit_cost + self.handling_cost[self.arcs.origin, self.arcs.product]

    def by_site_and_product(self, site: np.ndarray, product: np.ndarray, amount: np.ndarray) -> np.ndarray:
        totals = np.zeros(self.demand.shape)
        np.add.at(totals, (site, product), amount)
        return totals


def build(dataset: Dataset) -> Instance:
    tables, settings = dataset.tables, cast(ProductionSettings, dataset.settings)
    sites = Sites.of(dataset)
    products = pd.Index(tables["production"]["product"].unique())

    def by_site(column: str) -> np.ndarray:
        return tables["sites"].loc[sites.rows, column].fillna(np.inf).to_numpy(float)

    def by_site_and_product(table: str, column: str, blank: float = 0.0, unlisted: Any = 0.0) -> np.ndarray:
        given = tables[table].groupby(["site", "product"])[column].sum(min_count=1).fillna(blank).reset_index()
        values = np.full((len(sites), len(products)), unlisted)
        values[sites.ids.get_indexer(given["site"]), products.get_indexer(given["product"])] = given[column]
        return values

    is_selective = sites.is_facility & sites.ids.isin(tables["site_products"]["site"])
    return Instance(
        sites=sites,
        products=products,
        processes=Processes.of(tables["production"], sites.ids, products),
        arcs=all_arcs(tables["lanes"], settings, sites, products),
        max_cycle=settings.max_cycle or np.inf,
        volume=tables["products"].set_index("id")["volume"].reindex(products).fillna(1.0).to_numpy(float),
        capacity=by_site("capacity"),
        storage=by_site("storage"),
        budget=by_site("budget"),
        demand=whole_above(by_site_and_product("demand", "quantity")),
        product_capacity=by_site_and_product(
            "site_products", "capacity", np.inf, np.where(is_selective, 0.0, np.inf)[:, None]
        ),
        handling_cost=by_site_and_product("site_products", "unit_cost") + sites.unit_cost[:, None],
    )
