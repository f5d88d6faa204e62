import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scnd_flows.cli import options, output
from scnd_flows.cli.interrupts import interruptible

if TYPE_CHECKING:
    from scnd_tasks.job import Job

EXAMPLE_JOB = Path(__file__).parents[2] / "example.yaml"


def command(
    sources: Annotated[list[str] | None, typer.Argument(metavar="[INPUT]...", help=options.INPUT_HELP)] = None,
    job_file: Annotated[
        Path | None, typer.Option("--job", metavar="FILE", help="A job file; flags override it.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="URL", help="A folder or an s3:// URL. [default: runs]")] = None,
    methods: Annotated[
        list[str] | None, typer.Option("--method", metavar="NAME[,KEY=VALUE]", help="Repeatable. [default: auto]")
    ] = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    gap: options.Gap = None,
    iterations: options.Iterations = None,
    repeats: Annotated[int | None, typer.Option(metavar="N", help="Solves of each method. [default: 1]")] = None,
    best_known: Annotated[str | None, typer.Option(metavar="FILE", help="Published values to measure gaps to.")] = None,
    workers: options.Workers = None,
    dask: options.Dask = None,
    resume: Annotated[
        str | None, typer.Option(metavar="RUN", help="Finish or publish this run: its folder, or its id.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Validate, solve in parallel and publish, as a Prefect flow. With no input, a bundled example."""
    with interruptible(), output.reporting_errors(as_json):
        from scnd_flows.cli.run_output import exit_code, print_summary, summary_document
        from scnd_flows.server import prefect_api, quieten_prefect
        from scnd_flows.summary import RunFailed
        from scnd_tasks.preflight import check_job

        quieten_prefect()
        options.check_one_cluster(workers, dask)
        flags = {"inputs": sources, "out": out, "methods": methods, "time_limit": time_limit, "seed": seed}
        flags |= {"gap": gap, "iterations": iterations, "repeats": repeats, "best_known": best_known}
        given = {key: value for key, value in flags.items() if value not in (None, [])}
        job = _resumed_job(resume, job_file, given) if resume else _job(job_file, given)
        if not resume:
            check_job(job, str(job_file or ""))
        with prefect_api(preload=["scnd_flows.main_job"]):
            from scnd_flows.main_job import run_job

            try:
                summary = run_job(job, workers, dask, resume)
            except RunFailed as failure:
                summary = failure.summary
    if as_json:
        output.print_json(summary_document(summary))
    print_summary(summary, findings_only=as_json)
    output.finish(exit_code(summary))


def _job(job_file: Path | None, flags: dict[str, Any]) -> "Job":
    from scnd_tasks.job import make_job, read_job

    if job_file or "inputs" not in flags:
        values = read_job(job_file or EXAMPLE_JOB).model_dump(exclude_unset=True)
    else:
        values = {"name": _name(flags["inputs"])}
    return make_job(values | flags, "the command line").anchored(Path.cwd())


def _resumed_job(run: str, job_file: Path | None, flags: dict[str, Any]) -> "Job":
    from scnd_tasks.job import DEFAULT_OUT, read_job
    from scnd_tasks.resuming import find_run

    values = (read_job(job_file).model_dump(exclude_unset=True) if job_file else {}) | flags
    return find_run(run, values.get("out", DEFAULT_OUT)).job_with(values)


def _name(sources: list[str]) -> str:
    """The same inputs give the same job name, so that their runs share a history."""
    from scnd_lib.names import safe_name

    first = safe_name(Path(sources[0].replace("..", "-to-")).name.replace(":", "-").replace("*", "") or "network")
    return first if len(sources) == 1 else f"{first}-{hashlib.sha256(repr(sources).encode()).hexdigest()[:6]}"
