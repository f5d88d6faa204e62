"""Reads the sheets of .xlsx, .xls and .ods files."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits, workbook_internals

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """By content, as exports call text files .xls and people rename workbooks to .csv."""
    return content.startswith((_ZIP, _COMPOUND_FILE))


class Workbook:
    def __init__(self, content: bytes, file: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.file = file
        self._content = content
        self._archive = None
        if not is_workbook(content):
            message = "not a workbook" if content else "the file is empty"
            raise BadInput(Finding(message, file, expected="an .xlsx, .xls or .ods file"))
        with self._parsing():
            if content.startswith(_ZIP):
                self._archive = zipfile.ZipFile(io.BytesIO(content))
                workbook_internals.refuse_large_archive(self._archive, file)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    def label(self, sheet: str) -> str:
        """How findings name a sheet."""
        return f"{self.file}, sheet {sheet}"

    def rows(self, name: str) -> list[list[Any]]:
        """The cells from A1 on, as the sheet shows them. Blanks are empty text."""
        with self._parsing():
            if self._archive is None:
                shown = workbook_internals.xls_cells(self._content, self._book.sheet_names.index(name))
            else:
                shown = workbook_internals.zipped_cells(self._archive, name, self.label(name))
            sheet = self._book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            limits.refuse_past(limits.MAX_SHEET_CELLS, (last_row + 1) * (last_column + 1), "cells", self.label(name))
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        for (row, column), text in shown.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        # A cell merged down over several rows holds for each.
        for (top, left), (bottom, right) in merged:
            for below in rows[top + 1 : bottom + 1] if left == right else ():
                if left < min(len(below), len(rows[top])):
                    below[left] = rows[top][left]
        return rows

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except (BadInput, KeyboardInterrupt, SystemExit):
            raise
        # A damaged file can make the parser panic, which is no Exception.
        except BaseException as error:
            expected = "an undamaged .xlsx, .xls or .ods file with no password"
            raise BadInput(Finding(f"cannot be read: {error}", self.file, expected=expected)) from None
