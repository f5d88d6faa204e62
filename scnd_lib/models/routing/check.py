"""Findings that span the routing model's columns and tables."""

from typing import cast

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.models.routing.levels import level_names
from scnd_lib.models.routing.tables import RoutingSettings
from scnd_lib.tables.dataset import Dataset
from scnd_lib.tables.site_checks import check_demand, check_sites, tier_numbers

# Legs are held as full matrices: at this size they take about 3 GB during a search.
MAX_PLACES = 6_000


def check(dataset: Dataset) -> list[Finding]:
    tiers = tier_numbers(dataset)
    return [
        *check_sites(dataset),
        *check_demand(dataset),
        *_check_size(dataset, tiers),
        *_check_stock(dataset),
        *_check_levels(dataset, tiers),
        *_check_settings(dataset),
        *_check_lanes(dataset, tiers),
    ]


def _settings(dataset: Dataset) -> RoutingSettings:
    return cast(RoutingSettings, dataset.settings)


def _check_size(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    findings = []
    if (count := int((tiers >= len(dataset.settings.tiers) - 2).sum())) > MAX_PLACES:
        expected = f"at most {MAX_PLACES:,} in the last two tiers; group customers, or split the region"
        findings.append(Finding("too many sites", dataset.file("sites"), value=f"{count:,}", expected=expected))
    if dataset.tables["demand"]["product"].nunique() > 1:
        findings.append(Finding("several products are named", dataset.file("demand"), column="product", expected="one"))
    return findings


def _check_stock(dataset: Dataset) -> list[Finding]:
    sites, demand = dataset.tables["sites"], dataset.tables["demand"]
    centre_tier = dataset.settings.tiers[-2]
    is_centre = sites["tier"] == centre_tier
    is_idle = (demand["deviation"] > 0) & (demand["quantity"] == 0)
    findings = dataset.findings("demand", is_idle, "deviation", "a deviation without demand", "0, or a quantity")
    for column in ("holding_cost", "order_cost"):
        message = f"has no effect outside tier {centre_tier}"
        findings += dataset.findings("sites", ~is_centre & (sites[column] > 0), column, message, "", "warning")
    is_free = is_centre & (sites["order_cost"] > 0) & ~(sites["holding_cost"] > 0)
    return findings + dataset.findings("sites", is_free, "order_cost", "has no effect", "a holding_cost", "warning")


def _check_levels(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    levels, names = dataset.tables["levels"], dataset.settings.tiers
    tier = levels["site"].map(tiers)
    is_misplaced = (tier == len(names) - 1) | (tier < len(names) - 3)
    is_repeated = levels["site"].notna() & levels.assign(name=level_names(levels)).duplicated(["site", "name"])
    expected = f"a site of tier {' or '.join(names[-3:-1])}"
    return [
        *dataset.findings("levels", is_misplaced, "site", "this tier has no levels", expected),
        *dataset.findings("levels", is_repeated, "name", "the site has two levels of this name", "a name of its own"),
    ]


def _check_settings(dataset: Dataset) -> list[Finding]:
    settings, file = _settings(dataset), dataset.file("settings")
    centre_tier = settings.tiers[-2]
    findings = []
    if settings.disposal_rate and len(settings.tiers) == 2:
        findings.append(Finding(f"disposal_rate needs a tier upstream of {centre_tier}", file))
    if settings.rate_from(-2) is not None and (isinstance(settings.rate, dict) or len(settings.tiers) == 2):
        findings.append(Finding("rate does not price routes", file, expected="`trip_rate`, for each distance driven"))
    if (dataset.tables["demand"]["deviation"] > 0).any() and not settings.lead_time:
        findings.append(Finding("demand has a deviation, but no lead_time is set", file, severity="warning"))
    return findings


def _check_lanes(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    lanes, sites, settings = dataset.tables["lanes"], dataset.tables["sites"], _settings(dataset)
    last = len(settings.tiers) - 1
    is_located = sites[["x", "y", "lat", "lon"]].notna().any(axis=1)
    origin, destination = lanes["origin"].map(tiers).to_numpy(float), lanes["destination"].map(tiers).to_numpy(float)
    is_leg = origin + destination >= 2 * last - 1
    is_supply = (destination == origin + 1) & ~is_leg
    # A square matrix of distances has a diagonal, and pairs of centres.
    is_unused = (lanes["origin"] == lanes["destination"]).to_numpy() | ((origin == last - 1) & (destination == origin))
    is_leg &= ~is_unused
    is_astray = ~np.isnan(origin + destination) & ~(is_leg | is_supply | is_unused)
    located = sites["id"][is_located]
    has_length = lanes["distance"].notna() | (lanes["origin"].isin(located) & lanes["destination"].isin(located))
    has_rate = np.isin(origin, np.flatnonzero(~np.isnan(settings.rates())))
    limited = [settings.tiers.index(tier) for tier in settings.max_distance]
    is_limited = np.isin(np.minimum(origin, destination), limited) & (is_leg | is_supply)
    has_unit_cost, has_trip_cost = lanes["unit_cost"].notna(), lanes["trip_cost"].notna()
    problems = (
        (is_astray, "destination", "nothing can move on this lane", "the next tier, or a leg of a route"),
        (is_leg & has_unit_cost, "unit_cost", "a leg of a route is not priced by the unit", "trip_cost"),
        (is_supply & has_trip_cost, "trip_cost", "a supply lane is not priced by the trip", "unit_cost"),
        (is_leg & ~(has_trip_cost | has_unit_cost | has_length), "trip_cost", "no cost", "trip_cost or distance"),
        (
            is_supply & ~(has_unit_cost | has_trip_cost | (has_length & has_rate)),
            "unit_cost",
            "no cost",
            "unit_cost, or distance and `rate`",
        ),
        (is_limited & ~has_length, "distance", "max_distance cannot be applied", "a distance, or coordinates"),
    )
    findings = [finding for problem in problems for finding in dataset.findings("lanes", *problem)]
    # A pair of tiers is known by the sum of their numbers.
    listed = set(np.unique((origin + destination)[is_leg | is_supply]))
    return findings + _check_implied_lanes(dataset, listed, is_located)


def _check_implied_lanes(dataset: Dataset, listed: set[float], is_located: pd.Series) -> list[Finding]:
    sites, settings = dataset.tables["sites"], _settings(dataset)
    tiers, last = settings.tiers, len(settings.tiers) - 1
    findings, needs_position = [], set()
    for tier in range(last):
        if 2 * tier + 1 in listed:
            continue
        if tier < last - 1 and settings.rate_from(tier) is None:
            message = f"no lanes are listed from {tiers[tier]} to {tiers[tier + 1]}, and there is no rate to price them"
            findings.append(Finding(message, dataset.file("settings"), expected="`rate`, or rows in lanes"))
        else:
            needs_position |= {tiers[tier], tiers[tier + 1]}
    if 2 * last not in listed and (sites["tier"] == tiers[-1]).sum() > 1:
        needs_position.add(tiers[-1])
    column = "x" if sites["x"].notna().any() else "lat"
    expected = "x and y, or lat and lon, as not all of this tier's lanes and legs are listed"
    is_lost = sites["tier"].isin(needs_position) & ~is_located
    return findings + dataset.findings("sites", is_lost, column, "no coordinates", expected)
