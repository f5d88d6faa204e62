"""The LP rounding with multi-start of Farias (2016, §5.1). An iteration is one rounding."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scnd_lib.matrix import run_lp
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.methods import RoundingParameters
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.program import Program
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

WHOLE = 1e-7


class Rounded(NamedTuple):
    """The columns of the best plan, if there is one, and the value of the relaxation."""

    stop_reason: StopReason
    values: np.ndarray | None = None
    bound: float | None = None


def solve(instance: Instance, parameters: RoundingParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    program = Program(instance)
    reason, values, bound = multi_start(program, parameters, budget, np.random.default_rng(seed))
    return Outcome(None if values is None else program.settled_plan(values), reason, bound)


def multi_start(
    program: Program, parameters: RoundingParameters, budget: Budget, random: np.random.Generator, share: float = 1.0
) -> Rounded:
    """Once it has a plan, it keeps to a `share` of the time."""
    matrix, rounding, own_time = program.matrix, _Rounding(program, parameters.threshold, budget), budget.share(share)
    if not rounding.relax(np.zeros(0, int)):
        return Rounded(rounding.stop_reason)
    bound = matrix.offset + matrix.cost @ rounding.values
    budget.record(lower_bound=bound)
    best_cost, best, last = math.inf, None, rounding.values
    for start in range(parameters.starts):
        if reason := (budget if best is None else own_time).exhausted(start):
            return Rounded(reason, best, bound)
        if start and not any(map(rounding.relax, _perturbations(program, last, parameters, random))):
            continue
        if rounding.round():
            last = rounding.values
            if (cost := matrix.offset + matrix.cost @ last) < best_cost:
                best_cost, best = cost, last
                budget.record(cost)
    return Rounded(budget.exhausted() or "converged", best, bound)


def _perturbations(
    program: Program, last: np.ndarray, parameters: RoundingParameters, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Step 1: the columns to bar. If the LP cannot do without them, it gets the plants back, then more."""
    sites, matrix = program.instance.sites, program.matrix
    opened = np.flatnonzero(((last > WHOLE) & (matrix.lower < matrix.upper))[program.opens])
    is_warehouse = sites.tier[opened] == len(sites.tiers) - 2
    plants = random.permutation(opened[~is_warehouse])[: parameters.disabled_plants]
    warehouses = random.permutation(opened[is_warehouse])[: parameters.disabled_warehouses]
    arcs = random.permutation(program.assigns[last[program.assigns] > 0.5])
    arcs = arcs[: round(len(arcs) * parameters.disabled_arcs)]
    yield np.concatenate([plants, warehouses, arcs])
    for count in reversed(range(len(warehouses) + bool(len(plants)))):
        yield np.append(warehouses[:count], arcs)


class _Rounding:
    """The thesis's relaxation in HiGHS. Each step returns whether the LP is still solved."""

    def __init__(self, program: Program, threshold: float, budget: Budget) -> None:
        self._program, self._threshold, self._budget = program, threshold, budget
        self._highs = program.matrix.load(0, is_relaxed=True)
        self._whole = np.flatnonzero(program.matrix.is_integer).astype(np.int32)
        self._lower, self._upper = program.matrix.lower.copy(), program.matrix.upper.copy()
        self._load = program.instance.products.demand @ program.instance.products.capacity_use
        self.values = np.zeros(program.num_columns)
        self.stop_reason: StopReason = "optimal"

    def relax(self, barred: np.ndarray) -> bool:
        """Step 2."""
        self._lower, self._upper = self._program.matrix.lower.copy(), self._program.matrix.upper.copy()
        self._upper[barred] = 0
        return self._solve()

    def round(self) -> bool:
        """Warehouses, then each tier upstream, then sizes, then customers."""
        program, sites = self._program, self._program.instance.sites
        layers = [*(sites.in_tier(tier) for tier in reversed(range(len(sites.tiers) - 1))), program.sizes]
        return all(map(self._locate, layers)) and self._assign()

    def _solve(self) -> bool:
        self._highs.changeColsBounds(len(self._whole), self._whole, self._lower[self._whole], self._upper[self._whole])
        self.stop_reason = run_lp(self._highs, self._budget)
        if self.stop_reason == "optimal":
            self.values = np.array(self._highs.getSolution().col_value)
        return self.stop_reason == "optimal"

    def _undecided(self, columns: np.ndarray) -> np.ndarray:
        return columns[(self._lower[columns] < self._upper[columns]) & (self.values[columns] > WHOLE)]

    def _locate(self, columns: np.ndarray) -> bool:
        """Step 3: fixes the columns that are nearly 1, or else the largest, until the rest are 0."""
        while len(undecided := self._undecided(columns)):
            undecided = undecided[np.argsort(-self.values[undecided], kind="stable")]
            chosen = undecided[: max(1, (self.values[undecided] > self._threshold).sum())]
            self._lower[chosen] = 1
            if not self._solve():
                self._lower[chosen], self._upper[chosen[-1]] = 0, 0
                if not self._solve():
                    return False
        self._upper[columns] = self._lower[columns]
        return True

    def _assign(self) -> bool:
        """Step 4: fixes the assignments that are nearly 1, or else gives the largest customer the most room."""
        assigns = self._program.assigns
        while len(undecided := self._undecided(assigns)):
            nearly_whole = undecided[self.values[undecided] > self._threshold]
            surely_whole = undecided[self.values[undecided] > 1 - WHOLE]
            attempts = [nearly_whole, surely_whole, *self._roomiest(undecided)[:, None]]
            if not any(self._fix(chosen) for chosen in attempts if len(chosen)):
                return False
        return self.stop_reason == "optimal"

    def _fix(self, chosen: np.ndarray) -> bool:
        self._lower[chosen] = 1
        if not self._solve():
            self._lower[chosen] = 0
        return self.stop_reason == "optimal"

    def _roomiest(self, undecided: np.ndarray) -> np.ndarray:
        """The assignments of the largest undecided customer, by the capacity that their warehouses have left."""
        program, assigns = self._program, self._program.assigns
        customers = program.customer[undecided - assigns[0]]
        is_option = program.customer == customers[np.argmax(self._load[customers])]
        is_option &= (self._upper[assigns] > 0) & (self._lower[program.source] > 0)
        taken = np.bincount(program.source, self._load[program.customer] * self._lower[assigns], len(self._load))
        room = (program.instance.largest_capacity - taken)[program.source[is_option]]
        return assigns[is_option][np.argsort(-room, kind="stable")]
