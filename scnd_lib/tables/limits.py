"""How large an input may be. Each limit is well above real use, and is checked before the work that it bounds."""

from scnd_lib.findings import BadInput, Finding

MAX_FILE_BYTES = 1_000_000_000
# Of a workbook or a Parquet file, which are compressed.
MAX_UNZIPPED_BYTES = 2_000_000_000
MAX_SETTINGS_BYTES = 1_000_000
# Keys and values, with each YAML alias counted as often as it is used.
MAX_SETTINGS_VALUES = 20_000
# Of a table, and lanes of a matrix.
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 150_000_000
# A sheet is held whole, from A1 to its last cell.
MAX_SHEET_CELLS = 50_000_000


def refuse_past(limit: int, count: int, what: str, file: str) -> None:
    if count > limit:
        raise BadInput(Finding(f"too many {what}", file, value=f"{count:,}", expected=f"at most {limit:,}"))


def refuse_large_table(num_rows: int, num_columns: int, file: str) -> None:
    refuse_past(MAX_ROWS, num_rows, "rows", file)
    refuse_past(MAX_COLUMNS, num_columns, "columns", file)
    refuse_past(MAX_CELLS, num_rows * num_columns, "cells", file)
