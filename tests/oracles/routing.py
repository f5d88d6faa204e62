"""Brute force for the routing model: every assignment, split into routes, order of stops and supply."""

import math
from functools import cache
from itertools import combinations, permutations, product
from statistics import NormalDist

import numpy as np

from scnd_lib.models.routing.instance import build

SLACK = 1 + 1e-9


def optimum(dataset):
    """The least cost, or None if there is no plan."""
    instance = build(dataset)
    sites, settings, count = instance.sites, instance.settings, instance.num_customers
    centres, hubs, donors = (range(len(tier)) for tier in (instance.centres, instance.hubs, instance.donors))
    vehicle = (settings.vehicle_capacity or math.inf) * settings.trips
    safety = NormalDist().inv_cdf(settings.service_level) * math.sqrt(settings.lead_time)

    @cache
    def routing(centre, customers, num_routes):
        if not customers or not num_routes:
            return math.inf if customers or num_routes else 0.0
        costs, home = [math.inf], count + centre
        for size in range(len(customers)):
            for others in combinations(customers[1:], size):
                stops = (customers[0], *others)
                if instance.demand[list(stops)].sum() <= vehicle * SLACK:
                    tour = min(instance.legs.cost[[home, *o], [*o, home]].sum() for o in permutations(stops))
                    rest = tuple(customer for customer in customers if customer not in stops)
                    costs.append(tour + settings.route_cost + routing(centre, rest, num_routes - 1))
        return min(costs)

    @cache
    def level(site, throughput):
        fits = instance.levels.capacity[site] * SLACK >= throughput
        return instance.levels.cost[site][fits].min(initial=math.inf)

    @cache
    def opening(used):
        """Sites that are open and idle pay for their cheapest level."""
        costs, idle = [math.inf], [site for site in np.flatnonzero(sites.is_facility) if site not in used]
        for choice in product([False, True], repeat=len(idle)):
            extra = [site for site, is_chosen in zip(idle, choice, strict=True) if is_chosen]
            is_open = np.isin(np.arange(len(sites)), [*used, *extra])
            if not any(sites.violations(is_open)):
                costs.append(sum(sites.costs(is_open).values()) + sum(level(site, 0) for site in extra))
        return min(costs)

    @cache
    def collection(intakes, used):
        costs = [math.inf]
        for feeds in product([None, *(hub for hub in hubs if intakes[hub])], repeat=len(donors)):
            lacking, cost, giving = list(intakes), 0.0, [donor for donor in donors if feeds[donor] is not None]
            for donor in sorted(giving, key=lambda donor: instance.collection_cost[donor, feeds[donor]]):
                amount = min(lacking[feeds[donor]], sites.capacity[instance.donors[donor]])
                lacking[feeds[donor]] -= amount
                cost += amount and amount * instance.collection_cost[donor, feeds[donor]]
            if not donors or max(lacking) < 1e-9:
                costs.append(cost + opening((*used, *instance.donors[giving])))
        return min(costs)

    @cache
    def supply(loads):
        used = [centre for centre in centres if loads[centre]]
        if not hubs:
            return opening(tuple(instance.centres[used]))
        costs = []
        for sources in product(hubs, repeat=len(used)):
            intakes, cost = [0.0] * len(hubs), 0.0
            for centre, hub in zip(used, sources, strict=True):
                intakes[hub] += (1 + settings.disposal_rate) * loads[centre]
                cost += instance.supply_cost[hub, centre] * loads[centre]
            cost += sum(level(instance.hubs[hub], intakes[hub]) for hub in set(sources))
            costs.append(
                cost + collection(tuple(intakes), (*instance.centres[used], *instance.hubs[sorted(set(sources))]))
            )
        return min(costs)

    best = math.inf
    for assignment in product(centres, repeat=count):
        if not instance.may_serve[assignment, range(count)].all():
            continue
        groups = [tuple(customer for customer in range(count) if assignment[customer] == c) for c in centres]
        loads = tuple(instance.demand[list(group)].sum() for group in groups)
        cost = supply(loads) + min(
            sum(routing(centre, groups[centre], split[centre]) for centre in centres)
            for split in product(*(range(len(group) + 1) for group in groups))
            if settings.vehicles is None or sum(split) <= settings.vehicles
        )
        for centre in set(assignment):
            site, load, holding = instance.centres[centre], loads[centre], instance.holding_cost[centre]
            cost += level(site, load) + sites.unit_cost[site] * load
            cost += math.sqrt(2 * instance.order_cost[centre] * holding * load)
            cost += holding * safety * math.sqrt(instance.variance[list(groups[centre])].sum())
        best = min(best, cost)
    return best if best < math.inf else None
