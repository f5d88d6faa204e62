"""Solves a run's problems in parallel, and stores each plan as it arrives."""

import csv
import io
import math
from typing import Any

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from scnd_lib.analysis.gaps import results_table
from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables.files import read_bytes
from scnd_tasks.batch import run_batch
from scnd_tasks.cluster import dask_client
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.planning import Planned, plan_solves
from scnd_tasks.progress import progress_bar
from scnd_tasks.run_folder import RunFolder


@task(name="solve", cache_policy=NO_CACHE, persist_result=False)
def solve_all(job: Job, intake: Intake, folder: RunFolder, workers: int | None, dask: str | None) -> pd.DataFrame:
    """The results table. Only its rows stay in memory, never the plans."""
    best_known = read_best_known(job.best_known) if job.best_known else {}
    planned = plan_solves(job, intake, folder)
    # Longest first, so that no worker is left alone with a large instance at the end.
    queue = sorted(planned, key=lambda item: -item.problem.num_sites)
    records = {}
    if queue:
        with dask_client(workers, dask, len(queue)) as client, progress_bar("Solving", len(queue)) as advance:
            for position, solved in run_batch(client, [(item.problem.source, item.solve) for item in queue]):
                folder.write(solved.files, queue[position].solve.folder)
                records[queue[position]] = solved.record
                advance()
    return results_table((_row(item, records[item]) for item in planned if item.is_listed), best_known)


def _row(item: Planned, record: dict[str, Any]) -> dict[str, Any]:
    problem = item.problem
    about = {"family": problem.family, "num_sites": problem.num_sites, "input_hash": problem.input_hash}
    return {**record, **about, "plan": item.solve.folder, "method_name": item.solve.method.name}


def read_best_known(location: str) -> dict[str, float]:
    reader = csv.DictReader(io.StringIO(read_bytes(location).decode("utf-8-sig", errors="replace"), newline=""))
    if not {"instance", "value"} <= set(reader.fieldnames or ()):
        raise BadInput(Finding("missing column", location, expected="columns instance, value"))
    values = {}
    for row in reader:
        values[row["instance"]] = float(pd.to_numeric(row["value"], errors="coerce"))
        if not math.isfinite(values[row["instance"]]):
            raise BadInput(Finding("not a valid value", location, reader.line_num, "value", row["value"], "a number"))
    return values
