"""Why an instance has no plan, and whom a plan's cost is for."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.routing.evaluate import evaluate
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.models.routing.plan import Plan, lanes_of, legs_of, level_costs, sent, stock_of
from scnd_lib.models.routing.plan_tables import delivery_costs
from scnd_lib.sites import MAX_NAMED, listing, quantity


def shortfalls(instance: Instance) -> list[str]:
    return [*instance.sites.conflicts(), *_tier_capacity(instance), *_fleet(instance), *_customers(instance)]


def _short(what: str, available: float, needed: float) -> str:
    return f"{what} {quantity(available)} of the {quantity(needed)} needed: {quantity(needed - available)} short"


def _usable_capacity(instance: Instance) -> np.ndarray:
    """By site; 0 for one that is closed, or that no lane joins to the tiers beside it."""
    capacity = instance.most_throughput.copy()
    collects, supplies = np.isfinite(instance.collection.cost), np.isfinite(instance.supply.cost)
    if len(instance.donors):
        capacity[instance.donors] *= collects @ (capacity[instance.hubs] > 0)
        capacity[instance.hubs] *= (capacity[instance.donors] > 0) @ collects
    if len(instance.hubs):
        capacity[instance.hubs] *= supplies @ (capacity[instance.centres] > 0)
        capacity[instance.centres] *= (capacity[instance.hubs] > 0) @ supplies
    return capacity


def _tier_capacity(instance: Instance) -> Iterator[str]:
    sites, usable = instance.sites, _usable_capacity(instance)
    for tier, name in enumerate(sites.tiers[:-1]):
        members, is_centre = sites.in_tier(tier), tier == len(sites.tiers) - 2
        needed = instance.total_demand * (1 if is_centre else instance.intake_factor)
        forced = members[sites.must_open[members]]
        optional = np.sort(usable[members[~sites.must_open[members]]])[::-1]
        room = int(np.clip(sites.max_open[tier] - len(forced), 0, len(optional)))
        if exceeds(needed, available := usable[forced].sum() + optional[:room].sum()):
            limit = f"with max_open {sites.max_open[tier]:.0f}, " if room < len(optional) else ""
            cut_off = sites.ids[members[usable[members] < instance.most_throughput[members]]]
            lanes = f" (no usable lane joins {listing(cut_off)})" if len(cut_off) else ""
            yield _short(f"{limit}the {name} sites can handle", available, needed) + lanes
        elif is_centre and instance.max_routes:
            available = np.sort(usable[members])[::-1][: instance.max_routes].sum()
            if exceeds(needed, available):
                yield _short(f"{instance.max_routes} routes can start from {name} sites that handle", available, needed)


def _fleet(instance: Instance) -> Iterator[str]:
    vehicles = instance.settings.vehicles
    if vehicles is not None and exceeds(instance.total_demand, available := vehicles * instance.route_capacity):
        yield _short(f"the fleet of {vehicles} can deliver", available, instance.total_demand)


def _customers(instance: Instance) -> Iterator[str]:
    ids, demand, count = instance.sites.ids[instance.customers], instance.demand, instance.num_customers
    tier = instance.sites.tiers[-2]
    largest_centre = (instance.may_serve * instance.most_throughput[instance.centres, None]).max(axis=0)
    is_reached = instance.may_serve.any(axis=0) & np.isfinite(instance.legs.cost[:, :count]).any(axis=0)
    if not is_reached.all():
        yield f"no {tier} site can reach {listing(ids[~is_reached])}: legs are lacking, or beyond max_distance"
    limits = {"a vehicle": np.full(count, instance.route_capacity), f"any {tier} site in reach": largest_centre}
    for what, limit in limits.items():
        too_large = np.flatnonzero(exceeds(demand, limit) & is_reached)
        for customer in too_large[:MAX_NAMED]:
            yield _short(f"{ids[customer]} is larger than {what}, which delivers", limit[customer], demand[customer])
        if len(too_large) > MAX_NAMED:
            yield f"{len(too_large) - MAX_NAMED:,} more sites are larger than {what}"


def explain(instance: Instance, seconds: float) -> list[str]:
    """Every total suffices here, so what fails is the fit of things that cannot be split."""
    sites, vehicles = instance.sites, instance.settings.vehicles
    causes = [f"each {sites.tiers[-1]} site is on one route of one {sites.tiers[-2]} site"]
    if vehicles is not None:
        causes.append(f"there are {vehicles} vehicles for {quantity(instance.route_capacity)} each")
    if len(instance.hubs):
        causes.append(f"each {sites.tiers[-2]} site has one {sites.tiers[-3]} site")
    if len(instance.donors):
        causes.append(f"each {sites.tiers[0]} site sends to one {sites.tiers[1]} site")
    causes += [
        f"{name} applies"
        for name in ("max_open", "max_distance", "max_changes")
        if getattr(instance.settings, name) not in (None, {})
    ]
    return [f"each tier and the fleet have enough capacity in all, but no plan fits the lanes when {'; '.join(causes)}"]


def cost_to_serve(instance: Instance, plan: Plan) -> dict[str, float]:
    """Each site passes its costs downstream by quantity. Idle and closed sites' costs fall on all demand."""
    sites, legs = instance.sites, legs_of(instance, plan)
    stock, outflow = stock_of(instance, legs), sent(plan, legs)
    borne = plan.is_open * (sites.fixed_cost + sites.opening_cost * ~sites.existing)
    borne += level_costs(instance, plan) + sites.unit_cost * outflow
    borne[instance.centres] += stock.cycle_cost + stock.safety_cost
    unit_costs = lanes_of(instance, plan).cost
    for flow in np.argsort(sites.tier[plan.origin], kind="stable"):
        origin = plan.origin[flow]
        borne[plan.destination[flow]] += plan.quantity[flow] * (unit_costs[flow] + borne[origin] / outflow[origin])
    by_leg = delivery_costs(instance, legs) + legs.delivered * borne[legs.home] / outflow[legs.home]
    cost = np.bincount(legs.destination, by_leg, len(sites))[instance.customers].astype(float)
    cost += (evaluate(instance, plan).cost - cost.sum()) * instance.demand / instance.total_demand
    return dict(zip(sites.ids[instance.customers], cost.tolist(), strict=True))
