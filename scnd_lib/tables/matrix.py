"""Unfolds a wide matrix, with origins down the side and destinations along the top, into one row a lane."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits
from scnd_lib.tables.cells import as_text, tidy
from scnd_lib.tables.columns import UNUSED, has_numbers
from scnd_lib.tables.dataset import MAX_FINDINGS_OF_A_KIND, Layout
from scnd_lib.tables.names import BRACKETED, MAX_HINTS, TOTALS, column_names, id_hint, match_columns, squash
from scnd_lib.tables.schema import Table
from scnd_lib.tables.settings import IGNORE, Reading, Settings, fold

_VALUE_WORDS = {
    "distance": r"distan|\bkm\b|kilomet|\bmiles?\b|mesafe|entfernung",
    "unit_cost": r"cost|price|freight|tarif|kosten|coût|maliyet|[$€£]",
}


def may_be_matrix(table: Table) -> bool:
    return {"origin", "destination"} <= {column.name for column in table.columns}


class _SiteIndex:
    """Finds sites, as positions, by id or by name. A place may hold several: a depot and a customer."""

    def __init__(self, sites: pd.DataFrame, tiers: tuple[str, ...]) -> None:
        self.ids = sites["id"].array
        self.tier = pd.Index(tiers, dtype="str").get_indexer(sites["tier"])
        self._by_id = {site: [position] for position, site in enumerate(self.ids.tolist())}
        self._by_name: dict[str, list[int]] = defaultdict(list)
        self._by_folded_id: dict[str, list[int]] = defaultdict(list)
        for site, positions in self._by_id.items():
            self._by_folded_id[fold(site)] += positions if isinstance(site, str) else []
        for position, name in enumerate(sites["name"].tolist() if "name" in sites else ()):
            if isinstance(name, str):
                self._by_name[fold(name)].append(position)

    def find(self, label: str, is_place: bool = False) -> list[int]:
        # As in "KOCAELİ (İZMİT)".
        for text in (label, BRACKETED.sub("", label).strip()):
            by_id, by_name = self._by_id.get(text, []), self._by_name.get(fold(text), [])
            # Labels are headers, so any letter case will do, unless ids differ in nothing else.
            if not by_id and len(self._by_folded_id.get(fold(text), [])) == 1:
                by_id = self._by_folded_id[fold(text)]
            if by_id or by_name:
                return sorted({*by_id, *by_name}) if is_place else by_id or by_name
        return []


@dataclass(eq=False)
class Matrix:
    """The lanes of a matrix as a long table, and the header above each one's cell."""

    frame: pd.DataFrame
    table: Table
    file: str
    layout: Layout
    findings: list[Finding] = field(default_factory=list)
    headers: pd.Series | None = None
    _strangers: list[str] = field(default_factory=list)

    def unfold(self, sites: pd.DataFrame, settings: Settings, reading: Reading) -> pd.DataFrame | None:
        """None if the table is no matrix."""
        matches = match_columns(self.frame.columns, self.table, reading.columns.get(self.table.name, {}))
        index = _SiteIndex(sites, settings.tiers)
        names = [tidy(header) for header in self.frame.columns]
        sides = self._side_columns(index, names)
        if not sides:
            return None
        own = column_names(self.table)[0]
        carried = {own[squash(n)]: at for at, n in enumerate(names) if squash(n) in own and not index.find(n)}
        skipped = {*sides, *carried.values(), *(at for at, match in enumerate(matches) if match == IGNORE)}
        skipped |= {at for at in range(min(sides)) if min(sides) < 3 and not index.find(names[at])}
        top = [at for at, name in enumerate(names) if at not in skipped and name]
        notes = [at for at in top if not index.find(names[at]) and not has_numbers(as_text(self.frame.iloc[:, at]))]
        self.findings += [Finding(UNUSED, self.file, column=names[at], severity="warning") for at in notes]
        top = [at for at in top if at not in notes]
        labels, headers = list(zip(*sides.values(), strict=True)), [names[at] for at in top]
        row_sites, column_sites, is_places = _sites_of(index, labels, headers, len(settings.tiers) - 1)
        if not any(column_sites):
            return None

        columns = [cells for _, cells in self.frame.items()]
        cells = pd.concat([columns[at] for at in top], ignore_index=True)
        is_filled = _is_filled(cells).reshape(len(top), -1).T
        value = self._value_column(settings, reading, " ".join(names[at] for at in sides))
        is_same = _same_places(labels, headers)
        row, column, origin, destination = self._pairs(index, row_sites, column_sites, settings, is_places)
        self._report_strangers(index, labels, headers, row_sites, column_sites, is_filled, is_places)
        if is_places:
            self._report_absent(index, origin, destination, sites)
            row, column = _mirrored(row, column, is_filled, is_same)
        # Distance tables leave the diagonal empty.
        is_zero = is_same[row, column] & ~is_filled[row, column] & (value == "distance")
        keep = (is_filled[row, column] | is_zero) & (origin != destination)
        row, column, origin, destination, is_zero = (part[keep] for part in (row, column, origin, destination, is_zero))

        lane_labels = self.frame.index.to_numpy()[row] + np.arange(len(row)) / max(len(row), 1)
        values = cells.take(column * len(self.frame) + row)
        lanes = {name: self.frame.iloc[row, at].array for name, at in carried.items()}
        lanes |= {"origin": index.ids.take(origin), "destination": index.ids.take(destination)}
        lanes[value] = values.mask(is_zero, "0" if values.dtype == "str" else 0).array
        self.headers = pd.Series(pd.array(headers, dtype="str").take(column), lane_labels)
        return pd.DataFrame(lanes, lane_labels)

    def _side_columns(self, index: _SiteIndex, names: list[str]) -> dict[int, list[str]]:
        """The columns that label the rows, by position. There may be a code and a name."""
        ends = [at for at in dict.fromkeys([0, 1, 2, len(names) - 1]) if at < len(names)]
        texts = {at: as_text(self.frame.iloc[:, at]).fillna("").tolist() for at in ends}
        texts = {at: labels for at, labels in texts.items() if not index.find(names[at])} or {0: texts[0]}
        found = {at: sum(bool(index.find(label)) for label in labels[:5000]) for at, labels in texts.items()}
        best = max(found, key=found.__getitem__)
        headers = set(names) - {""}
        echoes = [at for at, labels in texts.items() if 2 * len(headers.intersection(labels)) > len(set(labels))]
        return {at: texts[at] for at in dict.fromkeys([best, *echoes])} if found[best] else {}

    def _value_column(self, settings: Settings, reading: Reading, corner: str) -> str:
        numeric = [column for column in self.table.columns if column.kind == "number"]
        names = [column.name for column in numeric if column.required] or [column.name for column in numeric]
        setting = f"`tables: {{{self.table.name}: {{values: …}}}}` with one of {', '.join(names)}"
        if (source := reading.tables.get(self.table.name)) and source.values:
            if (name := column_names(self.table)[0].get(squash(source.values))) not in names:
                raise BadInput(Finding("no such column for a matrix", self.file, value=source.values, expected=setting))
            return str(name)
        candidates = [name for name in _VALUE_WORDS if name in names] or names[:1]
        text = fold(f"{self.layout.title} {corner} {self.file}").replace("_", " ")
        named = [name for name in candidates if len(candidates) == 1 or re.search(_VALUE_WORDS[name], text)]
        if len(named) == 1:
            return named[0]
        has_rate = any(key.endswith("rate") and value for key, value in settings)
        guess = "distance" if has_rate else "unit_cost"
        message = f"the matrix is read as {guess}, since the settings give {'a' if has_rate else 'no'} rate"
        self.findings.append(Finding(message, self.file, expected=setting, severity="warning"))
        return guess

    def _pairs(
        self, index: _SiteIndex, rows: list[list[int]], columns: list[list[int]], settings: Settings, is_places: bool
    ) -> tuple[np.ndarray, ...]:
        """Row, column, origin and destination of each possible lane, by row."""
        (row, row_site), (column, column_site) = _flat(rows), _flat(columns)
        order = np.argsort(column_site, kind="stable")
        column, column_site = column[order], column_site[order]
        limits.refuse_past(limits.MAX_CELLS, len(row) * len(column), "pairs of sites", self.file)
        row_tier, column_tier = index.tier[row_site], index.tier[column_site]
        is_lane = np.ones((len(row), len(column)), bool)
        if is_places:
            # One more row and column, for sites whose tier is in error.
            joins = np.zeros((len(settings.tiers) + 1,) * 2, bool)
            for pair in product(range(len(settings.tiers)), repeat=2):
                joins[pair] = settings.joins(*pair)
            is_lane = joins[row_tier][:, column_tier]
        limits.refuse_past(limits.MAX_ROWS, int(is_lane.sum()), "lanes", self.file)
        left, right = np.nonzero(is_lane)
        ends = row_site[left], column_site[right]
        # Customers down the side, which are many, and depots along the top.
        is_turned = (
            not is_places and len(row) and row_tier.min() >= column_tier.max() and row_tier.max() > column_tier.min()
        )
        return row[left], column[right], *(ends[::-1] if is_turned else ends)

    def _report_strangers(
        self,
        index: _SiteIndex,
        labels: list[tuple[str, ...]],
        headers: list[str],
        row_sites: list[list[int]],
        column_sites: list[list[int]],
        is_filled: np.ndarray,
        is_places: bool,
    ) -> None:
        """Labels that name no site. A table of places may well hold more of them than the network has."""
        side = zip(self.frame.index, labels, row_sites, is_filled.sum(axis=1), strict=True)
        top = zip(headers, column_sites, is_filled.sum(axis=0), strict=True)
        places = [(self.layout.header_row, name, name) for name, sites, filled in top if filled and not sites]
        places += [(int(row), "origin", names[0]) for row, names, sites, filled in side if filled and not sites]
        places = [place for place in places if fold(place[2]) not in TOTALS]
        self._strangers = list(dict.fromkeys(label for _, _, label in places))
        if is_places and places:
            message = f"{len(self._strangers):,} of the places are no site's id or name, and are not used"
            self.findings.append(Finding(message, self.file, value=", ".join(self._strangers[:5]), severity="warning"))
            return
        for count, (row, column, label) in enumerate(places[:MAX_FINDINGS_OF_A_KIND]):
            hint = id_hint(label, index.ids.dropna()) if count < MAX_HINTS else ""
            self.findings.append(Finding(f"unknown id{hint}", self.file, row, column, label, "an id or name in sites"))

    def _report_absent(self, index: _SiteIndex, origin: np.ndarray, destination: np.ndarray, sites: Any) -> None:
        """Sites that a table of places lacks, although it has others of their tier. They would have no lanes."""
        is_absent = np.zeros(len(index.ids), bool)
        for ends in (origin, destination):
            is_end = np.bincount(ends, minlength=len(index.ids)) > 0
            is_absent |= ~is_end & np.isin(index.tier, index.tier[is_end])
        names = sites["name"].fillna(sites["id"]) if "name" in sites else sites["id"]
        for count, position in enumerate(np.flatnonzero(is_absent & ~index.ids.isna())[:MAX_FINDINGS_OF_A_KIND]):
            hint = id_hint(names.iloc[position], self._strangers) if count < MAX_HINTS else ""
            expected = "a row and a column with the site's id or name"
            severity: Any = "error" if self._strangers else "warning"
            message = f"site {index.ids[position]!r} is not in the matrix{hint}"
            self.findings.append(Finding(message, self.file, None, "", names.iloc[position], expected, severity))


def _sites_of(
    index: _SiteIndex, labels: list[tuple[str, ...]], headers: list[str], last_tier: int
) -> tuple[list[list[int]], list[list[int]], bool]:
    """The sites of each row and each column, and whether this is a table between places.

    Such a table has the same labels on both sides, customers among them, and says nothing about who supplies whom.
    """
    on_top = set(map(fold, headers))
    shared = [names for names in labels if on_top.intersection(map(fold, names))]
    is_places = any(
        index.tier[site] == last_tier for names in shared for name in names for site in index.find(name, True)
    )
    rows = [sorted({site for name in names for site in index.find(name, is_places)}) for names in labels]
    by_label: Mapping[str, list[int]] = {
        fold(name): sites for names, sites in zip(labels, rows, strict=True) for name in names if is_places
    }
    return rows, [by_label.get(fold(header)) or index.find(header, is_places) for header in headers], is_places


def _flat(groups: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    sites = np.array([site for group in groups for site in group], int)
    return np.repeat(np.arange(len(groups)), [len(group) for group in groups]), sites


def _is_filled(cells: pd.Series) -> np.ndarray:
    """A dash is how a matrix shows that there is no lane."""
    blanks = ["", "-", "–", "—"]
    if cells.dtype == "str":
        return (cells.notna() & ~cells.str.strip().isin(blanks)).to_numpy()
    is_blank = np.array([isinstance(cell, str) and cell.strip() in blanks for cell in cells.to_numpy()], bool)
    return cells.notna().to_numpy() & ~is_blank


def _same_places(labels: list[tuple[str, ...]], headers: list[str]) -> np.ndarray:
    columns = {fold(header): column for column, header in enumerate(headers)}
    is_same = np.zeros((len(labels), len(headers)), bool)
    for row, names in enumerate(labels):
        is_same[row, [columns[name] for name in map(fold, names) if name in columns]] = True
    return is_same


def _mirrored(
    row: np.ndarray, column: np.ndarray, is_filled: np.ndarray, is_same: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """If exactly one triangle is filled, as in a road atlas, each lane's cell in that triangle."""
    rows, columns = np.nonzero(is_same)
    square = is_filled[rows][:, columns]
    is_off_diagonal = ~np.eye(len(rows), dtype=bool)
    is_triangle = not np.triu(square, 1).any() or not np.tril(square, -1).any()
    if len(rows) < 3 or not is_triangle or not (square | square.T)[is_off_diagonal].all():
        return row, column
    is_mirrored = ~is_filled[row, column] & np.isin(row, rows) & np.isin(column, columns)
    other_row, other_column = is_same.argmax(axis=0)[column], is_same.argmax(axis=1)[row]
    return np.where(is_mirrored, other_row, row), np.where(is_mirrored, other_column, column)
