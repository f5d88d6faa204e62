"""A plan of the inventory model, and its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput
from scnd_lib.models.inventory.check import unnamed_products
from scnd_lib.models.inventory.instance import SUPPLIER_SITE, Instance, product_numbers
from scnd_lib.models.inventory.replenishment import Stock
from scnd_lib.models.inventory.tables import CENTRE, SUPPLIER
from scnd_lib.sites import freeze
from scnd_lib.tables.dataset import Dataset

POLICY_COLUMNS = (
    *("site", "product", "demand", "deviation", "base_item", "cycle", "multiplier"),
    *("order_quantity", "safety_stock", "reorder_point"),
)


@dataclass(frozen=True, eq=False)
class Plan:
    """Deliveries to customers and not an assignment, so that a plan can split or miss demand and be told so.

    What a centre buys and stocks follows from what it delivers.
    """

    # By site.
    is_open: np.ndarray
    # By delivery.
    centre: np.ndarray
    customer: np.ndarray
    product: np.ndarray
    quantity: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)


def make_plan(instance: Instance, open_centres: np.ndarray, centre_of: np.ndarray) -> Plan:
    """`centre_of` has a centre for each customer that needs one."""
    sites = instance.sites
    is_open = np.zeros(len(sites), bool)
    is_open[instance.centres[open_centres]] = True
    is_used = np.isin(np.arange(len(sites)), instance.centres[centre_of])
    # A centre with a home is a decision even if it is free to open.
    homeless = instance.centres[instance.home < 0]
    is_open[homeless] = sites.settled(is_open, is_used)[homeless]
    is_open[SUPPLIER_SITE] = True
    customer, product = np.nonzero(instance.is_demanded)
    centre = centre_of[np.cumsum(instance.needs_centre)[customer] - 1]
    return Plan(is_open, centre, customer, product, instance.demand[customer, product])


def delivered_variance(instance: Instance, plan: Plan) -> np.ndarray:
    """By delivery. One that covers a part of the demand covers that part of its deviation."""
    demand = instance.demand[plan.customer, plan.product]
    part = np.divide(plan.quantity, demand, out=np.ones(len(demand)), where=demand > 0)
    return part**2 * instance.variance[plan.customer, plan.product]


def stock_of(instance: Instance, plan: Plan) -> Stock:
    demand, variance = np.zeros((2, *instance.minor_cost.shape))
    np.add.at(demand, (plan.centre, plan.product), plan.quantity)
    np.add.at(variance, (plan.centre, plan.product), delivered_variance(instance, plan))
    return Stock(instance, demand, variance)


def transport_costs(instance: Instance, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Inbound and outbound, by delivery. A lane that does not exist has no price."""
    load = plan.quantity * instance.weight[plan.product]
    inbound = instance.inbound.unit_cost[plan.centre, 0]
    outbound = instance.outbound.unit_cost[plan.customer, plan.centre]
    return load * np.nan_to_num(inbound), load * np.nan_to_num(outbound)


def write_plan(instance: Instance, plan: Plan) -> dict[str, pd.DataFrame]:
    sites, stock = instance.sites, stock_of(instance, plan)
    received = np.bincount(plan.customer, plan.quantity, len(instance.customers))
    throughput = np.concatenate([[received.sum()], stock.demand.sum(axis=1), received])
    return {
        "sites": sites.table(plan.is_open, throughput, sites.capacity),
        "flows": _flows(instance, plan, stock),
        "policies": _policies(instance, plan, stock),
    }


def _flows(instance: Instance, plan: Plan, stock: Stock) -> pd.DataFrame:
    ids, inbound = instance.sites.ids, instance.inbound
    centre, product = np.nonzero(stock.demand)
    bought = stock.demand[centre, product]
    inbound_cost = bought * instance.weight[product] * inbound.unit_cost[centre, 0]
    return pd.DataFrame(
        {
            "origin": ids[np.r_[np.full(len(centre), SUPPLIER_SITE), instance.centres[plan.centre]]],
            "destination": ids[np.r_[instance.centres[centre], instance.customers[plan.customer]]],
            "product": instance.products[np.r_[product, plan.product]],
            "quantity": np.r_[bought, plan.quantity],
            "cost": np.r_[inbound_cost, transport_costs(instance, plan)[1]],
            "distance": np.r_[inbound.distance[centre, 0], instance.outbound.distance[plan.customer, plan.centre]],
        }
    )


def _policies(instance: Instance, plan: Plan, stock: Stock) -> pd.DataFrame:
    parts = [
        pd.DataFrame({"site": instance.sites.ids[site], "product": instance.products, **stock.policy(centre)})
        for centre, site in enumerate(instance.centres)
        if plan.is_open[site]
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(POLICY_COLUMNS))


def read_plan(instance: Instance, tables: Dataset) -> Plan:
    """Flows from the supplier may be left out, and are not read."""
    sites, flows = instance.sites, tables.tables["flows"]
    origin, destination = sites.ids.get_indexer(flows["origin"]), sites.ids.get_indexer(flows["destination"])
    is_astray = sites.tier[destination] != sites.tier[origin] + 1
    expected = f"a flow from {sites.tiers[SUPPLIER]} to {sites.tiers[CENTRE]}, or from there to {sites.tiers[-1]}"
    if findings := [
        *unnamed_products(tables, "flows", len(instance.products)),
        *tables.findings("flows", is_astray, "destination", "the flow does not lead to the next tier", expected),
    ]:
        raise BadInput(findings)

    keys = {
        "customer": destination - instance.customers[0],
        "product": product_numbers(instance.products, flows),
        "centre": origin - instance.centres[0],
    }
    rows = pd.DataFrame({**keys, "quantity": flows["quantity"].to_numpy()})[sites.tier[origin] == CENTRE]
    rows = rows.groupby(list(keys), as_index=False)["quantity"].sum()
    customer, product, centre, quantity = (rows[name].to_numpy() for name in (*keys, "quantity"))
    # A delivery of nothing matters only where it assigns a demand that has a deviation but no mean.
    kept = (quantity > 0) | (instance.is_demanded & (instance.demand == 0))[customer, product]
    is_used = np.isin(np.arange(len(sites)), [SUPPLIER_SITE, *instance.centres[centre[kept]]])
    is_open = sites.read_open(tables.tables["sites"], is_used)
    return Plan(is_open, centre[kept], customer[kept], product[kept], quantity[kept])
