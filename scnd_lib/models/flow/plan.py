"""A plan of the flow model, and its tables."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.levels import NO_LEVEL
from scnd_lib.sites import freeze
from scnd_lib.tables.dataset import Dataset

# A solver's flows below this share of the smallest demand are rounding noise.
NOISE = 1e-9
# The share by which an amount may pass its limit.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Plan:
    """Flows name their ends and not a lane, so that a plan can use a lane that does not exist and be told so."""

    is_open: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    quantity: np.ndarray
    product: np.ndarray
    # By site: the size that is built, as an index into the instance's levels, or NO_LEVEL.
    level: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def outflow(self) -> np.ndarray:
        return np.bincount(self.origin, self.quantity, len(self.is_open))

    def inflow(self) -> np.ndarray:
        return np.bincount(self.destination, self.quantity, len(self.is_open))

    def sent(self, num_products: int) -> np.ndarray:
        """By site and product."""
        return self._totals(self.origin, num_products)

    def received(self, num_products: int) -> np.ndarray:
        return self._totals(self.destination, num_products)

    def _totals(self, site: np.ndarray, num_products: int) -> np.ndarray:
        totals = np.zeros((len(self.is_open), num_products))
        np.add.at(totals, (site, self.product), self.quantity)
        return totals


def make_plan(
    instance: Instance, is_open: np.ndarray, lanes: np.ndarray, quantity: np.ndarray, product: np.ndarray | None = None
) -> Plan:
    """From a method's flows on lanes by index. Only sites that need a decision are read from `is_open`."""
    demand, required = instance.products.demand, instance.products.required
    smallest = min(demand[demand > 0].min(initial=instance.total_demand), required[required > 0].min(initial=np.inf))
    moving = np.flatnonzero(quantity > NOISE * smallest)
    moving = moving[np.argsort(lanes[moving], kind="stable")]
    origin, destination = instance.lanes.origin[lanes[moving]], instance.lanes.destination[lanes[moving]]
    is_used = np.bincount(origin, minlength=len(instance.sites)) > 0
    is_open = np.where(instance.has_levels, is_open, instance.sites.settled(is_open, is_used))
    product = np.zeros(len(moving), int) if product is None else product[moving]
    level = np.full(len(is_open), NO_LEVEL)
    return _sized(instance, Plan(is_open, origin, destination, _tidy(quantity[moving]), product, level))


def _tidy(quantity: np.ndarray) -> np.ndarray:
    """Writes 824.9999999999999 as 825."""
    rounded = quantity.round(6)
    return np.where(np.abs(rounded - quantity) <= 1e-11 * quantity, rounded, quantity)


def _sized(instance: Instance, plan: Plan) -> Plan:
    """Gives each open site that lacks a size the cheapest that holds its throughput, or else its largest."""
    levels = instance.levels
    if not len(levels):
        return plan
    excess = np.maximum(0, throughput(instance, plan)[levels.site] - levels.capacity)
    is_soft = instance.may_overflow[levels.site]
    cost = levels.fixed_cost + excess * np.where(is_soft, instance.overflow_cost[levels.site], 0)
    shortage = np.where(is_soft | (excess <= TOLERANCE * levels.capacity), 0, excess)
    order = np.lexsort((cost, shortage))
    sized, first = np.unique(levels.site[order], return_index=True)
    best = np.full(len(plan.level), NO_LEVEL)
    best[sized] = order[first]
    return replace(plan, level=np.where(plan.is_open & (plan.level == NO_LEVEL), best, plan.level))


def site_output(instance: Instance, plan: Plan) -> np.ndarray:
    """By site and product."""
    return instance.products.output(plan.sent(len(instance.products)))


def throughput(instance: Instance, plan: Plan) -> np.ndarray:
    """By site: the capacity that its output takes."""
    return site_output(instance, plan) @ instance.products.capacity_use


def built_capacity(instance: Instance, plan: Plan) -> np.ndarray:
    capacity = instance.largest_capacity.copy()
    capacity[plan.level != NO_LEVEL] = instance.levels.capacity[plan.level[plan.level != NO_LEVEL]]
    return capacity


def transport_costs(instance: Instance, plan: Plan) -> np.ndarray:
    """By flow. One on a lane that does not exist has no price."""
    costs = np.zeros(len(plan.quantity))
    weight = instance.products.weight[plan.product]
    for lanes in (instance.too_long, instance.lanes):
        lane = lanes.find(plan.origin, plan.destination, plan.product)
        costs[lane >= 0] = lanes.cost_of(lane[lane >= 0], weight[lane >= 0]) * plan.quantity[lane >= 0]
    return costs


def write_plan(instance: Instance, plan: Plan) -> dict[str, pd.DataFrame]:
    sites = instance.sites
    distance = sites.distance(plan.origin, plan.destination)
    for lanes in (instance.too_long, instance.lanes):
        lane = lanes.find(plan.origin, plan.destination, plan.product)
        distance[lane >= 0] = lanes.distance[lane[lane >= 0]]
    flows = {
        "origin": sites.ids[plan.origin],
        "destination": sites.ids[plan.destination],
        "product": instance.products.ids[plan.product],
        "quantity": plan.quantity,
        "cost": transport_costs(instance, plan),
        "distance": distance,
    }
    passing = np.where(sites.is_facility, throughput(instance, plan), plan.inflow())
    site_table = sites.table(plan.is_open, passing, built_capacity(instance, plan))
    if len(instance.levels):
        site_table["level"] = np.where(plan.level == NO_LEVEL, "", instance.levels.name[plan.level])
    return {"sites": site_table, "flows": pd.DataFrame(flows)}


def read_plan(instance: Instance, tables: Dataset) -> Plan:
    sites, listed = instance.sites, tables.tables["sites"]
    flows = tables.tables["flows"].assign(product=_read_products(instance, tables))
    flows = flows.groupby(["origin", "destination", "product"], as_index=False)["quantity"].sum()
    flows = flows[flows["quantity"] > 0]
    origin, destination = sites.ids.get_indexer(flows["origin"]), sites.ids.get_indexer(flows["destination"])
    is_open = sites.read_open(listed, np.bincount(origin, minlength=len(sites)) > 0)
    is_open &= ~instance.has_levels | sites.ids.isin(listed["id"])
    level = np.where(is_open, _read_levels(instance, tables), NO_LEVEL)
    plan = Plan(is_open, origin, destination, flows["quantity"].to_numpy(), flows["product"].to_numpy(), level)
    return _sized(instance, plan)


def _read_products(instance: Instance, tables: Dataset) -> np.ndarray:
    ids, names = instance.products.ids, tables.tables["flows"]["product"]
    if len(ids) == 1:
        return np.zeros(len(names), int)
    product = ids.get_indexer(names)
    if (product < 0).any():
        raise BadInput(tables.findings("flows", product < 0, "product", "unknown product", "a product of the input"))
    return product


def _read_levels(instance: Instance, tables: Dataset) -> np.ndarray:
    level = np.full(len(instance.sites), NO_LEVEL)
    listed, levels = tables.tables["sites"], instance.levels
    if "level" not in listed or not len(levels):
        return level
    site = instance.sites.ids.get_indexer(listed["id"])
    known = {key: index for index, key in enumerate(zip(levels.site.tolist(), levels.name, strict=True))}
    level[site] = [known.get(key, NO_LEVEL) for key in zip(site.tolist(), listed["level"], strict=True)]
    if (is_unknown := listed["level"].fillna("").ne("") & (level[site] == NO_LEVEL)).any():
        raise BadInput(tables.findings("sites", is_unknown, "level", "unknown size", "one of the site's levels"))
    return level
