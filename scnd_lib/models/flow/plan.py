"""A plan of the flow model, and its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scnd_lib.models.flow.instance import Instance
from scnd_lib.sites import freeze
from scnd_lib.tables.dataset import Dataset

# A solver's flows below this share of the smallest demand are rounding noise.
NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    """Flows name their ends and not a lane, so that a plan can use a lane that does not exist and be told so."""

    is_open: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    quantity: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)

    def outflow(self) -> np.ndarray:
        return np.bincount(self.origin, self.quantity, len(self.is_open))

    def inflow(self) -> np.ndarray:
        return np.bincount(self.destination, self.quantity, len(self.is_open))


def make_plan(instance: Instance, is_open: np.ndarray, lanes: np.ndarray, quantity: np.ndarray) -> Plan:
    """From a method's flows on lanes by index. Only sites that need a decision are read from `is_open`."""
    smallest = instance.demand[instance.demand > 0].min(initial=instance.total_demand)
    moving = np.flatnonzero(quantity > NOISE * smallest)
    moving = moving[np.argsort(lanes[moving])]
    origin, destination = instance.lanes.origin[lanes[moving]], instance.lanes.destination[lanes[moving]]
    is_used = np.bincount(origin, minlength=len(instance.sites)) > 0
    return Plan(instance.sites.settled(is_open, is_used), origin, destination, _tidy(quantity[moving]))


def _tidy(quantity: np.ndarray) -> np.ndarray:
    """Writes 824.9999999999999 as 825."""
    rounded = quantity.round(6)
    return np.where(np.abs(rounded - quantity) <= 1e-11 * quantity, rounded, quantity)


def transport_costs(instance: Instance, plan: Plan) -> np.ndarray:
    """By flow. One on a lane that does not exist has no price."""
    costs = np.zeros(len(plan.quantity))
    for lanes in (instance.lanes, instance.too_long):
        lane = lanes.find(plan.origin, plan.destination)
        costs[lane >= 0] = lanes.unit_cost[lane[lane >= 0]] * plan.quantity[lane >= 0]
    return costs


def write_plan(instance: Instance, plan: Plan) -> dict[str, pd.DataFrame]:
    sites = instance.sites
    flows = {
        "origin": sites.ids[plan.origin],
        "destination": sites.ids[plan.destination],
        "product": instance.product,
        "quantity": plan.quantity,
        "cost": transport_costs(instance, plan),
        "distance": instance.lanes.distance[instance.lanes.find(plan.origin, plan.destination)],
    }
    throughput = np.where(sites.is_facility, plan.outflow(), plan.inflow())
    return {"sites": sites.table(plan.is_open, throughput, sites.capacity), "flows": pd.DataFrame(flows)}


def read_plan(instance: Instance, tables: Dataset) -> Plan:
    sites = instance.sites
    flows = tables.tables["flows"].groupby(["origin", "destination"], as_index=False)["quantity"].sum()
    flows = flows[flows["quantity"] > 0]
    origin, destination = sites.ids.get_indexer(flows["origin"]), sites.ids.get_indexer(flows["destination"])
    is_open = sites.read_open(tables.tables["sites"], np.bincount(origin, minlength=len(sites)) > 0)
    return Plan(is_open, origin, destination, flows["quantity"].to_numpy())
