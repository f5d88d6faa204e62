"""An instance of the flow model."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from scnd_lib.models.flow.lanes import Lanes, all_lanes
from scnd_lib.models.flow.levels import Levels
from scnd_lib.models.flow.products import Products
from scnd_lib.models.flow.tables import FlowSettings
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Instance:
    sites: Sites
    # By site, over all products; 0 outside the last tier.
    demand: np.ndarray
    lanes: Lanes
    # The lanes that `max_distance` rules out, kept to explain a refusal.
    too_long: Lanes
    products: Products
    levels: Levels
    # By site; infinite where capacity is a hard limit.
    overflow_cost: np.ndarray
    single_source: bool

    def __post_init__(self) -> None:
        freeze(self)
        if (self.demand < 0).any() or self.demand[self.sites.is_facility].any():
            raise ValueError("demand must not be negative, nor outside the last tier")

    @cached_property
    def extensions(self) -> list[str]:
        """What the instance has beyond one product that flows freely. One with none is called plain."""
        products = self.products
        features = {
            "several products": len(products) > 1,
            "bills of materials": bool(products.recipes),
            "site_products": (np.isfinite(products.capacity) | (products.unit_cost > 0)).any(),
            "capacity_use or weight": (products.capacity_use != 1).any() or (products.weight != 1).any(),
            "levels": len(self.levels) > 0,
            "overflow_cost": self.may_overflow.any(),
            "single_source": self.single_source,
        }
        return [feature for feature, is_present in features.items() if is_present]

    @property
    def is_plain(self) -> bool:
        return not self.extensions

    @cached_property
    def total_demand(self) -> float:
        return float(self.demand.sum())

    @cached_property
    def has_levels(self) -> np.ndarray:
        return np.bincount(self.levels.site, minlength=len(self.sites)) > 0

    @cached_property
    def needs_decision(self) -> np.ndarray:
        return self.sites.needs_decision | self.has_levels

    @cached_property
    def largest_capacity(self) -> np.ndarray:
        """By site, at its largest size."""
        capacity = np.where(self.has_levels, 0.0, self.sites.capacity)
        np.maximum.at(capacity, self.levels.site, self.levels.capacity)
        return capacity

    @cached_property
    def may_overflow(self) -> np.ndarray:
        return np.isfinite(self.overflow_cost) & np.isfinite(self.largest_capacity)

    @cached_property
    def hard_capacity(self) -> np.ndarray:
        """By site: the throughput that no plan can exceed."""
        return np.where(self.sites.must_close, 0.0, np.where(self.may_overflow, np.inf, self.largest_capacity))

    @cached_property
    def flow_cost(self) -> np.ndarray:
        """By lane of a plain instance: the cost of a unit, with its handling at the origin."""
        if not self.sites.unit_cost.any():
            return self.lanes.unit_cost
        return self.lanes.unit_cost + self.sites.unit_cost[self.lanes.origin]

    @cached_property
    def most_output(self) -> np.ndarray:
        """By site and product: a finite limit on output."""
        products, use = self.products, self.products.capacity_use
        room = np.divide(self.hard_capacity[:, None], use, out=np.full(products.demand.shape, np.inf), where=use > 0)
        is_able = products.handles & ~self.sites.must_close[:, None]
        return np.minimum(np.minimum(products.capacity, products.required), room) * is_able

    @cached_property
    def most_throughput(self) -> np.ndarray:
        """By site: a finite limit on what can pass, from which every big-M derives."""
        limit = np.minimum(self.hard_capacity, self.most_output @ self.products.capacity_use)
        return np.where(self.sites.is_facility, limit, self.demand)


def build(dataset: Dataset) -> Instance:
    sites = Sites.of(dataset)
    products = Products.of(dataset, sites)
    lanes = all_lanes(dataset, sites, products)
    too_long = lanes[np.zeros(0, int)]
    if dataset.settings.max_distance:
        # A computed distance must not fall outside a limit that it equals on paper.
        is_too_long = lanes.distance > sites.max_distance[sites.tier[lanes.origin]] * (1 + 1e-12)
        lanes, too_long = lanes[~is_too_long], lanes[is_too_long]
    overflow_cost = dataset.tables["sites"]["overflow_cost"].loc[sites.rows].fillna(np.inf).to_numpy()
    return Instance(
        sites=sites,
        demand=products.demand.sum(axis=1),
        lanes=lanes,
        too_long=too_long,
        products=products,
        levels=Levels.of(dataset, sites),
        overflow_cost=overflow_cost,
        single_source=cast(FlowSettings, dataset.settings).single_source,
    )
