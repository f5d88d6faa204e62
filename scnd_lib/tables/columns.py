"""Picks a table's declared columns out of those that it came with."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from scnd_lib.findings import Finding, did_you_mean
from scnd_lib.tables.cells import as_text
from scnd_lib.tables.names import BRACKETED, column_names, match_columns, near_miss, squash, words
from scnd_lib.tables.schema import Column, Table
from scnd_lib.tables.settings import IGNORE, Reading, fold

UNUSED = "this column is not used"
_MULTIPLE = re.compile(r"000|thousand|million|\b(?:k|m|mio|tsd)\.? ?(?:[$€£]|eur|usd|units)|[$€£] ?[km]\b|\(k\)")


def check_reading(reading: Reading, schema: Sequence[Table], file: str) -> list[Finding]:
    """Whether `columns` and `tables` name what the model has."""
    tables = {table.name: table for table in schema}
    findings = [
        Finding(
            f"{key}: no such table{did_you_mean(name, tables)}", file, None, "", name, f"one of {', '.join(tables)}"
        )
        for key, names in (("columns", reading.columns), ("tables", reading.tables))
        for name in names
        if name not in tables
    ]
    for table in schema:
        own = column_names(table)[0]
        expected = f"`your name: our name`, with {IGNORE} or one of {', '.join(own.values())}"
        for header, name in reading.columns.get(table.name, {}).items():
            if squash(name) not in (*own, IGNORE):
                hint = f"; did you mean `{name}: {header}`?" if squash(header) in own else ""
                message = f"columns.{table.name}: no such column{hint or did_you_mean(name, own.values())}"
                findings.append(Finding(message, file, value=name, expected=expected))
    return findings


def pick_columns(
    frame: pd.DataFrame, table: Table, mapping: Mapping[str, str], file: str, can_map: bool
) -> tuple[dict[str, pd.Series], list[Finding]]:
    """Cells by declared name. `can_map` is whether settings apply to this table, as they do not to a plan's."""
    matches = match_columns(frame.columns, table, mapping)
    absent = [column for column in table.columns if column.name not in matches]
    picked: dict[str, pd.Series] = {}
    findings = []
    for (header, cells), name in zip(frame.items(), matches, strict=True):
        if name is None:
            findings += _unused(str(header), cells, table, absent, file, can_map)
        elif name in picked:
            message = f"the column appears twice, as {picked[name].name!r} and {header!r}"
            expected = "one of the two" + (f", or {_setting(table, header, IGNORE)}" if can_map else "")
            findings.append(Finding(message, file, column=name, expected=expected))
        elif name != IGNORE:
            picked[name] = cells
            if table.column(name).kind == "number" and _MULTIPLE.search(fold(BRACKETED.findall(str(header)))):
                message = "the numbers are read as they stand, not multiplied"
                findings.append(Finding(message, file, None, name, str(header), severity="warning"))
    headers = {fold(header) for header in frame.columns}
    for header, name in mapping.items():
        if (
            fold(header) not in headers
            and fold(name) != IGNORE
            and column_names(table)[0].get(squash(name)) not in picked
        ):
            hint = did_you_mean(header, map(str, frame.columns))
            findings.append(Finding(f"`columns` names a column that is not there{hint}", file, column=header))
    required = ", ".join(column.name for column in table.columns if column.required)
    for column in absent:
        if column.required:
            expected = f"columns {required}" + (f", or {_setting(table, 'YOURS', column.name)}" if can_map else "")
            findings.append(Finding("missing column", file, column=column.name, expected=expected))
    return picked, findings


def has_numbers(texts: Any) -> bool:
    """Whether some of the first cells are numbers, with a unit or not."""
    return any(re.fullmatch(r"\D{0,4}\d[\d\W]*\D{0,6}", text[:40]) for text in texts.dropna()[:1000].tolist())


def _setting(table: Table, header: object, name: str) -> str:
    return f"`columns: {{{table.name}: {{{header}: {name}}}}}` in the settings"


def _unused(
    header: str, cells: pd.Series, table: Table, absent: list[Column], file: str, can_map: bool
) -> list[Finding]:
    """An error if it looks meant for an absent column that bears on the plan, and otherwise a warning."""
    filled = as_text(cells).dropna()
    if not header.strip():
        # A saved pandas index, or a note beside the table.
        message = "a column has no name, and is not used"
        return [Finding(message, file, value=filled[0], severity="warning")] if len(filled) else []
    is_numeric = has_numbers(filled)
    meant = _meant(header, table, absent, is_numeric)
    if meant is None:
        return [Finding(UNUSED, file, column=header, severity="warning")]
    message = f"{UNUSED}; did you mean {meant.name!r}?"
    if not len(filled) or meant.name == "name" or (meant.kind == "number" and not is_numeric):
        return [Finding(message, file, column=header, severity="warning")]
    expected = f"the name {meant.name}"
    if can_map:
        expected += f", or {_setting(table, header, meant.name)}; `{header}: {IGNORE}` there leaves it out"
    return [Finding(message, file, column=header, expected=expected)]


def _meant(header: str, table: Table, absent: list[Column], is_numeric: bool) -> Column | None:
    own, aliases, _ = column_names(table)
    names = {column.name for column in absent}
    # Short aliases are near too many words.
    known = {key: name for key, name in aliases.items() if len(key) > 6} | own
    if name := near_miss(header, {key: name for key, name in known.items() if name in names and len(key) > 3}):
        return table.column(name)
    # As in "annual fixed cost" or "capacity_2025".
    parts = set(words(header))
    numeric = [column for column in absent if column.kind == "number" and len(column.name) > 3 and is_numeric]
    return next((column for column in numeric if set(words(column.name)) <= parts), None)
