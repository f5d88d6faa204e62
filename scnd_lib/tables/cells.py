"""Gives the cells of one column their type."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scnd_lib.tables.dataset import cell_text
from scnd_lib.tables.numerals import Numerals, read_numerals
from scnd_lib.tables.schema import Column
from scnd_lib.tables.settings import fold

TEXT = pd.StringDtype("pyarrow", np.nan)
# With what spreadsheets in other languages write for TRUE and FALSE.
_TRUE = "true t yes y 1 1.0 x ✓ wahr ja vrai oui verdadero si sí verdadeiro sim vero waar prawda doğru evet"
_FALSE = "false f no n 0 0.0 falsch nein faux non falso não onwaar nee fałsz yanliş hayir"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_INVISIBLE = str.maketrans({"\xa0": " ", "\u202f": " ", "\r": "\n", **dict.fromkeys("\0\u200b\ufeff")})


def blank_cells(column: Column, count: int) -> Any:
    if column.kind == "text":
        return pd.array(pa.nulls(count, pa.large_string()), dtype=TEXT)
    return np.zeros(count, bool) if column.kind == "flag" else np.full(count, np.nan)


def is_among(cells: Any, values: Any) -> np.ndarray:
    """For text. pandas' own `isin` converts the values one by one."""
    allowed = pa.array(pd.array(values, dtype=TEXT))
    return np.asarray(pc.is_in(pa.array(pd.array(cells, dtype=TEXT, copy=False)), value_set=allowed))


def tidy(cell: Any) -> str:
    """Text that looks the same is the same: trimmed, with plain spaces, and accents joined to their letters."""
    text = cell_text(cell)
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").translate(_INVISIBLE)).strip()


def _distinct(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each cell as a position in a list of tidy texts. A million lanes name a few thousand sites."""
    if cells.dtype == object:
        # Hashing would take True for 1, and fail on a list.
        cells = pd.Series([cell_text(cell) for cell in cells.to_numpy()], dtype=object)
    codes, values = pd.factorize(cells.array)
    return codes, [*map(tidy, values.tolist()), ""]


def as_text(cells: pd.Series, spellings: Sequence[str] = ()) -> Any:
    """An array of tidy text, with NaN for blanks. A whole number is written without its ".0"."""
    codes, texts = _distinct(cells)
    if spellings:
        by_folded = {fold(word): word for word in spellings}
        texts = [by_folded.get(fold(text), text) for text in texts]
    return pd.array(pa.array([text or None for text in texts], pa.large_string()).take(codes % len(texts)), dtype=TEXT)


def as_flags(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The flags, and which cells are none."""
    codes, texts = _distinct(cells)
    flags = [_FLAGS.get(fold(text)) if text else False for text in texts]
    return np.array([flag is True for flag in flags])[codes], np.array([flag is None for flag in flags])[codes]


def as_numbers(values: np.ndarray, numerals: Numerals, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The numbers that fit the column's type, and which filled cells do not."""
    if column.is_integer:
        values = np.where(values == np.round(values), values, np.nan)
    return values, numerals.is_filled & np.isnan(values)


def as_written(cells: pd.Series, where: np.ndarray) -> pd.Series:
    return pd.Series(as_text(cells[where]), cells.index[where])


def parse_cells(cells: pd.Series, column: Column, spellings: Sequence[str] = ()) -> tuple[pd.Series, pd.Series]:
    """The typed cells, and as text those that could not be read."""
    if column.kind == "number":
        numerals = read_numerals(cells, column)
        values, is_ambiguous = numerals.decide(None, set())
        typed, is_unreadable = as_numbers(np.where(is_ambiguous, np.nan, values), numerals, column)
    elif column.kind == "flag":
        typed, is_unreadable = as_flags(cells)
    else:
        typed, is_unreadable = as_text(cells, spellings), np.zeros(len(cells), bool)
    return pd.Series(typed, cells.index), as_written(cells, is_unreadable)
