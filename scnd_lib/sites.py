"""The sites of an instance as arrays, with the decisions and limits that every model has in common."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.tables.dataset import Dataset

EARTH_RADIUS_KM = 6371.0088
MAX_NAMED = 10


def freeze(instance: Any) -> None:
    """Makes the arrays of a frozen dataclass read-only too."""
    for value in vars(instance).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def quantity(value: float) -> str:
    """A number for a message."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 0.1 else f"{value:.3g}"


def listing(names: Any) -> str:
    """The first few names, and how many more there are."""
    names = [str(name) for name in names]
    more = f" and {len(names) - MAX_NAMED:,} more" if len(names) > MAX_NAMED else ""
    return ", ".join(names[:MAX_NAMED]) + more


@dataclass(frozen=True, eq=False)
class Sites:
    """Sorted by tier, and within a tier as in the table. No limit is infinity, and no cost is 0."""

    tiers: tuple[str, ...]
    ids: pd.Index
    # The table's row labels in this order, for models to pick further columns with.
    rows: pd.Index
    tier: np.ndarray
    # One (x, y) or (lon, lat) a site; NaN where unknown.
    position: np.ndarray
    is_geographic: bool
    circuity: float
    capacity: np.ndarray
    fixed_cost: np.ndarray
    unit_cost: np.ndarray
    opening_cost: np.ndarray
    closing_cost: np.ndarray
    must_open: np.ndarray
    must_close: np.ndarray
    existing: np.ndarray
    # Sites whose opening or closing counts as a change: see `tracked_sites`.
    is_tracked: np.ndarray
    # By tier.
    min_open: np.ndarray
    max_open: np.ndarray
    max_distance: np.ndarray
    max_changes: int | None

    def __post_init__(self) -> None:
        freeze(self)

    @classmethod
    def of(cls, dataset: Dataset) -> "Sites":
        settings = dataset.settings
        table = dataset.tables["sites"]
        tier = pd.Index(settings.tiers).get_indexer(table["tier"])
        order = np.argsort(tier, kind="stable")
        table, tier = table.iloc[order], tier[order]
        is_facility = tier < len(settings.tiers) - 1
        is_geographic = bool(table["lat"].notna().any())

        def numbers(column: str, blank: float) -> np.ndarray:
            values = table[column].to_numpy(float) if column in table else np.full(len(table), np.nan)
            return np.where(is_facility & ~np.isnan(values), values, blank)

        def by_tier(limits: dict[str, Any], blank: float) -> np.ndarray:
            return np.array([limits.get(name, blank) for name in settings.tiers], float)

        return cls(
            tiers=settings.tiers,
            ids=pd.Index(table["id"]),
            rows=table.index,
            tier=tier,
            position=table[["lon", "lat"] if is_geographic else ["x", "y"]].to_numpy(float),
            is_geographic=is_geographic,
            circuity=settings.circuity,
            capacity=numbers("capacity", np.inf),
            fixed_cost=numbers("fixed_cost", 0.0),
            unit_cost=numbers("unit_cost", 0.0),
            opening_cost=numbers("opening_cost", 0.0),
            closing_cost=numbers("closing_cost", 0.0),
            must_open=is_facility & (table["status"] == "open").to_numpy(),
            must_close=is_facility & (table["status"] == "closed").to_numpy(),
            existing=is_facility & table["existing"].to_numpy(),
            is_tracked=tracked_sites(dataset).to_numpy()[order],
            min_open=by_tier(settings.min_open, 0),
            max_open=by_tier(settings.max_open, np.inf),
            max_distance=by_tier(settings.max_distance, np.inf),
            max_changes=settings.max_changes,
        )

    def __len__(self) -> int:
        return len(self.tier)

    def in_tier(self, tier: int) -> np.ndarray:
        return np.flatnonzero(self.tier == tier % len(self.tiers))

    @cached_property
    def is_facility(self) -> np.ndarray:
        """Every site but those of the last tier."""
        return self.tier < len(self.tiers) - 1

    @cached_property
    def open_cost(self) -> np.ndarray:
        """What being open costs more than being closed. A high closing cost makes it negative."""
        return self.fixed_cost + np.where(self.existing, -self.closing_cost, self.opening_cost)

    @cached_property
    def all_closed_cost(self) -> float:
        """The constant that goes with `open_cost`."""
        return float(self.closing_cost[self.existing].sum())

    @cached_property
    def needs_decision(self) -> np.ndarray:
        """False for a site that can be open at no cost and against no limit, such as a plain supplier."""
        is_limited = (self.min_open > 0) | np.isfinite(self.max_open)
        is_counted = self.is_tracked & (self.max_changes is not None)
        has_cost = (self.fixed_cost > 0) | (self.opening_cost > 0) | (self.closing_cost > 0)
        return self.is_facility & (has_cost | is_limited[self.tier] | is_counted)

    def distance(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Between sites by index, broadcasting; NaN where coordinates are lacking."""
        (x1, y1), (x2, y2) = self.position.T[:, origins], self.position.T[:, destinations]
        if not self.is_geographic:
            return self.circuity * np.sqrt((x1 - x2) ** 2 + (y1 - y2) ** 2)
        return self.circuity * great_circle_km(x1, y1, x2, y2)

    def num_changes(self, is_open: np.ndarray) -> int:
        return int((self.is_tracked & (is_open != self.existing)).sum())

    def costs(self, is_open: np.ndarray) -> dict[str, float]:
        return {
            "fixed": float(self.fixed_cost[is_open].sum()),
            "opening": float(self.opening_cost[is_open & ~self.existing].sum()),
            "closing": float(self.closing_cost[~is_open & self.existing].sum()),
        }

    def violations(self, is_open: np.ndarray) -> Iterator[str]:
        """Of site status, open-site limits and `max_changes`."""
        for site in self.ids[self.must_open & ~is_open]:
            yield f"{site} has status open but is closed"
        for site in self.ids[self.must_close & is_open]:
            yield f"{site} has status closed but is open"
        counts = np.bincount(self.tier[is_open], minlength=len(self.tiers))
        for tier, count, low, high in zip(self.tiers, counts, self.min_open, self.max_open, strict=True):
            if count < low:
                yield f"{count} {tier} sites are open, fewer than min_open {low:.0f}"
            if count > high:
                yield f"{count} {tier} sites are open, more than max_open {high:.0f}"
        if self.max_changes is not None and (changes := self.num_changes(is_open)) > self.max_changes:
            yield f"{changes} sites are opened or closed, more than max_changes {self.max_changes}"

    def conflicts(self) -> Iterator[str]:
        """Limits that no set of open sites can meet together."""
        fewest_changes = 0
        for number, tier in enumerate(self.tiers[:-1]):
            here = self.tier == number
            forced, possible = (here & self.must_open).sum(), (here & ~self.must_close).sum()
            low, high = self.min_open[number], self.max_open[number]
            if low > high:
                yield f"min_open {low:.0f} of tier {tier} exceeds its max_open {high:.0f}"
            if forced > high:
                yield f"{forced} {tier} sites have status open, but max_open is {high:.0f}"
            if possible < low:
                yield f"min_open of tier {tier} is {low:.0f}, but only {possible} of its sites may open"
            if self.is_tracked[here].any():
                nearest = here & (self.must_open | (self.existing & ~self.must_close))
                to_meet_limits = max(0, low - nearest.sum(), nearest.sum() - high)
                fewest_changes += int((here & (nearest != self.existing)).sum() + to_meet_limits)
        if self.max_changes is not None and fewest_changes > self.max_changes:
            yield (
                f"site statuses and open-site limits need {fewest_changes} changes, "
                f"but max_changes is {self.max_changes}"
            )

    def table(self, is_open: np.ndarray, throughput: np.ndarray, capacity: np.ndarray) -> pd.DataFrame:
        """A plan's `sites` table. A site of the last tier is open, and its throughput is what it receives."""
        has_limit = np.isfinite(capacity) & (capacity > 0)
        return pd.DataFrame(
            {
                "id": self.ids,
                "tier": np.array(self.tiers)[self.tier],
                "open": is_open | ~self.is_facility,
                "throughput": throughput,
                "utilisation": np.divide(throughput, capacity, out=np.full(len(self), np.nan), where=has_limit),
            }
        )

    def read_open(self, table: pd.DataFrame, is_used: np.ndarray) -> np.ndarray:
        """The open facilities of a plan's `sites` table, which may leave out those that need no decision."""
        is_open = self.settled(np.zeros(len(self), bool), is_used) & ~self.needs_decision
        is_open[self.ids.get_indexer(table["id"])] = table["open"].to_numpy()
        return is_open & self.is_facility

    def settled(self, is_open: np.ndarray, is_used: np.ndarray) -> np.ndarray:
        """`is_open` with each site that needs no decision open if it is used or stands today."""
        by_default = is_used | self.must_open | (self.existing & ~self.must_close)
        return np.where(self.needs_decision, is_open, by_default & self.is_facility)


def great_circle_km(lon1: np.ndarray, lat1: np.ndarray, lon2: np.ndarray, lat2: np.ndarray) -> np.ndarray:
    lon1, lat1, lon2, lat2 = (np.radians(degrees) for degrees in (lon1, lat1, lon2, lat2))
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def tracked_sites(dataset: Dataset) -> pd.Series:
    """By row of `sites`: whether opening or closing the site is a change to today's network.

    A tier with no `existing` site, no site costs and no levels is simply there, as suppliers often are.
    """
    table = dataset.tables["sites"]
    costs = [name for name in ("fixed_cost", "opening_cost") if name in table]
    has_levels = table["id"].isin(dataset.tables["levels"]["site"] if "levels" in dataset.tables else [])
    is_designed = table["existing"] | (table[costs] > 0).any(axis=1) | has_levels
    return table["tier"].isin(set(table["tier"][is_designed]) - {dataset.settings.tiers[-1]})
