"""Completes a run folder: tables, verdict, reports, then the manifest, and last of all latest.json."""

import logging
import platform
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version

import pandas as pd
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from scnd_lib.analysis.regression import Comparison, trend
from scnd_lib.report import junit
from scnd_lib.report.blocks import Paragraph, Section
from scnd_lib.report.regression import comparison_sections, trend_sections
from scnd_lib.tables.write import csv_bytes
from scnd_lib.version import FORMAT_VERSION, __version__
from scnd_tasks.history import RESULTS, History, judge_run
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.reporting import write_report
from scnd_tasks.run_folder import RunFolder
from scnd_tasks.store import StoreDown, json_bytes

logger = logging.getLogger("scnd")

LIBRARIES = ("numpy", "pandas", "numba", "pyomo", "highspy", "pyvrp", "prefect", "dask", "great-expectations", "s3fs")
VERDICT_FILE = "regression.json"


@task(name="publish", cache_policy=NO_CACHE, persist_result=False)
def publish(job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder, history: History) -> Comparison:
    """Returns the run's regression verdict. Raises NotPublished."""
    versions = {"scnd": __version__, "python": platform.python_version()} | {name: version(name) for name in LIBRARIES}
    comparison = judge_run(job, versions, results, history.control)
    cases = [*junit.input_cases(intake.findings), *junit.solve_cases(results), *junit.regression_cases(comparison)]
    outcome = "regressed" if comparison.regressions else "failed" if any(case.failure for case in cases) else "passed"
    folder.write(
        {
            "results.csv": csv_bytes(results),
            RESULTS: results.to_parquet(index=False),
            VERDICT_FILE: json_bytes(comparison.to_dict()),
            "junit.xml": junit.junit_xml(job.name, cases).encode(),
        }
    )
    outcomes = {run.id: run.outcome for run in history.recent} | {folder.id: outcome}
    course = trend({run.id: run.results for run in history.recent} | {folder.id: results})
    sections = [*comparison_sections(comparison), *trend_sections(course, outcomes)]
    summary = _report(job, intake, results, folder, sections)
    folder.complete(
        {
            "format_version": FORMAT_VERSION,
            "run_id": folder.id,
            "finished": datetime.now(UTC).isoformat(timespec="seconds"),
            "outcome": outcome,
            "job": job.model_dump(mode="json"),
            "versions": versions,
            "inputs": intake.hashes(),
            "refused": intake.refused,
        }
    )
    key = re.sub("[^a-z0-9]+", "-", f"gap-report-{job.name.lower()}").strip("-")
    create_markdown_artifact(summary, key=key, description="Gap report")
    return comparison


def _report(job: Job, intake: Intake, results: pd.DataFrame, folder: RunFolder, extra: Sequence[Section]) -> str:
    try:
        return write_report(job, intake, results, folder, extra)
    except StoreDown as error:
        note = f"The previous run could not be read, so this report leaves it out: {error}"
        logger.warning(note)
        folder.forget_previous()
        return write_report(job, intake, results, folder, [Section("Previous run", [Paragraph(note, "alert")]), *extra])
