"""The model as a MILP whose stock costs are built up from submodular cuts.

Each centre has one copy for each base item. Rule S1 is linear within a copy, whose stock cost is then a
plain sum of square roots.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from scnd_lib.mip import MipSolver
from scnd_lib.models.inventory.instance import SUPPLIER_SITE
from scnd_lib.models.inventory.replenishment import TIE
from scnd_lib.models.inventory.search import Search
from scnd_lib.site_constraints import add_site_decisions
from scnd_lib.square_roots import greedy_cut
from scnd_lib.stopping import Budget, StopReason

# The best known cost in the MILP's units, so that HiGHS's tolerances mean the same in any currency.
SCALED_COST = 1e6
LEAST_VIOLATION = 0.05
# The relaxation is left once a round of cuts closes less than this part of the gap.
LEAST_PROGRESS = 0.005
MAX_RELAXED_ROUNDS = 60


class Copy(NamedTuple):
    centre: int
    base: int
    # Those that it may serve, the likeliest first.
    customers: np.ndarray


def site_model(search: Search) -> tuple[Any, Any]:
    """A model of the open sites and their limits, and their cost."""
    instance, model = search.instance, pyo.ConcreteModel()
    cost = add_site_decisions(model, instance.sites, instance.sites.is_facility)
    model.is_open[SUPPLIER_SITE].setlb(1)
    for site in instance.centres[~instance.may_open].tolist():
        model.is_open[site].setub(0)
    model.rules = pyo.ConstraintList()
    return model, cost


class CuttingPlanes:
    """`copies` must admit the search's best design, and every plan that costs less than `ceiling`."""

    def __init__(self, search: Search, copies: list[Copy], ceiling: float, seed: int) -> None:
        self._search, self._copies, self._ceiling = search, copies, ceiling
        self._scale = SCALED_COST / search.cost if search.cost > 0 else 1.0
        self._model, cost = site_model(search)
        model, numbers = self._model, range(len(copies))
        model.is_used = pyo.Var(numbers, domain=pyo.UnitInterval)
        model.stock = pyo.Var(numbers, domain=pyo.NonNegativeReals)
        model.serves = pyo.VarList(domain=pyo.UnitInterval)
        self._serves = [[model.serves.add() for _ in copy.customers] for copy in copies]
        self._add_assignment()
        for number, copy in enumerate(copies):
            self._add_base_rule(number)
            self._add_cut(number, self._slopes(copy, np.zeros(len(copy.customers))))
            cost += _dot(search.network.serve_cost[copy.customers, copy.centre], self._serves[number])
        model.cost = pyo.Objective(expr=self._scale * cost + pyo.quicksum(model.stock.values()))
        self._set_domain(pyo.UnitInterval)
        self._solver = MipSolver(model, seed)

    def solve(self, budget: Budget) -> StopReason:
        """Raises the search's bound and offers it designs. An iteration is a round of cuts."""
        search, previous = self._search, -np.inf
        for _ in range(MAX_RELAXED_ROUNDS):
            run = self._solver.solve(budget)
            if run.stop_reason != "optimal" or run.objective is None:
                break
            bound = run.objective / self._scale
            search.raise_bound(min(bound, self._ceiling))
            self._offer_rounded()
            if search.is_proven or not self._separate() or bound - previous < LEAST_PROGRESS * (search.cost - bound):
                break
            previous = bound

        self._set_domain(pyo.Binary)
        rounds = 0
        while not search.is_proven and search.bound < self._ceiling:
            if reason := budget.exhausted(rounds):
                return reason
            self._start_from_best()
            run, rounds = self._solver.solve(budget, warm_start=True), rounds + 1
            if run.bound is not None and run.stop_reason != "infeasible":
                search.raise_bound(min(run.bound / self._scale, self._ceiling))
            if run.objective is not None:
                self._offer_rounded()
            if run.objective is None or not self._separate():
                return run.stop_reason if run.stop_reason in ("time_limit", "iteration_limit") else "converged"
        return "converged"

    def _set_domain(self, domain: Any) -> None:
        for family in (self._model.is_open, self._model.is_used, self._model.serves):
            for variable in family.values():
                variable.domain = domain

    def _add_assignment(self) -> None:
        """One centre for each customer, one base item for each open centre, and each centre's home served."""
        search, model = self._search, self._model
        options: list[list[Any]] = [[] for _ in search.customers]
        copies_of: list[list[Any]] = [[] for _ in search.instance.centres]
        for number, copy in enumerate(self._copies):
            is_used, home = model.is_used[number], search.network.home[copy.centre]
            copies_of[copy.centre].append(is_used)
            for customer, serves in zip(copy.customers, self._serves[number], strict=True):
                options[customer].append(serves)
                model.rules.add(serves == is_used if customer == home else serves <= is_used)
        for choices in options:
            model.rules.add(pyo.quicksum(choices) == 1)
        for site, used in zip(search.instance.centres.tolist(), copies_of, strict=True):
            model.rules.add(model.is_open[site] == pyo.quicksum(used))

    def _margins(self, copy: Copy) -> np.ndarray:
        """By customer and item: how much it puts the base item ahead under rule S1."""
        rank = self._search.network.base_rank[copy.centre]
        claims = self._search.network.load[copy.customers, : len(rank)] * rank
        return claims[:, [copy.base]] - claims * (1 - 2 * TIE)

    def _add_base_rule(self, number: int) -> None:
        for margin in self._margins(self._copies[number]).T:
            # No lead need count for more than all deficits together, which keeps the row well scaled.
            if (deficit := -margin[margin < 0].sum()) > 0:
                self._model.rules.add(_dot(np.minimum(margin / deficit, 1) * 100, self._serves[number]) >= 0)

    def _slopes(self, copy: Copy, point: np.ndarray) -> np.ndarray:
        network = self._search.network
        factor = network.root_factor[copy.centre].copy()
        factor[copy.base] += network.base_factor[copy.centre, copy.base]
        point = point.round(7) + (copy.customers == network.home[copy.centre])
        cuts = [greedy_cut(weights, point)[1] for weights in network.load[copy.customers].T]
        return self._scale * factor @ np.array(cuts)

    def _add_cut(self, number: int, slopes: np.ndarray) -> None:
        self._model.rules.add(self._model.stock[number] >= _dot(slopes, self._serves[number]))

    def _point(self, number: int) -> np.ndarray:
        return np.array([serves.value for serves in self._serves[number]], float)

    def _separate(self) -> bool:
        """Cuts off the present solution wherever it understates a stock cost, and tells whether it did."""
        has_cut = False
        for number, copy in enumerate(self._copies):
            if self._model.is_used[number].value > 1e-7:
                point = self._point(number)
                slopes = self._slopes(copy, point)
                if slopes @ point > self._model.stock[number].value + LEAST_VIOLATION:
                    self._add_cut(number, slopes)
                    has_cut = True
        return has_cut

    def _offer_rounded(self) -> None:
        search, model = self._search, self._model
        openness = np.array([model.is_open[site].value for site in search.instance.centres.tolist()])
        centres = search.limits.cheapest(0.5 - openness)
        assert centres is not None
        share = np.zeros((len(search.customers), len(centres)))
        for number, copy in enumerate(self._copies):
            for group in np.flatnonzero(centres == copy.centre):
                share[copy.customers, group] += self._point(number)
        search.offer(search.reallocated(centres, search.with_homes(centres, share.argmax(axis=1))))

    def _start_from_best(self) -> None:
        search, model = self._search, self._model
        assert search.best is not None
        centre_of, unplaced = search.best.centres[search.best.cluster], set(search.best.centres.tolist())
        for centre, site in enumerate(search.instance.centres.tolist()):
            model.is_open[site].set_value(int(centre in unplaced))
        model.is_open[SUPPLIER_SITE].set_value(1)
        for number, copy in enumerate(self._copies):
            point = centre_of[copy.customers] == copy.centre
            is_used = copy.centre in unplaced and bool((point @ self._margins(copy) >= 0).all())
            if is_used:
                unplaced.remove(copy.centre)
            model.is_used[number].set_value(int(is_used))
            for serves, value in zip(self._serves[number], point & is_used, strict=True):
                serves.set_value(int(value))


def _dot(coefficients: np.ndarray, variables: list[Any]) -> Any:
    return pyo.quicksum(value * variable for value, variable in zip(coefficients.tolist(), variables, strict=True))
