"""An arc is one product on one lane."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from scnd_lib.models.production.tables import DC, PLANT, ProductionSettings
from scnd_lib.sites import Sites, freeze

ENDS = ["product", "destination", "origin"]


@dataclass(frozen=True, eq=False)
class Arcs:
    """Sorted by product, destination and origin. The arcs of one `lane` share its `capacity`."""

    product: np.ndarray
    destination: np.ndarray
    origin: np.ndarray
    lane: np.ndarray
    unit_cost: np.ndarray
    capacity: np.ndarray
    distance: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.lane)

    def find(self, product: np.ndarray, destination: np.ndarray, origin: np.ndarray) -> np.ndarray:
        """The arc of each flow, or -1."""
        known = pd.MultiIndex.from_arrays([self.product, self.destination, self.origin])
        return known.get_indexer(pd.MultiIndex.from_arrays([product, destination, origin]))


def all_arcs(table: pd.DataFrame, settings: ProductionSettings, sites: Sites, products: pd.Index) -> Arcs:
    """From the `lanes` table and coordinates, before `max_distance` is applied."""
    lanes = _lanes(table, sites, products)
    origin, destination = lanes["origin"].to_numpy(), lanes["destination"].to_numpy()
    distance = lanes["distance"].fillna(pd.Series(sites.distance(origin, destination)))
    rate = settings.rates()[sites.tier[origin]]
    lanes = lanes.assign(
        lane=lanes.index,
        distance=distance,
        unit_cost=lanes["unit_cost"].fillna(rate * distance).fillna(0.0),
        capacity=lanes["capacity"].fillna(np.inf),
    )
    is_shared = lanes["product"] < 0
    shared = lanes[is_shared].drop(columns="product").merge(pd.DataFrame({"product": range(len(products))}), "cross")
    # A row for one product comes first, so it takes the place of a row for all.
    arcs = pd.concat([lanes[~is_shared], shared]).drop_duplicates(ENDS).sort_values(ENDS)
    return Arcs(*(arcs[field.name].to_numpy() for field in fields(Arcs)))


def _lanes(table: pd.DataFrame, sites: Sites, products: pd.Index) -> pd.DataFrame:
    """Listed and implied lanes with sites and products by index. Product -1 stands for all."""
    origin, destination = sites.ids.get_indexer(table["origin"]), sites.ids.get_indexer(table["destination"])
    parts = [table.assign(origin=origin, destination=destination, product=products.get_indexer(table["product"]))]
    for tier in (PLANT, DC):
        if not np.any((sites.tier[origin] == tier) & (sites.tier[destination] == tier + 1)):
            starts, ends = np.meshgrid(sites.in_tier(tier), sites.in_tier(tier + 1))
            parts.append(pd.DataFrame({"origin": starts.ravel(), "destination": ends.ravel(), "product": -1}))
    return pd.concat(parts, ignore_index=True)
