"""The rules that a table's declaration implies, and their findings.

pandas checks them here and Great Expectations in `scnd_validation`, both on `checked_frame`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from scnd_lib.findings import Finding
from scnd_lib.tables.cells import is_among
from scnd_lib.tables.conform import Draft
from scnd_lib.tables.dataset import MAX_FINDINGS_OF_A_KIND, cell_text
from scnd_lib.tables.names import MAX_HINTS, id_hint
from scnd_lib.tables.schema import TIERS, Table


@dataclass(frozen=True)
class Rule:
    kind: Literal["filled", "readable", "range", "choice", "known", "unique"]
    column: str

    @property
    def subject(self) -> str:
        """The column of `checked_frame` that the rule looks at."""
        suffixes = {"readable": "unreadable", "known": "unknown", "filled": "given", "unique": "key"}
        return f"{self.column} ({suffixes[self.kind]})" if self.kind in suffixes else self.column


@dataclass(frozen=True, eq=False)
class Breach:
    table: Table
    rule: Rule
    rows: pd.Index


def rules(table: Table) -> list[Rule]:
    found = [Rule("unique", table.key[0])] if table.key else []
    for column in table.columns:
        if column.required:
            found.append(Rule("filled", column.name))
        if column.kind != "text":
            found.append(Rule("readable", column.name))
        if column.minimum is not None or column.maximum is not None:
            found.append(Rule("range", column.name))
        if column.choices:
            found.append(Rule("choice", column.name))
        if column.refers_to:
            found.append(Rule("known", column.name))
    return found


def checked_frame(draft: Draft, table: Table) -> pd.DataFrame:
    """One column for each rule's subject."""
    subjects = {rule.subject: _subject(draft, table, rule) for rule in rules(table)}
    return pd.DataFrame(subjects, index=draft.dataset.tables[table.name].index)


def _subject(draft: Draft, table: Table, rule: Rule) -> np.ndarray:
    """Plain arrays, as aligning Series would cost more than the checks do on a small table."""
    frame = draft.dataset.tables[table.name]
    if rule.kind == "unique":
        return _key_numbers(frame, table)
    unreadable = draft.unreadable.get((table.name, rule.column))
    is_unreadable = np.zeros(len(frame), bool) if unreadable is None else frame.index.isin(unreadable.index)
    if rule.kind == "readable":
        return _marks(is_unreadable)
    cells = frame[rule.column].array
    if rule.kind == "filled":
        return _marks(~cells.isna() | is_unreadable | ((table.name, rule.column) in draft.missing))
    if rule.kind == "known":
        allowed = draft.allowed(table.column(rule.column))
        return _marks(np.zeros(len(frame), bool) if allowed is None else ~cells.isna() & ~is_among(cells, allowed))
    return cells.to_numpy()


def _key_numbers(frame: pd.DataFrame, table: Table) -> np.ndarray:
    """Equal for rows with one key. Blank where a required part is lacking, which has a finding of its own."""
    numbers, has_key = np.zeros(len(frame), np.int64), np.ones(len(frame), bool)
    for name in table.key:
        codes, values = frame[name].array.factorize()
        numbers = pd.factorize(numbers * (len(values) + 1) + codes + 1)[0]
        if table.column(name).required:
            has_key &= codes >= 0
    return np.where(has_key, numbers, np.nan)


def _marks(mask: np.ndarray) -> np.ndarray:
    """1 where the mask holds and blank elsewhere, which is what the null expectations look at."""
    return np.where(mask, 1.0, np.nan)


def breaches(draft: Draft) -> Iterator[Breach]:
    for table in draft.schema:
        index = draft.dataset.tables[table.name].index
        for rule in rules(table) if len(index) else ():
            if (table.name, rule.column) in draft.absent and rule.kind not in ("filled", "unique"):
                continue
            if (broken := _broken(table, rule, _subject(draft, table, rule))).any():
                yield Breach(table, rule, index[broken])


def _broken(table: Table, rule: Rule, cells: np.ndarray) -> np.ndarray:
    column = table.column(rule.column)
    is_blank = pd.isna(cells)
    if rule.kind == "filled":
        return is_blank
    if rule.kind == "choice":
        return ~is_blank & ~pd.Index(cells).isin(column.choices)
    if rule.kind == "unique":
        return ~is_blank & pd.Index(cells).duplicated(keep=False)
    if rule.kind == "range":
        low = -np.inf if column.minimum is None else column.minimum
        high = np.inf if column.maximum is None else column.maximum
        too_low = cells <= low if column.excludes_minimum else cells < low
        return too_low | (cells >= high if column.excludes_maximum else cells > high)
    return ~is_blank


def describe(draft: Draft, breach: Breach) -> list[Finding]:
    table, rule = breach.table, breach.rule
    file = draft.dataset.file(table.name)
    found = _duplicates(draft, breach) if rule.kind == "unique" else _bad_cells(draft, breach)
    findings = [finding for finding, _ in zip(found, range(MAX_FINDINGS_OF_A_KIND), strict=False)]
    if len(findings) == MAX_FINDINGS_OF_A_KIND < len(breach.rows):
        message = f"{len(breach.rows):,} rows have this problem; the first {len(findings):,} are listed"
        findings.append(Finding(message, file, column=rule.column, expected=findings[-1].expected))
    return findings


def _bad_cells(draft: Draft, breach: Breach) -> Iterator[Finding]:
    table, rule = breach.table, breach.rule
    column = table.column(rule.column)
    typed = draft.dataset.tables[table.name][column.name]
    cells = draft.unreadable[table.name, column.name] if rule.kind == "readable" else typed
    expected = column.expected
    if column.refers_to == TIERS:
        expected = f"one of {', '.join(draft.targets.settings.tiers)}"
    message = {
        "filled": "a value is required",
        "readable": "not a valid value",
        "range": "out of range",
        "choice": "unknown value",
        "known": "unknown tier" if column.refers_to == TIERS else "unknown id",
    }[rule.kind]
    candidates = draft.allowed(column) if rule.kind == "known" else column.choices
    hints: dict[str, str] = {}
    for row, value in cells.loc[breach.rows].items():
        text = cell_text(value)
        if text not in hints and candidates is not None and len(hints) < MAX_HINTS:
            hints[text] = id_hint(text, candidates)
        yield Finding(message + hints.get(text, ""), *draft.dataset.place(table.name, row, column.name), text, expected)


def _duplicates(draft: Draft, breach: Breach) -> Iterator[Finding]:
    table = breach.table
    keys = draft.dataset.tables[table.name].loc[breach.rows, list(table.key)].dropna(axis=1, how="all")
    names = ", ".join(keys.columns)
    first_rows: dict[tuple[str, ...], int] = {}
    for row, *values in keys.itertuples():
        key = tuple(cell_text(value) for value in values)
        if first_rows.setdefault(key, row) != row:
            message = f"duplicate of row {int(first_rows[key])}"
            file = draft.dataset.file(table.name)
            yield Finding(message, file, int(row), names, ", ".join(key), f"each {names} once")
