"""A tabu search over the open sites. Estimates rank the moves, and the LP prices the best few."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from scnd_lib.matrix import rank_within
from scnd_lib.models.flow.multi.designs import Designs
from scnd_lib.models.flow.multi.estimates import Estimator
from scnd_lib.models.flow.multi.relaxation import Relaxed
from scnd_lib.models.flow.program import NO_SITE
from scnd_lib.stopping import Budget

MOVES_PRICED = 6
TENURE = (2, 6)


class Walk:
    def __init__(self, designs: Designs, seed: int) -> None:
        self._designs, self._program = designs, designs.program
        self._estimator = Estimator(designs.pricer)
        self._random = np.random.default_rng(seed)
        self._rules = designs.rules.rows.toarray().T
        levels = self._program.instance.levels
        self._is_largest = rank_within(levels.site, -levels.capacity) == 0
        # A bound on each design that was priced.
        self._known: dict[bytes, float] = {}
        self._visited: set[bytes] = set()
        self._tabu_until = np.zeros(len(self._program.opens) + 1, int)

    def run(self, start: Relaxed, patience: int, budget: Budget) -> None:
        """From the design nearest to a relaxed solution, until `patience` steps in a row find nothing cheaper."""
        designs, best_cost, best = self._designs, math.inf, None
        if (is_open := designs.nearest(start)) is None or is_open.tobytes() in self._visited:
            return
        self._tabu_until[:] = 0
        current: Relaxed | None = designs.price(is_open, designs.budget)
        step = last_gain = 0
        while current is not None and current.values is not None:
            if current.bound < best_cost - 1e-9 * abs(current.bound):
                best_cost, last_gain = current.bound, step
                if current.meets_demand:
                    best = current.values
                    if designs.plan is None or (not len(self._program.assigns) and best_cost < designs.cost):
                        designs.realise(best, is_draft=True)
            if step - last_gain >= patience or budget.exhausted(step):
                break
            step += 1
            current = self._step(current, current.values, step, budget)
        if best is not None and best_cost < designs.cost:
            designs.realise(best)

    def _step(self, current: Relaxed, values: np.ndarray, step: int, budget: Budget) -> Relaxed | None:
        """The first move that saves, or else the least dear of those priced."""
        is_open = values[self._program.opens] > 0.5
        self._visited.add(is_open.tobytes())
        chosen, chosen_move = None, [NO_SITE]
        for move, neighbour, estimate in islice(self._neighbours(current, values, step), MOVES_PRICED):
            to_beat = math.inf if chosen is None else chosen.bound
            if estimate >= to_beat:
                continue
            priced = self._designs.price(neighbour, budget, to_beat)
            self._known[neighbour.tobytes()] = priced.bound
            if priced.values is not None:
                chosen, chosen_move = priced, move
                if priced.bound < current.bound:
                    break
        self._tabu_until[chosen_move] = step + self._random.integers(*TENURE, len(chosen_move))
        self._tabu_until[NO_SITE] = 0
        return chosen

    def _neighbours(
        self, current: Relaxed, values: np.ndarray, step: int
    ) -> Iterator[tuple[list[int], np.ndarray, float]]:
        """The moves that the rules and the tabu list allow, most promising first."""
        program = self._program
        moves = self._estimator.moves(current, values)
        estimate = current.bound + moves.change
        is_tabu = np.maximum(self._tabu_until[moves.opened], self._tabu_until[moves.closed]) >= step
        for index in np.argsort(np.where(is_tabu, np.inf, estimate), kind="stable")[: (~is_tabu).sum()].tolist():
            move = [int(site) for site in (moves.opened[index], moves.closed[index]) if site != NO_SITE]
            neighbour = values[program.opens] > 0.5
            neighbour[move] ^= True
            if neighbour.tobytes() not in self._visited and self._is_allowed(neighbour):
                yield move, neighbour, max(estimate[index], self._known.get(neighbour.tobytes(), -math.inf))

    def _is_allowed(self, is_open: np.ndarray) -> bool:
        program, rules = self._program, self._designs.rules
        design = np.zeros(program.num_design)
        design[program.opens] = is_open
        design[program.counts] = np.bincount(program.instance.sites.tier[program.opens], is_open)
        design[program.sizes] = is_open[program.instance.levels.site] & self._is_largest
        activity = design @ self._rules
        within_bounds = (rules.lower <= design) & (design <= rules.upper)
        return bool(within_bounds.all() and ((rules.row_lower <= activity) & (activity <= rules.row_upper)).all())
