"""Gives the cells of one column their type."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype, is_string_dtype

from scnd_lib.tables.dataset import cell_text
from scnd_lib.tables.schema import Column
from scnd_lib.tables.settings import fold

_TRUE = ("true", "yes", "y", "1", "1.0", "x")
_FALSE = ("false", "no", "n", "0", "0.0")


def blank_column(column: Column, index: pd.Index) -> pd.Series:
    if column.kind == "flag":
        return pd.Series(False, index, dtype=bool)
    return pd.Series(np.nan, index, dtype="str" if column.kind == "text" else float)


def as_text(cells: pd.Series) -> pd.Series:
    """Trimmed text, with NaN for blanks. A whole number is written without its ".0"."""
    if cells.dtype == object or not is_string_dtype(cells):
        cells = cells.astype(object).map(cell_text)
    text = cells.astype("str").str.strip()
    return text.mask(text == "")


def parse_cells(cells: pd.Series, column: Column, spellings: Sequence[str] = ()) -> tuple[pd.Series, pd.Series]:
    """The typed cells, and as text those that could not be read."""
    if column.kind == "number":
        return _parse_numbers(cells, column)
    text = as_text(cells)
    if column.kind == "flag":
        lower = text.str.lower()
        return lower.isin(_TRUE), text[text.notna() & ~lower.isin(_TRUE + _FALSE)]
    if spellings:
        by_folded = {fold(word): word for word in spellings}
        text = text.map({word: by_folded.get(fold(word), word) for word in text.dropna().unique()}).astype("str")
    return text, text.iloc[:0]


def _parse_numbers(cells: pd.Series, column: Column) -> tuple[pd.Series, pd.Series]:
    if is_numeric_dtype(cells) and not is_bool_dtype(cells):
        numbers = cells.astype(float)
    else:
        cells = as_text(cells)
        # to_numeric can be off in the last digit, so it only tells which cells are numbers.
        numbers = cells.where(pd.to_numeric(cells, errors="coerce").notna()).astype(float)
    is_readable = np.isfinite(numbers)
    if column.is_integer:
        is_readable &= numbers == numbers.round()
    return numbers.where(is_readable), as_text(cells[cells.notna() & ~is_readable])
