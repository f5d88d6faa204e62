"""Routes as a MILP: a binary for each leg, and a load that flows along the chosen ones (Gavish and Graves, 1978).

Unlike the thesis's formulation it has no index for the vehicle, and so no symmetry between vehicles, and the
flow rules out both subtours and overloads.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyomo.core as pyo

from scnd_lib.models.routing.design import Tour
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.models.routing.network_model import Choices, NetworkModel, choose, chosen, pairs, sums

# Above this many rows, a leg ties its ends to one centre by a weaker row that serves for all centres.
MAX_ROWS_BY_CENTRE = 4_000
# Building a model and loading it into HiGHS.
BUILD_SECONDS_PER_LEG = 4e-4
MAX_LEGS = 100_000


def usable_legs(instance: Instance, may_serve: np.ndarray) -> np.ndarray:
    """By place: the legs whose ends can share a centre and a vehicle."""
    count, demand = instance.num_customers, instance.demand
    usable = np.isfinite(instance.legs.cost)
    shared = may_serve.T.astype(np.float32) @ may_serve.astype(np.float32)
    usable[:count, :count] &= (shared > 0) & ~exceeds(demand[:, None] + demand, instance.route_capacity)
    usable[count:, :count] &= may_serve
    usable[:count, count:] &= may_serve.T
    return usable


def can_build(num_legs: int, seconds: float) -> bool:
    return num_legs <= MAX_LEGS and num_legs * BUILD_SECONDS_PER_LEG < seconds / 2


class TourModel:
    """Adds routes to a network that has its assignments."""

    def __init__(self, network: NetworkModel) -> None:
        self._network, self._instance = network, network.instance
        self._count = network.instance.num_customers
        self._may_serve = np.zeros_like(network.instance.may_serve)
        for pair in network.serves:
            self._may_serve[pair] = True
        self._drives: Choices = {leg: network.binary() for leg in pairs(usable_legs(self._instance, self._may_serve))}
        self._add_costs()
        self._add_degrees()
        self._add_loads()
        self._add_same_centre()

    def _add_costs(self) -> None:
        cost, route_cost = self._instance.legs.cost, self._instance.settings.route_cost
        self._network.costs += [
            (float(cost[leg]) + route_cost * (leg[0] >= self._count)) * drives for leg, drives in self._drives.items()
        ]

    def _add_degrees(self) -> None:
        instance, require = self._instance, self._network.require
        leaving = sums((start, drives) for (start, _), drives in self._drives.items())
        entering = sums((end, drives) for (_, end), drives in self._drives.items())
        for place in range(len(instance.places)):
            require(leaving[place] == entering[place])
            if place < self._count:
                require(entering[place] == 1)
        for centre, load in enumerate(self._network.load):
            # A variable of its own keeps the rows below short.
            routes = self._network.amount(instance.max_routes)
            require(routes == leaving[self._count + centre])
            require(load <= instance.route_capacity * routes)
            for customer in np.flatnonzero(self._may_serve[centre]).tolist():
                require(self._network.serves[centre, customer] <= routes)
        num_routes = pyo.quicksum(leaving[place] for place in range(self._count, len(instance.places)))
        require(num_routes <= instance.max_routes)
        require(num_routes >= instance.routes_needed(instance.total_demand))

    def _add_loads(self) -> None:
        """Loads are shares of a vehicle."""
        network, capacity = self._network, self._instance.route_capacity
        share = (self._instance.demand / capacity).tolist() + [0.0] * len(self._instance.centres)
        carried = {leg: network.amount(1) for leg in self._drives if leg[1] < self._count}
        for (start, end), load in carried.items():
            network.require(load <= max(share[end], 1 - share[start]) * self._drives[start, end])
            network.require(load >= share[end] * self._drives[start, end])
        brought = sums((end, load) for (_, end), load in carried.items())
        taken = sums((start, load) for (start, _), load in carried.items())
        for customer in range(self._count):
            network.require(brought[customer] - taken[customer] == share[customer])
        for centre, load in enumerate(network.load):
            network.require(capacity * taken[self._count + centre] == load)

    def _add_same_centre(self) -> None:
        require, serves, drives = self._network.require, self._network.serves, self._drives
        links = sorted({(min(leg), max(leg)) for leg in drives})
        centres = np.flatnonzero(self._may_serve.any(axis=1)).tolist()
        is_settled = (self._may_serve.sum(axis=0) == 1).all()
        by_centre = len(links) * len(centres) <= MAX_ROWS_BY_CENTRE
        rank = sums((customer, centres.index(centre) * z) for (centre, customer), z in serves.items())
        for low, high in links:
            ways = [drives[leg] for leg in ((low, high), (high, low)) if leg in drives]
            if high >= self._count:
                for way in ways:
                    require(way <= serves[high - self._count, low])
            elif is_settled:
                require(sum(ways) <= 1)
            elif by_centre:
                for centre in centres:
                    require(sum(ways) + serves.get((centre, low), 0) - serves.get((centre, high), 0) <= 1)
            else:
                slack = (len(centres) - 1) * (1 - sum(ways))
                require(rank[low] - rank[high] <= slack)
                require(rank[high] - rank[low] <= slack)

    def start_from(self, tours: Sequence[Tour]) -> None:
        paths = [(self._count + centre, *stops, self._count + centre) for centre, stops in tours]
        choose(self._drives, (leg for path in paths for leg in pairwise(path)))
        choose(self._network.serves, ((centre, stop) for centre, stops in tours for stop in stops))

    def tours(self) -> list[Tour] | None:
        """None if demands within the solver's tolerance of 0 have slipped into a subtour."""
        legs = chosen(self._drives)
        following, tours = dict(legs), []
        for start, stop in legs:
            if start >= self._count:
                stops = [stop]
                while following[stops[-1]] < self._count:
                    stops.append(following[stops[-1]])
                tours.append(Tour(start - self._count, stops))
        return tours if sum(len(tour.stops) for tour in tours) == self._count else None
