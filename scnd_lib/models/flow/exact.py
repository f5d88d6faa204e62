"""The MILP with inequalities that tighten its relaxation, started from `auto`'s plan."""

from dataclasses import replace

import numpy as np
import pyomo.core as pyo

from scnd_lib.matrix_pyomo import solve_in_pyomo
from scnd_lib.mip import MipSolver
from scnd_lib.model import Parameters
from scnd_lib.models.flow import auto
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.milp import Milp, can_build
from scnd_lib.models.flow.plan import Plan
from scnd_lib.models.flow.program import Program
from scnd_lib.models.flow.strengthen import MAX_LINKS, with_covers, with_links
from scnd_lib.result import Outcome
from scnd_lib.site_constraints import start_from
from scnd_lib.stopping import Budget, StopReason

START_SHARE = 0.2

_Answer = tuple[Plan | None, StopReason, float | None]

warm_up = auto.warm_up


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    if not can_build(instance, budget.remaining * (1 - START_SHARE)):
        outcome = auto.solve(instance, parameters, budget, seed, start)
        return replace(outcome, message="too large to build the MILP within the limits: plan and bound are auto's")
    first = auto.solve(instance, parameters, budget.share(START_SHARE), seed, start)
    if first.stop_reason == "infeasible":
        return first

    plan, reason, bound = (_solve_plain if instance.is_plain else _solve_whole)(instance, first.plan, budget, seed)
    plans = [plan for plan in (plan, first.plan) if plan is not None]
    best = min(plans, key=lambda plan: _rank(instance, plan), default=None)
    bounds = [bound for bound in (bound, first.lower_bound) if bound is not None]
    return Outcome(best, reason, max(bounds, default=None))


def _solve_whole(instance: Instance, start: Plan | None, budget: Budget, seed: int) -> _Answer:
    program = Program(instance)
    values = None if start is None else program.values(start)
    reason, values, bound = solve_in_pyomo(with_links(program, with_covers(program)), budget, seed, values)
    return None if values is None else program.settled_plan(values), reason, bound


def _solve_plain(instance: Instance, start: Plan | None, budget: Budget, seed: int) -> _Answer:
    milp = Milp(instance, np.arange(len(instance.lanes)))
    add_lane_links(milp)
    add_tier_covers(milp)
    if start is not None:
        start_from(milp.model, start.is_open)
    run = MipSolver(milp.model, seed).solve(budget, warm_start=start is not None, trace=True)
    return None if run.objective is None else milp.plan(), run.stop_reason, run.bound


def _rank(instance: Instance, plan: Plan) -> tuple[bool, float]:
    evaluation = evaluate(instance, plan)
    return not evaluation.is_feasible, evaluation.cost


def add_lane_links(milp: Milp) -> None:
    """flow ≤ the most that the lane can carry × open, at each end whose own capacity says less."""
    instance, lanes = milp.instance, milp.instance.lanes[milp.lanes]
    most = instance.most_throughput
    limit = np.minimum(lanes.capacity, np.minimum(most[lanes.origin], most[lanes.destination]))
    cost = instance.flow_cost[milp.lanes]
    milp.model.links = pyo.ConstraintList()
    for site, other in ((lanes.origin, lanes.destination), (lanes.destination, lanes.origin)):
        useful = np.flatnonzero(instance.sites.needs_decision[site] & (limit < 0.75 * most[site]))
        useful = useful[np.lexsort((cost[useful], other[useful]))]
        rank = np.arange(len(useful)) - np.searchsorted(other[useful], other[useful])
        for lane in useful[np.argsort(rank, kind="stable")[: MAX_LINKS // 2]].tolist():
            milp.model.links.add(milp.flow[lane] <= float(limit[lane]) * milp.model.is_open[int(site[lane])])


def add_tier_covers(milp: Milp) -> None:
    """The open sites of a tier that no lane skips must hold all demand: a knapsack for HiGHS to cut on."""
    instance, sites, lanes = milp.instance, milp.instance.sites, milp.instance.lanes
    milp.model.covers = pyo.ConstraintList()
    for tier in range(len(sites.tiers) - 1):
        members = sites.in_tier(tier)
        is_skipped = np.any((sites.tier[lanes.origin] < tier) & (sites.tier[lanes.destination] > tier))
        if is_skipped or not sites.needs_decision[members].any():
            continue
        held = pyo.quicksum(
            float(instance.most_throughput[site]) * (milp.model.is_open[site] if sites.needs_decision[site] else 1)
            for site in members.tolist()
        )
        milp.model.covers.add(held >= instance.total_demand)
