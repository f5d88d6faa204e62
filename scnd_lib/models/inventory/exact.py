"""Proves a plan: a first design, a Lagrangian bound, and cutting planes on what that bound leaves open."""

import math

import numpy as np
import pyomo.core as pyo

from scnd_lib.mip import MipSolver
from scnd_lib.model import Parameters
from scnd_lib.models.inventory import site_search
from scnd_lib.models.inventory.cutting_planes import Copy, CuttingPlanes, site_model
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.lagrangian import CopyBound, Relaxation
from scnd_lib.models.inventory.plan import Plan
from scnd_lib.models.inventory.search import Search, sample_search
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason, StopRule

START_SHARE, BOUND_SHARE = 0.25, 0.5
MAX_ASSIGNMENTS = 100_000
# Pyomo cannot be interrupted while it builds, so a MILP has at most this many terms for each second left.
TERMS_PER_SECOND = 15_000
# An assignment has about this many terms, and one more for each product.
TERMS_PER_ASSIGNMENT = 8


def solve(
    instance: Instance, parameters: Parameters, budget: Budget, seed: int, start: Plan | None = None
) -> Outcome[Plan]:
    search = Search(instance, budget)
    if reason := find_first_design(search, start, seed):
        return search.outcome(reason)
    relaxation = Relaxation(search)
    relaxation.ascend(budget.share(BOUND_SHARE))
    return search.outcome(close_gap(search, relaxation, seed))


def find_first_design(search: Search, start: Plan | None, seed: int) -> StopReason | None:
    """Leaves the search with a feasible design and a first bound, or says why the solve ends here."""
    if search.settle_without_demand():
        return "optimal"
    network, limits, budget = search.network, search.limits, search.budget.share(START_SHARE)
    if (cheapest := limits.cheapest(network.open_cost)) is None:
        return "infeasible"
    lanes = network.serve_cost[:, limits.may_open].min(axis=1).sum()
    search.raise_bound(search.constant + network.open_cost[cheapest].sum() + lanes)
    if start is not None:
        search.offer_plan(start)
    centres = site_search.descend_linear(
        network.serve_cost, network.open_cost, limits, cheapest, network.tolerance, budget
    )
    site_search.descend(search, search.reallocated(centres), budget)
    return _cover(search, seed) if search.best is None else None


def _cover(search: Search, seed: int) -> StopReason | None:
    """Any allowed set of centres that reaches every customer gives a plan, so a covering model settles feasibility."""
    instance = search.instance
    if search.budget.remaining <= 0:
        return "time_limit"
    model, _ = site_model(search)
    for reach in np.unique(instance.can_serve[instance.needs_centre], axis=0):
        if search.budget.remaining <= 0:
            return "time_limit"
        model.rules.add(pyo.quicksum(model.is_open[site] for site in instance.centres[reach].tolist()) >= 1)
    model.count = pyo.Objective(expr=pyo.quicksum(model.is_open.values()))
    run = MipSolver(model, seed).solve(search.budget, mip_max_improving_sols=1)
    if run.objective is None:
        return run.stop_reason
    centres = np.flatnonzero([model.is_open[site].value > 0.5 for site in instance.centres.tolist()])
    site_search.descend(search, search.reallocated(centres), search.budget.share(START_SHARE))
    return None


def close_gap(search: Search, relaxation: Relaxation, seed: int) -> StopReason:
    budget = search.budget
    if search.is_proven or (bounds := relaxation.assignment_bounds(budget)) is None:
        return "time_limit"
    terms = TERMS_PER_ASSIGNMENT + len(search.instance.products)
    room = int(min(MAX_ASSIGNMENTS, TERMS_PER_SECOND * budget.remaining / terms))
    copies, ceiling = _core(search, relaxation, bounds, room)
    # The MILP can prove no more than its ceiling: without a high one, the time is better spent on the prices.
    if ceiling > (search.bound + search.cost) / 2 and sum(len(copy.customers) for copy in copies) <= 2 * room:
        reason = CuttingPlanes(search, copies, ceiling, seed).solve(budget)
        if reason != "converged":
            return reason
    relaxation.ascend(budget)
    return budget.exhausted() or "converged"


def _core(search: Search, relaxation: Relaxation, bounds: list[CopyBound], room: int) -> tuple[list[Copy], float]:
    """The best design's assignments and about `room` more, and the least cost of a plan that uses any other."""
    assert search.best is not None
    network, centre_of = search.network, search.best.centres[search.best.cluster]
    values = np.concatenate([[math.inf], *(bound.serving for bound in bounds)])
    limit = search.cost * (1 + 1e-7)
    if room < len(values):
        limit = min(limit, np.partition(values, room)[room])
    # Sorting by gain for each unit of stock makes the first cuts tight near good designs.
    size = np.sqrt(network.load) @ network.root_factor.mean(axis=0) + network.tolerance
    copies = []
    for centre, base, opened, serving in bounds:
        if opened < limit or centre in search.best.centres:
            customers = np.flatnonzero((serving < limit) | (centre_of == centre))
            loss = (network.serve_cost[customers, centre] - relaxation.prices[customers]) / size[customers] ** 2
            copies.append(Copy(centre, base, customers[np.argsort(loss, kind="stable")]))
    return copies, limit


def warm_up() -> None:
    search = sample_search()
    find_first_design(search, None, 0)
    Relaxation(search).assignment_bounds(Budget(StopRule()))
