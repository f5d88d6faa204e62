"""Completes a run folder: tables, reports, then the manifest, and last of all latest.json."""

import platform
import re
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import pandas as pd
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from scnd_lib.report import junit
from scnd_lib.tables.write import csv_bytes
from scnd_lib.version import FORMAT_VERSION, __version__
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.reporting import write_report
from scnd_tasks.run_folder import LATEST, MANIFEST, RunFolder
from scnd_tasks.store import json_bytes

LIBRARIES = ("numpy", "pandas", "numba", "pyomo", "highspy", "pyvrp", "prefect", "dask", "great-expectations", "s3fs")


@task(name="publish", cache_policy=NO_CACHE, persist_result=False)
def publish(job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder) -> None:
    cases = [*junit.input_cases(intake.findings), *junit.solve_cases(results)]
    folder.write(
        {
            "results.csv": csv_bytes(results),
            "results.parquet": results.to_parquet(index=False),
            "junit.xml": junit.junit_xml(job.name, cases).encode(),
        }
    )
    summary = write_report(job, intake, results, folder, [])
    folder.store.write(MANIFEST, json_bytes(_manifest(job, intake, folder)))
    folder.job_store.write(LATEST, json_bytes({"format_version": FORMAT_VERSION, "run_id": folder.id}))
    key = re.sub("[^a-z0-9]+", "-", f"gap-report-{job.name.lower()}").strip("-")
    create_markdown_artifact(summary, key=key, description="Gap report")


def _manifest(job: Job, intake: Intake, folder: RunFolder) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "run_id": folder.id,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "job": job.model_dump(mode="json"),
        "versions": {"scnd": __version__, "python": platform.python_version()} | {n: version(n) for n in LIBRARIES},
        "inputs": [
            {"instance": item.instance, "scenario": item.scenario_name, "input": item.spec, "hash": item.input_hash}
            for item in intake.problems
        ],
        "refused": intake.refused,
        "files": dict(sorted(folder.checksums.items())),
    }
