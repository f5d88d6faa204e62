"""Arguments and options that several calls share."""

from typing import Annotated

import typer

INPUT_HELP = (
    "A folder of tables or a workbook (on disk or at an s3:// URL), the word `example`, "
    "or kind:what such as orlib:cap41.txt or forward:4ech-150."
)

Input = Annotated[str, typer.Argument(metavar="INPUT", help=INPUT_HELP, show_default=False)]
Json = Annotated[bool, typer.Option("--json", help="Put one JSON document on standard output, and nothing else.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Time for each solve. [default: 60]")]
Iterations = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop on iterations, so that the same seed gives the same plan."),
]
Gap = Annotated[float | None, typer.Option(metavar="PCT", help="Stop at this proven gap, in per cent. [default: 0.01]")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Random seed. [default: 0]")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Local Dask worker processes. [default: one for each core]")
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler instead.")]


def check_one_cluster(workers: int | None, dask: str | None) -> None:
    # Not at the top, or `--help` would wait for pandas.
    from scnd_lib import BadInput

    if workers and dask:
        raise BadInput("give --workers or --dask, not both")
