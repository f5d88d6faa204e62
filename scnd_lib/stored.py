"""Reads back the files of a plan folder that this library wrote."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields

import pandas as pd

from scnd_lib.plans import RESULT_FILE
from scnd_lib.registry import get_model
from scnd_lib.result import Result
from scnd_lib.tables.formulas import GUARDED


def stored_result(files: Mapping[str, bytes]) -> Result:
    """The inverse of `plan_files`. Tables whose files are not given are left out."""
    record = json.loads(files[RESULT_FILE])
    model = get_model(record["model"])
    # A published table may have undeclared columns, but one that holds ids is named as they are elsewhere.
    declared = [column for table in (*model.tables, *model.plan_tables) for column in table.columns]
    text = {column.name: "str" for column in declared if column.kind == "text"}
    tables = {name.removesuffix(".csv"): _table(data, text) for name, data in files.items() if name.endswith(".csv")}
    record["tables"] = tables
    return Result(**{item.name: record[item.name] for item in fields(Result) if item.name in record})


def _table(content: bytes, types: Mapping[str, str]) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(content), dtype=types, keep_default_na=False, na_values=[""])
    for name in table.columns:
        if table[name].dtype == "str":
            table[name] = table[name].str.replace(GUARDED, r"\1", regex=True)
        elif table.empty:
            table[name] = table[name].astype(float)
    return table
