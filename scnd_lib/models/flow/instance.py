"""An instance of the flow model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scnd_lib.models.flow.lanes import Lanes, all_lanes
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Instance:
    sites: Sites
    # By site; 0 outside the last tier.
    demand: np.ndarray
    lanes: Lanes
    # The lanes that `max_distance` rules out, kept to explain a refusal.
    too_long: Lanes
    product: str = ""

    def __post_init__(self) -> None:
        freeze(self)
        if (self.demand < 0).any() or self.demand[self.sites.is_facility].any():
            raise ValueError("demand must not be negative, nor outside the last tier")

    @cached_property
    def total_demand(self) -> float:
        return float(self.demand.sum())

    @cached_property
    def flow_cost(self) -> np.ndarray:
        """By lane: the cost of a unit, with its handling at the origin."""
        if not self.sites.unit_cost.any():
            return self.lanes.unit_cost
        return self.lanes.unit_cost + self.sites.unit_cost[self.lanes.origin]

    @cached_property
    def most_throughput(self) -> np.ndarray:
        """By site: a finite limit on what can pass, from which every big-M derives."""
        limit = np.where(self.sites.must_close, 0.0, np.minimum(self.sites.capacity, self.total_demand))
        return np.where(self.sites.is_facility, limit, self.demand)


def build(dataset: Dataset) -> Instance:
    sites = Sites.of(dataset)
    table = dataset.tables["demand"]
    demand = np.bincount(sites.ids.get_indexer(table["site"]), table["quantity"], len(sites))
    lanes = all_lanes(dataset, sites)
    too_long = lanes[np.zeros(0, int)]
    if dataset.settings.max_distance:
        # A computed distance must not fall outside a limit that it equals on paper.
        is_too_long = lanes.distance > sites.max_distance[sites.tier[lanes.origin]] * (1 + 1e-12)
        lanes, too_long = lanes[~is_too_long], lanes[is_too_long]
    return Instance(sites, demand, lanes, too_long, next(iter(table["product"].dropna()), ""))
