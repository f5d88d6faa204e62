"""How a model declares its tables. Checks, Great Expectations suites and reference docs derive from it."""

from dataclasses import dataclass, replace
from typing import Literal

# `refers_to` names a table, whose `id` column holds the allowed values, or this setting.
TIERS = "tiers"


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "flag"]
    doc: str
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    excludes_minimum: bool = False
    excludes_maximum: bool = False
    is_integer: bool = False
    choices: tuple[str, ...] = ()
    refers_to: str = ""

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        if self.kind == "flag":
            return "true or false"
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.refers_to:
            return "one of the tiers" if self.refers_to == TIERS else f"an id in {self.refers_to}"
        if self.kind == "text":
            return "text"
        limits = []
        if self.minimum is not None:
            limits.append(f"{'>' if self.excludes_minimum else '≥'} {self.minimum:g}")
        if self.maximum is not None:
            limits.append(f"{'<' if self.excludes_maximum else '≤'} {self.maximum:g}")
        return f"a {'whole' if self.is_integer else 'finite'} number {' and '.join(limits)}".strip()


def amount(name: str, doc: str, required: bool = False) -> Column:
    """A cost, capacity or quantity: a number that is not negative."""
    return Column(name, "number", doc, required, minimum=0)


@dataclass(frozen=True)
class Table:
    name: str
    doc: str
    columns: tuple[Column, ...]
    # No two rows may agree on all of these.
    key: tuple[str, ...] = ()
    # A required table must be present and have rows.
    required: bool = False

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def extended(self, *columns: Column) -> "Table":
        """With more columns; one of an existing name takes that one's place."""
        return replace(self, columns=tuple({c.name: c for c in (*self.columns, *columns)}.values()))

    def without(self, *names: str) -> "Table":
        columns = tuple(column for column in self.columns if column.name not in names)
        return replace(self, columns=columns, key=tuple(name for name in self.key if name not in names))
