"""Writes tables for people to open and edit."""

import csv
import io
import math
import os
import posixpath
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import yaml
from pandas.api.types import is_numeric_dtype

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables.dataset import Dataset, cell_text
from scnd_lib.tables.files import accessing, filesystem, without_credentials
from scnd_lib.tables.formulas import guarded
from scnd_lib.tables.read import input_files
from scnd_lib.tables.settings_file import SETTINGS_FILE, SETTINGS_SHEET
from scnd_lib.tables.workbooks import WORKBOOK_SUFFIXES
from scnd_lib.version import FORMAT_VERSION

# Excel's limits. One row is the header.
MAX_SHEET_ROWS = 1_048_575
MAX_SHEET_NAME = 31


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 with plain numbers. Text that a spreadsheet would run gets an apostrophe, which reading removes."""
    # pandas's writer takes longer to set up than a small solve takes.
    columns = [map(_number_cell if is_numeric_dtype(c) else _guarded_cell, c.tolist()) for _, c in table.items()]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([guarded(str(name)) for name in table.columns])
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode()


def _number_cell(value: Any) -> str:
    return repr(value) if type(value) is float and value % 1 > 0 else cell_text(value)


def _guarded_cell(value: Any) -> str:
    # A bare carriage return would go unquoted, and start a row of its own.
    return guarded(cell_text(value).replace("\r\n", "\n").replace("\r", "\n"))


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file with a sheet for each table. A table too long for one sheet goes on in `name (2)`."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        bold, text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
        for name, table in tables.items():
            for start in range(0, max(len(table), 1), MAX_SHEET_ROWS):
                sheet = workbook.add_worksheet(_sheet_name(name, {other.casefold() for other in workbook.sheetnames}))
                sheet.freeze_panes(1, 0)
                for column, (header, cells) in enumerate(table.iloc[start : start + MAX_SHEET_ROWS].items()):
                    width = min(max(len(cell_text(value)) for value in [header, *cells.head(100)]) + 3, 50)
                    # In a column formatted as text, an id typed later keeps its zeros too.
                    sheet.set_column(column, column, width, text if cells.dtype == "str" else None)
                    _write_text(sheet, 0, column, str(header), bold)
                    for row, value in enumerate(cells.tolist(), start=1):
                        _write_cell(sheet, row, column, value)
    return content.getvalue()


def _sheet_name(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", name)[:MAX_SHEET_NAME].strip("' ") or "table"
    candidate, number = stem, 1
    # Excel keeps "History" for itself.
    while candidate.casefold() in {*taken, "history"}:
        number += 1
        candidate = f"{stem[: MAX_SHEET_NAME - len(str(number)) - 3]} ({number})"
    return candidate


class _Exact(float):
    """XlsxWriter formats numbers with 16 digits, and some need 17 to be read back unchanged."""

    def __format__(self, _: str) -> str:
        return cell_text(float(self)).upper()


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value))
    elif isinstance(value, Real) and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value))
    elif text := cell_text(value):
        _write_text(sheet, row, column, text)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def export(dataset: Dataset, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Writes a folder of CSV files, or one workbook if the path ends in .xlsx. Raises BadInput.

    Tables that are already there and differ are refused, or with `force` replaced: all of them, so that none is stale.
    """
    location = os.fspath(path)
    system, target = filesystem(location)
    shown = without_credentials(location)
    is_workbook = target.lower().endswith(".xlsx")
    if not is_workbook and target.lower().endswith((*WORKBOOK_SUFFIXES, ".csv", ".parquet")):
        raise BadInput(Finding("cannot write this kind of file", shown, expected="a folder, or a name ending in .xlsx"))
    folder, name = posixpath.split(target) if is_workbook else (target.rstrip("/"), "")
    files = {name: _as_workbook(dataset, shown)} if is_workbook else _as_folder(dataset)
    with accessing(location, "written"):
        if is_workbook:
            present = [name] if system.exists(target) else []
        else:
            listed = system.ls(folder, detail=False) if system.isdir(folder) else []
            present = input_files(sorted(map(posixpath.basename, listed)))
        others = [file for file in present if file not in files or system.cat_file(f"{folder}/{file}") != files[file]]
        if others and not force:
            message = "already exists" if is_workbook else f"already holds {', '.join(others)}"
            raise BadInput(Finding(message, shown, expected="another place, or --force to replace what is there"))
        if "://" not in location:
            system.makedirs(folder, exist_ok=True)
        for file in others if not is_workbook else ():
            system.rm_file(f"{folder}/{file}")
        for file, content in files.items():
            system.pipe_file(f"{folder}/{file}", content)


def _exported_settings(dataset: Dataset) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **dataset.settings.to_dict()}


def _as_folder(dataset: Dataset) -> dict[str, bytes]:
    files = {f"{name}.csv": csv_bytes(table) for name, table in dataset.filled_tables().items()}
    text = yaml.safe_dump(_exported_settings(dataset), sort_keys=False, allow_unicode=True)
    return {**files, SETTINGS_FILE: text.encode()}


def _as_workbook(dataset: Dataset, file: str) -> bytes:
    tables = dataset.filled_tables()
    for name, table in tables.items():
        if len(table) > MAX_SHEET_ROWS:
            expected = f"at most {MAX_SHEET_ROWS:,}; export to a folder"
            raise BadInput(
                Finding(f"{name} has too many rows for a sheet", file, None, "", f"{len(table):,}", expected)
            )
    values = {
        key: yaml.safe_dump(value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6).strip()
        if isinstance(value, list | dict)
        else value
        for key, value in _exported_settings(dataset).items()
    }
    settings = pd.DataFrame({"setting": list(values), "value": pd.Series(list(values.values()), dtype=object)})
    return workbook_bytes({SETTINGS_SHEET: settings, **tables})
