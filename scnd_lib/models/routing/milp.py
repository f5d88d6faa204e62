"""The whole problem as a MILP, with cutting planes under the square roots of the stock costs."""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from scnd_lib.models.routing.design import Incumbent, centre_loads, centre_of, decisions_of, make_plan
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import NetworkModel
from scnd_lib.models.routing.plan import Plan
from scnd_lib.models.routing.tour_model import TourModel, can_build, usable_legs
from scnd_lib.result import Outcome
from scnd_lib.square_roots import greedy_cut
from scnd_lib.stopping import Budget, StopReason


class Root(NamedTuple):
    """A cost that is √(Σ weight × served) over one centre's customers."""

    cost: Any
    centre: int
    weights: np.ndarray


class Milp:
    """Its optimum is never above that of the plans that route only from the usable centres."""

    def __init__(self, instance: Instance, usable_centres: np.ndarray) -> None:
        self.instance = instance
        self.network = network = NetworkModel(instance, usable_centres)
        network.add_assignments(instance.may_serve)
        for (centre, _), serves in network.serves.items():
            network.require(serves <= network.is_open[int(instance.centres[centre])])
        cycle_estimates = network.add_centres(with_cycle_stock=True)
        network.add_upstream()
        self.routes = TourModel(network)
        self._roots: list[Root] = []
        self._cut_at: set[tuple[int, bytes]] = set()
        for centre in np.flatnonzero(usable_centres).tolist():
            self._add_root(centre, instance.cycle_factor[centre] ** 2 * instance.demand, cycle_estimates[centre])
            self._add_root(centre, instance.safety_factor[centre] ** 2 * instance.variance, 0)

    def _add_root(self, centre: int, weights: np.ndarray, estimate: Any) -> None:
        if not weights.any():
            return
        root = Root(self.network.amount(), centre, weights)
        self._roots.append(root)
        self.network.costs.append(root.cost)
        self.network.require(root.cost >= estimate)
        # The secant through no customer and all, and the plane that is exact for the heaviest ones.
        self._add_plane(root, weights / np.sqrt(weights.sum()))
        self._add_plane(root, greedy_cut(weights, weights)[1])

    def _add_plane(self, root: Root, slopes: np.ndarray) -> None:
        serves = self.network.serves
        terms = [(slope, serves.get((root.centre, customer), 0)) for customer, slope in enumerate(slopes.tolist())]
        self.network.require(root.cost >= pyo.quicksum(slope * served for slope, served in terms))

    def cut(self, centres: np.ndarray) -> None:
        """Makes the stock costs of this assignment exact."""
        for number, root in enumerate(self._roots):
            is_served = centres == root.centre
            if is_served.any() and (key := (number, is_served.tobytes())) not in self._cut_at:
                self._cut_at.add(key)
                # Heavy customers first and light ones last keep the plane close to the root at nearby assignments.
                self._add_plane(root, greedy_cut(root.weights, is_served + root.weights / root.weights.max() / 2)[1])

    def solve(self, incumbent: Incumbent, budget: Budget, seed: int) -> tuple[StopReason, float]:
        """Offers its plans to the incumbent. Returns why it stopped, and a bound that is infinite if it has no plan."""
        instance, network, bound, rounds = self.instance, self.network, -np.inf, 0
        while True:
            rounds += 1
            if incumbent.plan is not None:
                design, tours = decisions_of(instance, incumbent.plan)
                self.cut(centres := centre_of(instance, tours))
                network.start_from(design, centre_loads(instance, centres))
                self.routes.start_from(tours)
            known = len(self._cut_at)
            run = network.solve(budget, seed, warm_start=incumbent.plan is not None)
            if run.stop_reason == "infeasible":
                return ("infeasible", np.inf) if incumbent.plan is None else ("converged", bound)
            bound = max(bound, -np.inf if run.bound is None else run.bound)
            if run.objective is not None and (found := self.routes.tours()) is not None:
                incumbent.offer(make_plan(instance, network.design(), found))
                self.cut(centre_of(instance, found))
            if budget.accepts(incumbent.cost, bound):
                return "optimal", bound
            if run.stop_reason != "optimal":
                return run.stop_reason, bound
            if reason := ("converged" if len(self._cut_at) == known else budget.exhausted(rounds)):
                return reason, bound


def solve_whole(incumbent: Incumbent, budget: Budget, seed: int) -> Outcome[Plan]:
    instance = incumbent.instance
    reason, bound = Milp(instance, np.ones(len(instance.centres), bool)).solve(incumbent, budget, seed)
    if reason != "infeasible":
        incumbent.raise_bound(bound)
    return incumbent.outcome(reason)


def is_buildable(instance: Instance, seconds: float) -> bool:
    return can_build(int(usable_legs(instance, instance.may_serve).sum()), seconds)
