"""A process is one product at one plant. Every quantity of a cycle is proportional to its good output."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scnd_lib.sites import freeze

# Keeps a limit that is whole on paper from being rounded down.
ROUNDING = 1e-12


def whole_below(limit: np.ndarray) -> np.ndarray:
    return np.floor(limit * (1 + ROUNDING))


def whole_above(quantity: np.ndarray) -> np.ndarray:
    return np.ceil(quantity * (1 - ROUNDING))


def good_share(table: pd.DataFrame) -> pd.Series:
    """The yield of each row of `production`."""
    shares = table[["scrap_share", "rework_scrap_share", "defect_share"]].fillna(0.0)
    return 1 - shares["scrap_share"] - shares["rework_scrap_share"] * shares["defect_share"]


def good_rate(table: pd.DataFrame) -> pd.Series:
    """The lower of the good output rates during the run and over run and rework: below demand, stock runs out."""
    defects = table["defect_share"].fillna(0.0)
    during_run = 1 - defects - table["scrap_share"].fillna(0.0)
    return table["production_rate"] * np.minimum(during_run, good_share(table) / (1 + defects))


@dataclass(frozen=True, eq=False)
class Processes:
    """Arrays by process. `lot`, `reworked`, `run_time`, `peak_stock`, `spend` and `costs` are for one good unit."""

    site: np.ndarray
    product: np.ndarray
    demand_rate: np.ndarray
    max_lot: np.ndarray
    setup_time: np.ndarray
    setup_cost: np.ndarray
    lot: np.ndarray
    reworked: np.ndarray
    run_time: np.ndarray
    peak_stock: np.ndarray
    # What counts against the plant's budget.
    spend: np.ndarray
    costs: dict[str, np.ndarray]

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.site)

    @cached_property
    def unit_cost(self) -> np.ndarray:
        return np.sum(list(self.costs.values()), axis=0)

    @classmethod
    def of(cls, table: pd.DataFrame, sites: pd.Index, products: pd.Index) -> "Processes":
        if (good_share(table) <= 0).any():
            raise ValueError("every process needs a yield above zero")

        def numbers(column: str, blank: float = 0.0) -> np.ndarray:
            return table[column].fillna(blank).to_numpy(float)

        lot = 1 / good_share(table).to_numpy(float)
        reworked = numbers("defect_share") * lot
        run_time = (lot + reworked) / numbers("production_rate")
        peak_stock = np.maximum(0.0, 1 - numbers("demand_rate") * run_time)
        costs = {
            "production": numbers("unit_cost") * lot,
            "inspection": numbers("inspection_cost") * lot,
            "rework": numbers("rework_cost") * reworked,
            "defect_holding": numbers("defect_holding_cost") * reworked,
            "defect_transport": numbers("defect_transport_cost") * reworked,
            "scrap": numbers("scrap_cost") * (lot - 1),
            "holding": numbers("holding_cost") * peak_stock / 2,
        }
        return cls(
            site=sites.get_indexer(table["site"]),
            product=products.get_indexer(table["product"]),
            demand_rate=numbers("demand_rate"),
            max_lot=numbers("max_lot", np.inf),
            setup_time=numbers("setup_time"),
            setup_cost=numbers("setup_cost"),
            lot=lot,
            reworked=reworked,
            run_time=run_time,
            peak_stock=peak_stock,
            spend=costs["production"] + costs["rework"],
            costs=costs,
        )
