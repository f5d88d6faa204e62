"""Scenarios: named edits of an input's tables and settings."""

import math
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from scnd_lib.findings import BadInput, Finding, did_you_mean
from scnd_lib.registry import get_model
from scnd_lib.tables.cells import parse_cells
from scnd_lib.tables.dataset import Dataset, RawInput, cell_text
from scnd_lib.tables.schema import TIERS, Column, Table
from scnd_lib.tables.settings import Amount, fold

MAX_VARIANTS = 10_000


class _Target(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    table: str | None = Field(default=None, description="The table to edit, with `column`.")
    column: str | None = None
    where: dict[str, Any] = Field(default={}, description="Only rows with this value, or one of a list, by column.")
    setting: str | None = Field(default=None, description="A key of network.yaml, such as `rate` or `max_open.dc`.")

    @model_validator(mode="after")
    def _is_one_change(self) -> Self:
        edits_table = bool(self.table and self.column)
        if edits_table == bool(self.setting) or (self.setting and (self.table or self.column or self.where)):
            raise ValueError("give either `setting`, or `table` and `column`")
        # `set: null` blanks a cell, so it differs from no `set`; a stored job spells out both keys.
        is_scaled = getattr(self, "scale", None) is not None
        if getattr(self, "set", None) is not None if is_scaled else "set" not in self.model_fields_set:
            raise ValueError("give either `set` or `scale`")
        return self


class Edit(_Target):
    set: Any = Field(default=None, description="The new value; null for blank.")
    scale: float | None = Field(default=None, ge=0, description="A factor on the present value.")

    def __str__(self) -> str:
        change = f"= {_in_words(self.set)}" if self.scale is None else f"× {self.scale:g}"
        rows = " and ".join(f"{column} is {_in_words(value)}" for column, value in self.where.items())
        return f"{self.setting or f'{self.table} {self.column}'} {change}" + (f" where {rows}" if rows else "")


def _in_words(value: Any) -> str:
    if isinstance(value, list):
        return " or ".join(map(_in_words, value))
    return "blank" if value is None else cell_text(value)


class Sweep(_Target):
    """An edit with a list of values: one scenario for each."""

    set: list[Any] | None = Field(default=None, min_length=1)
    scale: list[Amount] | None = Field(default=None, min_length=1)

    def edits(self) -> list[tuple[str, Edit]]:
        target = self.model_dump(include=set(_Target.model_fields))
        if self.scale:
            return [(f"x{factor:g}", Edit(**target, scale=factor)) for factor in self.scale]
        return [("none" if value is None else _in_words(value), Edit(**target, set=value)) for value in self.set or ()]


class Scenario(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    name: str = Field(min_length=1)
    edits: list[Edit] = []
    sweep: Sweep | list[Sweep] = Field(default=[], description="Several sweeps give every combination of their values.")

    @property
    def sweeps(self) -> list[Sweep]:
        return self.sweep if isinstance(self.sweep, list) else [self.sweep]

    @model_validator(mode="after")
    def _is_not_endless(self) -> Self:
        if (count := math.prod(len(sweep.scale or sweep.set or ()) for sweep in self.sweeps)) > MAX_VARIANTS:
            raise ValueError(f"the sweeps give {count:,} scenarios; expected at most {MAX_VARIANTS:,}")
        return self

    def expand(self) -> list["Scenario"]:
        """Scenarios without sweeps, named `<name>-<value>`."""
        variants = [(self.name, self.edits)]
        for sweep in self.sweeps:
            variants = [(f"{name}-{tag}", [*edits, edit]) for name, edits in variants for tag, edit in sweep.edits()]
        return [Scenario(name=name, edits=edits) for name, edits in variants]


def expand_all(scenarios: Iterable[Scenario]) -> list[Scenario]:
    return [variant for scenario in scenarios for variant in scenario.expand()]


def apply(dataset: Dataset, scenario: Scenario) -> RawInput:
    """The edited input, which must be validated again. Raises BadInput for an edit that cannot be made."""
    settings = deepcopy(dataset.settings.model_dump(mode="json"))
    tables = dict(dataset.tables)
    schema = {table.name: table for table in get_model(dataset.model).tables}
    findings = []
    for number, edit in enumerate(scenario.edits, start=1):
        try:
            if edit.setting:
                _edit_setting(settings, edit.setting.split("."), edit)
            else:
                table = schema[_known(str(edit.table), schema, "table")]
                tables[table.name] = _edit_table(tables[table.name], table, edit, dataset)
        except ValueError as error:
            findings.append(Finding(str(error), f"scenario {scenario.name}, edit {number}"))
    if findings:
        raise BadInput(findings)
    edited = replace(dataset, tables=tables, scenario=scenario.name).to_raw()
    return replace(edited, settings=settings)


def _known(name: str, known: Iterable[str], what: str) -> str:
    by_folded = {fold(word): word for word in known}
    if fold(name) not in by_folded:
        raise ValueError(f"unknown {what} {name!r}{did_you_mean(name, by_folded.values())}")
    return by_folded[fold(name)]


def _edit_setting(settings: dict[str, Any], path: list[str], edit: Edit) -> None:
    key = _known(path[0], settings, "setting")
    if len(path) > 1:
        if not isinstance(settings[key], dict):
            # One value for all tiers becomes one for each, so that a single tier can change.
            shared = settings[key]
            settings[key] = {} if shared is None else dict.fromkeys(settings["tiers"][:-1], shared)
        tier = _known(".".join(path[1:]), [*settings["tiers"], *settings[key]], "tier")
        settings, key = settings[key], tier
    if edit.scale is not None:
        settings[key] = _scaled(settings.get(key), edit)
    elif edit.set is None:
        settings.pop(key, None)
    else:
        settings[key] = edit.set


def _scaled(value: Any, edit: Edit) -> Any:
    if isinstance(value, dict) and value:
        return {key: _scaled(item, edit) for key, item in value.items()}
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{edit.setting} has no number to scale")
    return value * float(edit.scale or 0)


def _edit_table(frame: pd.DataFrame, table: Table, edit: Edit, dataset: Dataset) -> pd.DataFrame:
    column = table.column(_known(str(edit.column), frame.columns, "column"))
    rows = pd.Series(True, frame.index)
    for name, wanted in edit.where.items():
        filter_column = table.column(_known(name, frame.columns, "column"))
        cells = frame[filter_column.name]
        values = _typed(wanted if isinstance(wanted, list) else [wanted], filter_column, dataset)
        for value in values[~values.isin(cells)]:
            hint = did_you_mean(cell_text(value), map(cell_text, cells.unique()))
            raise ValueError(f"no row of {table.name} has {name} {cell_text(value)!r}{hint}")
        rows &= cells.isin(values)
    if not rows.any():
        raise ValueError(f"no row of {table.name} matches")
    cells = frame[column.name]
    if edit.scale is None:
        return frame.assign(**{column.name: cells.mask(rows, _typed([edit.set], column, dataset).iloc[0])})
    if column.kind != "number" or cells[rows].isna().all():
        raise ValueError(f"column {column.name} has no numbers to scale in those rows")
    return frame.assign(**{column.name: cells.mask(rows, cells * edit.scale)})


def _typed(values: list[Any], column: Column, dataset: Dataset) -> pd.Series:
    if any(isinstance(value, list | dict) for value in values):
        raise ValueError(f"{column.name} takes one value; use `sweep` to try several")
    spellings = dataset.settings.tiers if column.refers_to == TIERS else column.choices
    typed, unreadable = parse_cells(pd.Series(values, dtype=object), column, spellings)
    if len(unreadable):
        raise ValueError(f"{unreadable.iloc[0]!r} does not fit {column.name}, which takes {column.expected}")
    return typed
