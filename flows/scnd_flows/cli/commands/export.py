from typing import Annotated

import typer

from scnd_flows.cli import options, output


def command(
    source: options.Input,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder to write, or a workbook ending in .xlsx.", show_default=False)
    ],
    force: Annotated[bool, typer.Option("--force", help="Replace the tables that are there.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write any input, a generated one too, as tables to edit."""
    with output.reporting_errors(as_json):
        from scnd_lib import load
        from scnd_lib.tables.write import export

        dataset = load(source)
        output.print_findings(dataset.warnings)
        export(dataset, out, force=force)
    if as_json:
        output.print_json({"out": out})
    else:
        output.say(f"Written to {out}")
