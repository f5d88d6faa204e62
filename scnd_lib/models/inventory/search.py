"""What every method works with: the network, its limits and the best design so far."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from scnd_lib.models.inventory import clusters
from scnd_lib.models.inventory.generate import INVENTORY
from scnd_lib.models.inventory.instance import SUPPLIER_SITE, Instance, build
from scnd_lib.models.inventory.limits import Limits
from scnd_lib.models.inventory.network import network_of
from scnd_lib.models.inventory.plan import Plan, make_plan
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule
from scnd_lib.validate import validate


class Design(NamedTuple):
    """Open centres, and for each customer a position in them. `cost` has a penalty for each missing lane."""

    centres: np.ndarray
    cluster: np.ndarray
    cost: float


class Search:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance, self.budget = instance, budget
        self.limits = Limits.of(instance)
        self.network, self.outbound, self.penalty = network_of(instance)
        self.constant = instance.sites.all_closed_cost + float(instance.sites.open_cost[SUPPLIER_SITE])
        self.customers = np.arange(len(self.network.load))
        # Always feasible.
        self.best: Design | None = None
        self.bound = -math.inf

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    @property
    def is_proven(self) -> bool:
        return self.budget.accepts(self.cost, self.bound)

    def priced(self, centres: np.ndarray, cluster: np.ndarray) -> Design:
        return Design(centres, cluster, self.constant + clusters.total_cost(self.network, centres, cluster))

    def with_homes(self, centres: np.ndarray, cluster: np.ndarray) -> np.ndarray:
        """`cluster`, changed in place so that each centre serves its home."""
        home = self.network.home[centres]
        cluster[home[home >= 0]] = np.flatnonzero(home >= 0)
        return cluster

    def nearest(self, centres: np.ndarray, cost: np.ndarray) -> np.ndarray:
        return self.with_homes(centres, cost[:, centres].argmin(axis=1))

    def reallocated(self, centres: np.ndarray, cluster: np.ndarray | None = None) -> Design:
        """Starts from each customer's cheapest lanes, if given no clusters."""
        cluster = self.nearest(centres, self.network.serve_cost) if cluster is None else cluster
        clusters.reallocate(self.network, centres, cluster, self.customers)
        return self.priced(centres, cluster)

    def is_feasible(self, design: Design) -> bool:
        """For a design that keeps to the limits on sites."""
        return design.cost - self.constant < self.penalty / 2

    def offer(self, design: Design) -> None:
        if design.cost < self.cost and self.is_feasible(design):
            self.best = design
            self.budget.record(cost=design.cost)

    def offer_plan(self, plan: Plan) -> None:
        centres = np.flatnonzero(plan.is_open[self.instance.centres])
        centre_of = np.zeros(len(self.instance.customers), np.int64)
        centre_of[plan.customer] = plan.centre
        self.offer(self.priced(centres, np.searchsorted(centres, centre_of[self.instance.needs_centre])))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.cost))
        self.budget.record(lower_bound=self.bound)

    def settle_without_demand(self) -> bool:
        """With no customer to serve, only the sites' own costs count. Tells whether that is the case."""
        if len(self.customers) or (centres := self.limits.cheapest(self.network.open_cost)) is None:
            return False
        self.offer(self.priced(centres, self.customers))
        self.raise_bound(self.cost)
        return True

    def scan_counts(self, design_with: Callable[[int], Design | None], patience: int, budget: Budget) -> StopReason:
        """Tries ever more centres, until the cost has risen `patience` times. An iteration is one count."""
        if self.settle_without_demand():
            return "optimal"
        least, rises = math.inf, 0
        for done, count in enumerate(range(self.limits.min_open, self.limits.max_open + 1)):
            if done and (reason := budget.exhausted(done)):
                return reason
            design = design_with(count)
            if design is None or not self.is_feasible(design):
                continue
            self.offer(design)
            least, rises = min(least, design.cost), 0 if design.cost < least else rises + 1
            if rises >= patience:
                break
        return budget.exhausted() or "converged"

    def outcome(self, reason: StopReason) -> Outcome[Plan]:
        bound = self.bound if math.isfinite(self.bound) else None
        if self.best is None:
            return Outcome(None, reason, bound)
        plan = make_plan(self.instance, self.best.centres, self.best.centres[self.best.cluster])
        message = f"{plan.is_open[self.instance.centres].sum()} of {len(self.instance.centres)} centres open"
        return Outcome(plan, "gap" if self.is_proven else reason, bound, message)


@cache
def _sample_instance() -> Instance:
    return build(validate(INVENTORY.make("4", 0)))


def sample_search() -> Search:
    """A small search for `warm_up` to run."""
    return Search(_sample_instance(), Budget(StopRule(iterations=2)))
