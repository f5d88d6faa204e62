"""The sizes in which sites can be built."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scnd_lib.sites import Sites, freeze

TOLERANCE = 1e-6


def exceeds(amount: np.ndarray | float, limit: np.ndarray | float) -> np.ndarray:
    """Beyond rounding, whatever unit the quantities are in."""
    return np.greater(amount, limit * (1 + TOLERANCE))


def level_names(table: pd.DataFrame) -> pd.Series:
    """A level without a name goes by its place among those of its site, from 1."""
    return table["name"].fillna((table.groupby("site", dropna=False).cumcount() + 1).astype(str))


@dataclass(frozen=True, eq=False)
class Levels:
    """A row for each site, by rising capacity and padded with its largest level.

    A site that lists no levels has one, with its own capacity and no further cost.
    """

    capacity: np.ndarray
    cost: np.ndarray
    name: np.ndarray
    is_listed: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, table: pd.DataFrame, sites: Sites) -> "Levels":
        table = table.assign(name=level_names(table)).sort_values("capacity", kind="stable")
        owner = sites.ids.get_indexer(table["site"])
        counts = np.bincount(owner, minlength=len(sites))
        shape = (len(sites), max(1, counts.max()))
        capacity, cost, name = np.full(shape, np.inf), np.zeros(shape), np.full(shape, "", object)
        for site, rank, level in zip(owner, table.groupby("site").cumcount(), table.itertuples(), strict=True):
            capacity[site, rank:], cost[site, rank:], name[site, rank:] = level.capacity, level.fixed_cost, level.name
        return cls(np.minimum(capacity, sites.capacity[:, None]), cost, name, counts > 0)

    @property
    def largest(self) -> np.ndarray:
        return self.capacity[:, -1]

    def cheapest(self, site: np.ndarray | int, throughput: np.ndarray) -> np.ndarray:
        """The cheapest level that holds each throughput, or a largest one if none does."""
        fits = ~exceeds(np.minimum(throughput, self.largest[site])[:, None], self.capacity[site])
        return np.where(fits, self.cost[site], np.inf).argmin(axis=1)

    def cost_at(self, site: np.ndarray | int, throughput: np.ndarray) -> np.ndarray:
        return self.cost[site, self.cheapest(site, throughput)]
