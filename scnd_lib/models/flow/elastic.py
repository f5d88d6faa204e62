"""Elastic solves: how much demand cannot be met, and which one kind of limit, eased by how much, would do."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix, one_each
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.lanes import joined
from scnd_lib.models.flow.plan import TOLERANCE
from scnd_lib.models.flow.program import Program
from scnd_lib.sites import listing, quantity
from scnd_lib.stopping import Budget, StopRule

# Loading a larger model would take longer than the time allowed.
MAX_ARCS = 3_000_000


def remedies(instance: Instance, seconds: float) -> list[str]:
    if (len(instance.lanes) + len(instance.too_long)) * instance.products.demand.any(axis=0).sum() > MAX_ARCS:
        return []
    budget = Budget(StopRule(seconds))
    causes = [_unmet_demand(instance, budget.share(0.4))]
    easings: list[Callable[[Instance, Budget], str]] = [
        _site_capacity,
        _product_capacity,
        _lane_capacity,
        _max_open,
        _max_changes,
        _closed_sites,
        _max_distance,
        _single_source,
    ]
    found = [remedy for ease in easings if budget.remaining > 0 and (remedy := ease(instance, budget.share(0.4)))]
    return [*filter(None, causes), *(f"a plan exists {remedy}" for remedy in found)]


def _without_costs(program: Program) -> Matrix:
    return replace(program.matrix, cost=np.zeros(program.num_columns), offset=0.0)


def _unmet_demand(instance: Instance, budget: Budget) -> str:
    program = Program(instance)
    units = program.demand_units / program.matrix.row_upper[program.demand_rows]
    solution = _without_costs(program).with_slack(program.demand_rows, 1, units).solve(budget)
    if solution.values is None:
        return ""
    unmet = np.bincount(program.demand_site, solution.values[program.num_columns :] * units, len(instance.sites))
    if not len(short := _largest_first(unmet, instance.demand)):
        return ""
    where = listing(f"{instance.sites.ids[site]} by {quantity(unmet[site])}" for site in short.tolist())
    size = f"{'' if solution.stop_reason == 'optimal' else 'up to '}{quantity(unmet.sum())}"
    return f"{size} of {quantity(instance.total_demand)} units of demand cannot be met; one such plan fails {where}"


def _largest_first(excess: np.ndarray, limit: np.ndarray) -> np.ndarray:
    over = np.flatnonzero(excess > TOLERANCE * limit + 1e-9)
    return over[np.argsort(-excess[over], kind="stable")]


def _least_excess(
    program: Program, rows: sparse.csr_array, limit: np.ndarray, budget: Budget
) -> list[tuple[int, float]]:
    """The rows that pass their limits, and by how much, in the plan that passes them least."""
    matrix = _without_costs(program).with_rows(rows, -np.inf, limit)
    added = np.arange(program.matrix.rows.shape[0], matrix.rows.shape[0])
    values = matrix.with_slack(added, -1, 1.0).solve(budget).values
    excess = np.zeros(len(limit)) if values is None else values[program.num_columns :]
    return [(row, excess[row]) for row in _largest_first(excess, np.abs(limit)).tolist()]


def _more(excess: list[tuple[int, float]], what: str, name: Callable[[int], str]) -> str:
    where = listing(f"{name(row)} +{quantity(amount)}" for row, amount in excess)
    return f"with {quantity(sum(amount for _, amount in excess))} more {what}: {where}" if excess else ""


def _site_capacity(instance: Instance, budget: Budget) -> str:
    limited = np.flatnonzero(np.isfinite(instance.hard_capacity) & ~instance.sites.must_close)
    if not len(limited):
        return ""
    program = Program(replace(instance, overflow_cost=np.zeros(len(instance.sites))))
    excess = _least_excess(program, program.throughput[limited], instance.hard_capacity[limited], budget)
    return _more(excess, "site capacity", lambda row: instance.sites.ids[limited[row]])


def _product_capacity(instance: Instance, budget: Budget) -> str:
    products = instance.products
    if not len(limited := np.flatnonzero(np.isfinite(products.capacity))):
        return ""
    program = Program(replace(instance, products=replace(products, capacity=np.full(products.capacity.shape, np.inf))))
    excess = _least_excess(program, program.output[limited], products.capacity.flat[limited], budget)
    site, product = np.divmod(limited, len(products))
    return _more(
        excess,
        "capacity in site_products",
        lambda row: f"{products.ids[product[row]]} at {instance.sites.ids[site[row]]}",
    )


def _lane_capacity(instance: Instance, budget: Budget) -> str:
    lanes, ids = instance.lanes, instance.sites.ids
    if not len(limited := np.flatnonzero(np.isfinite(lanes.capacity))):
        return ""
    program = Program(replace(instance, lanes=replace(lanes, capacity=np.full(len(lanes), np.inf))))
    carried = program.summed(program.arcs.lane, len(lanes))[limited] @ program.carried
    excess = _least_excess(program, carried, lanes.capacity[limited], budget)
    origin, destination = ids[lanes.origin[limited]], ids[lanes.destination[limited]]
    return _more(excess, "lane capacity", lambda row: f"{origin[row]} → {destination[row]}")


def _max_open(instance: Instance, budget: Budget) -> str:
    sites = instance.sites
    if not len(limited := np.flatnonzero(np.isfinite(sites.max_open))):
        return ""
    # A finite limit keeps the tier's sites as decisions.
    program = Program(replace(instance, sites=replace(sites, max_open=sites.max_open + len(sites))))
    limit = sites.max_open[limited]
    excess = _least_excess(program, one_each(program.counts[limited], 1.0, program.num_columns), limit, budget)
    raised = [
        f"{limit[row] + more:.0f} for tier {sites.tiers[limited[row]]}, not {limit[row]:.0f}" for row, more in excess
    ]
    return f"with max_open {' and '.join(raised)}" if raised else ""


def _max_changes(instance: Instance, budget: Budget) -> str:
    sites = instance.sites
    if sites.max_changes is None:
        return ""
    program = Program(replace(instance, sites=replace(sites, max_changes=len(sites))))
    changes, if_all_closed = program.changes()
    excess = _least_excess(program, changes, np.array([sites.max_changes - if_all_closed]), budget)
    return f"with max_changes {sites.max_changes + excess[0][1]:.0f}, not {sites.max_changes}" if excess else ""


def _closed_sites(instance: Instance, budget: Budget) -> str:
    sites = instance.sites
    if not len(closed := np.flatnonzero(sites.must_close)):
        return ""
    # A cost makes each of them a decision.
    reopened = replace(sites, must_close=np.zeros(len(sites), bool), fixed_cost=sites.fixed_cost + sites.must_close)
    program = Program(replace(instance, sites=reopened))
    excess = _least_excess(program, one_each(closed, 1.0, program.num_columns), np.zeros(len(closed)), budget)
    return f"without status closed at {listing(sites.ids[closed[row]] for row, _ in excess)}" if excess else ""


def _max_distance(instance: Instance, budget: Budget) -> str:
    if not len(instance.too_long):
        return ""
    sites, lanes = instance.sites, joined([instance.lanes, instance.too_long])
    program = Program(replace(instance, lanes=lanes))
    tier, distance = sites.tier[program.arcs.origin], lanes.distance[program.arcs.lane]
    beyond = np.where(distance > sites.max_distance[tier], distance - sites.max_distance[tier], 0)
    # Squares favour many small excesses over one large one, and it is the largest that counts.
    cost = program.carried.T @ (beyond / beyond.max(initial=1e-9)) ** 2
    values = replace(_without_costs(program), cost=1e4 * cost).solve(budget).values
    if values is None:
        return ""
    is_used = (beyond > 0) & (program.carried @ values > 1e-9)
    raised = [
        f"{quantity(math.ceil(distance[is_used & (tier == number)].max() * 100 - 1e-9) / 100)} for tier "
        f"{sites.tiers[number]}, not {quantity(sites.max_distance[number])}"
        for number in np.unique(tier[is_used]).tolist()
    ]
    return f"with max_distance {' and '.join(raised)}" if raised else ""


def _single_source(instance: Instance, budget: Budget) -> str:
    if not instance.single_source:
        return ""
    values = _without_costs(Program(replace(instance, single_source=False))).solve(budget).values
    return "" if values is None else "without single_source"
