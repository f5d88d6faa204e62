"""An instance of the inventory model."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np
import pandas as pd

from scnd_lib.models.inventory.tables import CENTRE, CUSTOMER, SUPPLIER
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset

# Sites are sorted by tier, and there is one supplier.
SUPPLIER_SITE = 0


@dataclass(frozen=True, eq=False)
class Lanes:
    """The lanes between two tiers, as matrices of destinations by origins. With no lane, `unit_cost` is NaN."""

    unit_cost: np.ndarray
    distance: np.ndarray
    max_distance: float

    def __post_init__(self) -> None:
        freeze(self)

    @cached_property
    def is_usable(self) -> np.ndarray:
        # A computed distance must not fall outside a limit that it equals on paper.
        return ~np.isnan(self.unit_cost) & ~(self.distance > self.max_distance * (1 + 1e-12))


@dataclass(frozen=True, eq=False)
class Instance:
    """Centres and customers are numbered from 0 within their tiers."""

    sites: Sites
    products: pd.Index
    inbound: Lanes
    outbound: Lanes
    # By customer and product.
    demand: np.ndarray
    variance: np.ndarray
    # By product.
    weight: np.ndarray
    holding_cost: np.ndarray
    safety_factor: np.ndarray
    # By centre; `home` is a customer, or -1.
    lead_time: np.ndarray
    major_cost: np.ndarray
    home: np.ndarray
    # By centre and product.
    minor_cost: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)
        if len(self.sites.in_tier(SUPPLIER)) != 1:
            raise ValueError("there must be one supplier")
        if (self.demand < 0).any() or not (self.holding_cost > 0).all():
            raise ValueError("demand must not be negative, and holding costs must be positive")

    @cached_property
    def centres(self) -> np.ndarray:
        return self.sites.in_tier(CENTRE)

    @cached_property
    def customers(self) -> np.ndarray:
        return self.sites.in_tier(CUSTOMER)

    @cached_property
    def is_demanded(self) -> np.ndarray:
        """By customer and product."""
        return (self.demand > 0) | (self.variance > 0)

    @cached_property
    def needs_centre(self) -> np.ndarray:
        return self.is_demanded.sum(axis=1) > 0

    @cached_property
    def can_serve(self) -> np.ndarray:
        """By customer and centre: whether goods can get from the supplier to the one through the other."""
        return self.outbound.is_usable & self.inbound.is_usable[:, 0]

    @cached_property
    def may_open(self) -> np.ndarray:
        reaches_home = (self.home < 0) | self.can_serve[self.home, np.arange(len(self.home))]
        return reaches_home & ~self.sites.must_close[self.centres]


def build(dataset: Dataset) -> Instance:
    sites = Sites.of(dataset)
    centres, customers = sites.in_tier(CENTRE), sites.in_tier(CUSTOMER)
    centre_rows = dataset.tables["sites"].loc[sites.rows[centres]]
    products, rows = dataset.tables["products"], dataset.tables["demand"]
    product_ids = pd.Index(products["id"])

    demand, variance = np.zeros((2, len(customers), len(products)))
    cells = sites.ids[customers].get_indexer(rows["site"]), product_numbers(product_ids, rows)
    np.add.at(demand, cells, rows["quantity"].to_numpy())
    np.add.at(variance, cells, rows["deviation"].fillna(0).to_numpy() ** 2)

    minor_cost = np.tile(products["order_cost"].fillna(0).to_numpy(), (len(centres), 1))
    rows = dataset.tables["site_products"].dropna(subset="order_cost")
    minor_cost[sites.ids[centres].get_indexer(rows["site"]), product_numbers(product_ids, rows)] = rows["order_cost"]

    home = sites.ids[customers].get_indexer(centre_rows["home"])
    return Instance(
        sites=sites,
        products=product_ids,
        inbound=_lanes(dataset, sites, SUPPLIER, np.array([-1])),
        outbound=_lanes(dataset, sites, CENTRE, home),
        demand=demand,
        variance=variance,
        weight=products["weight"].fillna(1).to_numpy(),
        holding_cost=products["holding_cost"].to_numpy(),
        safety_factor=np.array([max(0.0, NormalDist().inv_cdf(level)) for level in products["service_level"]]),
        lead_time=centre_rows["lead_time"].fillna(0).to_numpy(),
        major_cost=centre_rows["order_cost"].fillna(0).to_numpy(),
        # A city that asks for nothing binds no centre.
        home=np.where((demand + variance).sum(axis=1)[home] > 0, home, -1),
        minor_cost=minor_cost,
    )


def product_numbers(products: pd.Index, table: pd.DataFrame) -> np.ndarray:
    """A blank stands for the only product."""
    return np.maximum(products.get_indexer(table["product"]), 0)


def _lanes(dataset: Dataset, sites: Sites, tier: int, home: np.ndarray) -> Lanes:
    origins, destinations = sites.in_tier(tier), sites.in_tier(tier + 1)
    rate = dataset.settings.rate_from(tier) or 0.0
    distance = sites.distance(origins[None, :], destinations[:, None])
    rows = dataset.tables["lanes"]
    rows = rows[rows["origin"].isin(sites.ids[origins])]
    if rows.empty:
        return Lanes(rate * distance, distance, sites.max_distance[tier])

    unit_cost = np.full(distance.shape, np.nan)
    # Distance tables often leave their diagonal blank.
    at_home = home[home >= 0], np.flatnonzero(home >= 0)
    distance[at_home] = np.nan_to_num(distance[at_home])
    unit_cost[at_home] = rate * distance[at_home]
    listed = sites.ids[destinations].get_indexer(rows["destination"]), sites.ids[origins].get_indexer(rows["origin"])
    distance[listed] = np.where(rows["distance"].isna(), distance[listed], rows["distance"])
    unit_cost[listed] = np.where(rows["unit_cost"].isna(), rate * distance[listed], rows["unit_cost"])
    return Lanes(unit_cost, distance, sites.max_distance[tier])
