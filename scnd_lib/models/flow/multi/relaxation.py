"""The LP relaxation, solved on a core of columns, links and cuts that grows as the duals ask."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix, entries, rank_within
from scnd_lib.models.flow.multi.core_lp import CoreLp
from scnd_lib.models.flow.multi.upstream import Upstream
from scnd_lib.models.flow.program import NO_SITE, Program
from scnd_lib.stopping import Budget

# Columns into each node: at the start, and at most in one round of pricing.
FIRST_COLUMNS = 3
ENTERING_COLUMNS = 2
ENTERING_AT_A_SITE = 150
# A column, link or cut that has been idle for this many solves leaves the core.
MAX_IDLE_SOLVES = 12
LINK_TOLERANCE = 1e-4
PRICE_TOLERANCE = 1e-7
CUT_TOLERANCE = 1e-5
CUT = -1


class Relaxed(NamedTuple):
    """`bound` holds for every plan within the given bounds, even if the solve was cut short.

    A plan costs at least `bound` plus `reduced` times each design column's distance from its cheaper bound.
    `values` is None if the solve was cut short or cut off.
    """

    bound: float
    reduced: np.ndarray
    duals: np.ndarray
    values: np.ndarray | None = None
    meets_demand: bool = False


class Relaxation:
    """After the program's columns come a slack for each demand row, so that any core will do, and the upstream cost.

    The added rows are links, `column ≤ upper bound × open`, and Benders cuts, each added when it is broken.
    """

    def __init__(self, program: Program, matrix: Matrix, seed: int, sibling: "Relaxation | None" = None) -> None:
        self.program, self.matrix = program, matrix
        self._by_column = matrix.rows.T.tocsr()
        self.penalty = 10 * _dearest_cost(program) / max(program.instance.total_demand, 1e-9)
        self._upstream: Upstream | None = None if sibling is None else sibling._upstream
        if sibling is None and Upstream.pays_off(program, matrix):
            self._upstream = Upstream(program, matrix, self.penalty, seed)
        self._rows, is_own = np.arange(matrix.rows.shape[0]), np.ones(program.num_columns, bool)
        if self._upstream is not None:
            self._rows, is_own[self._upstream.columns] = np.setdiff1d(self._rows, self._upstream.rows), False
        self._is_optional = is_own & (program.fed_row >= 0)
        self._is_optional[program.made] = False
        self._master = self._master_matrix()
        self.num_optional = int(self._is_optional.sum())
        self._width = len(self._master.cost)
        self._lp = CoreLp(self._master, *self._units(), seed, is_network_like=sibling is None)
        extras = np.arange(program.num_columns, self._width)
        self._lp.add_columns(np.append(np.flatnonzero(is_own & ~self._is_optional), extras))
        # By added row: a link's column and site, or CUT twice. The cuts' upstream duals are in the same order.
        self._added, self._cut_duals = np.zeros((0, 2), int), list[np.ndarray]()
        self._last_used, self._row_last_used = np.zeros(program.num_columns, int), np.zeros(0, int)
        self._num_solves = 0
        # The best round of the last solve, with its values, even if that solve was cut short.
        self.last = Relaxed(-math.inf, np.zeros(program.num_columns), np.zeros(matrix.rows.shape[0]))

    def _master_matrix(self) -> Matrix:
        program, matrix = self.program, self.matrix
        # Bounds that the rows imply stay out of the LP, where they would blur the duals.
        upper = np.where(program.origin == NO_SITE, matrix.upper, np.inf)
        upper[program.flows] = program.flow_capacity
        costs = self.penalty * program.demand_units / matrix.row_upper[program.demand_rows]
        master = replace(matrix, upper=upper).with_slack(program.demand_rows, 1, costs)
        return master.with_slack(np.zeros(1, int), 0, 1.0).under(self._rows)

    def _units(self) -> tuple[np.ndarray, float]:
        """Quantities count in mean demands, and costs in what it takes to deliver one."""
        program = self.program
        mean_demand = program.demand_units.mean() if len(program.demand_units) else 1.0
        unit = np.where(self._master.is_integer, 1.0, mean_demand)
        unit[program.num_columns : -1] = 1.0 if program.instance.single_source else mean_demand
        unit[-1] = self._cost_unit = self.penalty * mean_demand / 1000
        return unit, self._cost_unit

    def solve(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        budget: Budget,
        cutoff: float = math.inf,
        barred: np.ndarray | None = None,
        leeway: float = 0.0,
    ) -> Relaxed:
        """Within bounds on the design columns, and with the `barred` columns at 0. Stops at a bound of `cutoff`.

        A cut is not worth another round if it is broken by less than `leeway` times the way to the cutoff.
        """
        program = self.program
        usable = self._restrict(lower, upper, barred)
        best, trail = self.last._replace(bound=-math.inf, values=None), list[np.ndarray]()
        while (reason := self._lp.run(budget)) == "optimal":
            all_values, duals, added_duals = self._lp.solution()
            relaxed = self._lagrangian(duals, added_duals, lower, upper, usable)
            if relaxed.bound >= cutoff:
                return relaxed
            best = max(best, relaxed, key=lambda found: found.bound)
            values, slack = all_values[: program.num_columns], all_values[program.num_columns : -1]
            if best is relaxed:
                self.last = relaxed._replace(values=values)
            self._last_used[values > 0] = self._num_solves
            entering = self._promising(usable, relaxed.reduced, values)
            num_added = self._add_best(entering, relaxed.reduced, ENTERING_COLUMNS)
            # The first links wait for a complete core: without them it takes few pivots, and gives a bound early.
            if not num_added or (self._added[:, 0] != CUT).any():
                num_added += self._add_broken_links(values)
            meets_demand = bool((slack <= 1e-7 * self.matrix.row_upper[program.demand_rows]).all())
            if self._upstream is not None and not (num_added and self._cut_duals):
                objective = self.matrix.offset + self._master.cost @ all_values
                allowed = max(CUT_TOLERANCE * abs(objective), leeway * min(cutoff - objective, 0.1 * abs(objective)))
                if (cut := self._upstream.steadier_cut(values, all_values[-1] + allowed, trail, budget)) is not None:
                    self._add_cut(*cut)
                    continue
                if (supply := self._upstream.supply(values, budget)) is None:
                    break
                if supply.cut.at(values) > all_values[-1] + allowed:
                    self._add_cut(*supply.cut)
                    continue
                values[self._upstream.columns], meets_demand = supply.values, meets_demand and supply.is_enough
            if not num_added:
                return relaxed._replace(values=values, meets_demand=meets_demand)
        # With the slacks, only the rows on the design alone can fail, and all their columns are in the core.
        return best._replace(bound=math.inf) if reason == "infeasible" else best

    def completed(self, values: np.ndarray, budget: Budget) -> np.ndarray:
        """With upstream flows that fit exactly, which those from `solve` do only nearly."""
        if self._upstream is not None and (supply := self._upstream.supply(values, budget, inward=0)) is not None:
            values = values.copy()
            values[self._upstream.columns] = supply.values
        return values

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        return self.matrix.cost - self._by_column @ duals

    def _restrict(self, lower: np.ndarray, upper: np.ndarray, barred: np.ndarray | None) -> np.ndarray:
        """Starts a solve, and returns the columns that may move, apart from the design."""
        program = self.program
        self._num_solves += 1
        if self._num_solves % MAX_IDLE_SOLVES == 0:
            self._drop_idle()
        may_open = np.append(upper[program.opens] > 0, True)
        is_usable = may_open[program.origin] & may_open[program.destination] & (self.matrix.upper > 0)
        if barred is not None:
            is_usable[barred] = False
        bounds = self._master.upper.copy()
        bounds[np.flatnonzero(~is_usable)], bounds[: len(upper)] = 0, upper
        self._lp.set_bounds(lower, bounds)
        if self._num_solves == 1:
            self._add_best(np.flatnonzero(is_usable), self.matrix.cost, FIRST_COLUMNS)
        return np.flatnonzero(is_usable & (program.origin != NO_SITE))

    def _lagrangian(
        self, own_duals: np.ndarray, added_duals: np.ndarray, lower: np.ndarray, upper: np.ndarray, usable: np.ndarray
    ) -> Relaxed:
        """Any duals give a bound. What a site's columns could save counts only if the site is open."""
        program, matrix = self.program, self.matrix
        weights, is_cut = np.maximum(-added_duals, 0), self._added[:, 0] == CUT
        self._row_last_used[weights > 0] = self._num_solves
        duals = np.zeros(matrix.rows.shape[0])
        duals[self._rows] = own_duals
        if self._upstream is not None:
            duals[self._upstream.rows] = sum(
                w * cut for w, cut in zip(weights[is_cut], self._cut_duals, strict=True) if w
            )
        duals, constant = matrix.signed(duals)
        reduced = self.reduced_costs(duals)
        column, site = self._added[~is_cut].T
        np.add.at(reduced, column, weights[~is_cut])
        np.subtract.at(reduced, site, weights[~is_cut] * matrix.upper[column])
        saving = usable[reduced[usable] < 0]
        np.add.at(reduced, program.origin[saving], reduced[saving] * matrix.upper[saving])
        design = reduced[: program.num_design]
        return Relaxed(float(matrix.offset + constant + design @ np.where(design > 0, lower, upper)), reduced, duals)

    def _promising(self, usable: np.ndarray, reduced: np.ndarray, values: np.ndarray) -> np.ndarray:
        columns = usable[reduced[usable] < -PRICE_TOLERANCE * (1 + np.abs(self.matrix.cost[usable]))]
        origin = self.program.origin[columns]
        # A closed site that all its savings would not pay for needs none of its columns.
        columns = columns[(values[origin] > 0) | (reduced[origin] < 0)]
        # A site that has just opened has no true price yet, and all its columns look good.
        return columns[rank_within(self.program.origin[columns], reduced[columns]) < ENTERING_AT_A_SITE]

    def _add_best(self, columns: np.ndarray, cost: np.ndarray, count: int) -> int:
        columns = columns[self._is_optional[columns] & ~np.isin(columns, self._lp.columns, kind="table")]
        columns = columns[rank_within(self.program.fed_row[columns], cost[columns]) < count]
        if len(columns):
            self._lp.add_columns(columns)
            self._last_used[columns] = self._num_solves
        return len(columns)

    def _add_broken_links(self, values: np.ndarray) -> int:
        upper = self.matrix.upper
        moving = np.flatnonzero((values > 0) & (upper > 0))
        found = []
        for site in (self.program.origin[moving], self.program.destination[moving]):
            is_broken = (site != NO_SITE) & (values[moving] / upper[moving] > values[site] + LINK_TOLERANCE)
            found.append(np.column_stack([moving[is_broken], site[is_broken]]))
        links = np.concatenate(found)
        # Within HiGHS's tolerance, a link on a very small flow can look broken for ever.
        links = links[~np.isin(links[:, 0] << 32 | links[:, 1], self._added[:, 0] << 32 | self._added[:, 1])]
        if len(links):
            rows = self.program.links(links[:, 0], links[:, 1])
            rows.resize((len(links), self._width))
            self._add_rows(rows, np.zeros(len(links)), upper[links[:, 0]], links)
        return len(links)

    def _add_cut(self, constant: float, slope: np.ndarray, duals: np.ndarray) -> None:
        columns = np.flatnonzero(slope)
        columns, slope = np.append(columns, self._width - 1), np.append(slope[columns], -1)
        row = entries(np.zeros_like(columns), columns, slope, (1, self._width))
        self._add_rows(row, np.array([-constant]), np.array([self._cost_unit]), np.array([[CUT, CUT]]))
        self._cut_duals.append(duals)

    def _add_rows(self, rows: sparse.csr_array, upper: np.ndarray, unit: np.ndarray, labels: np.ndarray) -> None:
        self._lp.add_rows(rows, upper, unit)
        self._added = np.concatenate([self._added, labels])
        self._row_last_used = np.append(self._row_last_used, np.full(len(labels), self._num_solves))

    def _drop_idle(self) -> None:
        recent = self._num_solves - MAX_IDLE_SOLVES
        is_kept = self._lp.drop_rows(self._row_last_used < recent)
        keeps_cut = is_kept[self._added[:, 0] == CUT]
        self._cut_duals = [duals for duals, keeps in zip(self._cut_duals, keeps_cut, strict=True) if keeps]
        self._added, self._row_last_used = self._added[is_kept], self._row_last_used[is_kept]
        is_idle = np.zeros(self._width, bool)
        is_idle[: len(self._last_used)] = self._is_optional & (self._last_used < recent)
        is_idle[self._added[:, 0]] = False
        self._lp.drop_columns(is_idle)


def _dearest_cost(program: Program) -> float:
    """Roughly what it costs to open everything and to feed each node in its dearest way."""
    cost = np.abs(program.matrix.cost) * program.matrix.upper
    by_row = np.zeros(len(program.row_site) + 1)
    np.maximum.at(by_row, program.fed_row, cost)
    return float(1 + by_row.sum() + cost[program.fed_row < 0].sum())
