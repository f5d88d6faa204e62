"""A plan folder: result.json and one CSV file for each of the plan's tables."""

import contextlib
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scnd_lib.findings import BadInput, Finding, has_errors
from scnd_lib.model import Model
from scnd_lib.result import Result
from scnd_lib.tables.conform import conform
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.tables.read import read_tables
from scnd_lib.tables.rules import breaches, describe
from scnd_lib.tables.write import csv_bytes

RESULT_FILE = "result.json"


def plan_files(result: Result) -> dict[str, bytes]:
    """File contents by name. result.json comes last: where it exists, the plan is whole."""
    files = {f"{name}.csv": csv_bytes(table) for name, table in result.tables.items()}
    return {**files, RESULT_FILE: json.dumps(result.to_dict(), indent=2, allow_nan=False).encode() + b"\n"}


def prepare_folder(folder: Path) -> None:
    """Before solving: a plan has a sites.csv too, and must never replace the one of an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise BadInput(Finding(f"cannot be written: {error.strerror}", str(folder))) from None
    names = {path.name.casefold() for path in folder.iterdir()}
    if "network.yaml" in names or ("sites.csv" in names and RESULT_FILE not in names):
        raise BadInput(Finding("holds tables that a plan would replace", str(folder), expected="another folder"))


def write_plan(result: Result, folder: Path) -> None:
    """An earlier plan in the folder is replaced whole, so that none of its tables passes for this one's."""
    prepare_folder(folder)
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        earlier = json.loads((folder / RESULT_FILE).read_bytes())["tables"]
        for path in folder.glob("*.csv"):
            if path.stem in earlier:
                path.unlink()
    for name, content in plan_files(result).items():
        (folder / name).write_bytes(content)


def read_plan(
    model: Model[Any, Any],
    dataset: Dataset,
    instance: Any,
    source: Mapping[str, pd.DataFrame] | str | os.PathLike[str],
) -> Any:
    """The decisions in anyone's plan tables. Costs that they state are not read."""
    if isinstance(source, Mapping):
        known = {table.name for table in model.plan_tables}
        raw = RawInput.of("plan", {}, {name: table for name, table in source.items() if name in known})
    else:
        raw = read_tables(os.fspath(source), model.plan_tables)
    # References point into the input, not into the plan's own `sites` table.
    drafted = conform(raw, dataset.settings, model.plan_tables, targets=dataset)
    findings = [
        *drafted.findings,
        *(item for breach in breaches(drafted) for item in describe(drafted, breach)),
    ]
    if has_errors(findings):
        raise BadInput(finding for finding in findings if finding.severity == "error")
    return model.read_plan(instance, drafted.dataset)
