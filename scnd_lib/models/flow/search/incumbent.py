"""The best plan and the best bound so far."""

import numpy as np

from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.stopping import Budget


class Incumbent:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self.plan: Plan | None = None
        # As the search sees them: with every site open that needs no decision.
        self.is_open: np.ndarray | None = None
        self.cost = np.inf
        self.bound = -np.inf

    @property
    def is_good_enough(self) -> bool:
        return self._budget.accepts(self.cost, self.bound)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._budget.record(lower_bound=self.bound)

    def offer(self, plan: Plan, is_open: np.ndarray, cost: float) -> None:
        if cost < self.cost - 1e-10 * abs(cost):
            self.plan, self.is_open, self.cost = plan, is_open.copy(), cost
            self._budget.record(cost)

    def offer_flow(self, pricer: Pricer, is_open: np.ndarray) -> None:
        """The pricer's flow, if it is a plan with these sites open."""
        network = pricer.network
        if not pricer.is_valid or any(network.sites.violations(is_open & network.sites.is_facility)):
            return
        cost = network.site_cost(is_open) + float(network.lanes.cost[pricer.lanes] @ pricer.flows)
        if cost < self.cost:
            self.offer(pricer.plan(is_open), is_open, cost)
