"""Traces a plan's cost through its flows to the customers."""

import numpy as np

from scnd_lib.models.flow.evaluate import evaluate, overflow_costs
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.levels import NO_LEVEL
from scnd_lib.models.flow.plan import Plan, site_output, transport_costs


def cost_to_serve(instance: Instance, plan: Plan) -> dict[str, float]:
    """Each unit carries the mean cost of its product at the site that it leaves.

    What no flow carries, such as an idle site or a closing cost, is shared by demand.
    """
    sites, products = instance.sites, instance.products
    received, transport = plan.received(len(products)), transport_costs(instance, plan)
    unit_cost = _own_unit_costs(instance, plan)
    inbound = np.zeros(received.shape)
    for tier in range(len(sites.tiers) - 1):
        here = sites.in_tier(tier)
        bought = _ratio(inbound[here], received[here])
        unit_cost[here] += bought
        for product, materials, quantities in reversed(products.recipes):
            makes = products.makes[here]
            material_cost = np.where(makes[:, materials], unit_cost[np.ix_(here, materials)], bought[:, materials])
            unit_cost[here, product] += material_cost @ quantities * makes[:, product]
        leaving = sites.tier[plan.origin] == tier
        carried = (transport + plan.quantity * unit_cost[plan.origin, plan.product])[leaving]
        np.add.at(inbound, (plan.destination[leaving], plan.product[leaving]), carried)

    has_demand = instance.total_demand > 0
    customers = np.flatnonzero(instance.demand > 0) if has_demand else sites.in_tier(-1)
    share = instance.demand[customers] / instance.total_demand if has_demand else 1 / len(customers)
    traced = inbound[customers].sum(axis=1)
    total = traced + (evaluate(instance, plan).cost - traced.sum()) * share
    return dict(zip(sites.ids[customers], total.tolist(), strict=True))


def _own_unit_costs(instance: Instance, plan: Plan) -> np.ndarray:
    """By site and product: what the site adds to a unit, with its standing costs shared by capacity use."""
    sites, products = instance.sites, instance.products
    standing = (sites.fixed_cost + sites.opening_cost * ~sites.existing) * plan.is_open + overflow_costs(instance, plan)
    standing[plan.level != NO_LEVEL] += instance.levels.fixed_cost[plan.level[plan.level != NO_LEVEL]]
    per_throughput = _ratio(standing, site_output(instance, plan) @ products.capacity_use)
    return sites.unit_cost[:, None] + products.unit_cost + per_throughput[:, None] * products.capacity_use


def _ratio(cost: np.ndarray, amount: np.ndarray) -> np.ndarray:
    return np.divide(cost, amount, out=np.zeros(cost.shape), where=amount > 0)
