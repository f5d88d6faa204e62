from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scnd_flows.cli import options, output
from scnd_flows.cli.interrupts import interruptible

if TYPE_CHECKING:
    from scnd_flows.tuning import TuningSummary
    from scnd_tasks.job import Job


def command(
    sources: Annotated[list[str], typer.Argument(metavar="INPUT...", help=options.INPUT_HELP, show_default=False)],
    method: Annotated[
        str, typer.Option(metavar="NAME[,KEY=VALUE]", help="The method to tune. Parameters that you give stay fixed.")
    ],
    out: Annotated[str | None, typer.Option(metavar="URL", help="A folder or an s3:// URL. [default: runs]")] = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    iterations: options.Iterations = None,
    repeats: Annotated[int | None, typer.Option(metavar="N", help="Passes through the design. [default: 1]")] = None,
    confirmations: Annotated[
        int, typer.Option(metavar="N", min=3, help="Fresh seeds on which the best setting meets the defaults.")
    ] = 10,
    workers: options.Workers = None,
    dask: options.Dask = None,
    as_json: options.Json = False,
) -> None:
    """Tune a method's parameters for the lowest cost. Runs as a Prefect flow."""
    with interruptible(), output.reporting_errors(as_json):
        from scnd_flows.server import prefect_api

        options.check_one_cluster(workers, dask)
        flags = {"out": out, "time_limit": time_limit, "seed": seed, "iterations": iterations, "repeats": repeats}
        job = _job(sources, method, {key: value for key, value in flags.items() if value is not None})
        with prefect_api(preload=["scnd_flows.tuning"]):
            from scnd_flows.tuning import tune_method
            from scnd_tasks.tuning import NothingToTune

            try:
                summary = tune_method(job, confirmations, workers, dask)
            except NothingToTune as failure:
                output.say(f"error: {failure}", err=True)
                if as_json:
                    output.print_json({"error": str(failure)})
                output.finish(output.status_code(failure.statuses))
    _print(summary, as_json)
    output.finish(output.ExitCode.FAILED if summary.errors else output.ExitCode.DONE)


def _job(sources: list[str], method: str, flags: dict[str, Any]) -> "Job":
    from scnd_lib import inputs, load
    from scnd_lib.analysis.tuning import Space
    from scnd_lib.registry import MethodChoice, get_model
    from scnd_tasks.job import make_job

    # The usual mistakes are refused here, before the wait for Prefect.
    space = Space.of(get_model(load(inputs.expand(sources[0])[0]).model), MethodChoice.parse(method))
    values = {"name": f"tune-{space.method}", "inputs": sources, "methods": [method], **flags}
    return make_job(values, "the command line").anchored(Path.cwd())


def _print(summary: "TuningSummary", as_json: bool) -> None:
    from scnd_flows.cli.run_output import print_grid
    from scnd_lib.report import tuning as report
    from scnd_tasks.tuning import TUNED_JOB

    for message in summary.errors:
        output.say(f"error: a solve failed: {message}", err=True)
    if as_json:
        output.print_json({**report.document(summary.tuning), "location": summary.location})
        return
    print_grid(report.parameters_grid(summary.tuning))
    output.say(report.conclusion(summary.tuning))
    output.say(f"Use: --method {summary.tuning.method_text}")
    output.say(f"As a job file: {summary.location}/{TUNED_JOB}")
    output.say(f"Report: {summary.location}/report.html")
