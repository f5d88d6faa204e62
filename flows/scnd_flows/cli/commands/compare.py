from pathlib import Path
from typing import Annotated

import typer

from scnd_flows.cli import options, output

MAX_LINES = 50
RUN_HELP = "A run's folder or URL, a run id, or a job's folder for its newest run."


def command(
    control: Annotated[str, typer.Argument(metavar="CONTROL", help=RUN_HELP, show_default=False)],
    run: Annotated[str, typer.Argument(metavar="RUN", help="The run to judge, likewise.", show_default=False)],
    job_file: Annotated[
        Path | None, typer.Option("--job", metavar="FILE", help="Take the rules from this job file, not from RUN's.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="URL", help="Where to look for run ids. [default: runs]")] = None,
    as_json: options.Json = False,
) -> None:
    """Say whether a run is worse than a control run. A regression gives exit code 4."""
    with output.reporting_errors(as_json):
        from scnd_flows.cli.comparison_output import print_comparison
        from scnd_tasks.history import PublishedRun, compare_runs, locate
        from scnd_tasks.job import DEFAULT_OUT, read_job

        job = read_job(job_file) if job_file else None
        root = out or (job.out if job else DEFAULT_OUT)
        before, after = (PublishedRun(locate(name, root)) for name in (control, run))
        comparison = compare_runs(before, after, (job or after.job).regression)
    if as_json:
        output.print_json({**comparison.to_dict(), "run_id": after.id})
    else:
        print_comparison(comparison, ["regression", "improvement", "change"], MAX_LINES)
    output.finish(output.ExitCode.REGRESSION if comparison.regressions else output.ExitCode.DONE)
