"""An instance of the routing model: donors → hubs → centres → customers on routes."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import cast

import numpy as np

from scnd_lib.models.routing.lanes import Lanes, LaneTable, is_beyond, positions
from scnd_lib.models.routing.levels import TOLERANCE, Levels
from scnd_lib.models.routing.tables import RoutingSettings
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Instance:
    """Donors, hubs, centres and customers are numbered from 0 each; their arrays give the site of each."""

    sites: Sites
    settings: RoutingSettings
    levels: Levels
    # Empty where the network lacks the tier.
    donors: np.ndarray
    hubs: np.ndarray
    centres: np.ndarray
    # Only the last tier's sites that have demand.
    customers: np.ndarray
    demand: np.ndarray
    variance: np.ndarray
    # By centre.
    holding_cost: np.ndarray
    order_cost: np.ndarray
    # Donors to hubs, and hubs to centres.
    collection: Lanes
    supply: Lanes
    # Between places: the customers, then the centres.
    legs: Lanes
    product: str = ""

    def __post_init__(self) -> None:
        freeze(self)
        for matrix in (*self.collection, *self.supply, *self.legs):
            matrix.flags.writeable = False
        if (self.demand <= 0).any():
            raise ValueError("every customer needs a demand")

    @property
    def num_customers(self) -> int:
        return len(self.customers)

    @cached_property
    def places(self) -> np.ndarray:
        return np.concatenate([self.customers, self.centres])

    @cached_property
    def place_of(self) -> np.ndarray:
        """By site; -1 where no route may go."""
        return positions(self.places, len(self.sites))

    @cached_property
    def total_demand(self) -> float:
        return float(self.demand.sum())

    @property
    def intake_factor(self) -> float:
        """What a hub takes in for each unit that it sends on."""
        return 1 + self.settings.disposal_rate

    @cached_property
    def route_capacity(self) -> float:
        """What one route can deliver in a year, and never more than all demand."""
        if not self.settings.trips:
            return 0.0
        per_trip = self.settings.vehicle_capacity
        return self.total_demand if per_trip is None else min(self.total_demand, per_trip * self.settings.trips)

    @property
    def max_routes(self) -> int:
        vehicles = self.settings.vehicles
        return self.num_customers if vehicles is None else min(vehicles, self.num_customers)

    def routes_needed(self, load: float) -> int:
        return math.ceil(load / self.route_capacity - TOLERANCE) if load > 0 else 0

    @cached_property
    def may_serve(self) -> np.ndarray:
        """By centre and customer. Under `max_distance`, the direct leg must exist and be short enough."""
        count, limit = self.num_customers, self.sites.max_distance[-2]
        distance = self.legs.distance[count:, :count]
        if np.isinf(limit):
            return np.ones(distance.shape, bool)
        return np.isfinite(self.legs.cost[count:, :count]) & ~is_beyond(distance, limit)

    @cached_property
    def most_throughput(self) -> np.ndarray:
        """By site: a finite limit, from which every big-M derives. A hub's throughput is its intake."""
        needed = np.full(len(self.sites), self.intake_factor * self.total_demand)
        needed[self.centres] = self.total_demand
        return np.where(self.sites.must_close, 0.0, np.minimum(self.levels.largest, needed))

    @cached_property
    def collection_cost(self) -> np.ndarray:
        """Of a unit, with its handling at the donor."""
        return self.collection.cost + self.sites.unit_cost[self.donors, None]

    @cached_property
    def supply_cost(self) -> np.ndarray:
        """Of a unit, with its handling at the hub."""
        return self.supply.cost + self.sites.unit_cost[self.hubs, None]

    @cached_property
    def cycle_factor(self) -> np.ndarray:
        """By centre: ordering and cycle stock cost this × √load at the economic order quantity."""
        return np.sqrt(2 * self.order_cost * self.holding_cost)

    @cached_property
    def safety_stock_factor(self) -> float:
        """A centre's safety stock is this × √variance."""
        return NormalDist().inv_cdf(self.settings.service_level) * math.sqrt(self.settings.lead_time)

    @cached_property
    def safety_factor(self) -> np.ndarray:
        """By centre: safety stock costs this × √variance."""
        return self.holding_cost * self.safety_stock_factor


def build(dataset: Dataset) -> Instance:
    sites, settings = Sites.of(dataset), cast(RoutingSettings, dataset.settings)
    donors, hubs, centres = (np.flatnonzero(sites.tier == len(sites.tiers) - back) for back in (4, 3, 2))
    table = dataset.tables["demand"]
    site = sites.ids.get_indexer(table["site"])
    demand, variance = (
        np.bincount(site, v, len(sites)) for v in (table["quantity"], table["deviation"].fillna(0) ** 2)
    )
    customers = np.flatnonzero(demand > 0)
    stock_costs = dataset.tables["sites"].loc[sites.rows[centres], ["holding_cost", "order_cost"]].fillna(0)
    lanes = LaneTable(dataset.tables["lanes"], sites, settings)
    return Instance(
        sites=sites,
        settings=settings,
        levels=Levels.of(dataset.tables["levels"], sites),
        donors=donors,
        hubs=hubs,
        centres=centres,
        customers=customers,
        demand=demand[customers],
        variance=variance[customers],
        holding_cost=stock_costs["holding_cost"].to_numpy(float),
        order_cost=stock_costs["order_cost"].to_numpy(float),
        collection=lanes.supply(donors, hubs),
        supply=lanes.supply(hubs, centres),
        legs=lanes.legs(np.concatenate([customers, centres])),
        product=next(iter(table["product"].dropna()), ""),
    )
