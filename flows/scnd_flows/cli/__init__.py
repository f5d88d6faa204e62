"""The `scnd` command. Each module of `commands` is one call, and imports heavy libraries only when run."""

import importlib
import logging
import os
import pkgutil
from typing import Annotated

import typer

from scnd_flows.cli import commands
from scnd_flows.collector import spare_the_collector


def _show_version(wanted: bool) -> None:
    if wanted:
        from scnd_lib import __version__

        typer.echo(f"scnd {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Supply chain network design: verified plans with proven gaps.

    Exit codes: 0 done, 1 failed, 2 bad input, 3 infeasible, 4 regression.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for info in pkgutil.iter_modules(commands.__path__):
        app.command(info.name)(importlib.import_module(f"{commands.__name__}.{info.name}").command)
    return app


def main() -> None:
    # A solve uses one core; these must be set before NumPy loads.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    spare_the_collector()
    logger = logging.getLogger("scnd")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.DEBUG if os.environ.get("SCND_DEBUG") else logging.INFO)
    logger.propagate = False
    build_app()(prog_name="scnd")
