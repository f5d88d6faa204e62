from pathlib import Path
from typing import Annotated

import typer

from scnd_flows.cli import options, output


def command(
    source: options.Input,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.", show_default=False)],
    as_json: options.Json = False,
) -> None:
    """Write any input, a generated one too, as tables to edit."""
    with output.reporting_errors(as_json):
        from scnd_lib import load
        from scnd_lib.tables.write import export

        export(load(source), out)
    if as_json:
        output.print_json({"out": str(out)})
    else:
        output.say(f"Written to {out}")
