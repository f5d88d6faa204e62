"""Reads CSV and TSV text, whatever its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits
from scnd_lib.tables.cells import TEXT
from scnd_lib.tables.dataset import MAX_FINDINGS_OF_A_KIND, Layout
from scnd_lib.tables.formulas import GUARDED
from scnd_lib.tables.headers import NUM_TOP_ROWS, known_columns, under_header
from scnd_lib.tables.schema import Table

# On a tie the first wins: a comma may be a decimal mark.
_SEPARATORS = "\t;,|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[^\r\n]*(?:\r\n|\r|\n)', re.IGNORECASE)
_ROWS = pa.large_list(pa.large_string())
# Rows go to Arrow a few at a time, before the garbage collector starts to look at them.
_CHUNK_ROWS = 300
# Follows the text as a row of its own, unless an open quote swallows it. Decoding leaves no NULs.
_END = "\0"


def read_delimited(
    text: str, table: Table, mapping: Mapping[str, str], file: str
) -> tuple[pd.DataFrame, Layout, list[Finding]]:
    # The header and a last line end are not rows.
    limits.refuse_past(limits.MAX_ROWS, max(text.count("\n"), text.count("\r")) - 1, "rows", file)
    if declared := _DECLARED_SEPARATOR.match(text):
        # Excel hides this line, so it has no row number.
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fit(text[:200_000], candidate, table, mapping))
    grid, lengths = _grid(text, separator, file)
    frame, layout, findings = under_header(grid, table, mapping, file, is_regional=separator != ",")
    if frame.empty:
        return frame, layout, findings
    width = lengths[layout.header_row - 1]
    findings += _ragged_rows(frame, lengths[layout.header_row :], width, separator, file)
    return frame.iloc[:, :width], layout, findings


def _records(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(chain(io.StringIO(text, newline=""), [_END]), delimiter=separator, skipinitialspace=True)


def _fit(text: str, separator: str, table: Table, mapping: Mapping[str, str]) -> tuple[int, int, bool]:
    """Higher for a separator that shows known column names, and then for one that gives rows of one length."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows += islice(_records(text, separator), NUM_TOP_ROWS)
    split = [row for row in rows if len(row) > 1]
    num_known = max((len(known_columns(row, table, mapping)) for row in split), default=0)
    num_alike = max(Counter(map(len, split)).values(), default=0)
    return num_known if num_known > 1 else 0, num_alike, not split and separator == ","


def _grid(text: str, separator: str, file: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Every cell as text, and how many each row has."""
    limits.refuse_past(limits.MAX_CELLS, text.count(separator), "cells", file)
    rows = _quoted_rows(text, separator, file) if '"' in text else _plain_rows(text, separator)
    cells, starts, lengths = rows.flatten(), np.asarray(rows.offsets)[:-1], np.diff(rows.offsets)
    width = lengths.max(initial=0)
    limits.refuse_large_table(len(rows) - 1, width, file)
    if '="' in text:
        # How exports make Excel keep the zeros of an id.
        cells = pc.replace_substring_regex(cells, r'^="([^"]*)"$', r"\1")
    if "'" in text:
        cells = pc.replace_substring_regex(cells, GUARDED, r"\1")
    columns = {at: pd.array(cells.take(pa.array(starts + at, mask=lengths <= at)), dtype=TEXT) for at in range(width)}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(rows) + 1), copy=False), lengths


def _plain_rows(text: str, separator: str) -> pa.LargeListArray:
    """Without quotes a line is a row, and Arrow splits it several times faster than the csv module."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
    lines = pc.split_pattern(pa.array([text] if text else [], pa.large_string()), "\n").flatten()
    return pc.split_pattern(lines, separator).cast(_ROWS)


def _quoted_rows(text: str, separator: str, file: str) -> pa.LargeListArray:
    rows = _checked_records(text, separator, file)
    chunks = iter(lambda: list(islice(rows, _CHUNK_ROWS)), [])
    return pa.chunked_array([pa.array(chunk, _ROWS) for chunk in chunks], _ROWS).combine_chunks()


def _checked_records(text: str, separator: str, file: str) -> Iterator[list[str]]:
    number = 0
    open_quote = "a quote is opened and not closed"
    try:
        for number, row in enumerate(_records(text, separator), start=1):
            if row == [_END]:
                return
            joined = "".join(row)
            if _END in joined:
                raise BadInput(Finding(open_quote, file, number, value=row[-1][:-1][:40]))
            if "\n" in joined and (cell := _swallowed_rows(row, separator)):
                raise BadInput(Finding(f"{open_quote} on its row", file, number, value=cell[:40]))
            yield row
    except csv.Error:
        raise BadInput(Finding(f"{open_quote}, or a cell is far too long", file, number + 1)) from None


def _swallowed_rows(row: list[str], separator: str) -> str | None:
    """A cell that two stray quotes made of several rows. Every line of it has separators, enough for a row."""
    for cell in row:
        lines = cell.split("\n")
        if len(lines) > 1 and cell.count(separator) == (len(lines) - 1) * (len(row) - 1) and len(row) > 3:
            return cell
    return None


def _ragged_rows(frame: pd.DataFrame, lengths: np.ndarray, width: int, separator: str, file: str) -> list[Finding]:
    """A separator inside an unquoted cell moves the rest of its row into the wrong columns."""
    if (lengths == width).all():
        return []
    is_filled = np.column_stack([cells.str.strip().str.len().to_numpy() > 0 for _, cells in frame.items()])
    overflows = is_filled[:, width:].any(axis=1)
    expected = f"{width} cells, with quotes around any that holds {separator!r}"

    def text(position: int) -> str:
        return separator.join(frame.iloc[position, : lengths[position]])[:80]

    findings = [
        Finding("more cells than the header has", file, int(frame.index[at]), value=text(at), expected=expected)
        for at in np.flatnonzero(overflows)[:MAX_FINDINGS_OF_A_KIND]
    ]
    has_data = is_filled.any(axis=1) & ~overflows
    is_odd = has_data & (lengths != width)
    # Some programs end every row but the header with a separator.
    if is_odd.any() and not (lengths[has_data] == width + 1).all():
        at = int(np.argmax(is_odd))
        message = f"the row has {lengths[at]} cells; check that its values are in the right columns"
        message += f" ({is_odd.sum():,} rows differ from the header)" if is_odd.sum() > 1 else ""
        findings.append(Finding(message, file, int(frame.index[at]), "", text(at), expected, "warning"))
    return findings
