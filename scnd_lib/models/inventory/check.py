"""Findings that span the inventory model's columns and tables."""

from collections.abc import Iterator
from typing import cast

import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.models.inventory.tables import CENTRE, CUSTOMER, SUPPLIER, InventorySettings
from scnd_lib.tables.dataset import Dataset
from scnd_lib.tables.site_checks import check_demand, check_sites, tier_numbers

# Costs are dense matrices of customers by centres: about 2.5 GB at this size.
MAX_PAIRS = 25_000_000


def check(dataset: Dataset) -> list[Finding]:
    tiers = tier_numbers(dataset)
    return [
        *check_sites(dataset),
        *check_demand(dataset),
        *_beyond_the_model(dataset, tiers),
        *_centres(dataset, tiers),
        *_products(dataset, tiers),
        *_lanes(dataset, tiers, SUPPLIER),
        *_lanes(dataset, tiers, CENTRE),
    ]


def _beyond_the_model(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    sites, lanes, names = dataset.tables["sites"], dataset.tables["lanes"], dataset.settings.tiers
    is_supplier = sites["tier"] == names[SUPPLIER]
    is_extra = is_supplier & (is_supplier.cumsum() > 1)
    yield from dataset.findings("sites", is_extra, "tier", "a second supplier", f"one {names[SUPPLIER]} site")
    for table in ("sites", "lanes"):
        has_capacity = dataset.tables[table]["capacity"].notna()
        yield from dataset.findings(table, has_capacity, "capacity", "the inventory model has no capacities", "blank")
    expected = "blank; `weight` in products makes costs differ by product"
    yield from dataset.findings("lanes", lanes["product"].notna(), "product", "a lane for one product", expected)
    step = lanes["destination"].map(tiers).astype(float) - lanes["origin"].map(tiers).astype(float)
    expected = f"a site of the tier after the origin's, in the order {', '.join(names)}"
    is_astray = step.notna() & (step != 1)
    yield from dataset.findings("lanes", is_astray, "destination", "the lane does not lead to the next tier", expected)
    if (pairs := int((tiers == CENTRE).sum()) * int((tiers == CUSTOMER).sum())) > MAX_PAIRS:
        expected = f"at most {MAX_PAIRS:,}; group customers, or drop candidates"
        yield Finding("too many centre-customer pairs", dataset.file("sites"), value=f"{pairs:,}", expected=expected)


def _centres(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    sites, names = dataset.tables["sites"], dataset.settings.tiers
    is_centre = sites["tier"] == names[CENTRE]
    for column in ("lead_time", "order_cost", "home"):
        is_idle = sites["tier"].notna() & ~is_centre & sites[column].notna()
        yield from dataset.findings("sites", is_idle, column, f"has effect only in tier {names[CENTRE]}", "", "warning")
    home = sites["home"].where(is_centre)
    is_upstream = home.map(tiers).isin([SUPPLIER, CENTRE])
    yield from dataset.findings("sites", is_upstream, "home", "not a customer", f"a {names[-1]} site")
    is_shared = home.notna() & home.duplicated()
    yield from dataset.findings("sites", is_shared, "home", "already another centre's home", "each customer once")
    if (dataset.tables["demand"]["deviation"] > 0).any():
        message = "with no lead time the centre holds no safety stock"
        yield from dataset.findings("sites", is_centre & sites["lead_time"].isna(), "lead_time", message, "", "warning")


def _products(dataset: Dataset, tiers: pd.Series) -> Iterator[Finding]:
    for table in ("demand", "baseline"):
        yield from unnamed_products(dataset, table, len(dataset.tables["products"]))
    is_low = dataset.tables["products"]["service_level"] < 0.5
    yield from dataset.findings("products", is_low, "service_level", "needs no safety stock below 0.5", "", "warning")
    is_elsewhere = dataset.tables["site_products"]["site"].map(tiers).isin([SUPPLIER, CUSTOMER])
    expected = f"a {dataset.settings.tiers[CENTRE]} site"
    yield from dataset.findings("site_products", is_elsewhere, "site", "only centres place orders", expected)


def unnamed_products(dataset: Dataset, table: str, num_products: int) -> list[Finding]:
    is_unnamed = dataset.tables[table]["product"].isna() & (num_products > 1)
    return dataset.findings(table, is_unnamed, "product", "there are several products", "an id in products")


def _lanes(dataset: Dataset, tiers: pd.Series, tier: int) -> Iterator[Finding]:
    """Whether the lanes that leave a tier can be priced and measured."""
    sites, lanes, settings = dataset.tables["sites"], dataset.tables["lanes"], cast(InventorySettings, dataset.settings)
    ends = settings.tiers[tier : tier + 2]
    has_rate = settings.rate_from(tier) is not None
    is_located = sites[["x", "y", "lat", "lon"]].notna().any(axis=1)
    is_here = lanes["origin"].map(tiers) == tier
    if is_here.any():
        located = sites["id"][is_located]
        has_length = lanes["distance"].notna() | (lanes["origin"].isin(located) & lanes["destination"].isin(located))
        is_unpriced = is_here & lanes["unit_cost"].isna() & ~(has_length & has_rate)
        expected = "unit_cost, or a distance and `rate`"
        yield from dataset.findings("lanes", is_unpriced, "unit_cost", "the lane has no cost", expected)
        is_unmeasured = is_here & ~has_length & (ends[0] in settings.max_distance)
        expected = "a distance, or coordinates for both ends"
        yield from dataset.findings("lanes", is_unmeasured, "distance", "max_distance cannot be applied", expected)
    elif not has_rate:
        message = f"no lanes are listed from {ends[0]} to {ends[1]}, and there is no rate to price them"
        yield Finding(message, dataset.file("settings"), expected="`rate`, or rows in lanes")
    else:
        column = "x" if sites["x"].notna().any() else "lat"
        expected = f"x and y, or lat and lon, as no lanes are listed from {ends[0]} to {ends[1]}"
        yield from dataset.findings("sites", sites["tier"].isin(ends) & ~is_located, column, "no coordinates", expected)
