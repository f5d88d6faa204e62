"""The functions that Python users call."""

import math
import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from scnd_lib import inputs
from scnd_lib.findings import BadInput, Finding
from scnd_lib.plans import read_plan
from scnd_lib.registry import DEFAULT_METHOD, MethodChoice, get_model
from scnd_lib.result import Evaluation, Result
from scnd_lib.runner import run_method
from scnd_lib.stopping import DEFAULT_SECONDS, OPTIMAL_GAP_PCT, StopRule
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.validate import validate

Tables = Mapping[str, pd.DataFrame]
Source = str | os.PathLike[str] | Tables | Dataset

MAX_SEED = 2**31 - 1


def load(source: Source, settings: Mapping[str, Any] | None = None, *, name: str | None = None) -> Dataset:
    """Reads and checks an input: anything the command takes as INPUT, or DataFrames by table name.

    `settings` are the keys of network.yaml, and override the source's own. Raises BadInput.
    """
    if isinstance(source, Dataset):
        if settings is None and name is None:
            return source
        raw = source.to_raw()
    elif isinstance(source, Mapping):
        raw = RawInput.of("network", {}, source)
    else:
        raw = inputs.read(inputs.expand_one(os.fspath(source)))
    return validate(raw.overridden(settings or {}, name))


def solve(
    source: Source,
    method: str = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    gap: float = OPTIMAL_GAP_PCT,
    iterations: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Result:
    """Solves in this process, and returns the evaluated result. Raises BadInput.

    It stops at `time_limit` seconds (60 when no limit is given), after `iterations`, or at a proven `gap`
    in per cent. With `iterations` alone, the same seed gives the same plan.
    """
    rule = stop_rule(time_limit, iterations, gap)
    if not 0 <= seed <= MAX_SEED:
        raise BadInput(Finding("the seed is out of range", value=str(seed), expected=f"0 to {MAX_SEED}"))
    parsed = MethodChoice.parse(method)
    choice = MethodChoice(parsed.name, {**parsed.parameters, **(parameters or {})}, parsed.label)
    return run_method(load(source), choice, rule, seed)


def evaluate(source: Source, plan: Result | Tables | str | os.PathLike[str]) -> Evaluation:
    """Prices and checks a plan: a result, its DataFrames by table name, or a folder. Raises BadInput."""
    dataset = load(source)
    model = get_model(dataset.model)
    instance = model.build(dataset)
    tables = plan.tables if isinstance(plan, Result) else plan
    return model.evaluate(instance, read_plan(model, dataset, instance, tables))


def stop_rule(time_limit: float | None, iterations: int | None, gap: float) -> StopRule:
    findings = []
    if time_limit is not None and not 0 < time_limit < math.inf:
        findings.append(Finding("bad time limit", value=str(time_limit), expected="seconds, more than 0"))
    if iterations is not None and iterations < 1:
        findings.append(Finding("bad iteration limit", value=str(iterations), expected="1 or more"))
    if not 0 <= gap < math.inf:
        findings.append(Finding("bad gap", value=str(gap), expected="a percentage, 0 or more"))
    if findings:
        raise BadInput(findings)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    return StopRule(time_limit, iterations, gap)
