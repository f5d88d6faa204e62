"""Findings that span the flow model's columns and tables."""

from typing import cast

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.models.flow.check_products import check_products
from scnd_lib.models.flow.levels import level_names
from scnd_lib.models.flow.tables import FlowSettings
from scnd_lib.tables.dataset import Dataset
from scnd_lib.tables.site_checks import check_demand, check_sites, tier_numbers

# About 2.5 GB in memory, and four times the lanes of forward:4ech-1500.
MAX_LANES = 60_000_000
# Each pair of a lane and a product that may use it takes about 400 bytes while a model is built.
MAX_LANE_PRODUCTS = 30_000_000


def check(dataset: Dataset) -> list[Finding]:
    tiers = tier_numbers(dataset)
    lanes = dataset.tables["lanes"]
    origin_tier, destination_tier, listed = lanes["origin"], lanes["destination"], set()
    if len(lanes):
        origin_tier, destination_tier = origin_tier.map(tiers), destination_tier.map(tiers)
        listed = set(pd.DataFrame({0: origin_tier, 1: destination_tier}).drop_duplicates().itertuples(index=False))
    return [
        *check_sites(dataset),
        *check_demand(dataset),
        *check_products(dataset, tiers),
        *_check_sizes(dataset, tiers),
        *_check_listed_lanes(dataset, origin_tier, destination_tier),
        *_check_implied_lanes(dataset, listed),
    ]


def _check_sizes(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    sites, levels = dataset.tables["sites"], dataset.tables["levels"]
    if levels.empty and sites["overflow_cost"].isna().all():
        return []
    last = len(dataset.settings.tiers) - 1
    is_repeated = levels["site"].notna() & levels.assign(name=level_names(levels)).duplicated(["site", "name"])
    has_capacity = (sites["capacity"].notna() | sites["id"].isin(levels["site"])) & (sites["id"].map(tiers) != last)
    is_idle = sites["overflow_cost"].notna() & ~has_capacity
    return [
        *dataset.findings("levels", levels["site"].map(tiers) == last, "site", "a site of the last tier has no sizes"),
        *dataset.findings("levels", is_repeated, "name", "the site has another size of this name", "each name once"),
        *dataset.findings("sites", is_idle, "overflow_cost", "has no effect without a capacity", "", "warning"),
    ]


def _is_located(dataset: Dataset) -> pd.Series:
    """A site with half its coordinates has a finding of its own."""
    sites = dataset.tables["sites"]
    return pd.Series(~np.isnan([sites[name].to_numpy() for name in ("x", "y", "lat", "lon")]).all(axis=0), sites.index)


def _check_listed_lanes(dataset: Dataset, origin_tier: pd.Series, destination_tier: pd.Series) -> list[Finding]:
    lanes, settings = dataset.tables["lanes"], cast(FlowSettings, dataset.settings)
    if lanes.empty:
        return []
    located = dataset.tables["sites"]["id"][_is_located(dataset)]
    is_forward = origin_tier < destination_tier
    has_length = lanes["distance"].notna() | (lanes["origin"].isin(located) & lanes["destination"].isin(located))
    has_rate = origin_tier.isin(np.flatnonzero(~np.isnan(settings.rates())))
    is_limited = origin_tier.isin([settings.tiers.index(tier) for tier in settings.max_distance])
    is_unpriced = is_forward & lanes["unit_cost"].isna()
    lacks_rate = is_unpriced & lanes["distance"].notna() & ~has_rate
    is_free = is_unpriced & ~lacks_rate & ~(has_length & has_rate)
    return [
        *dataset.findings(
            "lanes",
            origin_tier >= destination_tier,
            "destination",
            "the lane does not lead downstream",
            f"a site of a later tier than the origin's, in the order {', '.join(settings.tiers)}",
        ),
        *dataset.findings(
            "lanes", lacks_rate, "unit_cost", "a distance but no cost", "unit_cost, or `rate` in the settings"
        ),
        *dataset.findings(
            "lanes",
            is_forward & is_limited & ~has_length,
            "distance",
            "max_distance cannot be applied",
            "a distance, or coordinates for both ends",
        ),
        *dataset.findings(
            "lanes",
            is_free,
            "unit_cost",
            "the lane costs nothing",
            "unit_cost, or distance and `rate`",
            "warning",
        ),
    ]


def _check_implied_lanes(dataset: Dataset, listed: set[tuple[float, float]]) -> list[Finding]:
    sites, settings = dataset.tables["sites"], cast(FlowSettings, dataset.settings)
    findings = []
    needs_position = set()
    sizes = sites["tier"].value_counts()
    num_lanes = len(dataset.tables["lanes"])
    for tier, (origin, destination) in enumerate(zip(settings.tiers, settings.tiers[1:], strict=False)):
        if (tier, tier + 1) in listed:
            continue
        num_lanes += sizes.get(origin, 0) * sizes.get(destination, 0)
        if np.isnan(settings.rates()[tier]):
            message = f"no lanes are listed from {origin} to {destination}, and there is no rate to price them"
            findings.append(Finding(message, dataset.file("settings"), expected="`rate`, or rows in lanes"))
        else:
            needs_position |= {origin, destination}
    if num_lanes > MAX_LANES:
        expected = f"at most {MAX_LANES:,}; list the lanes that matter, or group customers"
        findings.append(Finding("too many lanes", dataset.file("sites"), value=f"{num_lanes:,}", expected=expected))
    num_products = dataset.tables["demand"]["product"].nunique()
    num_pairs = num_lanes + (num_lanes - dataset.tables["lanes"]["product"].count()) * (num_products - 1)
    if num_products > 1 and num_pairs > MAX_LANE_PRODUCTS:
        expected = f"at most {MAX_LANE_PRODUCTS:,}; list the lanes that matter, or group products or customers"
        findings.append(
            Finding("too many lanes × products", dataset.file("demand"), value=f"{num_pairs:,}", expected=expected)
        )
    column = "x" if sites["x"].notna().any() else "lat"
    is_lost = sites["tier"].isin(needs_position) & ~_is_located(dataset)
    expected = "x and y, or lat and lon, as this tier's lanes are not listed"
    return findings + dataset.findings("sites", is_lost, column, "no coordinates", expected)
