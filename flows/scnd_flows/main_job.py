"""The main job: ingest, validate, solve on Dask, judge, publish."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.utilities.annotations import quote

from scnd_flows.summary import RunFailed, RunSummary
from scnd_lib.analysis.regression import Comparison
from scnd_lib.findings import BadInput, Finding
from scnd_tasks.history import PublishedRun, read_history
from scnd_tasks.ingest import ingest
from scnd_tasks.job import Job, read_job
from scnd_tasks.preflight import check_job
from scnd_tasks.publishing import VERDICT_FILE, publish
from scnd_tasks.resuming import find_run, record_inputs
from scnd_tasks.run_folder import MANIFEST, NotPublished, RunFolder
from scnd_tasks.solving import solve_all

logger = logging.getLogger("scnd")


@flow(name="scnd-run", persist_result=False)
def run_job(
    job: Job | str, workers: int | None = None, dask: str | None = None, resume: str | None = None
) -> RunSummary:
    """Runs a job and publishes its run folder. Raises RunFailed, after publishing, if it failed or regressed.

    Args:
        job: The job, or the path of a job file.
        workers: Worker processes of the local Dask cluster; by default one for each core.
        dask: The address of an existing Dask scheduler, to use instead.
        resume: The id or folder of a run of this job to finish, instead of starting a new one.
    """
    job = read_job(job) if isinstance(job, str) else job.anchored(Path.cwd())
    if resume:
        stored = find_run(resume, job.out)
        job = stored.job_with(job.model_dump(exclude_unset=True))
        folder = RunFolder(job, stored.id, stored.copy, is_buffered=True)
    else:
        check_job(job)
        folder = RunFolder(job, is_buffered=True)
    with _warnings_in_prefect(), _closing(folder):
        if resume:
            folder.reopen()
        else:
            folder.begin()
        summary = _republish(folder) if folder.store.read(MANIFEST) else _run(job, folder, workers, dask)
    if summary.failures:
        raise RunFailed(summary)
    get_run_logger().info("%s Report: %s", summary.comparison.headline, summary.report)
    return summary


def _run(job: Job, folder: RunFolder, workers: int | None, dask: str | None) -> RunSummary:
    history = read_history(job, folder.job_store, folder.id)
    intake = ingest(job, folder)
    record_inputs(intake, folder)
    results = solve_all(job, intake, folder, workers, dask)
    comparison = publish(job, intake, quote(results), folder, history)
    return RunSummary(folder.id, folder.store.url, results, intake.findings, comparison)


def _republish(folder: RunFolder) -> RunSummary:
    """A run that has its manifest is never changed, and needs its inputs no more."""
    folder.publish()
    findings: dict[str, list[Finding]] = {}
    for row in folder.store.read_json("validation/findings.json")["findings"]:
        findings.setdefault(row.pop("input"), []).append(Finding(**row))
    comparison = Comparison.from_dict(folder.store.read_json(VERDICT_FILE))
    return RunSummary(folder.id, folder.store.url, PublishedRun(folder.store).results, findings, comparison)


@contextmanager
def _closing(folder: RunFolder) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if folder.checksums and not isinstance(error, BadInput | NotPublished):
            logger.warning(
                "The run did not finish. Finished solves are kept; to do the rest: %s", folder.resume_command
            )
        raise
    finally:
        folder.close()


@contextmanager
def _warnings_in_prefect() -> Iterator[None]:
    """Nobody watches the terminal of a scheduled run."""
    run_logger = get_run_logger()

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_logger.log(record.levelno, "%s", record.getMessage())

    handler = Forward(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
