from pathlib import Path
from typing import Annotated

import typer

from scnd_flows.cli import options, output
from scnd_flows.cli.interrupts import interruptible


def command(
    files: Annotated[list[Path], typer.Argument(metavar="JOB...", help="Job files, each with a `schedule`.")],
    workers: options.Workers = None,
    dask: options.Dask = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="Of the local server. [default: a free one]")
    ] = None,
) -> None:
    """Run job files on their schedules until stopped. Uses the server in PREFECT_API_URL, or else a local one."""
    with interruptible(), output.reporting_errors(as_json=False):
        # First, as it turns Prefect's telemetry off.
        from scnd_flows.server import connected, local_server
        from scnd_flows.serving import read_served_jobs, serve
        from scnd_lib.tables.files import without_credentials
        from scnd_tasks.cluster import check_cluster

        options.check_one_cluster(workers, dask)
        jobs = read_served_jobs(files)
        if dask:
            check_cluster(dask)
        with connected(local_server(["scnd_flows.main_job"], is_full=True, port=port or 0)) as url:

            def announce() -> None:
                for job in jobs.values():
                    output.say(f"Serving {job.name}: {job.schedule}")
                output.say(f"Prefect UI: {without_credentials(url).rstrip('/').removesuffix('/api')}")

            serve(jobs, workers, dask, announce)
