"""Prices a plan from its decisions alone, and checks every constraint."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.plan import Activity, Plan
from scnd_lib.models.production.tables import CUSTOMER, DC, PLANT
from scnd_lib.result import Evaluation
from scnd_lib.sites import quantity

# Units are counted, so their tolerance is absolute; that of storage, money and time is relative.
TOLERANCE = 1e-6


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    processes, activity = instance.processes, Activity.of(instance, plan)
    costs = {
        **instance.sites.costs(plan.is_open),
        "setup": float(processes.setup_cost[activity.good > 0].sum()),
        **{name: float(unit_cost @ activity.good) for name, unit_cost in processes.costs.items()},
        "handling": float((instance.handling_cost * activity.sent).sum()),
        "transport": float(activity.transport_cost.sum()),
    }
    violations = (
        *_flows(instance, plan, activity),
        *_balance(instance, activity),
        *_capacity(instance, plan, activity),
        *_lots(instance, activity),
        *_plant_limits(instance, activity),
        *instance.sites.violations(plan.is_open),
    )
    return Evaluation(costs, violations)


def _flows(instance: Instance, plan: Plan, activity: Activity) -> Iterator[str]:
    ids, arcs, exists = instance.sites.ids, instance.arcs, activity.arc >= 0

    def named(flows: np.ndarray) -> Iterator[tuple[int, str]]:
        for flow in np.flatnonzero(flows).tolist():
            yield flow, f"{ids[plan.origin[flow]]} → {ids[plan.destination[flow]]}"

    for flow, name in named(~exists):
        yield f"{name} is not a lane for {instance.products[plan.product[flow]]}"
    for flow, name in named(np.append(instance.is_too_long, False)[activity.arc]):
        yield f"{name} is {quantity(activity.distance[flow])} long, beyond max_distance"
    is_whole = np.abs(plan.quantity - np.rint(plan.quantity)) <= TOLERANCE
    for flow, name in named(~is_whole | (plan.quantity < 0)):
        yield f"{name} carries {plan.quantity[flow]} of {instance.products[plan.product[flow]]}, not whole units"
    lanes = np.append(arcs.lane, -1)[activity.arc]
    _, first, lane = np.unique(lanes, return_index=True, return_inverse=True)
    load, capacity = np.bincount(lane, plan.quantity)[lane], np.append(arcs.capacity, np.inf)[activity.arc]
    for flow, name in named((load > capacity + TOLERANCE) & (first[lane] == np.arange(len(lane)))):
        yield f"{name} carries {quantity(load[flow])}, over its capacity {quantity(capacity[flow])}"


def _balance(instance: Instance, activity: Activity) -> Iterator[str]:
    for tier, verb, due in ((CUSTOMER, "demands", instance.demand), (DC, "sends", activity.sent)):
        differs = (np.abs(activity.received - due) > TOLERANCE) & (instance.sites.tier == tier)[:, None]
        for site, product in np.argwhere(differs):
            received = f"{quantity(activity.received[site, product])} of {instance.products[product]}"
            yield f"{instance.sites.ids[site]} receives {received} but {verb} {quantity(due[site, product])}"


def _capacity(instance: Instance, plan: Plan, activity: Activity) -> Iterator[str]:
    sites, total = instance.sites, activity.handled.sum(axis=1)
    for site in np.flatnonzero((total > 0) & sites.is_facility & ~plan.is_open):
        yield f"{sites.ids[site]} is closed but sends {quantity(total[site])}"
    for site in np.flatnonzero(total > instance.capacity + TOLERANCE):
        limit = quantity(instance.capacity[site])
        yield f"{sites.ids[site]} handles {quantity(total[site])}, over its capacity {limit}"
    for site, product in np.argwhere(activity.handled > instance.product_capacity + TOLERANCE):
        handled = f"{quantity(activity.handled[site, product])} of {instance.products[product]}"
        limit = quantity(instance.product_capacity[site, product])
        yield f"{sites.ids[site]} handles {handled}, over its capacity {limit} for that product"


def _lots(instance: Instance, activity: Activity) -> Iterator[str]:
    processes, ids = instance.processes, instance.sites.ids
    is_foreign = (activity.sent > 0) & (instance.sites.tier == PLANT)[:, None]
    is_foreign[processes.site, processes.product] = False
    for site, product in np.argwhere(is_foreign):
        yield f"{ids[site]} sends {instance.products[product]}, which it cannot make"

    def name(process: int) -> str:
        return f"the lot of {instance.products[processes.product[process]]} at {ids[processes.site[process]]}"

    lot, lasts = processes.lot * activity.good, activity.good / processes.demand_rate
    for process in np.flatnonzero(lot > processes.max_lot * (1 + TOLERANCE)).tolist():
        yield f"{name(process)} is {quantity(lot[process])}, over its max_lot {quantity(processes.max_lot[process])}"
    for process in np.flatnonzero(lasts > instance.max_cycle * (1 + TOLERANCE)).tolist():
        yield f"{name(process)} lasts {quantity(lasts[process])}, beyond max_cycle {quantity(instance.max_cycle)}"


def _plant_limits(instance: Instance, activity: Activity) -> Iterator[str]:
    sites, good = instance.sites, activity.good
    for name, (per_unit, per_setup, limit) in instance.plant_limits.items():
        used = np.bincount(instance.processes.site, per_unit * good + per_setup * (good > 0), len(sites))
        for site in np.flatnonzero(used > limit * (1 + TOLERANCE)):
            yield f"{sites.ids[site]} needs {quantity(used[site])} of {name}, but has {quantity(limit[site])}"


def cost_to_serve(instance: Instance, plan: Plan) -> dict[str, float]:
    """Costs travel with the goods. Those of idle and closed sites are spread by demand."""
    sites, processes, activity = instance.sites, instance.processes, Activity.of(instance, plan)
    # By site and product: the cost that has built up in the goods there.
    carried = instance.handling_cost * activity.sent
    carried[processes.site, processes.product] += np.where(
        activity.good > 0, processes.unit_cost * activity.good + processes.setup_cost, 0.0
    )
    site_cost = sites.fixed_cost + sites.opening_cost * ~sites.existing
    carried += site_cost[:, None] * activity.sent / np.maximum(1, activity.sent.sum(axis=1, keepdims=True))
    share = plan.quantity / np.maximum(1, activity.sent[plan.origin, plan.product])
    for tier in (PLANT, DC):
        moved = (share * carried[plan.origin, plan.product] + activity.transport_cost) * (
            sites.tier[plan.origin] == tier
        )
        carried += instance.by_site_and_product(plan.destination, plan.product, moved)
    demand = instance.demand.sum(axis=1)
    served = carried.sum(axis=1)[demand > 0]
    served += (evaluate(instance, plan).cost - served.sum()) * demand[demand > 0] / max(1, demand.sum())
    return dict(zip(sites.ids[demand > 0], served.tolist(), strict=True))
