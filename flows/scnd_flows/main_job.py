"""The main job: ingest, validate, solve on Dask, publish."""

from prefect import flow
from prefect.utilities.annotations import quote

from scnd_flows.summary import RunFailed, RunSummary
from scnd_tasks.ingest import ingest
from scnd_tasks.job import Job, read_job
from scnd_tasks.publishing import publish
from scnd_tasks.run_folder import RunFolder
from scnd_tasks.solving import solve_all


@flow(name="scnd-run", persist_result=False)
def run_job(job: Job | str, workers: int | None = None, dask: str | None = None) -> RunSummary:
    """Runs a job and publishes its run folder. Raises RunFailed, after publishing, if anything in it failed.

    Args:
        job: The job, or the path of a job file.
        workers: Worker processes of the local Dask cluster; by default one for each core.
        dask: The address of an existing Dask scheduler, to use instead.
    """
    if isinstance(job, str):
        job = read_job(job)
    folder = RunFolder(job)
    folder.begin()
    intake = ingest(job, folder)
    results = solve_all(job, intake, folder, workers, dask)
    publish(job, intake, quote(results), folder)
    summary = RunSummary(folder.id, folder.store.url, results, intake.findings)
    if summary.failures:
        raise RunFailed(summary)
    return summary
