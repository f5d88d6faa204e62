"""Runs job files on their schedules, each run in a process of its own."""

import asyncio
import signal
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path

from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.types.entrypoint import EntrypointType

from scnd_lib.findings import BadInput, Finding
from scnd_tasks.job import Job, read_job
from scnd_tasks.preflight import check_served_job

POLL_SECONDS = 2
STRAGGLER_SECONDS = 5


def read_served_jobs(files: Sequence[Path]) -> dict[Path, Job]:
    """Raises BadInput, with the findings of every file."""
    jobs: dict[Path, Job] = {}
    findings: list[Finding] = []
    for file in files:
        try:
            job = read_job(file)
            if any(other.name.casefold() == job.name.casefold() for other in jobs.values()):
                raise BadInput(Finding("another job has this name", str(file), value=job.name))
            jobs[file.absolute()] = job
            check_served_job(job, str(file))
        except BadInput as error:
            findings += error.findings
    if findings:
        raise BadInput(findings)
    return jobs


def _deployment(file: Path, job: Job, workers: int | None, dask: str | None) -> RunnerDeployment:
    from scnd_flows.main_job import run_job

    assert job.schedule is not None
    cron, timezone, every = job.schedule.cron, job.schedule.timezone, job.schedule.every
    return RunnerDeployment.from_flow(
        run_job,
        job.folder_name,
        schedule=Interval(timedelta(seconds=every)) if every else Cron(str(cron), timezone=timezone or "UTC"),
        # The path, so that each run reads the job file and its inputs afresh.
        parameters={"job": str(file), "workers": workers, "dask": dask},
        concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW),
        entrypoint_type=EntrypointType.MODULE_PATH,
        tags=["scnd"],
    )


def serve(jobs: Mapping[Path, Job], workers: int | None, dask: str | None, on_ready: Callable[[], None]) -> None:
    """Until Ctrl-C or SIGTERM, which cancel the runs in progress and pause the schedules."""
    # A run that is fetched early holds its job's one slot while it waits.
    runner = Runner("scnd-serve", query_seconds=POLL_SECONDS, prefetch_seconds=0, limit=None)
    for file, job in jobs.items():
        runner.add_deployment(_deployment(file, job, workers, dask))
    on_ready()
    signal.signal(signal.SIGINT, runner.handle_sigterm)
    asyncio.run(_run_until_stopped(runner))


async def _run_until_stopped(runner: Runner) -> None:
    running = asyncio.create_task(runner.start(webserver=False))
    while not running.done():
        was_stopping = runner.stopping
        await asyncio.wait([running], timeout=STRAGGLER_SECONDS)
        # The runner misses a run that was just starting when the signal came, and would wait for its end.
        if was_stopping and not running.done():
            await runner.cancel_all()
    await running
