"""Brute force for the flow model: every set of open sites, size and assignment, each priced by SciPy's LP."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from scnd_lib.models.flow.instance import build


def arcs_of(instance):
    """(origin, destination, product, lane, unit cost). A product's own lane replaces the one for all."""
    lanes, found = instance.lanes, {}
    owners = np.full(len(lanes), -1) if lanes.product is None else lanes.product
    for lane in np.argsort(owners):
        for item, weight in enumerate(instance.products.weight):
            if owners[lane] in (-1, item):
                cost = lanes.unit_cost[lane] * (weight if owners[lane] == -1 else 1)
                found[lanes.origin[lane], lanes.destination[lane], item] = (lane, cost)
    return [(*key, *value) for key, value in found.items()]


class Flows:
    """The columns are the arcs, each site's output of each product, and each site's overflow."""

    def __init__(self, instance):
        self.instance, self.arcs = instance, arcs_of(instance)
        sites, products = instance.sites, instance.products
        self.output = len(self.arcs) + np.arange(products.demand.size).reshape(products.demand.shape)
        self.overflow = self.output.max() + 1 + np.arange(len(sites))
        width = self.overflow.max() + 1
        sent, received, used, made = np.zeros((4, *products.demand.shape, width))
        on_lane = np.zeros((len(instance.lanes), width))
        self.cost = np.zeros(width)
        for column, (origin, destination, item, lane, cost) in enumerate(self.arcs):
            sent[origin, item, column] = received[destination, item, column] = on_lane[lane, column] = 1
            self.cost[column] = cost
        for site, item in np.ndindex(products.demand.shape):
            made[site, item, self.output[site, item]] = 1
        for item, materials, quantities in products.recipes:
            for site in np.flatnonzero(products.makes[:, item]):
                used[site, materials, self.output[site, item]] = quantities
        self.cost[self.output] = sites.unit_cost[:, None] + products.unit_cost
        self.cost[self.overflow] = np.nan_to_num(instance.overflow_cost, posinf=0)
        makes, fed = products.makes[:, :, None], sites.tier > 0
        outputs = (made - sent - used * makes).reshape(-1, width)
        inputs = (received - (sent + used) * ~makes)[fed].reshape(-1, width)
        self.equal = np.vstack([outputs, inputs]), np.append(np.zeros(len(outputs)), products.demand[fed])
        self.limited = np.vstack(
            [np.einsum("spc,p->sc", made, products.capacity_use) - np.eye(width)[self.overflow], on_lane]
        )

    def cheapest(self, is_open, capacity, sources):
        instance, products = self.instance, self.instance.products
        upper = np.full(len(self.cost), np.inf)
        upper[: len(self.arcs)] = [np.inf if sources.get(arc[1], arc[0]) == arc[0] else 0 for arc in self.arcs]
        upper[self.output] = np.where(products.handles & is_open[:, None], products.capacity, 0)
        upper[self.overflow] = np.where(np.isfinite(instance.overflow_cost), np.inf, 0)
        limit = np.append(capacity, instance.lanes.capacity)
        finite = np.isfinite(limit)
        bounds = np.column_stack([np.zeros(len(upper)), upper])
        answer = linprog(self.cost, self.limited[finite], limit[finite], *self.equal, bounds=bounds)
        return answer.fun if answer.status == 0 else np.inf


def designs(instance):
    """(cost, is_open, capacity) of each set of open sites and sizes that the limits allow."""
    sites, levels = instance.sites, instance.levels
    choices = []
    for site in range(len(sites)):
        sizes = [(True, levels.capacity[k], levels.fixed_cost[k]) for k in np.flatnonzero(levels.site == site)]
        opened = (sizes or [(True, sites.capacity[site], 0)]) if sites.is_facility[site] else []
        choices.append([*opened, (False, np.inf, 0)])
    for choice in product(*choices):
        is_open, capacity, size_cost = map(np.array, zip(*choice, strict=True))
        if not any(sites.violations(is_open)):
            yield sum(sites.costs(is_open).values()) + size_cost.sum(), is_open, capacity


def assignments(instance, is_open):
    customers, lanes = np.flatnonzero(instance.demand), instance.lanes
    options = [set(lanes.origin[(lanes.destination == site) & is_open[lanes.origin]]) for site in customers]
    return [dict(zip(customers, choice, strict=True)) for choice in product(*options)]


def optimum(dataset):
    """The least cost, or None if there is no plan."""
    instance = build(dataset)
    flows, best = Flows(instance), np.inf
    # No design has cheaper flows than the one with everything open at its largest.
    floor = flows.cheapest(instance.sites.is_facility, instance.sites.capacity, {})
    for site_cost, is_open, capacity in designs(instance):
        if site_cost + floor >= best or site_cost + (flow_cost := flows.cheapest(is_open, capacity, {})) >= best:
            continue
        if instance.single_source:
            flow_cost = min(
                (flows.cheapest(is_open, capacity, s) for s in assignments(instance, is_open)), default=np.inf
            )
        best = min(best, site_cost + flow_cost)
    return best if np.isfinite(best) else None
