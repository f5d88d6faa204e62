"""Reads the whitespace-separated numbers of public benchmark files."""

import re
from pathlib import PurePath

import numpy as np

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables.files import read_bytes


class Tokens:
    """Hands out a file's tokens in order. Errors name the line and what was being read."""

    def __init__(self, location: str) -> None:
        self.location = location
        self.stem = PurePath(location).stem
        content = read_bytes(location)
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        # Some published files are padded with NULs or end in a DOS end-of-file mark.
        self._text = re.split("[\0\x1a]", content.decode(encoding, errors="replace"), maxsplit=1)[0]
        self._tokens = self._text.split()
        self._position = 0

    @property
    def num_left(self) -> int:
        return len(self._tokens) - self._position

    def words(self, count: int, what: str) -> list[str]:
        if count > self.num_left:
            expected = f"{count:,} more values, not {self.num_left:,}"
            raise BadInput(Finding(f"the file ends before {what}", self.location, expected=expected))
        self._position += count
        return self._tokens[self._position - count : self._position]

    def numbers(self, count: int, what: str, minimum: float = 0.0) -> np.ndarray:
        words = self.words(count, what)
        try:
            values = np.array(words, dtype=float)
        except ValueError:
            values = np.array([_number_or_nan(word) for word in words])
        if len(bad := np.flatnonzero(~np.isfinite(values) | (values < minimum))):
            expected = "a finite number" + (f" ≥ {minimum:g}" if np.isfinite(minimum) else "")
            raise self._error(self._position - count + int(bad[0]), f"bad value in {what}", expected)
        return values

    def count(self, what: str) -> int:
        value = self.numbers(1, what, minimum=1)[0]
        if not value.is_integer():
            raise self._error(self._position - 1, f"bad value in {what}", "a whole number")
        return int(value)

    def substitute(self, word: str, replacement: str | None) -> bool:
        """Replaces a placeholder throughout, if given a replacement, and tells whether the file has it."""
        is_present = word in self._tokens
        if is_present and replacement is not None:
            self._tokens = [replacement if token == word else token for token in self._tokens]
        return is_present

    def expect_end(self) -> None:
        if self.num_left:
            raise self._error(self._position, f"{self.num_left:,} values are left over", "the end of the file")

    def _error(self, position: int, message: str, expected: str) -> BadInput:
        counts = np.cumsum([len(line.split()) for line in self._text.split("\n")])
        line = int(np.searchsorted(counts, position, side="right")) + 1
        return BadInput(Finding(message, self.location, line, value=self._tokens[position], expected=expected))


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return np.nan
