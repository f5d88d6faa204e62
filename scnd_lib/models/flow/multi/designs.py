"""Prices designs, turns them into plans, and keeps the best. A design is the open sites and their sizes."""

import math
from dataclasses import replace

import numpy as np

from scnd_lib.matrix import Matrix, Solution
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.levels import NO_LEVEL
from scnd_lib.models.flow.multi.relaxation import Relaxation, Relaxed
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.program import NO_SITE, Program
from scnd_lib.stopping import Budget

# One design's assignment problem must not take the time of all the others.
ASSIGNMENT_SHARE = 0.15
ASSIGNMENT_NODES = 300
# In rounding, the share of a site's cost that is waived if the relaxation opens it fully.
AGREEMENT = 0.4
# For small problems that are solved by the dozen, restarts and sub-MIPs cost more than they find.
QUICK_MIP = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class Designs:
    def __init__(self, program: Program, matrix: Matrix, budget: Budget, seed: int) -> None:
        self.program, self.matrix, self.budget, self.seed = program, matrix, budget, seed
        self.pricer = Relaxation(program, matrix, seed)
        self.plan: Plan | None = None
        self.cost = math.inf
        self._bounds: dict[bytes, float] = {}
        on_design_alone = np.diff(matrix.rows[:, program.num_design :].indptr) == 0
        # The limits on open sites, and the covers.
        self.rules = matrix.only(np.arange(program.num_design)).under(np.flatnonzero(on_design_alone))

    @property
    def cutoff(self) -> float:
        """A bound from here up proves the best plan to within the accepted gap."""
        return self.cost / (1 + 0.99 * self.budget.rule.gap_pct / 100) * (1 - 1e-9)

    def offer(self, plan: Plan) -> bool:
        """Whether the plan is feasible."""
        evaluation = evaluate(self.program.instance, plan)
        if evaluation.is_feasible and evaluation.cost < self.cost:
            self.plan, self.cost = plan, evaluation.cost
            self.budget.record(self.cost)
        return evaluation.is_feasible

    def nearest(self, relaxed: Relaxed) -> np.ndarray | None:
        """Cheap sites that the rules allow: as many in each tier as the relaxation opens, and mostly the same."""
        program, rules = self.program, self.rules
        values = rules.lower if relaxed.values is None else relaxed.values[: program.num_design]
        scale = np.abs(rules.cost) + 0.1 * np.abs(rules.cost).mean() + 1e-9
        cost = rules.cost + 0.1 * scale - AGREEMENT * scale * values + np.maximum(relaxed.reduced[: len(values)], 0)
        lower = rules.lower.copy()
        lower[program.counts], cost[program.counts] = np.floor(values[program.counts] + 0.3), 0
        found = replace(rules, cost=cost, lower=lower, offset=0.0).solve(
            self.budget.share(ASSIGNMENT_SHARE), self.seed, None, None, mip_max_nodes=50, mip_rel_gap=0.003, **QUICK_MIP
        )
        return None if found.values is None else found.values[program.opens] > 0.5

    def rough(self) -> Relaxed:
        """A quick stand-in for the relaxation: the cheapest design, and the cheapest flows if sites were free."""
        program, matrix, sites = self.program, self.matrix, self.program.instance.sites
        cheapest = self.rules.solve(self.budget.share(0.05), self.seed, None, None, mip_max_nodes=300, **QUICK_MIP)
        flow_cost = np.where(np.arange(program.num_columns) < program.num_design, 0, matrix.cost)
        flows = Relaxation(program, replace(matrix, cost=flow_cost, offset=0.0), self.seed)
        lower = self.rules.lower.copy()
        if sites.max_changes is None:
            unlimited = program.opens[np.isinf(sites.max_open[sites.tier[program.opens]])]
            lower[unlimited] = self.rules.upper[unlimited]
        flow_bound = max(0.0, flows.solve(lower, self.rules.upper, self.budget.share(0.1)).bound)
        return Relaxed(cheapest.bound + flow_bound, np.zeros(program.num_columns), np.zeros(0), cheapest.values, True)

    def price(self, is_open: np.ndarray, budget: Budget, cutoff: float = math.inf) -> Relaxed:
        """With deliveries free to split, and each site in the cheapest size that holds what it would take."""
        program = self.program
        lower, upper = self.rules.lower.copy(), self.rules.upper.copy()
        lower[program.opens] = upper[program.opens] = is_open
        relaxed = self.pricer.solve(lower, upper, budget, cutoff)
        if relaxed.values is None or not len(program.sizes):
            return relaxed
        level = program.relaxed_plan(relaxed.values).level
        lower[program.sizes] = upper[program.sizes] = np.isin(np.arange(len(program.sizes)), level[level != NO_LEVEL])
        return self.pricer.solve(lower, upper, budget, cutoff)

    def realise(self, values: np.ndarray, is_draft: bool = False) -> float:
        """Offers a plan for the design in `values`, and returns a bound on all plans of that design.

        A draft takes the first assignment that fits.
        """
        design = (values[: self.program.num_design] + 0.5).astype(int).astype(float)
        if design.tobytes() in self._bounds:
            return self._bounds[design.tobytes()]
        relaxed = self.pricer.solve(design, design, self.budget, self.cost)
        bound = relaxed.bound
        if relaxed.values is not None and relaxed.meets_demand:
            if len(self.program.assigns):
                bound = max(bound, self._assign(design, relaxed, is_draft))
            else:
                self.offer(self.program.plan(relaxed.values))
        if not is_draft:
            self._bounds[design.tobytes()] = bound
        return bound

    def _assign(self, design: np.ndarray, relaxed: Relaxed, is_draft: bool) -> float:
        """At the LP's prices for everything upstream, what is left is a small generalised assignment problem."""
        program, assigns, to_beat = self.program, self.program.assigns, self.cost
        is_closed = np.append(design[program.opens] == 0, False)
        is_out = is_closed[program.origin] | is_closed[program.destination]
        is_out[assigns] |= relaxed.bound + relaxed.reduced[assigns] > to_beat
        whole = self.matrix.fixing(np.flatnonzero(is_out), 0).fixing(np.arange(len(design)), design)
        core, columns = self._core(whole, relaxed.duals)
        found = self._solve(core, to_beat, is_draft)
        if found.values is not None:
            barred = np.setdiff1d(assigns, columns[found.values > 0.5])
            repriced = self.pricer.solve(design, design, self.budget, barred=barred)
            is_supplied = repriced.values is not None and self.offer(
                program.plan(self.pricer.completed(repriced.values, self.budget))
            )
            if not is_supplied and (values := self._solve(whole, to_beat, is_draft).values) is not None:
                self.offer(program.settled_plan(values))
        return min(found.bound, to_beat)

    def _solve(self, matrix: Matrix, to_beat: float, is_draft: bool) -> Solution:
        limits = {
            "objective_bound": to_beat,
            "mip_max_nodes": 1 if is_draft else ASSIGNMENT_NODES,
            "mip_rel_gap": 1.0 if is_draft else self.budget.rule.gap_pct / 400,
        }
        return matrix.solve(self.budget.share(ASSIGNMENT_SHARE), self.seed, None, None, **limits, **QUICK_MIP)

    def _core(self, matrix: Matrix, duals: np.ndarray) -> tuple[Matrix, np.ndarray]:
        """The Lagrangian relaxation of the upstream rows, all of which have 0 on the right, and its columns."""
        program = self.program
        is_priced = np.zeros(len(duals), bool)
        is_priced[: len(program.row_site)] = (program.row_site != NO_SITE) & ~np.isin(program.row_site, program.source)
        is_priced[program.supply_rows] = True
        core = replace(matrix, cost=self.pricer.reduced_costs(duals * is_priced)).under(np.flatnonzero(~is_priced))
        is_kept = np.bincount(core.rows.indices, minlength=program.num_columns) > 0
        offset = core.offset + np.minimum(core.cost * core.lower, core.cost * core.upper)[~is_kept].sum()
        return replace(core, offset=offset).only(np.flatnonzero(is_kept)), np.flatnonzero(is_kept)
