"""Gives raw tables the columns and types that their declarations state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.findings import BadInput, Finding, did_you_mean
from scnd_lib.tables.cells import blank_cells
from scnd_lib.tables.columns import check_reading, pick_columns
from scnd_lib.tables.dataset import Dataset, Layout, RawInput
from scnd_lib.tables.matrix import Matrix, may_be_matrix
from scnd_lib.tables.names import match_columns, squash, table_names
from scnd_lib.tables.schema import TIERS, Column, Table
from scnd_lib.tables.settings import Reading, Settings
from scnd_lib.tables.typed_table import TypedTable
from scnd_lib.tables.vocabulary import SITES


@dataclass(frozen=True, eq=False)
class Draft:
    """Typed tables whose column rules are not checked yet."""

    dataset: Dataset
    schema: tuple[Table, ...]
    findings: tuple[Finding, ...]
    # By (table, column): the cells that could not be given their type, as written. They are blank in `dataset`.
    unreadable: Mapping[tuple[str, str], pd.Series]
    # Required (table, column) pairs that are absent: one finding each, not one a row.
    missing: frozenset[tuple[str, str]]
    # The dataset that references point into.
    targets: Dataset
    # False if settings or required columns are lacking, so that the model's own checks cannot run.
    is_whole: bool
    # The (table, column) pairs that were not given, and so have no cells to check.
    absent: frozenset[tuple[str, str]] = frozenset()

    def allowed(self, column: Column) -> pd.Index | None:
        """The values that a reference may take, or None if its target is itself in error."""
        if column.refers_to == TIERS:
            return pd.Index(self.targets.settings.tiers) if self.targets.settings.tiers else None
        if self.targets is self.dataset and (column.refers_to, "id") in self.missing:
            return None
        return pd.Index(self.targets.tables[column.refers_to]["id"].array.dropna().unique())

    def without(self, breaches: Iterable[Any]) -> Dataset:
        """The dataset with each cell in breach blanked, and repeated rows dropped."""
        tables = {name: table.copy() for name, table in self.dataset.tables.items()}
        for breach in breaches:
            table = tables[breach.table.name]
            rows = table.index.intersection(breach.rows)
            if breach.rule.kind == "unique":
                tables[breach.table.name] = table.drop(rows[table.loc[rows].duplicated(list(breach.table.key))])
            elif table[breach.rule.column].dtype != bool:
                table.loc[rows, breach.rule.column] = np.nan
        return replace(self.dataset, tables=tables)


def conform(raw: RawInput, settings: Settings, schema: Sequence[Table], targets: Dataset | None = None) -> Draft:
    """With `targets`, these are a plan's tables, to which the input's reading settings do not apply."""
    conformer = _Conformer(raw, settings, schema, targets)
    # A matrix and a row of totals are told by the sites that they name.
    for table in sorted(schema, key=lambda table: table.name != "sites"):
        conformer.add(table)
    tables = {table.name: conformer.tables[table.name] for table in schema}
    dataset = Dataset(
        raw.name, settings, tables, raw.files, raw.family or raw.name, raw.scenario, (), conformer.headers
    )
    missing = frozenset(conformer.missing)
    is_whole = not missing and not conformer.unread and all(len(tables[t.name]) for t in schema if t.required)
    findings, absent = tuple(conformer.findings), frozenset(conformer.absent)
    return Draft(dataset, tuple(schema), findings, conformer.unreadable, missing, targets or dataset, is_whole, absent)


@cache
def _empty(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: blank_cells(column, 0) for column in table.columns})


class _Conformer:
    def __init__(self, raw: RawInput, settings: Settings, schema: Sequence[Table], targets: Dataset | None) -> None:
        self.raw, self.settings, self.targets = raw, settings, targets
        self.reading = Reading.of(raw.settings)
        self.findings = [*raw.findings, *check_reading(self.reading, schema, raw.files.get("settings", "settings"))]
        if any(finding.message.startswith("missing settings") for finding in self.findings):
            self.findings = [finding for finding in self.findings if not finding.message.startswith("tiers:")]
        self.tables: dict[str, pd.DataFrame] = {}
        self.unreadable: dict[tuple[str, str], pd.Series] = {}
        self.headers: dict[str, pd.Series] = {}
        self.missing: set[tuple[str, str]] = set()
        self.absent: set[tuple[str, str]] = set()
        self.unread = set(raw.unread)
        self.given: dict[str, pd.DataFrame] = {}
        names, declared = table_names(schema), [table.name for table in schema]
        for name, frame in raw.tables.items():
            file, known = raw.files.get(name, name), names.get(squash(name))
            if known is None:
                message = f"the {settings.model} model has no such table{did_you_mean(str(name), declared)}"
                self.findings.append(Finding(message, file, expected=f"one of {', '.join(declared)}"))
            elif self.given.setdefault(known, frame) is not frame:
                self.findings.append(Finding(f"the {known} table is given twice", file, expected="one of the two"))

    @property
    def sites(self) -> pd.DataFrame:
        return (self.targets.tables if self.targets else self.tables).get("sites", _empty(SITES))

    def add(self, table: Table) -> None:
        file = self.raw.files.get(table.name, table.name)
        self.tables[table.name] = _empty(table).copy(deep=False)
        try:
            if table.name in self.given and len(self.given[table.name]):
                self._fill(table, self.given[table.name], file)
        except BadInput as error:
            self.findings += error.findings
            self.unread.add(table.name)
        required = [column.name for column in table.columns if column.required]
        if len(self.tables[table.name]) or not (table.required or table.name in self.unread):
            return
        self.missing.update((table.name, name) for name in required)
        if table.name in self.given and table.name not in self.unread:
            self.findings.append(Finding("the table has no rows", file, expected="at least one"))
        elif table.name not in self.unread:
            expected = f"a table {table.name} with columns {', '.join(required)}"
            self.findings.append(Finding("missing table", file, expected=expected))

    def _fill(self, table: Table, frame: pd.DataFrame, file: str) -> None:
        layout = self.raw.layouts.get(table.name, Layout())
        mapping = self.reading.columns.get(table.name, {})
        if may_be_matrix(table) and "destination" not in match_columns(frame.columns, table, mapping):
            if self.sites["id"].isna().all() or not self.settings.tiers:
                # Without sites and tiers, which have their own findings, a matrix cannot be told from a mistake.
                self.unread.add(table.name)
                return
            matrix = Matrix(frame, table, file, layout)
            if (lanes := matrix.unfold(self.sites, self.settings, self.reading)) is not None:
                frame, mapping, self.headers[table.name] = lanes, {}, matrix.headers
                self.findings += matrix.findings
        cells, findings = pick_columns(frame, table, mapping, file, can_map=self.targets is None)
        # We write plans as comma-separated text with decimal points, whatever the input was like.
        decimal = self.reading.decimal or (self.settings.decimal if layout.is_regional else None)
        typed = TypedTable(table, cells, frame.index, file, self.settings.tiers, decimal, layout.is_regional)
        typed.drop_filler(frame, self.sites["id"].array)
        self.findings += findings + typed.findings
        self.tables[table.name] = typed.frame
        self.unreadable |= {(table.name, name): texts for name, texts in typed.unreadable.items()}
        self.absent.update((table.name, column.name) for column in table.columns if column.name not in cells)
        self.missing.update((table.name, c.name) for c in table.columns if c.required and c.name not in cells)
