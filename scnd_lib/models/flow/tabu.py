"""The local and tabu search of Farias (2016, §5.2). An iteration solves one three-layer problem."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from scnd_lib.matrix import run_lp
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.lp_rounding import multi_start
from scnd_lib.models.flow.methods import TabuParameters
from scnd_lib.models.flow.plan import Plan, built_capacity
from scnd_lib.models.flow.program import Program
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

ROUNDING_SHARE = 0.5

# The assignments that a move makes, each as a customer and its new warehouse.
Move = tuple[tuple[int, int], ...]


def solve(instance: Instance, parameters: TabuParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    program, random = Program(instance), np.random.default_rng(seed)
    has_moves = len(program.assigns) > 0
    reason, values, bound = multi_start(program, parameters, budget, random, ROUNDING_SHARE if has_moves else 1.0)
    if values is None:
        return Outcome(None, reason, bound)
    if not has_moves:
        message = "without single_source there are no assignments to search: this is the rounded plan"
        return Outcome(program.settled_plan(values), reason, bound, message)
    search = _Search(program, values, budget, random)
    reason = search.with_tabu_list(parameters) if parameters.strategy == "tabu" else search.descend(parameters.strategy)
    return Outcome(program.settled_plan(search.values), reason, bound)


class ThreeLayer:
    """§5.2.4: the cheapest supply and production for given sites and assignments."""

    def __init__(self, program: Program, values: np.ndarray) -> None:
        self._program, design = program, np.arange(program.num_design)
        self._matrix = program.matrix.fixing(design, values[design].round())
        self._upstream = np.setdiff1d(np.arange(program.num_columns), program.assigns)
        self._highs: Any = self._matrix.only(self._upstream).load(0, is_relaxed=True)
        self._by_column = self._matrix.rows.T.tocsr()
        self._taken = np.zeros(self._by_column.shape[1])

    def cost(self, assigned: np.ndarray, budget: Budget) -> float:
        """The whole plan's, with these assignment columns at 1."""
        matrix, taken = self._matrix, self._by_column[assigned].sum(axis=0)
        rows = np.flatnonzero(taken != self._taken).astype(np.int32)
        self._highs.changeRowsBounds(
            len(rows), rows, (matrix.row_lower - taken)[rows], (matrix.row_upper - taken)[rows]
        )
        self._taken = taken
        if run_lp(self._highs, budget) != "optimal":
            return math.inf
        return float(self._highs.getObjectiveValue() + matrix.cost[assigned].sum())

    def values(self, assigned: np.ndarray) -> np.ndarray:
        """Of the last solve."""
        values = np.zeros(self._program.num_columns)
        values[self._upstream], values[assigned] = self._highs.getSolution().col_value, 1
        return values


class _Search:
    """Sites stay as the rounding left them. A move is kept if it lowers the cost."""

    def __init__(self, program: Program, values: np.ndarray, budget: Budget, random: np.random.Generator) -> None:
        instance = program.instance
        self._budget, self._random, self._three_layer = budget, random, ThreeLayer(program, values)
        self.values, self._cost, self._iterations = values, program.matrix.offset + program.matrix.cost @ values, 0
        is_open = values[program.source] > 0.5
        pairs = zip(program.customer[is_open].tolist(), program.source[is_open].tolist(), strict=True)
        self._column = dict(zip(pairs, program.assigns[is_open].tolist(), strict=True))
        is_chosen = values[program.assigns] > 0.5
        self._source = dict(zip(program.customer[is_chosen].tolist(), program.source[is_chosen].tolist(), strict=True))
        self._warehouses = np.unique(program.source[is_open]).tolist()
        self._load = instance.products.demand @ instance.products.capacity_use
        capacity = np.where(instance.may_overflow, np.inf, built_capacity(instance, program.plan(values)))
        self._room = capacity - program.throughput @ values

    def descend(self, strategy: str) -> StopReason:
        """Figures 8 and 9: each customer in turn makes its best move, until a whole pass makes none."""
        while True:
            before = self._cost
            for customer in self._random.permutation(list(self._source)).tolist():
                moves = self._exchanges(customer) if strategy == "exchange" else self._insertions(customer)
                if (best := self._best_of(moves)) is not None:
                    self._make(best)
                if reason := self._budget.exhausted(self._iterations):
                    return reason
            if self._cost == before:
                return "converged"

    def with_tabu_list(self, parameters: TabuParameters) -> StopReason:
        """Figure 10: random exchanges, but none that makes an assignment which was tried of late."""
        tabu: deque[tuple[tuple[int, int], int]] = deque(maxlen=parameters.list_size)
        customers, tried = list(self._source), set()
        while not (reason := self._budget.exhausted(self._iterations)):
            listed = {arc for arc, since in tabu if self._iterations - since < parameters.tenure}
            untried = (
                move
                for customer in self._random.permutation(customers).tolist()
                for move in self._exchanges(customer)
                if move not in tried and listed.isdisjoint(move)
            )
            if (move := next(untried, None)) is None:
                if not listed:
                    return "converged"
                tabu.clear()
                continue
            tabu.extend((arc, self._iterations) for arc in move)
            tried.add(move)
            if self._best_of(iter([move])) is not None:
                self._make(move)
                tried.clear()
        return reason

    def _insertions(self, customer: int) -> Iterator[Move]:
        for warehouse in self._warehouses:
            is_other = warehouse != self._source[customer] and (customer, warehouse) in self._column
            if is_other and self._load[customer] <= self._room[warehouse]:
                yield ((customer, warehouse),)

    def _exchanges(self, customer: int) -> Iterator[Move]:
        for other in self._random.permutation(list(self._source)).tolist():
            here, there = self._source[customer], self._source[other]
            move = tuple(sorted([(customer, there), (other, here)]))
            fits = -self._room[here] <= self._load[customer] - self._load[other] <= self._room[there]
            if here != there and fits and all(arc in self._column for arc in move):
                yield move

    def _best_of(self, moves: Iterator[Move]) -> Move | None:
        """The move that saves most, if any saves. Its cost and columns become the present ones."""
        best = None
        for move in moves:
            if self._budget.exhausted(self._iterations):
                break
            self._iterations += 1
            assigned = np.array([self._column[arc] for arc in (self._source | dict(move)).items()])
            if (cost := self._three_layer.cost(assigned, self._budget)) < self._cost - 1e-9 * abs(self._cost):
                best, self._cost, self.values = move, cost, self._three_layer.values(assigned)
        return best

    def _make(self, move: Move) -> None:
        for customer, warehouse in move:
            self._room[self._source[customer]] += self._load[customer]
            self._room[warehouse] -= self._load[customer]
            self._source[customer] = warehouse
        self._budget.record(self._cost)
