"""The Pyomo side of `Sites`: open decisions with their statuses, limits and costs."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from scnd_lib.sites import Sites


def add_site_decisions(model: Any, sites: Sites, deciding: np.ndarray) -> Any:
    """Adds a binary `model.is_open` for each site in the mask, and returns their cost.

    The mask must cover `sites.needs_decision`.
    """
    chosen = np.flatnonzero(deciding).tolist()
    model.is_open = pyo.Var(
        chosen,
        domain=pyo.Binary,
        bounds=lambda _, site: (int(sites.must_open[site]), int(not sites.must_close[site])),
    )
    model.open_limits = pyo.ConstraintList()
    for tier in range(len(sites.tiers) - 1):
        num_open = pyo.quicksum(model.is_open[site] for site in chosen if sites.tier[site] == tier)
        if sites.min_open[tier] > 0:
            model.open_limits.add(num_open >= sites.min_open[tier])
        if np.isfinite(sites.max_open[tier]):
            model.open_limits.add(num_open <= sites.max_open[tier])
    if sites.max_changes is not None and sites.is_tracked.any():
        changes = pyo.quicksum(
            1 - model.is_open[site] if sites.existing[site] else model.is_open[site]
            for site in np.flatnonzero(sites.is_tracked).tolist()
        )
        model.open_limits.add(changes <= sites.max_changes)
    return sites.all_closed_cost + pyo.quicksum(float(sites.open_cost[s]) * model.is_open[s] for s in chosen)


def start_from(model: Any, is_open: np.ndarray) -> None:
    for site, variable in model.is_open.items():
        variable.set_value(int(is_open[site]))


def solved_open_sites(model: Any, sites: Sites) -> np.ndarray:
    is_open = np.zeros(len(sites), bool)
    for site, variable in model.is_open.items():
        # Pyomo gives no value to a variable that appears nowhere.
        is_open[site] = sites.must_open[site] if variable.value is None else variable.value > 0.5
    return is_open
