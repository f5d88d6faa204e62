"""Whether methods really differ, when a run has repeats."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from scnd_lib.analysis import ranking, statistics
from scnd_lib.analysis.gaps import PROBLEM
from scnd_lib.analysis.statistics import LEVEL, MIN_PAIRS, Interval
from scnd_lib.report.blocks import NOTHING, Block, Figure, Grid, Paragraph, Section, number, percent
from scnd_lib.report.charts import chart

MAX_ROWS = 300
_BETTER = {"cost": "cheaper", "seconds": "faster"}
_LABELS = ["Instance", "Scenario"]
_P_VALUES = ["p, t-test", "p, Wilcoxon"]


def sections(results: pd.DataFrame) -> list[Section]:
    if results["seed"].nunique() < 2 or results["cost"].isna().all():
        return []
    repeats = Section("Repeats", _means(results))
    by_problem = statistics.compare_by_problem(results)
    if by_problem.empty:
        return [repeats]
    return [
        Section("Do the methods differ?", _tests(results, by_problem)),
        repeats,
        Section("Ranking", [*_saw(results), *_profiles(results)]),
    ]


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else number(p, 3)


def with_margin(interval: Interval, measure: str = "cost") -> str:
    digits = 3 if measure == "seconds" else 0 if abs(interval.mean) >= 1000 else 2
    return " ± ".join(number(value, digits) for value in interval if not math.isnan(value)) or NOTHING


def verdict(test: Any) -> str:
    """For a row of a table of comparisons."""
    if test.is_identical:
        return "identical"
    if test.num_pairs < MIN_PAIRS:
        return "too few pairs"
    agreeing = [name for name, p in (("t-test", test.t_p), ("Wilcoxon", test.wilcoxon_p)) if p < LEVEL]
    if not agreeing:
        return "no clear difference"
    winner = test.first if test.difference < 0 else test.second
    return f"{winner} is {_BETTER[test.measure]}" + (f" ({agreeing[0]} only)" if len(agreeing) == 1 else "")


def _capped(grid: Grid) -> list[Block]:
    if len(grid.rows) <= MAX_ROWS:
        return [grid]
    note = Paragraph(f"These are the first {MAX_ROWS} of {len(grid.rows):,} rows.", "note")
    return [replace(grid, rows=grid.rows[:MAX_ROWS]), note]


def _means(results: pd.DataFrame) -> list[Block]:
    rows = [
        [row.instance, row.scenario, row.method, f"{row.plans} of {row.repeats}"]
        + [with_margin(getattr(row, measure), measure) for measure in statistics.MEASURES]
        for row in statistics.means(results).itertuples()
    ]
    caption = "Means with their 95% confidence intervals, over the repeats that gave a plan"
    return _capped(Grid([*_LABELS, "Method", "Plans", "Cost", "Seconds"], rows, 3, caption))


def _test_row(test: Any, difference: str) -> list[str]:
    figures = [str(test.num_pairs), difference, p_value(test.t_p), p_value(test.wilcoxon_p)]
    return [test.measure, f"{test.first} against {test.second}", verdict(test), *figures]


def _relative(test: Any) -> str:
    """A difference of logarithms, in per cent."""
    mean, low, high = (percent(100 * np.expm1(test.difference + side * test.margin)) for side in (0, -1, 1))
    return mean if math.isnan(test.margin) else f"{mean} ({low} to {high})"


def _tests(results: pd.DataFrame, by_problem: pd.DataFrame) -> list[Block]:
    header = ["Measure", "Methods", "Verdict", "Pairs", "Difference", *_P_VALUES]
    on_cost = by_problem[by_problem["measure"] == "cost"]
    num_clear = int((on_cost[["t_p", "wilcoxon_p"]] < LEVEL).any(axis=1).sum())
    lead = f"Cost differs by more than chance explains in {num_clear:,} of {len(on_cost):,} comparisons."
    if on_cost["t_p"].isna().all():
        lead = f"Too few repeats to tell: a test needs {MIN_PAIRS} on which both methods have a plan."
    overall: list[Block] = []
    if len(by_problem.drop_duplicates(PROBLEM)) >= MIN_PAIRS:
        rows = [_test_row(test, _relative(test)) for test in statistics.compare_overall(results).itertuples()]
        overall = _capped(
            Grid(header, rows, 3, "On instances like these in general: each instance and scenario counts once")
        )
    rows = [
        [
            test.instance,
            test.scenario,
            *_test_row(test, with_margin(Interval(test.difference, test.margin), test.measure)),
        ]
        for test in by_problem.sort_values("measure", kind="stable").itertuples()
    ]
    note = (
        "A difference is the first method less the second, with its 95% confidence interval. Only the p-values are "
        f"corrected for the number of comparisons (Holm), and a verdict needs one below {LEVEL}. Wilcoxon's test "
        "cannot get there with fewer than 6 pairs, and needs more when there are many comparisons."
    )
    grid = Grid([*_LABELS, *header], rows, 5, "For each instance and scenario, paired by seed")
    return [Paragraph(lead, "lead"), *_capped(grid), *overall, Paragraph(note, "note")]


def _saw(results: pd.DataFrame) -> list[Block]:
    table = ranking.saw_ranking(results)
    if table.empty:
        return [Paragraph("No two methods had a plan in every repeat of one instance, so none is scored.")]
    blocks: list[Block] = []
    if len(table.drop_duplicates(PROBLEM)) > 1:
        overall = table.assign(is_first=table["rank"] == 1).groupby("method", sort=False)
        summary = overall.agg(score=("score", "mean"), firsts=("is_first", "sum"), ranked=("rank", "size"))
        rows = [
            [row.Index, number(row.score, 4), f"{row.firsts} of {row.ranked}"]
            for row in summary.sort_values("score", ascending=False, kind="stable").itertuples()
        ]
        blocks.append(Grid(["Method", "Mean score", "Ranked first"], rows, 1, "SAW over all instances and scenarios"))
    rows = [
        [instance, scenario, method, str(rank), *(number(figure, 4) for figure in figures)]
        for instance, scenario, method, rank, *figures in table.itertuples(index=False)
    ]
    header = [*_LABELS, "Method", "Rank", "Score", "Weight of cost", "Weight of time"]
    note = (
        "A method that is both cheapest and fastest scores 1. Entropy weights favour the measure on which the methods "
        "differ most, which is usually time: to choose on cost, read the tests. A missed plan means no score."
    )
    grid = Grid(header, rows, 3, "Simple additive weighting (SAW) of mean cost and time, with entropy weights")
    return [*blocks, *_capped(grid), Paragraph(note, "note")]


def _profiles(results: pd.DataFrame) -> list[Block]:
    excess = 100 * (ranking.performance_ratios(results, "cost") - 1)
    slowdown = ranking.performance_ratios(results, "seconds")
    # The figures again as numbers, for Markdown and for readers who want them exact.
    marks: Sequence[tuple[str, pd.DataFrame, float]] = (
        ("Cheapest", excess, 0),
        ("Within 1%", excess, 1),
        ("Within 5%", excess, 5),
        ("Fastest", slowdown, 1),
        ("Within 10× the time", slowdown, 10),
    )
    rows = [[method, *(percent(100 * (of[method] <= up_to).mean(), 0) for _, of, up_to in marks)] for method in excess]
    return [
        Grid(["Method", *(title for title, _, _ in marks)], rows, 1, "Performance profile: share of the solves"),
        Figure(_profile(excess, "Cost above the cheapest (%)", is_ratio=False), "Performance profile on cost"),
        Figure(_profile(slowdown, "Time over the fastest", is_ratio=True), "Performance profile on time"),
    ]


def _profile(values: pd.DataFrame, label: str, is_ratio: bool) -> str:
    start = float(is_ratio)
    end = 1.1 * max(start + 1, values.to_numpy()[np.isfinite(values.to_numpy())].max())

    def draw(axes: Axes) -> None:
        for method, style in zip(values, cycle(("-", "--", "-.", ":")), strict=False):
            steps = np.unique([start, *values[method][np.isfinite(values[method])], end])
            share = np.searchsorted(np.sort(values[method]), steps, side="right") / len(values)
            axes.step(steps, 100 * share, where="post", linestyle=style, label=method)
        if is_ratio:
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if end < 1000 else (1,)))
            axes.xaxis.set_major_formatter("{x:,.0f}×")
            axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_ylim(-3, 103)

    return chart(draw, label, "Solves within it (%)")
