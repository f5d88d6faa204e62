"""A lower bound and a first design: the network with divisible demand, chords for the roots and bounds for routes."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from scnd_lib.mip import MipRun
from scnd_lib.models.routing.design import Design
from scnd_lib.models.routing.divisible import divisible_network, share_out, similar_groups
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.route_bounds import radial_costs, successor_bound
from scnd_lib.stopping import Budget

# Customers are grouped so that there are no more flows from centres to groups than this.
MAX_SHARES = 3_000
RADIAL_SHARE = 0.2
MAX_TANGENTS = 10


class Sketch(NamedTuple):
    design: Design
    # By centre.
    load: np.ndarray


class Relaxation:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance = instance
        self.network = divisible_network(instance)
        # By centre and customer, for a unit; infinite where the centre cannot serve the customer.
        self.radial = self._add_routing(budget.share(RADIAL_SHARE))
        self._counts_vehicles = False

    def _add_routing(self, budget: Budget) -> np.ndarray:
        instance, network = self.instance, self.network
        routing, (least, surcharges) = network.amount(), successor_bound(instance)
        network.costs.append(routing)
        network.require(routing >= least + self._route_surcharges(surcharges) if np.isfinite(least) else False)
        radial = np.where(instance.may_serve, radial_costs(instance, least, budget), np.inf)
        shares, cost = share_out(network, radial, similar_groups(radial, MAX_SHARES // len(instance.centres)))
        network.require(routing >= cost)
        for (centre, _), share in shares.items():
            network.require(share <= network.is_open[int(instance.centres[centre])])
        return radial

    def _route_surcharges(self, surcharges: np.ndarray) -> Any:
        """Tangents of each centre's convex surcharge for the routes that its load needs."""
        instance, network, charges = self.instance, self.network, []
        for centre, site in enumerate(instance.centres.tolist()):
            steps = surcharges[centre, : instance.routes_needed(network.most[site])]
            slopes, firsts = np.unique(steps[np.isfinite(steps)], return_index=True)
            charges.append(charge := network.amount())
            routes, stride = network.load[centre] / instance.route_capacity, 1 + len(slopes) // MAX_TANGENTS
            for slope, first in zip(slopes[::stride].tolist(), firsts[::stride].tolist(), strict=True):
                intercept = float(steps[:first].sum()) - first * slope
                network.require(charge >= intercept * network.is_open[site] + slope * routes)
        return pyo.quicksum(charges)

    def _add_vehicles(self) -> None:
        instance, network = self.instance, self.network
        routes = [network.whole(instance.max_routes) for _ in instance.centres]
        for load, number in zip(network.load, routes, strict=True):
            network.require(load <= instance.route_capacity * number)
        network.require(pyo.quicksum(routes) <= instance.max_routes)
        self._counts_vehicles = True

    def solve(self, budget: Budget, seed: int, **options: Any) -> tuple[MipRun, Sketch | None]:
        instance, network = self.instance, self.network
        run = network.solve(budget, seed, **options)
        if run.objective is None:
            return run, None
        sketch = Sketch(network.design(), network.loads().clip(0).round(9))
        # Whole vehicles seldom bind, and slow the solver down.
        if not self._counts_vehicles and sum(map(instance.routes_needed, sketch.load)) > instance.max_routes:
            self._add_vehicles()
            again, better = self.solve(budget, seed, **options)
            if better is not None or again.stop_reason == "infeasible":
                return again, better
        return run, sketch

    def require_another_centre(self, is_known: np.ndarray) -> None:
        """From here on the bound holds only for the plans that serve a customer from outside the known centres."""
        instance, network = self.instance, self.network
        others = np.flatnonzero(~is_known).tolist()
        network.require(pyo.quicksum(network.is_open[int(instance.centres[centre])] for centre in others) >= 1)
        network.require(pyo.quicksum(network.load[centre] for centre in others) >= float(instance.demand.min()))
