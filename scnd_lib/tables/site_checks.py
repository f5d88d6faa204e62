"""Checks of the shared `sites` and `demand` tables that span columns. Each model's `check` calls them."""

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.tables.cells import is_among
from scnd_lib.tables.dataset import Dataset

# A site is far if it lies this many times further from the middle than the rest reach, and is one of a few.
FAR = 5
MAX_FAR_SHARE = 0.2
MIN_SITES_FOR_FAR = 4


def _tiers(dataset: Dataset) -> np.ndarray:
    codes, names = dataset.tables["sites"]["tier"].array.factorize()
    positions = {tier: number for number, tier in enumerate(dataset.settings.tiers)}
    return np.array([*(positions.get(name, np.nan) for name in names.tolist()), np.nan])[codes]


def tier_numbers(dataset: Dataset) -> pd.Series:
    """Each site's tier as a position in `tiers`, by id; NaN where the tier is in error."""
    ids = dataset.tables["sites"]["id"].array
    has_id = ~ids.isna()
    return pd.Series(_tiers(dataset)[has_id], index=pd.Index(ids[has_id], name="id"))


def check_sites(dataset: Dataset) -> list[Finding]:
    tiers = _tiers(dataset)
    return [*_check_tiers(dataset, tiers), *_check_coordinates(dataset), *_check_last_tier(dataset, tiers)]


def check_demand(dataset: Dataset) -> list[Finding]:
    demand, sites = dataset.tables["demand"], dataset.tables["sites"]
    tiers, ids, site = dataset.settings.tiers, sites["id"].array, demand["site"].array
    has_site = ~site.isna()
    is_upstream = has_site & is_among(site, ids[_tiers(dataset) < len(tiers) - 1])
    is_closed = has_site & is_among(site, ids[sites["status"].array == "closed"]) & (demand["quantity"].to_numpy() > 0)
    is_repeated = has_site & site.duplicated()
    if is_repeated.any() and "product" in demand:
        is_repeated &= demand.duplicated(["site", "product"]).to_numpy()
    return [
        *dataset.findings("demand", is_upstream, "site", "demand outside the last tier", f"a {tiers[-1]} site"),
        *dataset.findings("demand", is_closed & ~is_upstream, "site", "demand at a closed site", "no demand"),
        *dataset.findings("demand", is_repeated, "site", "repeated demand is added up", severity="warning"),
    ]


def _check_tiers(dataset: Dataset, tiers: np.ndarray) -> list[Finding]:
    if np.isnan(tiers).any():
        return []
    return [
        Finding(f"tier {tier!r} has no sites", dataset.file("sites"), column="tier", expected="at least one")
        for number, tier in enumerate(dataset.settings.tiers)
        if number not in tiers
    ]


def _check_coordinates(dataset: Dataset) -> list[Finding]:
    sites = dataset.tables["sites"]
    values = {name: sites[name].to_numpy() for name in ("x", "y", "lat", "lon")}
    given = {name: ~np.isnan(cells) for name, cells in values.items()}
    findings = []
    for blank, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        findings += dataset.findings(
            "sites", ~given[blank] & given[other], blank, f"{other} is given without {blank}", "both"
        )
    if given["x"].any() and given["lat"].any():
        message = "both x, y and lat, lon are used"
        findings.append(Finding(message, dataset.file("sites"), expected="one kind of coordinates"))

    message = "the site is far from all the others"
    if given["lat"].any():
        is_far, is_swapped = _far_sites(
            _on_globe(values["lat"], values["lon"]), _on_globe(values["lon"], values["lat"])
        )
        question = f"{message}; are its lat and lon swapped?"
        findings += dataset.findings("sites", is_swapped, "lat", question, severity="warning")
        return findings + dataset.findings("sites", is_far & ~is_swapped, "lat", message, severity="warning")
    is_far, _ = _far_sites(np.column_stack([values["x"], values["y"]]), None)
    return findings + dataset.findings("sites", is_far, "x", message, severity="warning")


def _on_globe(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Points in space, where the date line is no edge."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _far_sites(points: np.ndarray, swapped: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Which sites are far, and which lie outside the rest but among them with their coordinates swapped."""
    is_located = ~np.isnan(points).any(axis=1)
    nowhere = np.zeros(len(points), bool)
    if is_located.sum() < MIN_SITES_FOR_FAR:
        return nowhere, nowhere
    middle = np.median(points[is_located], axis=0)
    distance = np.hypot.reduce(points - middle, axis=1)
    ordered = np.sort(distance[is_located])
    outer = ordered[-1 - max(1, int(MAX_FAR_SHARE * len(ordered))) :]

    def reach(factor: float) -> float:
        """How far the sites go before the first gap of this factor."""
        is_gap = (outer[1:] > factor * outer[:-1]) & (outer[:-1] > 0)
        return float(outer[is_gap.argmax()] if is_gap.any() else outer[-1])

    if swapped is None:
        return distance > reach(FAR), nowhere
    is_home = np.hypot.reduce(swapped - middle, axis=1) < np.minimum(2 * reach(1.5), distance / 2)
    return distance > reach(FAR), (distance > reach(1.5)) & is_home


def _check_last_tier(dataset: Dataset, tiers: np.ndarray) -> list[Finding]:
    sites = dataset.tables["sites"]
    is_last = tiers == len(dataset.settings.tiers) - 1
    findings = []
    for column in ("capacity", "fixed_cost", "unit_cost", "opening_cost", "closing_cost"):
        if column in sites:
            is_set = is_last & (sites[column].to_numpy() > 0)
            findings += dataset.findings("sites", is_set, column, "has no effect in the last tier", "", "warning")
    return findings
