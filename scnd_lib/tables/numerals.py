"""Reads numbers as people write them: with either decimal mark, thousands separators and currency signs."""

from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.types import is_any_real_numeric_dtype

from scnd_lib.tables.dataset import cell_text
from scnd_lib.tables.schema import Column
from scnd_lib.tables.settings import Mark

# The patterns are RE2's, which takes linear time.
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|RON|TRY|ZAR|TL|zł|Kč|Ft|lei"
_CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES}|kr\.?|Rs\.?)"
_PLAIN = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "−": "-", "–": "-", "’": "'"}
_ONE_GROUP = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"


def _pattern(decimal: str, group: str) -> str:
    # The last two forms are 1 234 567 or 1'234'567, and India's 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d{{0,2}}(?:[ ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+,\d{{3}}"
    if group != ",":
        whole = whole.rpartition("|")[0]
    return rf"^[+-]?(?:(?:{whole})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d{{1,3}})?$"


@dataclass(frozen=True, eq=False)
class Numerals:
    """A column's cells under each decimal mark: NaN where blank, or not a finite number that way."""

    as_point: np.ndarray
    as_comma: np.ndarray
    is_filled: np.ndarray
    # Cells that take a decimal point when nothing else decides.
    is_usual: np.ndarray
    currencies: list[str] = field(default_factory=list)

    @property
    def is_ambiguous(self) -> np.ndarray:
        return np.abs(self.as_point - self.as_comma) > 0

    def marks(self) -> set[Mark]:
        """The decimal marks that some cell cannot do without."""
        lacks_point, lacks_comma = np.isnan(self.as_point), np.isnan(self.as_comma)
        shown: dict[Mark, np.ndarray] = {"point": lacks_comma & ~lacks_point, "comma": lacks_point & ~lacks_comma}
        return {mark for mark, cells in shown.items() if cells.any()}

    def decide(self, setting: Mark | None, nearby: set[Mark]) -> tuple[np.ndarray, np.ndarray]:
        """The values, and which are still ambiguous. The column itself decides, then the setting, then its table."""
        is_open = self.is_ambiguous
        marks = self.marks() if is_open.any() else set()
        # A column of plain numbers comes from a program, whatever wrote the other files.
        if setting and not (marks == {"point"} and self.is_usual.all()):
            marks = {setting} if len(marks) > 1 else marks | {setting}
        marks = marks or nearby
        first, second = (self.as_comma, self.as_point) if marks == {"comma"} else (self.as_point, self.as_comma)
        is_open &= len(marks) != 1
        return np.where(np.isnan(first), second, first), is_open & ~self.is_usual if not marks else is_open


def read_numerals(cells: pd.Series, column: Column, is_regional: bool = False) -> Numerals:
    if is_any_real_numeric_dtype(cells.dtype):
        values = cells.to_numpy(float, na_value=np.nan)
        return Numerals(_finite(values), _finite(values), ~np.isnan(values), np.ones(len(values), bool))
    if cells.dtype == "str":
        return _from_text(pa.array(cells.array), column, is_regional)
    # A sheet's column may hold both numbers and text.
    objects = cells.to_numpy(object)
    is_number = np.array([type(cell) is float or _is_number(cell) for cell in objects], bool)
    values = objects[is_number].astype(float)
    text = np.full(len(objects), None)
    text[~is_number] = [cell_text(cell) for cell in objects[~is_number]]
    numerals = _from_text(pa.array(text, pa.large_string()), column, is_regional)
    numerals.as_point[is_number] = numerals.as_comma[is_number] = _finite(values)
    numerals.is_filled[is_number] = ~np.isnan(values)
    return numerals


def _is_number(cell: object) -> bool:
    if isinstance(cell, Decimal):
        return cell.is_finite()
    return isinstance(cell, Real) and not isinstance(cell, bool) and abs(cell) < 10**308  # type: ignore[operator]


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _mask(flags: pa.Array) -> np.ndarray:
    return np.array(flags.fill_null(False), bool)


def _floats(text: pa.Array, where: np.ndarray) -> np.ndarray:
    values = np.full(len(text), np.nan)
    values[where] = np.asarray(text.filter(pa.array(where)).cast(pa.float64()))
    return _finite(values)


def _from_text(text: pa.Array, column: Column, is_regional: bool) -> Numerals:
    text = pc.utf8_trim_whitespace(text)
    is_filled = _mask(pc.not_equal(text, ""))
    try:
        as_point = _floats(text, is_filled)
    except pa.ArrowInvalid:
        numerals = _from_formatted(text, is_filled, column, is_regional)
    else:
        as_comma = np.where(_mask(pc.match_substring(text, ".")), np.nan, as_point)
        is_grouped = _mask(pc.match_substring_regex(text, _ONE_GROUP))
        as_comma[is_grouped] = np.round(as_point[is_grouped] * 1000)
        numerals = Numerals(as_point, as_comma, is_filled, np.full(len(text), not is_regional))
    if column.maximum is not None and column.maximum < 1000:
        # A latitude of 48,137 has only one reading.
        is_open, is_point = numerals.is_ambiguous, np.abs(numerals.as_point) < np.abs(numerals.as_comma)
        numerals.as_comma[is_open & is_point] = numerals.as_point[is_open & ~is_point] = np.nan
    return numerals


def _from_formatted(text: pa.Array, is_filled: np.ndarray, column: Column, is_regional: bool) -> Numerals:
    if pc.any(is_wide := pc.match_substring_regex(text, "[０-９]")).as_py():
        text = pc.if_else(is_wide, pc.utf8_normalize(text, "NFKC"), text)
    for typeset, plain in _PLAIN.items():
        text = pc.replace_substring(text, typeset, plain)
    is_usual = _mask(pc.match_substring_regex(text, r"^[$£¥] ?\d+,"))
    if not is_regional:
        is_usual |= _mask(pc.match_substring_regex(text, r"^[$£¥]?[\d.+-]*$"))
    currencies = []
    if (has_sign := _mask(pc.match_substring_regex(text, _CURRENCY))).any():
        signs = pc.utf8_trim(text.filter(pa.array(has_sign)), "0123456789 ,.'+-")
        currencies = sorted(signs.unique().to_pylist())
        text = pc.replace_substring_regex(text, rf"^{_CURRENCY} *| *{_CURRENCY}$", "")
        text = pc.replace_substring_regex(text, rf"^- *{_CURRENCY} *", "-")
    if column.name in ("lat", "lon"):
        text = pc.utf8_rtrim(text, "°")
    if column.maximum is not None and column.maximum <= 1:
        text = pc.replace_substring_regex(text, " ?%$", "e-2")
    readings = []
    for decimal, group in ((r"\.", ","), (",", r"\.")):
        fits = _mask(pc.match_substring_regex(text, _pattern(decimal, group)))
        digits = pc.utf8_ltrim(text, "+")
        for separator in (" ", "'", group[-1]):
            digits = pc.replace_substring(digits, separator, "")
        readings.append(_floats(pc.replace_substring(digits, ",", "."), fits))
    return Numerals(readings[0], readings[1], is_filled, is_usual, currencies)
