"""What the calls print, and the codes they exit with."""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from enum import IntEnum
from typing import TYPE_CHECKING, Any, NoReturn

import typer

if TYPE_CHECKING:
    from scnd_lib.findings import Finding

MAX_WARNINGS_SHOWN = 20
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class ExitCode(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    REGRESSION = 4


def status_code(statuses: Iterable[str]) -> ExitCode:
    seen = set(statuses)
    if seen & {"error", "no_solution"}:
        return ExitCode.FAILED
    return ExitCode.INFEASIBLE if "infeasible" in seen else ExitCode.DONE


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return _CONTROL_CHARACTERS.sub("\N{REPLACEMENT CHARACTER}", text)


def say(text: str, *, err: bool = False) -> None:
    typer.echo(printable(text), err=err)


def print_json(document: Any) -> None:
    sys.stdout.write(json.dumps(document, indent=2, allow_nan=False) + "\n")


def print_findings(findings: Iterable["Finding"], *, err: bool = True, every_warning: bool = False) -> None:
    num_warnings = 0
    for finding in findings:
        num_warnings += finding.severity == "warning"
        if finding.severity == "error" or every_warning or num_warnings <= MAX_WARNINGS_SHOWN:
            say(f"{finding.severity}: {finding}", err=err)
    if not every_warning and num_warnings > MAX_WARNINGS_SHOWN:
        say(f"and {num_warnings - MAX_WARNINGS_SHOWN:,} more warnings; `scnd validate` lists them", err=err)


def findings_document(findings: Iterable["Finding"]) -> dict[str, Any]:
    from scnd_lib.version import FORMAT_VERSION

    listed = [asdict(finding) for finding in findings]
    is_valid = all(finding["severity"] != "error" for finding in listed)
    return {"format_version": FORMAT_VERSION, "valid": is_valid, "findings": listed}


def finish(code: ExitCode) -> NoReturn:
    raise typer.Exit(int(code))


@contextmanager
def reporting_errors(as_json: bool) -> Iterator[None]:
    """Turns a failure into a message and an exit code. SCND_DEBUG=1 gives the traceback."""
    from scnd_lib.findings import BadInput

    try:
        yield
    except BadInput as error:
        print_findings(error.findings)
        if as_json:
            print_json(findings_document(error.findings))
        finish(ExitCode.BAD_INPUT)
    except (typer.Exit, typer.Abort):
        raise
    except Exception as error:
        if os.environ.get("SCND_DEBUG"):
            raise
        message = str(error) if isinstance(error, OSError) else f"{type(error).__name__}: {error}"
        say(f"error: {message}", err=True)
        if as_json:
            print_json({"error": message})
        finish(ExitCode.FAILED)


def cost_lines(costs: dict[str, float]) -> list[str]:
    return [f"  {name:<14}{value:>18,.2f}" for name, value in costs.items() if value]
