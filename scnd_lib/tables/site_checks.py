"""Checks of the shared `sites` and `demand` tables that span columns. Each model's `check` calls them."""

import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.tables.dataset import Dataset


def tier_numbers(dataset: Dataset) -> pd.Series:
    """Each site's tier as a position in `tiers`, by id; NaN where the tier is in error."""
    sites = dataset.tables["sites"].dropna(subset="id")
    positions = {tier: number for number, tier in enumerate(dataset.settings.tiers)}
    return pd.Series(sites["tier"].map(positions).to_numpy(float), index=sites["id"])


def check_sites(dataset: Dataset) -> list[Finding]:
    return [*_check_tiers(dataset), *_check_coordinates(dataset), *_check_last_tier(dataset)]


def check_demand(dataset: Dataset) -> list[Finding]:
    demand, sites = dataset.tables["demand"], dataset.tables["sites"]
    tiers = dataset.settings.tiers
    is_upstream = demand["site"].map(tier_numbers(dataset)) < len(tiers) - 1
    is_closed = demand["site"].isin(sites["id"][sites["status"] == "closed"]) & (demand["quantity"] > 0)
    is_repeated = demand["site"].notna() & demand.duplicated(["site", "product"])
    return [
        *dataset.findings("demand", is_upstream, "site", "demand outside the last tier", f"a {tiers[-1]} site"),
        *dataset.findings("demand", is_closed & ~is_upstream, "site", "demand at a closed site", "no demand"),
        *dataset.findings("demand", is_repeated, "site", "repeated demand is added up", severity="warning"),
    ]


def _check_tiers(dataset: Dataset) -> list[Finding]:
    tiers = dataset.tables["sites"]["tier"]
    if tiers.isna().any():
        return []
    return [
        Finding(f"tier {tier!r} has no sites", dataset.file("sites"), column="tier", expected="at least one")
        for tier in dataset.settings.tiers
        if not (tiers == tier).any()
    ]


def _check_coordinates(dataset: Dataset) -> list[Finding]:
    sites = dataset.tables["sites"]
    given = {name: sites[name].notna() for name in ("x", "y", "lat", "lon")}
    findings = []
    for blank, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if (is_half := ~given[blank] & given[other]).any():
            findings += dataset.findings("sites", is_half, blank, f"{other} is given without {blank}", "both")
    if given["x"].any() and given["lat"].any():
        message = "both x, y and lat, lon are used"
        findings.append(Finding(message, dataset.file("sites"), expected="one kind of coordinates"))
    return findings


def _check_last_tier(dataset: Dataset) -> list[Finding]:
    sites = dataset.tables["sites"]
    is_last = sites["tier"] == dataset.settings.tiers[-1]
    findings = []
    for column in ("capacity", "fixed_cost", "unit_cost", "opening_cost", "closing_cost"):
        if column in sites and (is_set := is_last & (sites[column] > 0)).any():
            findings += dataset.findings("sites", is_set, column, "has no effect in the last tier", "", "warning")
    return findings
