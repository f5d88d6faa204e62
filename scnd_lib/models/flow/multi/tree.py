"""Branch and bound over the design columns. The assignments are left to each leaf."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from scnd_lib.models.flow.multi.designs import Designs
from scnd_lib.models.flow.multi.relaxation import Relaxation, Relaxed
from scnd_lib.models.flow.multi.walk import Walk
from scnd_lib.stopping import Budget

WHOLE = 1e-6
# See Relaxation.solve.
LEEWAY = 0.05
# A node may go before the lowest if its bound is within this share of the way from there to the best plan.
PLUNGE = 0.35
# Short walks start from this node, and from each node twice as far on.
FIRST_WALK = 8


class Node(NamedTuple):
    bound: float
    number: int
    lower: np.ndarray
    upper: np.ndarray
    # The branching that made it: the column, whether upwards, and how far from the parent's value.
    branch: tuple[int, int, float] | None = None


class Tree:
    def __init__(self, relaxation: Relaxation, designs: Designs, walk: Walk, root_bound: float) -> None:
        self._relaxation, self._designs, self._program = relaxation, designs, designs.program
        self._walk, self._numbers = walk, count()
        self._open = [Node(root_bound, next(self._numbers), designs.rules.lower, designs.rules.upper)]
        # The least bound of all that was pruned or settled.
        self._floor = math.inf
        # Pseudo-costs by direction and column: the sum of the bound's gains for a unit step, and their number.
        self._gains, self._trials = np.zeros((2, 2, self._program.num_design))

    @property
    def bound(self) -> float:
        return min(self._floor, self._open[0].bound if self._open else math.inf, self._designs.cost)

    @property
    def is_finished(self) -> bool:
        return not self._open or self._open[0].bound >= self._designs.cutoff

    def run(self, budget: Budget) -> None:
        """An iteration is a node. With no plan after half the time, HiGHS is the likelier to prove there is none."""
        first_half = budget.share(0.5)
        next_walk = FIRST_WALK
        for done in count():
            if self.is_finished or (first_half if self._designs.plan is None else budget).exhausted(done):
                return
            self._expand(self._pop(), budget)
            self._designs.budget.record(lower_bound=self.bound)
            if done == next_walk:
                next_walk *= 2
                self._walk.run(self._relaxation.last, 1, budget.share(0.2))

    def _pop(self) -> Node:
        """The newest of the nodes that are low enough, since its LP is the nearest to the last one solved."""
        lowest = self._open[0].bound
        limit = lowest + PLUNGE * min(self._designs.cutoff - lowest, 0.02 * abs(lowest))
        node = max((node for node in self._open if not node.bound > limit), key=lambda node: node.number)
        self._open = [other for other in self._open if other is not node]
        heapq.heapify(self._open)
        return node

    def _expand(self, node: Node, budget: Budget) -> None:
        designs = self._designs
        relaxed = self._relaxation.solve(node.lower, node.upper, budget, designs.cutoff, leeway=LEEWAY)
        bound = max(node.bound, relaxed.bound)
        if node.branch is not None and math.isfinite(gain := min(bound, designs.cost) - node.bound):
            column, is_up, step = node.branch
            self._gains[is_up, column] += max(gain, 0) / step
            self._trials[is_up, column] += 1
        if relaxed.values is None:
            self._floor = min(self._floor, bound)
            return
        design = relaxed.values[: self._program.num_design]
        is_fractional = np.abs(design - design.round()) > WHOLE
        if not is_fractional.any():
            designs.realise(design)
        lower, upper = self._tightened(node, relaxed)
        if bound >= designs.cutoff:
            self._floor = min(self._floor, bound)
        elif not len(free := np.flatnonzero(lower < upper)):
            self._floor = min(self._floor, max(bound, designs.realise(lower)))
        elif (is_fractional & (lower < upper)).any():
            column = self._best_column(design, np.flatnonzero(is_fractional & (lower < upper)))
            self._split(node._replace(bound=bound, lower=lower, upper=upper), column, design[column], True)
        else:
            # The design is whole, but its assignments cost more than the LP's: set it apart from the rest.
            column = int(max(free, key=lambda column: design[column]))
            value = np.clip(design[column] - 0.5, lower[column] + 0.5, upper[column] - 0.5)
            self._split(node._replace(bound=bound, lower=lower, upper=upper), column, value, False)

    def _tightened(self, node: Node, relaxed: Relaxed) -> tuple[np.ndarray, np.ndarray]:
        """Without the values at which a column's reduced cost alone would take the bound past the best plan."""
        reduced, room = relaxed.reduced[: len(node.lower)], max(self._designs.cost - relaxed.bound, 0)
        steps = np.floor(room / np.maximum(np.abs(reduced), 1e-9))
        lower = np.where(reduced < -1e-9, np.maximum(node.lower, node.upper - steps), node.lower)
        return lower, np.where(reduced > 1e-9, np.minimum(node.upper, node.lower + steps), node.upper)

    def _best_column(self, design: np.ndarray, columns: np.ndarray) -> int:
        """A tier's count of open sites first: the LP likes to buy just the capacity that it needs."""
        if len(counts := np.intersect1d(columns, self._program.counts)):
            columns = counts
        cost = np.abs(self._designs.rules.cost)
        cost = cost + 0.1 * cost.mean() + 1e-9
        # An untried column is taken to gain as much for its cost as the tried ones did.
        rate = (self._gains.sum(axis=1) + 1e-9) / (self._trials @ cost + 1e-9)
        pseudo_cost = np.where(self._trials > 0, self._gains / np.maximum(self._trials, 1), rate[:, None] * cost)
        fraction = design[columns] % 1
        gains = pseudo_cost[:, columns] * [fraction, 1 - fraction]
        return int(columns[np.argmax(np.maximum(gains, 1e-6 * gains.max()).prod(axis=0))])

    def _split(self, node: Node, column: int, value: float, is_measured: bool) -> None:
        for is_up in (0, 1):
            lower, upper = node.lower.copy(), node.upper.copy()
            (lower if is_up else upper)[column] = math.floor(value) + is_up
            branch = (column, is_up, abs(math.floor(value) + is_up - value)) if is_measured else None
            heapq.heappush(self._open, Node(node.bound, next(self._numbers), lower, upper, branch))
