"""A run against its control, and the trend over a job's recent runs."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from scnd_lib.analysis.regression import Comparison, Kind
from scnd_lib.report.blocks import Block, Bullets, Figure, Grid, Paragraph, Section, money, number, percent
from scnd_lib.report.charts import chart

MAX_ROWS = 50
_CAPTIONS: dict[Kind, str] = {"regression": "Regressions", "improvement": "Improvements", "change": "Changes"}


def comparison_sections(comparison: Comparison) -> list[Section]:
    if comparison.control is None:
        return []
    blocks: list[Block] = [Paragraph(comparison.headline, "alert" if comparison.regressions else "")]
    if comparison.notes:
        blocks.append(Bullets(comparison.notes))
    for kind, caption in _CAPTIONS.items():
        found = comparison.of_kind(kind)
        rows = [[item.instance, item.scenario, item.method, str(item.seed), item.message] for item in found[:MAX_ROWS]]
        if rows:
            blocks.append(Grid(["Instance", "Scenario", "Method", "Seed", "What differs"], rows, 5, caption))
        if len(found) > MAX_ROWS:
            blocks.append(Paragraph(f"{len(found) - MAX_ROWS:,} more are in regression.json.", "note"))
    return [Section("Regression check", blocks)]


def trend_sections(trend: pd.DataFrame, outcomes: Mapping[str, str]) -> list[Section]:
    """`outcomes` has a word for each run of the trend."""
    if len(trend) < 2:
        return []
    header = ["Run", "Outcome", "Solves", "Mean cost", "Cost drift", "Mean proven gap", "Mean seconds"]
    rows = [
        [run, outcomes[run], number(solves), money(cost), percent(drift), percent(gap), number(seconds, 2)]
        for run, solves, cost, drift, gap, seconds in trend.itertuples()
    ]
    legend = (
        "Cost drift is the mean change in cost since the first of these runs that solved the same input with the "
        "same method and seed. It shows steps that were each too small to count as a regression."
    )
    blocks: list[Block] = [Grid(header, rows, 2), Paragraph(legend, "note")]
    if trend["cost_drift_pct"].count() > 2:
        blocks.append(Figure(_drift_chart(trend), "Cost drift over recent runs"))
    return [Section("Trend", blocks)]


def _drift_chart(trend: pd.DataFrame) -> str:
    def draw(axes: Axes) -> None:
        axes.plot(range(1 - len(trend), 1), trend["cost_drift_pct"], "o-")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return chart(draw, "Run (0 is this one)", "Cost drift (%)")
