"""Solves a run's problems in parallel, and stores each plan as it arrives."""

import logging
from typing import Any

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from scnd_lib.analysis.gaps import results_table
from scnd_tasks.batch import run_batch
from scnd_tasks.cluster import dask_client
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.planning import Planned, plan_solves
from scnd_tasks.preflight import read_best_known
from scnd_tasks.progress import progress_bar
from scnd_tasks.resuming import stored_record
from scnd_tasks.run_folder import RunFolder

logger = logging.getLogger("scnd")


@task(name="solve", cache_policy=NO_CACHE, persist_result=False)
def solve_all(job: Job, intake: Intake, folder: RunFolder, workers: int | None, dask: str | None) -> pd.DataFrame:
    """The results table. Only its rows stay in memory, never the plans."""
    best_known = read_best_known(job.best_known)
    planned = plan_solves(job, intake, folder)
    records = {item: record for item in planned if (record := stored_record(item.solve, folder))}
    if records:
        logger.info("%d of %d solves are already done.", len(records), len(planned))
    # Longest first, so that no worker is left alone with a large instance at the end.
    queue = sorted((item for item in planned if item not in records), key=lambda item: -item.problem.num_sites)
    if queue:
        with dask_client(workers, dask, len(queue)) as client, progress_bar("Solving", len(queue)) as advance:
            for position, solved in run_batch(client, [(item.problem.source, item.solve) for item in queue], job.grace):
                folder.write(solved.files, queue[position].solve.folder)
                records[queue[position]] = solved.record
                advance()
    return results_table((_row(item, records[item]) for item in planned if item.is_listed), best_known)


def _row(item: Planned, record: dict[str, Any]) -> dict[str, Any]:
    problem = item.problem
    about = {"family": problem.family, "num_sites": problem.num_sites, "input_hash": problem.input_hash}
    return {**record, **about, "plan": item.solve.folder, "method_name": item.solve.method.name}
