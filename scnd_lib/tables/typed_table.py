"""Gives the columns of one table their types, and drops the rows that hold no data."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.tables.cells import as_flags, as_numbers, as_text, as_written, blank_cells, tidy
from scnd_lib.tables.names import TOTALS
from scnd_lib.tables.numerals import read_numerals
from scnd_lib.tables.schema import TIERS, Table
from scnd_lib.tables.settings import Mark, fold


class TypedTable:
    def __init__(
        self,
        table: Table,
        cells: Mapping[str, pd.Series],
        index: pd.Index,
        file: str,
        tiers: Sequence[str],
        decimal: Mark | None,
        is_regional: bool,
    ) -> None:
        self.table, self.file = table, file
        self.findings: list[Finding] = []
        # By column: the cells that could not be given their type, as written.
        self.unreadable: dict[str, pd.Series] = {}
        parsed = self._numbers(cells, decimal, is_regional)
        columns = {}
        for column in table.columns:
            if column.name not in cells:
                columns[column.name] = blank_cells(column, len(index))
            elif column.kind == "text":
                columns[column.name] = as_text(
                    cells[column.name], tiers if column.refers_to == TIERS else column.choices
                )
            else:
                columns[column.name], is_unreadable = parsed.get(column.name) or as_flags(cells[column.name])
                if is_unreadable.any():
                    self.unreadable[column.name] = as_written(cells[column.name], is_unreadable)
        self._texts = [columns[c.name] for c in table.columns if c.kind == "text" and c.name in cells]
        self.frame = pd.DataFrame(columns, index, copy=False)

    def _numbers(self, cells: Mapping[str, pd.Series], decimal: Mark | None, is_regional: bool) -> dict[str, Any]:
        columns = [column for column in self.table.columns if column.kind == "number" and column.name in cells]
        read = {column: read_numerals(cells[column.name], column, is_regional) for column in columns}
        nearby: set[Mark] = set()
        for column, numerals in read.items():
            # Coordinates are pasted from maps, with a point in any region.
            nearby |= numerals.marks() - ({"point"} if is_regional and column.name in ("lat", "lon") else set())
        parsed = {}
        for column, numerals in read.items():
            values, is_ambiguous = numerals.decide(decimal, nearby)
            if is_ambiguous.any():
                self.findings.append(self._ambiguity(cells[column.name][is_ambiguous], column.name, decimal))
            if len(numerals.currencies) > 1:
                message, value = "several currencies are taken as one", ", ".join(numerals.currencies[:5])
                self.findings.append(Finding(message, self.file, None, column.name, value, severity="warning"))
            parsed[column.name] = as_numbers(values, numerals, column)
        return parsed

    def _ambiguity(self, cells: pd.Series, column: str, decimal: Mark | None) -> Finding:
        text = tidy(cells.iloc[0])
        message = f"ambiguous number: its {'comma' if ',' in text else 'point'} may mark decimals or thousands"
        message += f" (also on {len(cells) - 1:,} more rows)" if len(cells) > 1 else ""
        expected = "`decimal: point` (1,234.5) or `decimal: comma` (1.234,5) in the settings"
        if decimal:
            expected = f"a decimal {decimal} throughout, as `decimal` says; other cells of this column have the other"
        return Finding(message, self.file, int(cells.index[0]), column, text, expected)

    def drop_filler(self, given: pd.DataFrame, site_ids: Container[str]) -> None:
        """Empty rows, a row of units under the header and a row of totals at the end. `given` has every column."""
        if not self._texts or given.empty:
            return
        is_filler = np.logical_and.reduce([text.isna() for text in self._texts])
        is_unnamed = is_filler.copy()
        if is_filler.any():
            blanks = [as_text(cells).isna() for _, cells in given[is_unnamed].items()]
            is_filler[is_unnamed] = np.logical_and.reduce(blanks)
        rows = np.flatnonzero(~is_filler)
        if len(rows) > 1:
            first, last = rows[0], rows[-1]
            if is_unnamed[first] and self._is_units(first):
                is_filler[first] = self._skipped("units", given, first)
            if self._is_totals(last, site_ids):
                is_filler[last] = self._skipped("totals", given, last)
        if is_filler.any():
            self.frame = self.frame[~is_filler]
            self.unreadable = {name: c[c.index.isin(self.frame.index)] for name, c in self.unreadable.items()}

    def _is_units(self, position: int) -> bool:
        row = self.frame.iloc[position]
        has_number = any(pd.notna(row[column.name]) for column in self.table.columns if column.kind == "number")
        return not has_number and any(row.name in cells.index for cells in self.unreadable.values())

    def _is_totals(self, position: int, site_ids: Container[str]) -> bool:
        """Its only text is such a word, and it could not be a valid row: Total may be a customer."""
        texts = [text for cells in self._texts if isinstance(text := cells[position], str)]
        if len(texts) != 1 or fold(texts[0]) not in TOTALS:
            return False
        required = [column for column in self.table.columns if column.required and column.kind == "text"]
        return len(required) > 1 or (any(c.refers_to == "sites" for c in required) and texts[0] not in site_ids)

    def _skipped(self, what: str, given: pd.DataFrame, position: int) -> bool:
        value = ", ".join(text for cell in given.iloc[position] if (text := tidy(cell)))[:80]
        message = f"this row is taken for {what}, and is not read"
        self.findings.append(Finding(message, self.file, int(given.index[position]), value=value, severity="warning"))
        return True
