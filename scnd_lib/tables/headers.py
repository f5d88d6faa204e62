"""Finds the table in a grid of cells: its header may lie under title rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.tables.dataset import Layout, cell_text
from scnd_lib.tables.matrix import may_be_matrix
from scnd_lib.tables.names import match_columns
from scnd_lib.tables.schema import Table

# The header is looked for in this many rows.
NUM_TOP_ROWS = 60


def known_columns(row: Sequence[Any], table: Table, mapping: Mapping[str, str]) -> set[str]:
    return {name for name in match_columns(row[:100], table, mapping) if name}


def _find_header(rows: Sequence[Sequence[str]], table: Table, mapping: Mapping[str, str]) -> int:
    """The position of the row that names most columns, or failing that of the first that is as wide as the table."""
    filled = [[position for position, cell in enumerate(row) if cell] for row in rows]
    if not any(filled):
        return 0
    known = [known_columns(row, table, mapping) for row in rows]
    best = max(range(len(rows)), key=lambda position: len(known[position]))
    widest = max(map(len, filled))
    if may_be_matrix(table):
        if "destination" in known[best] and 2 * len(filled[best]) >= widest:
            return best
    elif len(known[best]) >= min(2, widest):
        return best
    ends = Counter(cells[-1] for cells in filled if 2 * len(cells) >= widest)
    end = max(ends, key=lambda position: (ends[position], position))
    return next(at for at, cells in enumerate(filled) if 2 * len(cells) >= widest and cells[-1] >= end)


def under_header(
    grid: pd.DataFrame, table: Table, mapping: Mapping[str, str], file: str, is_regional: bool
) -> tuple[pd.DataFrame, Layout, list[Finding]]:
    """The rows below the header, named by it. The grid's index is its row numbers."""
    if grid.empty:
        return pd.DataFrame(), Layout(), []
    tops = [cells.array[:NUM_TOP_ROWS].tolist() for _, cells in grid.items()]
    rows = [[cell_text(cell).strip() for cell in row] for row in zip(*tops, strict=True)]
    position = _find_header(rows, table, mapping)
    header, above = rows[position], rows[:position]
    layout = Layout(int(grid.index[position]), " ".join(cell for row in above for cell in row if cell), is_regional)
    # Sorting a sheet together with its header leaves data above it.
    num_required = max(2, sum(column.required for column in table.columns))
    full = [at for at, row in enumerate(above) if sum(map(bool, row)) >= max(num_required, sum(map(bool, header)) / 2)]
    findings = []
    if full:
        message = f"what stands above the header in row {layout.header_row} is not read"
        value = ", ".join(cell for cell in above[full[0]] if cell)[:80]
        findings.append(Finding(message, file, int(grid.index[full[0]]), value=value, severity="warning"))
    return grid.iloc[position + 1 :].set_axis(header, axis="columns"), layout, findings
