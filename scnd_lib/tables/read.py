"""Reads a folder of tables."""

import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
import yaml

from scnd_lib.findings import BadInput, Finding
from scnd_lib.registry import DEFAULT_MODEL, get_model
from scnd_lib.tables.dataset import FIRST_DATA_ROW, RawInput
from scnd_lib.tables.files import filesystem
from scnd_lib.tables.formulas import GUARDED
from scnd_lib.tables.schema import Table

SETTINGS_FILE = "network.yaml"


def read_input(location: str) -> RawInput:
    """The settings at a location, and the tables of the model that they name."""
    system, path = filesystem(location)
    if not system.isdir(path):
        raise BadInput(Finding("no such folder", location))
    if not system.exists(f"{path}/{SETTINGS_FILE}"):
        raise BadInput(Finding("missing settings", SETTINGS_FILE, expected="a file that lists the tiers"))
    try:
        settings: Any = yaml.safe_load(system.cat_file(f"{path}/{SETTINGS_FILE}"))
    except yaml.YAMLError as error:
        raise BadInput(Finding(f"not valid YAML: {error}", SETTINGS_FILE)) from None
    if not isinstance(settings, dict):
        raise BadInput(Finding("not a list of settings", SETTINGS_FILE, expected="lines of `key: value`"))
    model = get_model(str(settings.get("model") or DEFAULT_MODEL).strip().lower(), SETTINGS_FILE)
    raw = read_tables(location, model.tables)
    return replace(raw, settings=settings, files={**raw.files, "settings": SETTINGS_FILE})


def read_tables(location: str, schema: Sequence[Table]) -> RawInput:
    """Those of the declared tables that are at a location."""
    system, path = filesystem(location)
    if not system.isdir(path):
        raise BadInput(Finding("no such folder", location))
    tables, files, findings = {}, {}, []
    for table in schema:
        files[table.name] = f"{table.name}.csv"
        for file in (f"{table.name}.csv", f"{table.name}.parquet"):
            if not system.exists(f"{path}/{file}"):
                continue
            content = io.BytesIO(system.cat_file(f"{path}/{file}"))
            try:
                if file.endswith(".csv"):
                    frame = pd.read_csv(content, dtype=str, keep_default_na=False, skip_blank_lines=False)
                    frame = frame.replace(GUARDED, r"\1", regex=True)
                else:
                    frame = pd.read_parquet(content)
            except ValueError as error:
                findings.append(Finding(f"cannot be read: {error}", file))
                continue
            tables[table.name] = frame.set_axis(pd.RangeIndex(FIRST_DATA_ROW, FIRST_DATA_ROW + len(frame)))
            files[table.name] = file
    return RawInput(PurePosixPath(path).name, {}, tables, files, findings=tuple(findings))
