"""The gap report: how near each method came to the best plan and to the bound, and how fast."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from scnd_lib.analysis.gaps import PROBLEM, summarise
from scnd_lib.findings import Finding
from scnd_lib.report import statistics
from scnd_lib.report.blocks import Block, Bullets, Figure, Grid, Paragraph, Section, money, number, percent
from scnd_lib.report.charts import MARKERS, chart

MAX_ROWS = 2000
MAX_MESSAGES = 100

Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


def _seconds(value: float) -> str:
    return number(value, 2)


_SUMMARY: Columns = {
    "optimal": ("Optimal", number),
    "feasible": ("Feasible", number),
    "infeasible": ("Infeasible", number),
    "unsolved": ("Unsolved", number),
    "mean_cost": ("Mean cost", money),
    "mean_gap": ("Mean gap", percent),
    "worst_gap": ("Worst gap", percent),
    "best_of_repeats_gap": ("Best of repeats", percent),
    "mean_gap_to_exact": ("Gap to exact", percent),
    "mean_gap_to_bound": ("Gap to bound", percent),
    "mean_seconds": ("Mean seconds", _seconds),
}
_SOLVES: Columns = {
    "seed": ("Seed", str),
    "cost": ("Cost", money),
    "lower_bound": ("Lower bound", money),
    "gap_pct": ("Proven gap", percent),
    "gap_to_best_pct": ("Gap to best", percent),
    "seconds": ("Seconds", _seconds),
}


def _grid(table: pd.DataFrame, labels: list[str], columns: Columns, caption: str = "") -> Grid:
    header = [*(label.capitalize() for label in labels), *(title for title, _ in columns.values())]
    rows = [
        [*(row[label] for label in labels), *(show(row[name]) for name, (_, show) in columns.items())]
        for row in table.head(MAX_ROWS).to_dict("records")
    ]
    return Grid(header, rows, len(labels), caption)


def solves_grid(results: pd.DataFrame) -> Grid:
    return _grid(results, [*PROBLEM, "method", "status"], _SOLVES)


def brief_grid(results: pd.DataFrame) -> Grid:
    """The summary by family and method, narrow enough for a terminal."""
    shown = ("optimal", "feasible", "unsolved", "mean_cost", "mean_gap", "mean_gap_to_bound", "mean_seconds")
    return _grid(summarise(results, ["family", "method"]), ["family", "method"], {n: _SUMMARY[n] for n in shown})


def failure_messages(results: pd.DataFrame) -> list[str]:
    unsolved = results[results["cost"].isna()].drop_duplicates([*PROBLEM, "status", "message"])
    messages = []
    for row in unsolved.itertuples():
        causes = str(row.message).splitlines()
        separator = "\n  " if len(causes) > 1 else " "
        messages.append(separator.join([f"{row.instance}, {row.scenario}, {row.method}: {row.status}:", *causes]))
    return messages


def trouble_sections(results: pd.DataFrame, findings: Mapping[str, Sequence[Finding]]) -> list[Section]:
    """Refused inputs and solves without a plan: what to read before trusting the rest."""
    refused = [f"{name}: {item}" for name, items in findings.items() for item in items if item.severity == "error"]
    return [
        *_listed("Refused input", refused, "validation/findings.csv"),
        *_listed("Solves without a plan", failure_messages(results), "results.csv"),
    ]


def warning_sections(findings: Mapping[str, Sequence[Finding]]) -> list[Section]:
    warned = [f"{name}: {item}" for name, items in findings.items() for item in items if item.severity == "warning"]
    return _listed("Warnings about the input", warned, "validation/findings.csv")


def _listed(title: str, items: list[str], file: str) -> list[Section]:
    more = [Paragraph(f"{len(items) - MAX_MESSAGES:,} more are in {file}.", "note")] * (len(items) > MAX_MESSAGES)
    return [Section(title, [Bullets(items[:MAX_MESSAGES]), *more])] if items else []


def summary_section(results: pd.DataFrame) -> Section:
    columns = {name: spec for name, spec in _SUMMARY.items() if name != "infeasible"}
    if (results["status"] == "infeasible").any():
        columns = dict(_SUMMARY)
    by_family = summarise(results, ["family", "method"])
    blocks: list[Block] = [_grid(by_family, ["family", "method"], columns, "By family and method")]
    if results["family"].nunique() > 1:
        overall = {name: spec for name, spec in columns.items() if name != "mean_cost"}
        blocks.insert(0, _grid(summarise(results, ["method"]), ["method"], overall, "By method"))
    legend = (
        "Counts are of solves; optimal means proven within 0.01%. Mean gap, worst gap and best of repeats are "
        "against the best cost known for each instance. Gap to exact is against the run's best exact solve, and "
        "gap to bound against its best lower bound: no plan can save more than that."
    )
    return Section("Gaps", [*blocks, Paragraph(legend, "note")])


def sections(results: pd.DataFrame) -> list[Section]:
    if results.empty:
        return []
    summary = summary_section(results)
    charts = [
        Figure(_against_size(results, column, label), f"{label} against size, for each solve")
        for column, label in (("gap_to_best_pct", "Gap to best (%)"), ("seconds", "Seconds"))
        if len(results.drop_duplicates(["instance", "method"])) > 1
    ]
    solves: list[Block] = [solves_grid(results)]
    if len(results) > MAX_ROWS:
        solves.append(Paragraph(f"These are the first {MAX_ROWS:,}; results.csv has all {len(results):,}.", "note"))
    return [
        Section(summary.title, [*summary.blocks, *charts]),
        *statistics.sections(results),
        Section("Every solve", solves),
    ]


def _against_size(results: pd.DataFrame, column: str, label: str) -> str:
    def draw(axes: Axes) -> None:
        by_method = results.groupby("method", sort=False)
        # With one size only, each method gets a place of its own, or their marks would hide each other.
        is_one_size = results["num_sites"].nunique() == 1
        for place, ((method, rows), marker) in enumerate(zip(by_method, cycle(MARKERS), strict=False)):
            across = [place] * len(rows) if is_one_size else rows["num_sites"]
            axes.plot(across, rows[column], marker, label=None if is_one_size else method, markersize=5, alpha=0.7)
        if is_one_size:
            axes.set_xticks(range(len(by_method)), [str(method) for method, _ in by_method])
            axes.margins(x=0.15)

    sizes = results["num_sites"].unique()
    return chart(draw, "Sites" if len(sizes) > 1 else f"{sizes[0]:,} sites", label)
