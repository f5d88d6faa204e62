"""A plan of the production model, what follows from it, and its tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput
from scnd_lib.models.production.instance import Instance
from scnd_lib.sites import freeze, listing
from scnd_lib.tables.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Plan:
    """The open sites and the flows. Lots and the cycle follow from what the plants send."""

    is_open: np.ndarray
    product: np.ndarray
    destination: np.ndarray
    origin: np.ndarray
    quantity: np.ndarray

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True, eq=False)
class Activity:
    """What a plan amounts to."""

    # By flow: its arc or -1, and its cost and length, which are 0 and NaN without an arc.
    arc: np.ndarray
    transport_cost: np.ndarray
    distance: np.ndarray
    # By site and product. `handled` is what a customer receives, and what any other site sends.
    sent: np.ndarray
    received: np.ndarray
    handled: np.ndarray
    # By process.
    good: np.ndarray
    machine_time: np.ndarray
    # The shortest in which every machine finishes and every lot is drawn from stock.
    cycle_length: float

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> "Activity":
        processes, arcs = instance.processes, instance.arcs
        arc = arcs.find(plan.product, plan.destination, plan.origin)
        sent = instance.by_site_and_product(plan.origin, plan.product, plan.quantity)
        received = instance.by_site_and_product(plan.destination, plan.product, plan.quantity)
        good = sent[processes.site, processes.product]
        machine_time = processes.run_time * good + processes.setup_time * (good > 0)
        return cls(
            arc=arc,
            transport_cost=np.append(arcs.unit_cost, 0.0)[arc] * plan.quantity,
            distance=np.append(arcs.distance, np.nan)[arc],
            sent=sent,
            received=received,
            handled=np.where(instance.sites.is_facility[:, None], sent, received),
            good=good,
            machine_time=machine_time,
            cycle_length=max(np.bincount(processes.site, machine_time).max(), (good / processes.demand_rate).max()),
        )


def make_plan(instance: Instance, flow: np.ndarray, is_open: np.ndarray) -> Plan:
    """From a method's flow on each arc. Only sites that need a decision are read from `is_open`."""
    arcs, quantity = instance.arcs, np.rint(flow)
    used = np.flatnonzero(quantity > 0)
    used = used[np.lexsort((arcs.product[used], arcs.destination[used], arcs.origin[used]))]
    is_open = instance.sites.settled(is_open, np.isin(np.arange(len(is_open)), arcs.origin[used]))
    return Plan(is_open, arcs.product[used], arcs.destination[used], arcs.origin[used], quantity[used])


def write_plan(instance: Instance, plan: Plan) -> dict[str, pd.DataFrame]:
    sites, activity = instance.sites, Activity.of(instance, plan)
    flows = {
        "origin": sites.ids[plan.origin],
        "destination": sites.ids[plan.destination],
        "product": instance.products[plan.product],
        "quantity": plan.quantity,
        "cost": activity.transport_cost,
        "distance": activity.distance,
    }
    return {
        "sites": sites.table(plan.is_open, activity.handled.sum(axis=1), instance.capacity),
        "flows": pd.DataFrame(flows),
        "lots": _lots(instance, activity),
    }


def _lots(instance: Instance, activity: Activity) -> pd.DataFrame:
    processes, good = instance.processes, activity.good
    lots = {
        "site": instance.sites.ids[processes.site],
        "product": instance.products[processes.product],
        "lot_size": processes.lot * good,
        "good": good,
        "reworked": processes.reworked * good,
        "scrap": (processes.lot - 1) * good,
        "peak_stock": processes.peak_stock * good,
        "machine_time": activity.machine_time,
        "cycle_length": activity.cycle_length,
        "cost": processes.unit_cost * good + processes.setup_cost,
    }
    return pd.DataFrame(lots)[good > 0].reset_index(drop=True)


def read_plan(instance: Instance, tables: Dataset) -> Plan:
    sites, flows = instance.sites, tables.tables["flows"]
    if (is_unknown := ~flows["product"].isin(instance.products)).any():
        expected = f"one of {listing(instance.products)}"
        raise BadInput(tables.findings("flows", is_unknown, "product", "unknown product", expected))
    flows = flows[flows["quantity"] > 0].groupby(["origin", "destination", "product"], as_index=False).sum()
    origin, destination = sites.ids.get_indexer(flows["origin"]), sites.ids.get_indexer(flows["destination"])
    is_open = sites.read_open(tables.tables["sites"], sites.ids.isin(flows["origin"]))
    product = instance.products.get_indexer(flows["product"])
    return Plan(is_open, product, destination, origin, flows["quantity"].to_numpy())
