"""Why an instance has no plan."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.processes import whole_below
from scnd_lib.models.production.tables import DC, PLANT
from scnd_lib.sites import listing, quantity
from scnd_lib.stopping import Budget, StopRule

TOLERANCE = 1e-6


def shortfalls(instance: Instance) -> list[str]:
    """Causes that need no solve to see."""
    return [*instance.sites.conflicts(), *(list(_customers(instance)) or _supply(instance) or _deliveries(instance))]


def _customers(instance: Instance) -> Iterator[str]:
    ids, demand = instance.sites.ids, instance.demand
    for site in np.flatnonzero(demand.sum(axis=1) > whole_below(instance.capacity)):
        limit = quantity(instance.capacity[site])
        yield f"{ids[site]} demands {quantity(demand[site].sum())}, but its capacity is {limit}"
    for site, product in np.argwhere(demand > whole_below(instance.product_capacity)):
        wanted = f"{quantity(demand[site, product])} of {instance.products[product]}"
        yield f"{ids[site]} demands {wanted}, but can receive {quantity(instance.product_capacity[site, product])}"


def _supply(instance: Instance) -> list[str]:
    sites, processes, arcs = instance.sites, instance.processes, instance.arcs
    demand = instance.demand.sum(axis=0)
    is_direct = sites.tier[arcs.destination] - sites.tier[arcs.origin] > 1
    causes = []
    for tier in (PLANT,) if is_direct.any() else (PLANT, DC):
        most, name = instance.most_handled[sites.tier == tier], sites.tiers[tier]
        for product in np.flatnonzero(most.sum(axis=0) < demand):
            supply = f"{quantity(most[:, product].sum())} of {instance.products[product]}"
            causes.append(f"the {name} tier can send {supply}, but demand is {quantity(demand[product])}")
        by_site = np.sort(np.minimum(most.sum(axis=1), whole_below(instance.capacity[sites.tier == tier])))[::-1]
        total = by_site[: int(min(len(by_site), sites.max_open[tier]))].sum()
        if not causes and total < demand.sum():
            within = " within max_open" if sites.max_open[tier] < len(by_site) else ""
            causes.append(f"the {name} tier can send {quantity(total)}{within}, but demand is {quantity(demand.sum())}")
    if causes:
        return causes
    is_usable = instance.most_good > 0
    for name, (per_unit, _, limit) in instance.plant_limits.items():
        least = np.full(len(demand), np.inf)
        np.minimum.at(least, processes.product[is_usable], per_unit[is_usable])
        needed, available = least[demand > 0] @ demand[demand > 0], limit[np.unique(processes.site[is_usable])].sum()
        if needed > available * (1 + TOLERANCE):
            causes.append(f"demand needs at least {quantity(needed)} of {name}, but plants have {quantity(available)}")
    return causes


def _deliveries(instance: Instance) -> list[str]:
    arcs = instance.arcs
    missing = instance.demand - instance.by_site_and_product(arcs.destination, arcs.product, instance.most_flow)
    return [
        f"usable lanes fall {quantity(short[short > 0].sum())} short of the demand for {product} "
        f"at {listing(instance.sites.ids[short > 0])}"
        for product, short in zip(instance.products, missing.T, strict=True)
        if (short > 0).any()
    ]


def explain(instance: Instance, seconds: float) -> list[str]:
    """How much demand must go unmet, and which one kind of limit stands in the way."""
    budget = Budget(StopRule(seconds))
    unmet = _least_unmet(instance, budget.share(0.4))
    if not unmet:
        return []
    causes = [f"at least {quantity(unmet)} of the {quantity(instance.demand.sum())} units demanded cannot be delivered"]
    culprits = [name for name, freed in _without_each_limit(instance) if _least_unmet(freed, budget.share(0.4)) == 0]
    return causes + [f"all demand could be met without {name}" for name in culprits]


def _least_unmet(instance: Instance, budget: Budget) -> float | None:
    """None if the time did not suffice to tell."""
    # Imported here because every command loads this module.
    from scnd_lib.models.production.matrix_solver import solve_columns
    from scnd_lib.models.production.milp import Milp

    milp = Milp(instance)
    balance = milp.constraints["balance"]
    milp.constraints["balance"] = balance._replace(low=np.zeros(len(balance.low)))
    milp.cost, milp.offset = np.zeros(len(milp.cost)), float(instance.demand.sum())
    milp.cost[milp.good] = -1
    found = solve_columns(milp, budget, 0)
    unmet = float(np.ceil(max(0.0, found.lower_bound or 0.0) - TOLERANCE))
    return unmet if unmet > 0 or found.stop_reason == "optimal" else None


def _without_each_limit(instance: Instance) -> Iterator[tuple[str, Instance]]:
    sites = instance.sites
    for name, owner, field in (
        ("the plants' storage limits", "", "storage"),
        ("the plants' budgets", "", "budget"),
        ("max_cycle", "", "max_cycle"),
        ("max_lot", "processes", "max_lot"),
        ("the capacities in sites", "", "capacity"),
        ("the capacities in site_products", "", "product_capacity"),
        ("the capacities in lanes", "arcs", "capacity"),
        ("max_open", "sites", "max_open"),
        ("max_distance", "sites", "max_distance"),
    ):
        holder = getattr(instance, owner, instance)
        if np.isfinite(limit := getattr(holder, field)).any():
            freed: Any = replace(holder, **{field: limit + np.inf})
            yield name, replace(instance, **{owner: freed}) if owner else freed
    if sites.max_changes is not None:
        yield "max_changes", replace(instance, sites=replace(sites, max_changes=None))
