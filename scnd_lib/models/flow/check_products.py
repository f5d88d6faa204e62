"""Findings about products, materials and bills of materials."""

from graphlib import CycleError

import pandas as pd

from scnd_lib.findings import Finding, did_you_mean
from scnd_lib.models.flow.products import materials_first, product_ids
from scnd_lib.tables.dataset import Dataset

# Each hint compares a name with every product.
MAX_NAMES_REPORTED = 25


def check_products(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    return [*_check_blanks(dataset), *_check_names(dataset), *_check_bom(dataset), *_check_roles(dataset, tiers)]


def _check_blanks(dataset: Dataset) -> list[Finding]:
    ids = product_ids(dataset)
    findings = []
    for table in ("demand", "baseline") if len(ids) > 1 else ():
        is_blank = dataset.tables[table]["product"].isna()
        findings += dataset.findings(table, is_blank, "product", "several products are named", "this row's product")
    if ids[0]:
        named = dataset.tables["baseline"]["product"]
        findings += dataset.findings("baseline", named.notna() & ~named.isin(ids), "product", "unknown product")
    return findings


def _check_names(dataset: Dataset) -> list[Finding]:
    """A misspelt name would otherwise pass for one more product."""
    demand, bom, products = (dataset.tables[table] for table in ("demand", "bom", "products"))
    needed = {*demand["product"].dropna().unique(), *bom["material"].dropna().unique()}
    if not needed:
        return []
    findings = []
    for table, column in (("bom", "product"), ("site_products", "product"), ("lanes", "product"), ("products", "id")):
        findings += _strangers(dataset, table, column, needed, "neither demanded nor a material")
    if len(products):
        known = set(products["id"].dropna())
        findings += _strangers(dataset, "demand", "product", known, "not in products, so its use and weight are 1")
    return findings


def _strangers(dataset: Dataset, table: str, column: str, known: set[str], message: str) -> list[Finding]:
    names = dataset.tables[table][column].dropna().drop_duplicates()
    return [
        Finding(message + did_you_mean(name, known), dataset.file(table), int(row), column, name, severity="warning")
        for row, name in names[~names.isin(known)].head(MAX_NAMES_REPORTED).items()
    ]


def _check_bom(dataset: Dataset) -> list[Finding]:
    bom = dataset.tables["bom"]
    if bom.empty:
        return []
    if len(dataset.settings.tiers) < 3:
        expected = "three tiers or more: materials start in the first, and products are made in a later one"
        return [Finding("no tier can make products from materials", dataset.file("bom"), expected=expected)]
    try:
        materials_first(bom)
    except CycleError as error:
        cycle = error.args[1][::-1]
        row = (bom["product"] == cycle[0]) & (bom["material"] == cycle[1])
        message = f"the bill of materials is cyclic: {' needs '.join(cycle)}"
        return dataset.findings("bom", row, "material", message, "no product that goes into itself")
    return []


def _check_roles(dataset: Dataset, tiers: pd.Series) -> list[Finding]:
    rows = dataset.tables["site_products"]
    if rows.empty:
        return []
    tier = rows["site"].map(tiers)
    is_last = tier == len(dataset.settings.tiers) - 1
    is_bought = (tier == 0) & rows["product"].isin(dataset.tables["bom"]["product"].dropna())
    ready_made = "a site of the first tier supplies this ready-made, without its bill of materials"
    return [
        *dataset.findings("site_products", is_last, "site", "a site of the last tier sends nothing", "an earlier tier"),
        *dataset.findings("site_products", is_bought, "product", ready_made, severity="warning"),
    ]
