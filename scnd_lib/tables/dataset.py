"""An input before and after validation."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding, Severity
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.tables.settings import Settings

FIRST_DATA_ROW = 2
# One mistake can repeat on a million rows; past this many, the rest are counted.
MAX_FINDINGS_OF_A_KIND = 1000


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value)


def numbered(frame: pd.DataFrame, table: str) -> pd.DataFrame:
    """With rows numbered as they would be in a file. An index that holds data becomes a column."""
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if names:
        frame = frame.reset_index(names)
    elif table == "lanes" and frame.index.dtype == "str" and "origin" not in frame.columns:
        frame = frame.reset_index(names="")
    return frame.set_axis(pd.RangeIndex(FIRST_DATA_ROW, FIRST_DATA_ROW + len(frame)))


@dataclass(frozen=True)
class Layout:
    """What a table's file shows besides its cells."""

    header_row: int = FIRST_DATA_ROW - 1
    # The text above the header.
    title: str = ""
    # Whether numbers follow the writer's region, so that 1.234 may be a thousand. Not so in comma-separated text.
    is_regional: bool = False


@dataclass(frozen=True, eq=False)
class RawInput:
    """Tables as read: cells of any type, indexed by their row numbers in the file."""

    name: str
    settings: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    # Where each table, and "settings", came from, as findings should name it.
    files: Mapping[str, str] = field(default_factory=dict)
    # The group of instances under which reports list this one.
    family: str = ""
    findings: tuple[Finding, ...] = ()
    scenario: str = BASE_SCENARIO
    layouts: Mapping[str, Layout] = field(default_factory=dict)
    # Tables that are there but could not be read, as `findings` says.
    unread: frozenset[str] = frozenset()
    # The folder or workbook that it was read from, if any.
    location: str = field(default="", repr=False)

    @classmethod
    def of(cls, name: str, settings: Mapping[str, Any], tables: Mapping[str, Any], family: str = "") -> "RawInput":
        """From DataFrames or dicts of columns, with rows numbered as they would be in a file."""
        frames = {table: numbered(pd.DataFrame(content), table) for table, content in tables.items()}
        return cls(name, settings, frames, family=family)

    def overridden(self, settings: Mapping[str, Any], name: str | None = None) -> "RawInput":
        raw = self
        if self.location and settings.keys() & {"model", "tiers", "encoding", "columns", "tables"}:
            # These decide which files are read, and how.
            from scnd_lib.tables.read import read_input

            raw = read_input(self.location, settings)
        return replace(raw, settings={**raw.settings, **settings}, name=name or self.name)

    def with_findings(self, findings: Iterable[Finding]) -> "RawInput":
        return replace(self, findings=(*self.findings, *findings))


@dataclass(frozen=True, eq=False)
class Dataset:
    """Validated tables. Each declared table and column is there, even if empty or blank.

    Text is `str`, numbers are floats, blanks are NaN, and a blank flag is False. Each row has a label of its own,
    whose whole part is its row in the file: the lanes from one row of a matrix differ in the fraction.
    """

    name: str
    settings: Settings
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    files: Mapping[str, str] = field(default_factory=dict, repr=False)
    family: str = ""
    scenario: str = BASE_SCENARIO
    warnings: tuple[Finding, ...] = ()
    # For a table that was read from a matrix: the header above each row's cell.
    matrix_headers: Mapping[str, pd.Series] = field(default_factory=dict, repr=False)

    @property
    def model(self) -> str:
        return self.settings.model

    @property
    def num_sites(self) -> int:
        return len(self.tables["sites"])

    def file(self, table: str) -> str:
        return self.files.get(table, table)

    def place(self, table: str, row: Any, column: str) -> tuple[str, int, str]:
        """The file, row and column where a user finds a cell."""
        if table in self.matrix_headers and column != "origin":
            column = self.matrix_headers[table].get(row, column)
        return self.file(table), int(row), column

    def findings(
        self,
        table: str,
        rows: Any,
        column: str,
        message: str,
        expected: str = "",
        severity: Severity = "error",
    ) -> list[Finding]:
        """One finding for each row of `table` that the boolean mask `rows` selects."""
        if not np.asarray(rows).any():
            return []
        cells = self.tables[table].loc[rows, column]
        file = self.file(table)
        found = [
            Finding(message, *self.place(table, row, column), cell_text(value), expected, severity)
            for row, value in cells.head(MAX_FINDINGS_OF_A_KIND).items()
        ]
        if (more := len(cells) - len(found)) > 0:
            found.append(Finding(f"{message}, on {more:,} more rows", file, column=column, severity=severity))
        return found

    def filled_tables(self) -> dict[str, pd.DataFrame]:
        """Without the tables and columns that say nothing."""
        filled = {}
        for name, table in self.tables.items():
            if len(table):
                says = [c for c in table if (table[c].any() if table[c].dtype == bool else table[c].notna().any())]
                filled[name] = table[says]
        return filled

    def to_raw(self) -> RawInput:
        settings = self.settings.to_dict()
        return RawInput(self.name, settings, self.filled_tables(), self.files, self.family, (), self.scenario)

    def content_hash(self) -> str:
        """Equal for equal content, whatever the file type, the encoding or the order of rows."""
        digest = hashlib.sha256(json.dumps(self.settings.to_dict(), sort_keys=True).encode())
        for name, table in sorted(self.filled_tables().items()):
            columns = sorted(table.columns)
            rows = pd.util.hash_pandas_object(table[columns], index=False).sort_values()
            digest.update(json.dumps([name, columns]).encode() + rows.to_numpy("<u8").tobytes())
        return digest.hexdigest()
