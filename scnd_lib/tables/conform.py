"""Gives raw tables the columns and types that their declarations state."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding, did_you_mean
from scnd_lib.tables.cells import blank_column, parse_cells
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.tables.schema import TIERS, Column, Table
from scnd_lib.tables.settings import Settings, fold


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

    def allowed(self, column: Column) -> pd.Index | None:
        """The values that a reference may take, or None if its target is itself in error."""
        if column.refers_to == TIERS:
            return pd.Index(self.targets.settings.tiers) if self.targets.settings.tiers else None
        if self.targets is self.dataset and (column.refers_to, "id") in self.missing:
            return None
        return pd.Index(self.targets.tables[column.refers_to]["id"].dropna().unique())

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
    findings = list(raw.findings)
    given = {fold(name): frame for name, frame in raw.tables.items()}
    declared = [table.name for table in schema]
    for name in given.keys() - set(declared):
        message = f"the {settings.model} model has no such table{did_you_mean(name, declared)}"
        findings.append(Finding(message, raw.files.get(name, name), expected=f"one of {', '.join(declared)}"))

    tables, unreadable, missing = {}, {}, set()
    for table in schema:
        file = raw.files.get(table.name, table.name)
        frame = given.get(table.name, pd.DataFrame()).rename(columns=fold)
        findings += _structure_findings(table, frame, file, is_given=table.name in given)
        frame = frame.loc[:, ~frame.columns.duplicated()]
        columns = {}
        for column in table.columns:
            if column.name not in frame:
                columns[column.name] = blank_column(column, frame.index)
                if column.required and (table.required or len(frame)):
                    missing.add((table.name, column.name))
                continue
            spellings = settings.tiers if column.refers_to == TIERS else column.choices
            columns[column.name], unreadable[table.name, column.name] = parse_cells(
                frame[column.name], column, spellings
            )
        tables[table.name] = pd.DataFrame(columns, index=frame.index)

    dataset = Dataset(raw.name, settings, tables, raw.files, raw.family or raw.name, raw.scenario)
    is_whole = not missing and all(len(tables[table.name]) for table in schema if table.required)
    return Draft(dataset, tuple(schema), tuple(findings), unreadable, frozenset(missing), targets or dataset, is_whole)


def _structure_findings(table: Table, frame: pd.DataFrame, file: str, is_given: bool) -> list[Finding]:
    required = [column.name for column in table.columns if column.required]
    if not is_given:
        expected = f"a table {table.name} with columns {', '.join(required)}"
        return [Finding("missing table", file, expected=expected)] if table.required else []
    if frame.empty:
        return [Finding("the table has no rows", file, expected="at least one")] if table.required else []

    declared = [column.name for column in table.columns]
    findings = [
        Finding("missing column", file, column=name, expected=f"columns {', '.join(required)}")
        for name in required
        if name not in frame
    ]
    for name in frame.columns[frame.columns.duplicated()].intersection(declared):
        findings.append(Finding("the column appears twice", file, column=name, expected="one column of a name"))
    for name in frame.columns.difference(declared):
        hint = did_you_mean(name, set(declared) - set(frame.columns))
        findings.append(Finding(f"this column is not used{hint}", file, column=name, severity="warning"))
    return findings
