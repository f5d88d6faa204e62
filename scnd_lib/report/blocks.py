"""What a report is made of. Every string is plain text, which each output format escapes in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

NOTHING = "–"


@dataclass(frozen=True)
class Paragraph:
    text: str
    # "lead" for the sentence to read first, "alert" for trouble, "note" for small print.
    tone: str = ""


@dataclass(frozen=True)
class Bullets:
    """The lines of an item after its first become a list under it."""

    items: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table. The first `num_labels` columns are text, and the rest are figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    num_labels: int = 1
    caption: str = ""
    # For each row, the length of a bar after its last cell, from 0 to 1, or NaN for none. Markdown leaves bars out.
    bars: Sequence[float] = ()


@dataclass(frozen=True)
class Figure:
    """`svg` is trusted markup: whoever draws it escapes the text in it. Markdown leaves figures out."""

    svg: str
    caption: str


@dataclass(frozen=True)
class Tiles:
    """The few figures to take in at a glance: (label, value, small print)."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Links:
    """(text, path) of files beside the report."""

    items: Sequence[tuple[str, str]]


Block = Paragraph | Bullets | Grid | Figure | Tiles | Links


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def number(value: Any, digits: int = 0) -> str:
    # Adding 0 turns the -0.0 of a rounded tiny negative into 0.0.
    return NOTHING if pd.isna(value) else f"{round(float(value), digits) + 0:,.{digits}f}"


def percent(value: Any, digits: int = 2) -> str:
    return NOTHING if pd.isna(value) else f"{number(value, digits)}%"


def money(value: Any, like: float | None = None) -> str:
    """A difference is rounded `like` the costs that it lies between."""
    return number(value, 0 if pd.isna(value) or abs(like or value) >= 10_000 else 2)


def signed(text: str) -> str:
    """A formatted change, with its plus."""
    return f"+{text}" if text[0].isdigit() and text.strip("0.,%") else text


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
