"""The lanes of a network: those that are listed, and those that coordinates imply."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import cast

import numpy as np

from scnd_lib.models.flow.tables import FlowSettings
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset


def _keys(origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
    return (origin.astype(np.int64) << 32) | destination


@dataclass(frozen=True, eq=False)
class Lanes:
    """Sorted by origin, then destination. `distance` is NaN where unknown."""

    origin: np.ndarray
    destination: np.ndarray
    unit_cost: np.ndarray
    capacity: np.ndarray
    distance: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, chosen: np.ndarray) -> "Lanes":
        return Lanes(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @cached_property
    def keys(self) -> np.ndarray:
        return _keys(self.origin, self.destination)

    def find(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """The lane for each pair of sites, or -1."""
        if not len(self):
            return np.full(len(origin), -1)
        wanted = _keys(origin, destination)
        found = np.minimum(np.searchsorted(self.keys, wanted), len(self) - 1)
        return np.where(self.keys[found] == wanted, found, -1)


def all_lanes(dataset: Dataset, sites: Sites) -> Lanes:
    """Before `max_distance` is applied."""
    rates = np.array(cast(FlowSettings, dataset.settings).rates())
    listed = _listed(dataset, sites, rates)
    from_tier, to_tier = sites.tier[listed.origin], sites.tier[listed.destination]
    is_listed = np.isin(np.arange(len(sites.tiers) - 1), from_tier[to_tier == from_tier + 1])
    parts = [listed, *(_implied(sites, tier, rates[tier]) for tier in np.flatnonzero(~is_listed).tolist())]
    lanes = Lanes(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Lanes)))
    return lanes[np.argsort(lanes.keys, kind="stable")] if len(listed) else lanes


def _listed(dataset: Dataset, sites: Sites, rates: np.ndarray) -> Lanes:
    table = dataset.tables["lanes"]
    origin = sites.ids.get_indexer(table["origin"]).astype(np.int32)
    destination = sites.ids.get_indexer(table["destination"]).astype(np.int32)
    distance, unit_cost = table["distance"].to_numpy(), table["unit_cost"].to_numpy()
    distance = np.where(np.isnan(distance), sites.distance(origin, destination), distance)
    unit_cost = np.where(np.isnan(unit_cost), np.nan_to_num(rates[sites.tier[origin]] * distance), unit_cost)
    return Lanes(origin, destination, unit_cost, table["capacity"].fillna(np.inf).to_numpy(), distance)


def _implied(sites: Sites, tier: int, rate: float) -> Lanes:
    origins, destinations = sites.in_tier(tier).astype(np.int32), sites.in_tier(tier + 1).astype(np.int32)
    distance = sites.distance(origins[:, None], destinations[None, :]).ravel()
    return Lanes(
        origin=np.repeat(origins, len(destinations)),
        destination=np.tile(destinations, len(origins)),
        unit_cost=rate * distance,
        capacity=np.broadcast_to(np.inf, len(distance)),
        distance=distance,
    )
