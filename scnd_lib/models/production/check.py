"""Findings that span the production model's columns and tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.models.production.processes import ROUNDING, good_rate, good_share, whole_above, whole_below
from scnd_lib.models.production.tables import CUSTOMER, DC, PLANT, ProductionSettings
from scnd_lib.sites import listing, quantity
from scnd_lib.tables.dataset import Dataset
from scnd_lib.tables.site_checks import check_demand, check_sites, tier_numbers

# Building them takes about 2 GB.
MAX_ARCS = 10_000_000


def check(dataset: Dataset) -> list[Finding]:
    tiers = tier_numbers(dataset)
    # A customer's capacity has an effect in this model, so the shared check must not warn of it.
    uncapped = replace(dataset, tables={**dataset.tables, "sites": dataset.tables["sites"].drop(columns="capacity")})
    return [
        *check_sites(uncapped),
        *check_demand(dataset),
        *_whole_demand(dataset),
        *_processes(dataset, tiers),
        *_products(dataset),
        *_misplaced_columns(dataset, tiers),
        *_lanes(dataset, tiers),
    ]


def _whole_demand(dataset: Dataset) -> list[Finding]:
    demand = dataset.tables["demand"]
    total = demand.groupby(["site", "product"], dropna=False)["quantity"].transform("sum").to_numpy()
    is_fraction = whole_above(total) > whole_below(total)
    # One warning serves for all, as scaling the demand makes most of it fractional.
    is_first, more = is_fraction & (is_fraction.cumsum() == 1), int(is_fraction.sum()) - 1
    message = "rounded up to whole units" + (f", here and on {more:,} more" if more > 0 else "")
    return dataset.findings("demand", is_first, "quantity", message, severity="warning")


def _processes(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    table = dataset.tables["production"]
    plant = dataset.settings.tiers[PLANT]
    yield from dataset.findings(
        "production", table["site"].map(tiers) > PLANT, "site", "not a plant", f"a {plant} site"
    )
    has_no_yield = good_share(table) <= ROUNDING
    expected = "scrap_share + rework_scrap_share × defect_share below 1"
    yield from dataset.findings("production", has_no_yield, "scrap_share", "the yield is zero or less", expected)
    rate = good_rate(table)
    is_slow = ~has_no_yield & (rate < table["demand_rate"] * (1 - ROUNDING))
    for finding in dataset.findings("production", is_slow, "production_rate", "good output is slower than demand"):
        if finding.row is None:
            yield finding
            continue
        wanted, given = quantity(table["demand_rate"][finding.row]), quantity(max(0, rate[finding.row]))
        yield replace(finding, expected=f"at least the demand_rate {wanted} after defects and scrap, not {given}")


def _products(dataset: Dataset) -> Iterator[Finding]:
    tables = dataset.tables
    made = tables["production"]["product"]
    if made.isna().any():
        return
    expected = f"a product in production: {listing(made.unique())}"
    for table in ("demand", "lanes", "site_products", "baseline", "products"):
        column = "id" if table == "products" else "product"
        names = tables[table][column]
        is_unknown = names.notna() & ~names.isin(made)
        for finding in dataset.findings(table, is_unknown, column, "no plant makes this product", expected):
            yield replace(finding, severity="warning") if table == "products" else finding
    made_at, listed = (tables[name].set_index(["site", "product"]).index for name in ("production", "site_products"))
    is_barred = tables["production"]["site"].isin(tables["site_products"]["site"]) & ~made_at.isin(listed)
    message = "never made, as the plant's rows in site_products leave it out"
    yield from dataset.findings("production", is_barred, "product", message, severity="warning")
    if len(tables["products"]):
        is_unlisted = ~made.isin(tables["products"]["id"]) & ~made.duplicated()
        message = "not in products, so its volume is 1"
        yield from dataset.findings("production", is_unlisted, "product", message, severity="warning")


def _misplaced_columns(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    sites, site_products = dataset.tables["sites"], dataset.tables["site_products"]
    for column in ("storage", "budget"):
        is_set = sites[column].notna() & (sites["id"].map(tiers) > PLANT)
        yield from dataset.findings("sites", is_set, column, "has no effect outside plants", severity="warning")
    is_set = (site_products["unit_cost"] > 0) & (site_products["site"].map(tiers) == CUSTOMER)
    yield from dataset.findings("site_products", is_set, "unit_cost", "has no effect in the last tier", "", "warning")


def _lanes(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    lanes, sites = dataset.tables["lanes"], dataset.tables["sites"]
    settings = cast(ProductionSettings, dataset.settings)
    start, end = lanes["origin"].map(tiers), lanes["destination"].map(tiers)
    yield from dataset.findings("lanes", start >= end, "destination", "the lane does not lead downstream")

    is_located = sites[["x", "y", "lat", "lon"]].notna().any(axis=1)
    has_length = lanes["distance"].notna() | lanes[["origin", "destination"]].isin(set(sites["id"][is_located])).all(
        axis=1
    )
    num_products = dataset.tables["production"]["product"].nunique()
    num_arcs = int(np.where(lanes["product"].isna(), num_products, 1).sum())
    needs_position: set[str] = set()
    for tier in (PLANT, DC):
        pair = settings.tiers[tier : tier + 2]
        has_rate, leaves = settings.rate_from(tier) is not None, (start == tier) & (end > tier)
        is_unpriced = leaves & lanes["unit_cost"].isna() & ~(has_length & has_rate)
        expected = "unit_cost, or a distance and `rate` in the settings"
        is_error = is_unpriced & lanes["distance"].notna()
        yield from dataset.findings("lanes", is_error, "unit_cost", "a distance but no cost", expected)
        is_free = is_unpriced & ~is_error
        yield from dataset.findings("lanes", is_free, "unit_cost", "the lane costs nothing", expected, "warning")
        is_unchecked = leaves & ~has_length & (pair[0] in settings.max_distance)
        yield from dataset.findings("lanes", is_unchecked, "distance", "max_distance cannot be applied", "a distance")
        if (leaves & (end == tier + 1)).any():
            continue
        num_arcs += num_products * int((tiers == tier).sum() * (tiers == tier + 1).sum())
        if has_rate:
            needs_position.update(pair)
        else:
            message = f"nothing prices the way from {pair[0]} to {pair[1]}"
            yield Finding(message, dataset.file("settings"), expected="`rate`, or rows in lanes")
    is_lost = sites["tier"].isin(needs_position) & ~is_located
    column = "x" if sites["x"].notna().any() else "lat"
    yield from dataset.findings("sites", is_lost, column, "no coordinates", "coordinates, or this tier's lanes listed")
    if num_arcs > MAX_ARCS:
        expected = f"at most {MAX_ARCS:,}; list the lanes that matter, or group customers"
        yield Finding("too many lanes × products", dataset.file("sites"), value=f"{num_arcs:,}", expected=expected)
