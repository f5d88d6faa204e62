"""Gives a tiny plain input products, sizes, overflow and single sourcing, at random."""

from typing import Any

import numpy as np
import pandas as pd

# Brute force tries every assignment of these.
MAX_SINGLE_SOURCED = 3


def extend_tiny(
    random: np.random.RandomState, settings: dict[str, Any], tables: dict[str, Any], is_thesis_shaped: bool
) -> None:
    """An input in the shape of Farias's model has single sourcing, and neither sizes nor `max_changes`."""
    sites, demand = tables["sites"], pd.DataFrame(tables["demand"])
    facilities = sites[sites["tier"] != "customer"]
    total = demand["quantity"].sum()
    sites["capacity"] *= 2
    if random.rand() < 0.4:
        sites["overflow_cost"] = np.where(sites["capacity"].notna() & (random.rand(len(sites)) < 0.5), 4.0, np.nan)
        sites["capacity"] *= np.where(sites["overflow_cost"].notna(), 0.3, 1)
    if is_thesis_shaped:
        settings.pop("max_changes", None)
    else:
        tables["levels"] = {
            "site": np.repeat(random.choice(facilities["id"], 2, replace=False), 2),
            "capacity": total * np.tile([0.4, 1.5], 2),
            "fixed_cost": random.randint(0, 60, 4) * np.tile([1, 3], 2),
        }
    if is_thesis_shaped or random.rand() < 0.3:
        settings["single_source"] = True
        demand = demand.head(MAX_SINGLE_SOURCED)
    tables["demand"] = demand
    if random.rand() < 0.85:
        _add_products(random, tables, facilities, has_bom=len(settings["tiers"]) > 2 and random.rand() < 0.8)


def _add_products(
    random: np.random.RandomState, tables: dict[str, Any], facilities: pd.DataFrame, has_bom: bool
) -> None:
    demand = tables["demand"]
    other = demand.assign(product="B", quantity=random.randint(0, 3, len(demand)) * demand["quantity"] / 4)
    tables["demand"] = pd.concat([demand.assign(product="A"), other])
    names = ["A", "B", "ore", "part"] if has_bom else ["A", "B"]
    tables["products"] = {
        "id": names,
        "capacity_use": random.choice([0, 0.5, 1, 1.25], len(names)),
        "weight": random.choice([0.5, 1, 2], len(names)),
    }
    if has_bom:
        bills = [("A", "ore", 0.5), ("B", "part", 2), ("B", "ore", 0.25), ("part", "ore", 0.25)]
        tables["bom"] = pd.DataFrame(bills[: random.randint(3, 5)], columns=["product", "material", "quantity"])
    rows = [
        (site, name, random.choice([np.nan, demand["quantity"].sum() * 0.7]), random.randint(0, 4))
        for site in facilities["id"][random.rand(len(facilities)) < 0.4]
        for name in names
        if random.rand() < 0.8
    ]
    tables["site_products"] = pd.DataFrame(rows, columns=["site", "product", "capacity", "unit_cost"])
    if "lanes" in tables:
        lanes = pd.DataFrame(tables["lanes"])
        own = lanes[random.rand(len(lanes)) < 0.3]
        tables["lanes"] = pd.concat([lanes, own.assign(product="B", unit_cost=own["unit_cost"] / 2)])
