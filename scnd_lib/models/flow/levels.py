"""The sizes in which sites can be built."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scnd_lib.sites import Sites, freeze
from scnd_lib.tables.dataset import Dataset

NO_LEVEL = -1


@dataclass(frozen=True, eq=False)
class Levels:
    """An open site that has levels is built in exactly one. Its own capacity and fixed cost still apply."""

    site: np.ndarray
    name: np.ndarray
    capacity: np.ndarray
    fixed_cost: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.site)

    @classmethod
    def of(cls, dataset: Dataset, sites: Sites) -> "Levels":
        table = dataset.tables["levels"]
        site = sites.ids.get_indexer(table["site"])
        capacity = np.minimum(table["capacity"].to_numpy(), sites.capacity[site])
        return cls(site, level_names(table).to_numpy(object), capacity, table["fixed_cost"].to_numpy())


def level_names(table: pd.DataFrame) -> pd.Series:
    """A size without a name goes by its place among its site's rows: 1, 2, …"""
    if not table["name"].hasnans:
        return table["name"].astype(object)
    place = table.groupby("site", dropna=False).cumcount() + 1
    return table["name"].astype(object).where(table["name"].notna(), place.astype(str))
