"""A lower bound and a first design: the network with divisible demand, chords for the roots and bounds for routes."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from scnd_lib.mip import MipRun
from scnd_lib.models.routing.design import Design
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import Choices, NetworkModel, pairs, sums
from scnd_lib.models.routing.route_bounds import radial_costs, successor_bound
from scnd_lib.stopping import Budget

# Customers are grouped so that there are no more flows from centres to groups than this.
MAX_SHARES = 3_000
RADIAL_SHARE = 0.2
MAX_TANGENTS = 10
# Groups of customers by their variance for each unit of demand.
NUM_SPREADS = 8


class Sketch(NamedTuple):
    design: Design
    # By centre.
    load: np.ndarray


def _groups(unit_cost: np.ndarray, most: int) -> list[np.ndarray]:
    """Of customers whose costs from the centres are alike: the group that varies most is halved again and again."""
    finite = np.where(np.isfinite(unit_cost), unit_cost, 2 * unit_cost[np.isfinite(unit_cost)].max(initial=0) + 1)
    groups = [np.arange(unit_cost.shape[1])]
    spreads = [np.ptp(finite, axis=1)]
    while len(groups) < most:
        widest = int(np.argmax([spread.max() * len(group) for spread, group in zip(spreads, groups, strict=True)]))
        if spreads[widest].max() == 0:
            break
        members, costs = groups.pop(widest), finite[spreads.pop(widest).argmax()]
        is_low = costs[members] < np.nextafter((costs[members].min() + costs[members].max()) / 2, np.inf)
        is_low &= costs[members] < costs[members].max()
        groups += [members[is_low], members[~is_low]]
        spreads += [np.ptp(finite[:, group], axis=1) for group in groups[-2:]]
    return groups


class Relaxation:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance = instance
        self.network = network = NetworkModel(instance)
        network.costs += network.add_centres(with_cycle_stock=True)
        network.add_upstream()
        self._add_safety_stock()
        # By centre and customer, for a unit; infinite where the centre cannot serve the customer.
        self.radial = self._add_routing(budget.share(RADIAL_SHARE))
        self._counts_vehicles = False

    def _share_out(self, unit_cost: np.ndarray, groups: list[np.ndarray]) -> tuple[Choices, Any]:
        """Splits each group's demand over the centres. Returns the shares, and their cost at the group's least."""
        network = self.network
        least = np.column_stack([unit_cost[:, group].min(axis=1) for group in groups])
        demand = [float(self.instance.demand[group].sum()) for group in groups]
        shares = {pair: network.amount(1) for pair in pairs(np.isfinite(least))}
        covered = sums((group, share) for (_, group), share in shares.items())
        loads = sums((centre, demand[group] * share) for (centre, group), share in shares.items())
        for group in range(len(groups)):
            network.require(covered[group] == 1)
        for centre, load in enumerate(network.load):
            network.require(load == loads[centre])
        return shares, pyo.quicksum(float(least[pair]) * demand[pair[1]] * share for pair, share in shares.items())

    def _add_routing(self, budget: Budget) -> np.ndarray:
        instance, network = self.instance, self.network
        routing, (least, surcharges) = network.amount(), successor_bound(instance)
        network.costs.append(routing)
        network.require(routing >= least + self._route_surcharges(surcharges) if np.isfinite(least) else False)
        radial = np.where(instance.may_serve, radial_costs(instance, least, budget), np.inf)
        shares, cost = self._share_out(radial, _groups(radial, MAX_SHARES // len(instance.centres)))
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

    def _add_safety_stock(self) -> None:
        instance, network = self.instance, self.network
        if not (instance.variance.any() and instance.safety_factor.any()):
            return
        safety, most = network.amount(), network.most[instance.centres]
        network.costs.append(safety)
        network.require(safety >= self._safety_by_secants())
        if most.max() < instance.total_demand:
            # By Jensen's inequality √Σ variance ≥ Σ demand × √(variance / demand) / √load: close for full centres.
            spread = np.sqrt(instance.variance / instance.demand)
            factor = instance.safety_factor / np.sqrt(np.where(most > 0, most, np.inf))
            network.require(safety >= self._share_out(np.outer(factor, spread), _groups(spread[None], NUM_SPREADS))[1])

    def _safety_by_secants(self) -> Any:
        """The variance is shared out, within what each load allows. This is exact where one centre serves all."""
        instance, network = self.instance, self.network
        total, ratio = float(instance.variance.sum()), instance.variance / instance.demand
        order = np.argsort(-ratio)
        loads, variances = (np.append(0, values[order].cumsum()) for values in (instance.demand, instance.variance))
        shares, costs = [], []
        for centre, load in enumerate(network.load):
            most = float(np.interp(network.most[instance.centres[centre]], loads, variances))
            if most > 0:
                shares.append(share := network.amount(most / total))
                network.require(total / float(ratio.max()) * share <= load)
                costs.append(float(instance.safety_factor[centre]) * total / most**0.5 * share)
        network.require(pyo.quicksum(shares) == 1)
        return pyo.quicksum(costs)

    def _add_vehicles(self) -> None:
        instance, model = self.instance, self.network.model
        model.routes = pyo.Var(range(len(instance.centres)), domain=pyo.NonNegativeIntegers)
        for centre, load in enumerate(self.network.load):
            self.network.require(load <= instance.route_capacity * model.routes[centre])
        self.network.require(pyo.quicksum(model.routes.values()) <= instance.max_routes)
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
