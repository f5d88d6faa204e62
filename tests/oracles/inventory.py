"""Brute force for the inventory model: every assignment and set of open centres, priced by the thesis's formula."""

from functools import cache
from itertools import product
from math import inf, sqrt

import numpy as np

from scnd_lib.models.inventory.instance import build


def centre_cost(instance, centre, customers):
    """Without site costs; infinite if a lane is lacking."""
    customers = list(customers)
    if not instance.can_serve[customers, centre].all():
        return inf
    if not customers:
        return 0.0
    demand, variance = instance.demand[customers].sum(axis=0), instance.variance[customers].sum(axis=0)
    rates = instance.outbound.unit_cost[customers, centre] + instance.inbound.unit_cost[centre, 0]
    cost = rates @ instance.demand[customers] @ instance.weight
    cost += demand.sum() * instance.sites.unit_cost[[0, instance.centres[centre]]].sum()
    cost += (instance.holding_cost * instance.safety_factor) @ np.sqrt(instance.lead_time[centre] * variance)

    held, minor, major = demand * instance.holding_cost, instance.minor_cost[centre], instance.major_cost[centre]
    items = np.flatnonzero(demand)

    def ordering(base):
        return sum(sqrt(2 * (minor[item] + major * (item == base)) * held[item]) for item in items)

    def precedence(item):
        return minor[item] / held[item], -held[item] if minor[item] == 0 else ordering(item)

    return cost + ordering(min(items, key=precedence, default=None))


def optimum(dataset):
    """The least cost, or None if there is no plan."""
    instance = build(dataset)
    sites, customers = instance.sites, np.flatnonzero(instance.needs_centre).tolist()
    priced = cache(lambda centre, served: centre_cost(instance, centre, served))
    best = inf
    for choice in product([False, True], repeat=len(instance.centres)):
        is_open = np.array([True, *choice, *[False] * len(instance.customers)])
        if any(sites.violations(is_open)):
            continue
        site_cost, centres = sum(sites.costs(is_open).values()), np.flatnonzero(choice).tolist()
        for assignment in product(centres, repeat=len(customers)):
            served = {c: tuple(i for i, to in zip(customers, assignment, strict=True) if to == c) for c in centres}
            if all(instance.home[centre] in (-1, *served[centre]) for centre in centres):
                best = min(best, site_cost + sum(priced(centre, served[centre]) for centre in centres))
    return None if best == inf else best
