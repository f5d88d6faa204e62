"""Matches the names that people give tables and columns with the declared ones."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import cache, lru_cache
from typing import Any

from scnd_lib.findings import did_you_mean
from scnd_lib.tables.schema import Table
from scnd_lib.tables.settings import IGNORE, fold

# Each applies where a table declares the column, and has no column of that very name. Ids come before names.
_SITE = "site_id site_code location_id location_code facility_id customer_id node_id site"
COLUMN_ALIASES = {
    "sites.id": f"{_SITE} code",
    "products.id": "product_id product_code sku item_id code product item",
    "site": f"{_SITE} location customer facility site_name location_name customer_name facility_name",
    "tier": "echelon site_type location_type facility_type node_type",
    "sites.name": "site_name location_name facility_name customer_name",
    "lat": "latitude",
    "lon": "longitude lng long",
    "x": "x_coord x_coordinate",
    "y": "y_coord y_coordinate",
    "origin": "origin_id from_id source_id origin_site from_site from origin_name source",
    "destination": "destination_id to_id dest_id destination_site to_site to dest destination_name",
    "quantity": "qty",
    "demand.quantity": "demand demand_quantity demand_qty",
    "flows.quantity": "flow",
    "baseline.quantity": "flow",
    "product": "product_id product_code sku item_id item product_name",
    "capacity": "cap max_capacity max_throughput throughput_capacity",
    "fixed_cost": "fixed_costs fixed_operating_cost",
    "unit_cost": "unit_costs cost_per_unit variable_cost variable_costs",
    "lanes.unit_cost": "cost transport_cost freight_cost shipping_cost",
    "distance": "dist km distance_km",
    "existing": "is_existing",
    "open": "is_open",
}
# Words that often mean something else, so they only stand in for a required column that is otherwise missing.
LAST_RESORTS = {
    "id": "location facility node name site_name location_name facility_name product_name",
    "site": "id name",
    "tier": "type role level stage",
    "quantity": "volume units amount",
}
TABLE_ALIASES = {"sites": "locations nodes", "demand": "demands"}
TOTALS = {"total", "totals", "total:", "grand total", "sum", "summe", "gesamt", "toplam", "totale", "totaal"}

BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
# Each hint compares a value with many ids.
MAX_HINTS = 25
_MAX_COMPARED = 5000


def words(name: Any) -> list[str]:
    """The words of a name, without a unit in brackets: `FixedCost (€)` has `fixed` and `cost`."""
    text = BRACKETED.sub(" ", unicodedata.normalize("NFKC", str(name)[:200]))
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


@lru_cache(maxsize=4096, typed=True)
def squash(name: Any) -> str:
    """Equal for names that differ only in letter case, spacing, punctuation or a unit in brackets."""
    return "".join(words(name))


def near_miss(name: Any, known: Mapping[str, str]) -> str | None:
    """The value of the squashed key that a name looks like a misspelling of."""
    text = squash(name)
    close = [key for key in known if abs(len(key) - len(text)) <= 3]
    scores = {key: 1.0 if _is_transposed(text, key) else SequenceMatcher(None, text, key).ratio() for key in close}
    best = max(scores, key=scores.__getitem__, default=None)
    # A slip seldom hits the first letter: `plans` is not `lanes`.
    return known[best] if best and scores[best] >= (0.8 if best[:1] == text[:1] else 0.9) else None


def _is_transposed(text: str, key: str) -> bool:
    return any(text == key[:at] + key[at + 1] + key[at] + key[at + 2 :] for at in range(len(key) - 1))


def _aliases(table: Table, by_column: Mapping[str, str]) -> dict[str, str]:
    return {
        squash(alias): column.name
        for column in table.columns
        for key in (column.name, f"{table.name}.{column.name}")
        for alias in by_column.get(key, "").split()
    }


@cache
def column_names(table: Table) -> tuple[dict[str, str], dict[str, str], dict[str, str]]:
    """Declared columns by squashed name: their own, their aliases, and the last resorts."""
    own = {squash(column.name): column.name for column in table.columns}
    resorts = {key: name for key, name in _aliases(table, LAST_RESORTS).items() if table.column(name).required}
    return own, _aliases(table, COLUMN_ALIASES), resorts


def table_names(schema: Iterable[Table]) -> dict[str, str]:
    """Declared tables by squashed name or alias."""
    names = [table.name for table in schema]
    aliases = {alias: name for name in names for alias in TABLE_ALIASES.get(name, "").split()}
    return aliases | {squash(name): name for name in names}


def match_columns(headers: Iterable[Any], table: Table, mapping: Mapping[str, str]) -> list[str | None]:
    """For each header its declared column, IGNORE, or None. Two headers may claim one column."""
    own, aliases, resorts = column_names(table)
    mapped = {fold(header): own.get(squash(name), IGNORE) for header, name in mapping.items()}
    headers = list(headers)
    matches = [mapped.get(fold(header)) if mapped else None for header in headers]
    keys = [squash(header) for header in headers]
    for names in (own, aliases):
        taken = set(matches)
        for key, name in names.items():
            if key in keys and name not in taken:
                matches = [name if other == key and not m else m for other, m in zip(keys, matches, strict=True)]
                # An id beside its name is usual; two kinds of cost are a doubt.
                taken |= {name} if table.column(name).kind == "text" and name in matches else set()
    for key, name in resorts.items():
        if name not in matches and key in keys and matches[keys.index(key)] in (None, "name"):
            matches[keys.index(key)] = name
    return matches


def id_hint(text: str, ids: Iterable[str]) -> str:
    """A "did you mean" to append. A spreadsheet that took an id for a number has dropped its zeros."""
    ids = list(ids)
    if same := [other for other in ids if text.isdigit() and other.lstrip("0") == text.lstrip("0")]:
        return f"; did you mean {same[0]!r}? Ids are text, so leading zeros count"
    if len(ids) > _MAX_COMPARED:
        # A slip seldom changes both ends.
        ends = text[:3].casefold(), text[-3:].casefold()
        ids = [other for other in ids if other[:3].casefold() == ends[0] or other[-3:].casefold() == ends[1]]
    longer = [other for other in ids if len(text) > 3 and other.casefold().startswith(text.casefold())]
    return did_you_mean(text[:200], ids[:_MAX_COMPARED]) or (f"; did you mean {longer[0]!r}?" if longer else "")
