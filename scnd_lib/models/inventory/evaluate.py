"""Prices a plan from its decisions alone, and checks every constraint."""

from collections.abc import Iterator

import numpy as np

from scnd_lib.models.inventory.instance import SUPPLIER_SITE, Instance, Lanes
from scnd_lib.models.inventory.plan import Plan, delivered_variance, stock_of, transport_costs
from scnd_lib.result import Evaluation
from scnd_lib.sites import listing, quantity

TOLERANCE = 1e-6


def evaluate(instance: Instance, plan: Plan) -> Evaluation:
    stock = stock_of(instance, plan)
    inbound, outbound = transport_costs(instance, plan)
    costs = {
        **instance.sites.costs(plan.is_open),
        "handling": float(_handling(instance, plan).sum()),
        "inbound": float(inbound.sum()),
        "outbound": float(outbound.sum()),
        "safety_stock": float(stock.safety_cost.sum()),
        "replenishment": float(stock.replenishment_cost.sum()),
    }
    serves = np.zeros(instance.outbound.unit_cost.shape, bool)
    serves[plan.customer, plan.centre] = True
    violations = (
        *_demand(instance, plan),
        *_single_source(instance, serves),
        *_lanes(instance, serves),
        *_closed_sites(instance, plan, serves),
        *_homes(instance, plan, serves),
        *instance.sites.violations(plan.is_open),
    )
    return Evaluation(costs, violations)


def cost_to_serve(instance: Instance, plan: Plan) -> dict[str, float]:
    """A centre's safety stock is shared by variance, its other costs by quantity, and so is what is left over."""
    stock, cell = stock_of(instance, plan), (plan.centre, plan.product)

    def part(amount: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return np.divide(amount, whole, out=np.zeros(len(amount)), where=whole > 0)

    sites = instance.sites
    site_cost = (sites.fixed_cost + sites.opening_cost * ~sites.existing)[instance.centres]
    by_delivery = (
        np.add(*transport_costs(instance, plan))
        + _handling(instance, plan)
        + stock.safety_cost[cell] * part(delivered_variance(instance, plan), stock.variance[cell])
        + stock.replenishment_cost[cell] * part(plan.quantity, stock.demand[cell])
        + site_cost[plan.centre] * part(plan.quantity, stock.demand.sum(axis=1)[plan.centre])
    )
    basis = plan.quantity if plan.quantity.any() else np.ones(len(plan.quantity))
    by_delivery += (evaluate(instance, plan).cost - by_delivery.sum()) * basis / basis.sum()
    shares = np.bincount(plan.customer, by_delivery, len(instance.customers))
    return {sites.ids[instance.customers[customer]]: float(shares[customer]) for customer in np.unique(plan.customer)}


def _handling(instance: Instance, plan: Plan) -> np.ndarray:
    unit_cost = instance.sites.unit_cost
    return plan.quantity * (unit_cost[SUPPLIER_SITE] + unit_cost[instance.centres[plan.centre]])


def _demand(instance: Instance, plan: Plan) -> Iterator[str]:
    received, is_listed = np.zeros(instance.demand.shape), np.zeros(instance.demand.shape, bool)
    np.add.at(received, (plan.customer, plan.product), plan.quantity)
    is_listed[plan.customer, plan.product] = True
    differs = ~np.isclose(received, instance.demand, rtol=TOLERANCE, atol=0)
    for customer, product in np.argwhere(differs | (instance.is_demanded & ~is_listed)):
        name, item = instance.sites.ids[instance.customers[customer]], instance.products[product]
        if differs[customer, product]:
            wanted = quantity(instance.demand[customer, product])
            yield f"{name} receives {quantity(received[customer, product])} of {item} but demands {wanted}"
        else:
            yield f"no centre covers the deviation of {item} at {name}"


def _single_source(instance: Instance, serves: np.ndarray) -> Iterator[str]:
    ids = instance.sites.ids
    for customer in np.flatnonzero(serves.sum(axis=1) > 1):
        sources = listing(ids[instance.centres[serves[customer]]])
        yield f"{ids[instance.customers[customer]]} is served by more than one centre: {sources}"


def _lanes(instance: Instance, serves: np.ndarray) -> Iterator[str]:
    ids = instance.sites.ids

    def misused(lanes: Lanes, is_used: np.ndarray, origins: np.ndarray, destinations: np.ndarray) -> Iterator[str]:
        for destination, origin in np.argwhere(is_used & ~lanes.is_usable):
            name = f"{ids[origins[origin]]} → {ids[destinations[destination]]}"
            if np.isnan(lanes.unit_cost[destination, origin]):
                yield f"{name} is not a lane"
            else:
                yield f"{name} is {quantity(lanes.distance[destination, origin])} long, beyond max_distance"

    yield from misused(instance.inbound, serves.sum(axis=0)[:, None] > 0, np.array([SUPPLIER_SITE]), instance.centres)
    yield from misused(instance.outbound, serves, instance.centres, instance.customers)


def _closed_sites(instance: Instance, plan: Plan, serves: np.ndarray) -> Iterator[str]:
    ids = instance.sites.ids
    if not plan.is_open[SUPPLIER_SITE]:
        yield f"{ids[SUPPLIER_SITE]} is closed but is the only supplier"
    for site in instance.centres[serves.any(axis=0) & ~plan.is_open[instance.centres]]:
        yield f"{ids[site]} is closed but serves customers"


def _homes(instance: Instance, plan: Plan, serves: np.ndarray) -> Iterator[str]:
    ids, home = instance.sites.ids, instance.home
    for centre in np.flatnonzero(plan.is_open[instance.centres] & (home >= 0)):
        if not serves[home[centre], centre]:
            name, city = ids[instance.centres[centre]], ids[instance.customers[home[centre]]]
            yield f"{name} is open but does not serve its home {city}"
