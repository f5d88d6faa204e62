"""Brute force for the flow model: every set of open sites, each priced by SciPy's LP."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from scnd_lib.models.flow.instance import build


def cheapest_flows(instance, is_open):
    sites, lanes = instance.sites, instance.lanes
    nodes = np.arange(len(sites))[:, None]
    leaves, enters = (lanes.origin == nodes).astype(float), (lanes.destination == nodes).astype(float)
    limit = np.where(is_open, sites.capacity, 0)
    limited, fed = sites.is_facility & np.isfinite(limit), sites.tier > 0
    answer = linprog(
        lanes.unit_cost + sites.unit_cost[lanes.origin],
        A_ub=leaves[limited],
        b_ub=limit[limited],
        A_eq=(enters - leaves)[fed],
        b_eq=instance.demand[fed],
        bounds=[(0, capacity) for capacity in lanes.capacity],
    )
    return answer.fun if answer.status == 0 else None


def optimum(dataset):
    """The least cost, or None if there is no plan."""
    instance = build(dataset)
    sites = instance.sites
    best = None
    for choice in product([True, False], repeat=int(sites.is_facility.sum())):
        is_open = np.zeros(len(sites), bool)
        is_open[sites.is_facility] = choice
        site_cost = sum(sites.costs(is_open).values())
        if any(sites.violations(is_open)) or (best is not None and site_cost >= best):
            continue
        flow_cost = cheapest_flows(instance, is_open)
        if flow_cost is not None and (best is None or site_cost + flow_cost < best):
            best = site_cost + flow_cost
    return best
