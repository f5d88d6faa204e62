"""The lanes of a network: those that are listed, and those that coordinates imply."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scnd_lib.models.flow.products import Products
from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset

ANY_PRODUCT = -1
_COLUMNS = ("origin", "destination", "unit_cost", "capacity", "distance")


def _keys(origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
    return (origin.astype(np.int64) << 32) | destination


@dataclass(frozen=True, eq=False)
class Lanes:
    """Sorted by origin, destination and product. `distance` is NaN where unknown."""

    origin: np.ndarray
    destination: np.ndarray
    unit_cost: np.ndarray
    capacity: np.ndarray
    distance: np.ndarray
    # The one product that may use a lane, or ANY_PRODUCT. None when all lanes take all products.
    product: np.ndarray | None = None

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, chosen: np.ndarray | slice) -> "Lanes":
        product = None if self.product is None else self.product[chosen]
        return replace(Lanes(*(getattr(self, name)[chosen] for name in _COLUMNS)), product=product)

    @cached_property
    def keys(self) -> np.ndarray:
        return _keys(self.origin, self.destination)

    def find(self, origin: np.ndarray, destination: np.ndarray, product: np.ndarray | None = None) -> np.ndarray:
        """The lane for each pair of sites, or -1. A product's own lane comes before the one for all."""
        first = _position(self.keys, _keys(origin, destination))
        if self.product is None or product is None:
            return first
        by_product = _keys(np.searchsorted(self.keys, self.keys), self.product + 1)
        own, shared = (_position(by_product, _keys(first, code)) for code in (product + 1, np.zeros_like(product)))
        return np.where(own >= 0, own, shared)

    def carrying(self, product: int) -> np.ndarray | slice:
        """The lanes that a product may use, as an index."""
        if self.product is None:
            return slice(None)
        usable = np.flatnonzero((self.product == product) | (self.product == ANY_PRODUCT))
        keys = self.keys[usable]
        return usable[keys != np.append(keys[1:], -1)]

    def cost_of(self, lane: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Of one unit with the given weight on each lane. A product's own lane has its weight priced in."""
        is_shared = True if self.product is None else self.product[lane] == ANY_PRODUCT
        return self.unit_cost[lane] * np.where(is_shared, weight, 1.0)

    def span(self, origins: np.ndarray) -> slice:
        """The lanes that leave a run of consecutive sites, such as a tier."""
        return slice(*np.searchsorted(self.origin, np.array([origins[0], origins[-1] + 1], self.origin.dtype)))


def _position(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    if not len(keys):
        return np.full(len(wanted), -1)
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[found] == wanted, found, -1)


def joined(parts: Sequence[Lanes], is_sorted: bool = False) -> Lanes:
    lanes = Lanes(*(np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS))
    if all(part.product is None for part in parts):
        return lanes if is_sorted else lanes[np.argsort(lanes.keys, kind="stable")]
    product = np.concatenate([np.full(len(p), ANY_PRODUCT) if p.product is None else p.product for p in parts])
    return replace(lanes, product=product)[np.lexsort((product, lanes.keys))]


def all_lanes(dataset: Dataset, sites: Sites, products: Products) -> Lanes:
    """Before `max_distance` is applied."""
    rates = dataset.settings.rates()
    listed = _listed(dataset, sites, products, rates)
    from_tier, to_tier = sites.tier[listed.origin], sites.tier[listed.destination]
    is_listed = np.isin(np.arange(len(sites.tiers) - 1), from_tier[to_tier == from_tier + 1])
    parts = [listed, *(_implied(sites, tier, rates[tier]) for tier in np.flatnonzero(~is_listed).tolist())]
    lanes = joined(parts, is_sorted=not len(listed))
    if lanes.product is not None and len(products) == 1 and products.weight[0] == 1:
        return replace(lanes[lanes.carrying(0)], product=None)
    return lanes


def _listed(dataset: Dataset, sites: Sites, products: Products, rates: np.ndarray) -> Lanes:
    table = dataset.tables["lanes"]
    origin = sites.ids.get_indexer(table["origin"]).astype(np.int32)
    destination = sites.ids.get_indexer(table["destination"]).astype(np.int32)
    distance, unit_cost = table["distance"].to_numpy(), table["unit_cost"].to_numpy()
    distance = np.where(np.isnan(distance), sites.distance(origin, destination), distance)
    by_rate = np.nan_to_num(rates[sites.tier[origin]] * distance)
    product = None
    if table["product"].notna().any():
        product = products.ids.get_indexer(table["product"])
        by_rate *= np.where(product == ANY_PRODUCT, 1.0, products.weight[product])
    unit_cost = np.where(np.isnan(unit_cost), by_rate, unit_cost)
    return Lanes(origin, destination, unit_cost, table["capacity"].fillna(np.inf).to_numpy(), distance, product)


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
