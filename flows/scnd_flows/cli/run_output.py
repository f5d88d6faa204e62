"""What the command prints at the end of a run."""

import json
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from scnd_flows.cli import output
from scnd_flows.cli.comparison_output import print_comparison
from scnd_flows.summary import RunSummary
from scnd_lib.analysis.gaps import best_of_repeats
from scnd_lib.report import gaps
from scnd_lib.report.blocks import Grid
from scnd_lib.version import FORMAT_VERSION

# With more lines than this, the table has one for each family and method instead.
MAX_LINES = 45
MAX_MESSAGES = 10


def exit_code(summary: RunSummary) -> output.ExitCode:
    if summary.refused:
        return output.ExitCode.BAD_INPUT
    if summary.comparison.regressions:
        return output.ExitCode.REGRESSION
    return output.status_code(summary.results["status"])


def summary_document(summary: RunSummary) -> dict[str, Any]:
    rows = summary.results.astype(object).where(summary.results.notna(), None).to_dict("records")
    findings = [finding for found in summary.findings.values() for finding in found]
    return {
        "format_version": FORMAT_VERSION,
        "run_id": summary.run_id,
        "location": summary.location,
        "report": summary.report,
        "refused": summary.refused,
        "findings": output.findings_document(findings)["findings"],
        "regression": summary.comparison.to_dict(),
        "results": [row | {"costs": json.loads(row["costs"])} for row in rows],
    }


def print_summary(summary: RunSummary, findings_only: bool) -> None:
    for name, findings in summary.findings.items():
        if findings:
            output.say(f"{name}:", err=True)
            output.print_findings(findings)
    if findings_only:
        return
    best = best_of_repeats(summary.results)
    if len(best):
        print_grid(gaps.solves_grid(best) if len(best) <= MAX_LINES else gaps.brief_grid(summary.results))
    for message in gaps.failure_messages(summary.results)[:MAX_MESSAGES]:
        output.say(message)
    if summary.comparison.control:
        print_comparison(summary.comparison, ["regression"], MAX_MESSAGES)
    output.say(f"Report: {summary.report}")


def print_grid(grid: Grid) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for place, title in enumerate(grid.header):
        table.add_column(Text(title), justify="left" if place < grid.num_labels else "right", overflow="fold")
    for row in grid.rows:
        table.add_row(*(Text(output.printable(cell)) for cell in row))
    # Never narrower than the table, as a folded number cannot be read.
    Console(width=240).print(table)
