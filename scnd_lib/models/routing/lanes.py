"""Supply lanes and the legs of routes, as matrices."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from scnd_lib.models.routing.tables import RoutingSettings
from scnd_lib.sites import Sites


class Lanes(NamedTuple):
    """By origin and destination. `cost` is infinite where there is no lane, and `distance` NaN where unknown."""

    cost: np.ndarray
    distance: np.ndarray


def positions(chosen: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` sites, its position in `chosen`, or -1."""
    position = np.full(count, -1)
    position[chosen] = np.arange(len(chosen))
    return position


class LaneTable:
    """The listed lanes, from which each matrix takes its part."""

    def __init__(self, table: pd.DataFrame, sites: Sites, settings: RoutingSettings) -> None:
        self._table, self._sites, self._settings = table, sites, settings
        self._origin = sites.ids.get_indexer(table["origin"])
        self._destination = sites.ids.get_indexer(table["destination"])
        self._is_listed = np.zeros((len(sites.tiers), len(sites.tiers)), bool)
        moves = self._origin != self._destination
        self._is_listed[sites.tier[self._origin[moves]], sites.tier[self._destination[moves]]] = True
        self._is_listed |= self._is_listed.T

    def supply(self, origins: np.ndarray, destinations: np.ndarray) -> Lanes:
        """Costs are for one unit."""
        if not len(origins):
            return Lanes(np.zeros((0, len(destinations))), np.zeros((0, len(destinations))))
        tier = self._sites.tier[origins[0]]
        rate = self._settings.rate_from(tier) or 0.0
        cost, distance = self._matrices(origins, destinations, "unit_cost", rate, is_two_way=False)
        cost[is_beyond(distance, self._sites.max_distance[tier])] = np.inf
        return Lanes(cost, distance)

    def legs(self, places: np.ndarray) -> Lanes:
        """Costs are for a year of trips."""
        cost, distance = self._matrices(places, places, "trip_cost", self._settings.trip_rate, is_two_way=True)
        is_centre = self._sites.is_facility[places]
        cost[np.ix_(is_centre, is_centre)] = np.inf
        np.fill_diagonal(cost, np.inf)
        return Lanes(np.multiply(cost, self._settings.trips, out=cost, where=np.isfinite(cost)), distance)

    def _matrices(
        self, origins: np.ndarray, destinations: np.ndarray, column: str, rate: float, is_two_way: bool
    ) -> Lanes:
        sites = self._sites
        distance = sites.distance(origins[:, None], destinations[None, :])
        is_listed = self._is_listed[np.ix_(sites.tier[origins], sites.tier[destinations])]
        cost = np.where(is_listed | np.isnan(distance), np.inf, rate * distance)
        start = positions(origins, len(sites))[self._origin]
        end = positions(destinations, len(sites))[self._destination]
        here = (start >= 0) & (end >= 0)
        start, end = start[here], end[here]
        length, price = self._table["distance"].to_numpy()[here], self._table[column].to_numpy()[here]
        length = np.where(np.isnan(length), distance[start, end], length)
        price = np.where(np.isnan(price), rate * length, price)
        # The reverse comes first, so that a direction with a row of its own overwrites it.
        for ends in [(end, start)] * is_two_way + [(start, end)]:
            cost[ends], distance[ends] = price, length
        return Lanes(cost, distance)


def is_beyond(distance: np.ndarray, limit: float) -> np.ndarray:
    """A computed distance must not fall outside a limit that it equals on paper."""
    return distance > limit * (1 + 1e-12)
