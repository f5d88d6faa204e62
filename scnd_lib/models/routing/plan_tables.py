"""A plan as tables, and back."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.plan import Legs, Plan, Route, built_capacity, lanes_of, legs_of, stock_of, throughput
from scnd_lib.tables.dataset import Dataset


def write_plan(instance: Instance, plan: Plan) -> dict[str, pd.DataFrame]:
    legs = legs_of(instance, plan)
    return {
        "sites": _sites(instance, plan, legs),
        "flows": _flows(instance, plan, legs),
        "routes": _routes(instance, plan, legs),
    }


def _sites(instance: Instance, plan: Plan, legs: Legs) -> pd.DataFrame:
    sites, stock = instance.sites, stock_of(instance, legs)
    table = sites.table(plan.is_open, throughput(instance, plan, legs), built_capacity(instance, plan))
    names = pd.Series(instance.levels.name[np.arange(len(sites)), plan.level], dtype=str)
    table["level"] = names.where(plan.is_open & instance.levels.is_listed)
    for column in ("order_quantity", "days_of_stock", "safety_stock"):
        table[column] = pd.Series(getattr(stock, column), instance.centres).where(plan.is_open[instance.centres])
    return table


def delivery_costs(instance: Instance, legs: Legs) -> np.ndarray:
    """By leg: its route's whole cost, shared out by the quantities delivered."""
    cost = np.bincount(legs.route, legs.cost) + instance.settings.route_cost
    return legs.delivered * (cost / np.bincount(legs.route, legs.delivered))[legs.route]


def _flows(instance: Instance, plan: Plan, legs: Legs) -> pd.DataFrame:
    """The upstream flows, then each customer's assignment to its centre."""
    lanes, is_stop, ids = lanes_of(instance, plan), legs.delivered > 0, instance.sites.ids
    centre, customer = legs.home[is_stop], legs.destination[is_stop]
    direct = instance.legs.distance[instance.place_of[centre], instance.place_of[customer]]
    return pd.DataFrame(
        {
            "origin": ids[np.concatenate([plan.origin, centre])],
            "destination": ids[np.concatenate([plan.destination, customer])],
            "product": instance.product,
            "quantity": np.concatenate([plan.quantity, legs.delivered[is_stop]]),
            "cost": np.concatenate([lanes.cost * plan.quantity, delivery_costs(instance, legs)[is_stop]]),
            "distance": np.concatenate([lanes.distance, direct]),
        }
    )


def _routes(instance: Instance, plan: Plan, legs: Legs) -> pd.DataFrame:
    on_board = pd.Series(legs.delivered[::-1]).groupby(legs.route[::-1]).cumsum().to_numpy()[::-1]
    return pd.DataFrame(
        {
            "route": [plan.routes[route].name for route in legs.route],
            "stop": np.arange(len(legs.route)) - np.searchsorted(legs.route, legs.route) + 1,
            "origin": instance.sites.ids[legs.origin],
            "destination": instance.sites.ids[legs.destination],
            "quantity": on_board,
            "distance": legs.distance,
            "cost": legs.cost,
        }
    )


def read_plan(instance: Instance, tables: Dataset) -> Plan:
    sites, listed = instance.sites, tables.tables["sites"]
    flows = tables.tables["flows"].groupby(["origin", "destination"], as_index=False)["quantity"].sum()
    flows = flows[(flows["quantity"] > 0) & flows["destination"].isin(sites.ids[sites.is_facility])]
    plan = Plan(
        is_open=np.zeros(len(sites), bool),
        level=np.zeros(len(sites), int),
        routes=_read_routes(instance, tables),
        origin=sites.ids.get_indexer(flows["origin"]),
        destination=sites.ids.get_indexer(flows["destination"]),
        quantity=flows["quantity"].to_numpy(float),
    )
    amount = throughput(instance, plan, legs_of(instance, plan))
    is_left_out = instance.levels.is_listed & ~sites.ids.isin(listed["id"])
    is_open = sites.read_open(listed, amount > 0) & ~is_left_out
    return replace(plan, is_open=is_open, level=_read_levels(instance, tables, amount))


def _read_levels(instance: Instance, tables: Dataset, amount: np.ndarray) -> np.ndarray:
    listed = tables.tables["sites"]
    level = instance.levels.cheapest(np.arange(len(amount)), amount)
    site, is_named = instance.sites.ids.get_indexer(listed["id"]), listed["level"].notna().to_numpy()
    matches = instance.levels.name[site] == listed["level"].to_numpy(object)[:, None]
    is_unknown = is_named & ~matches.any(axis=1)
    if findings := tables.findings("sites", is_unknown, "level", "the site has no such level", "a name in levels"):
        raise BadInput(findings)
    level[site[is_named]] = matches.argmax(axis=1)[is_named]
    return level


def _read_routes(instance: Instance, tables: Dataset) -> tuple[Route, ...]:
    table, ids = tables.tables["routes"], instance.sites.ids
    by_route = table.sort_values("stop", kind="stable").groupby("route", sort=False)
    previous = by_route["destination"].shift().reindex(table.index)
    is_broken = previous.notna() & (previous != table["origin"])
    if findings := tables.findings("routes", is_broken, "origin", "the route has a gap", "the end of the leg before"):
        raise BadInput(findings)
    return tuple(
        Route(str(name), tuple(ids.get_indexer([legs["origin"].iloc[0], *legs["destination"]]).tolist()))
        for name, legs in by_route
    )
