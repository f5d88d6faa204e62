"""The contract between a model and everything that runs it.

Each package under `scnd_lib.models` exports one `MODEL`. Every command imports all of them, so they
name their methods by module and leave numba, Pyomo and SciPy to those modules.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from scnd_lib.findings import Finding
from scnd_lib.result import Evaluation
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.tables.schema import Table
from scnd_lib.tables.settings import Settings

InstanceT = TypeVar("InstanceT")
PlanT = TypeVar("PlanT")


class Parameters(BaseModel):
    """A method's parameters; this base class is those of a method that has none."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def tunable(default: float, low: float, high: float, description: str, **limits: Any) -> Any:
    """A parameter that `scnd tune` varies from `low` to `high`. `limits` are pydantic's: ge, le, …"""
    return Field(default, description=description, json_schema_extra={"tune": [low, high]}, **limits)


@dataclass(frozen=True)
class Method(Generic[InstanceT]):
    """`function` is "module:name" of (instance, parameters, budget, seed) -> Outcome.

    If that module has a `warm_up()`, it is called before the clock starts, to compile or load kernels.
    """

    name: str
    function: str
    summary: str
    parameters: type[Parameters] = Parameters
    # Names what the method cannot honour in an instance, such as "lane capacities".
    unsupported: Callable[[InstanceT], Sequence[str]] | None = None
    # The function also takes `start=`, a feasible plan, and returns nothing dearer.
    takes_start: bool = False
    # Its cost is the reference of `gap_to_exact_pct`.
    is_exact: bool = False


@dataclass(frozen=True)
class Generator:
    """Inputs written `kind:what[,seed=N]`. The same text gives the same tables everywhere."""

    kind: str
    summary: str
    make: Callable[[str, int], RawInput]
    # Turns "all" and "1..25" into single names, and refuses unknown ones.
    expand: Callable[[str], list[str]]


@dataclass(frozen=True)
class Format:
    """Public benchmark files, written `kind:file[,key=value]`."""

    kind: str
    summary: str
    # Takes the file's path or URL, and the options as keywords.
    read: Callable[..., RawInput]
    options: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model(Generic[InstanceT, PlanT]):
    name: str
    summary: str
    settings: type[Settings]
    tables: tuple[Table, ...]
    # Findings that span columns or tables. It also runs on tables with bad cells, which it sees blank.
    check: Callable[[Dataset], Iterable[Finding]]
    build: Callable[[Dataset], InstanceT]
    evaluate: Callable[[InstanceT, PlanT], Evaluation]
    # The plan's tables as published; `plan_tables` declares the columns that `read_plan` needs back.
    write_plan: Callable[[InstanceT, PlanT], dict[str, pd.DataFrame]]
    read_plan: Callable[[InstanceT, Dataset], PlanT]
    plan_tables: tuple[Table, ...]
    methods: tuple[Method[InstanceT], ...]
    # A tiny random input for a seed, small enough for brute force.
    tiny: Callable[[int], RawInput]
    generators: tuple[Generator, ...] = ()
    formats: tuple[Format, ...] = ()
    # Causes that prove an instance infeasible, each with its size. Runs before every solve: keep it cheap.
    shortfalls: Callable[[InstanceT], Sequence[str]] = lambda instance: ()
    # Why an instance is infeasible when `shortfalls` found nothing, within the given seconds.
    explain: Callable[[InstanceT, float], Sequence[str]] = lambda instance, seconds: ()
    # The plan's whole cost shared out over the demanding sites, by id.
    cost_to_serve: Callable[[InstanceT, PlanT], Mapping[str, float]] | None = None
