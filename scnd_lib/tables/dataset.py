"""An input before and after validation."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from scnd_lib.findings import Finding, Severity
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.tables.settings import Settings

FIRST_DATA_ROW = 2
# One mistake can repeat on a million rows; past this many, the rest are counted.
MAX_FINDINGS_OF_A_KIND = 1000


def cell_text(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    return str(value)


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

    @classmethod
    def of(cls, name: str, settings: Mapping[str, Any], tables: Mapping[str, Any], family: str = "") -> "RawInput":
        """From DataFrames or dicts of columns, with rows numbered as they would be in a file."""
        frames = {table: pd.DataFrame(content) for table, content in tables.items()}
        numbered = {
            table: frame.set_axis(pd.RangeIndex(FIRST_DATA_ROW, FIRST_DATA_ROW + len(frame)))
            for table, frame in frames.items()
        }
        return cls(name, settings, numbered, family=family)

    def overridden(self, settings: Mapping[str, Any], name: str | None = None) -> "RawInput":
        return replace(self, settings={**self.settings, **settings}, name=name or self.name)

    def with_findings(self, findings: Iterable[Finding]) -> "RawInput":
        return replace(self, findings=(*self.findings, *findings))


@dataclass(frozen=True, eq=False)
class Dataset:
    """Validated tables. Each declared table and column is there, even if empty or blank.

    Text is `str`, numbers are floats, blanks are NaN, and a blank flag is False.
    """

    name: str
    settings: Settings
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    files: Mapping[str, str] = field(default_factory=dict, repr=False)
    family: str = ""
    scenario: str = BASE_SCENARIO
    warnings: tuple[Finding, ...] = ()

    @property
    def model(self) -> str:
        return self.settings.model

    @property
    def num_sites(self) -> int:
        return len(self.tables["sites"])

    def file(self, table: str) -> str:
        return self.files.get(table, table)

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
        cells = self.tables[table].loc[rows, column]
        file = self.file(table)
        found = [
            Finding(message, file, int(row), column, cell_text(value), expected, severity)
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
