"""Prefect flows, and the `scnd` command that starts them."""

import importlib
from typing import Any

# Imported on first use: `scnd solve` must not wait for Prefect.
_HOMES = {
    "Job": "scnd_tasks.job",
    "RunFailed": "scnd_flows.summary",
    "RunSummary": "scnd_flows.summary",
    "run_job": "scnd_flows.main_job",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    importlib.import_module("scnd_tasks")
    return getattr(importlib.import_module(_HOMES[name]), name)
