"""Writes tables for people to open and edit."""

from pathlib import Path

import pandas as pd
import yaml

from scnd_lib.tables.dataset import Dataset, cell_text
from scnd_lib.tables.read import SETTINGS_FILE
from scnd_lib.version import FORMAT_VERSION


def csv_bytes(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\n", float_format=lambda x: cell_text(float(x))).encode()


def export(dataset: Dataset, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    settings = {"format_version": FORMAT_VERSION, **dataset.settings.to_dict()}
    (folder / SETTINGS_FILE).write_text(yaml.safe_dump(settings, sort_keys=False, allow_unicode=True), "utf-8")
    for name, table in dataset.filled_tables().items():
        (folder / f"{name}.csv").write_bytes(csv_bytes(table))
