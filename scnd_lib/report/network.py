"""The planner's part of a report: one input's recommended network in full."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scnd_lib.analysis.changes import costs_by_type, deliveries, saving
from scnd_lib.analysis.study import Study
from scnd_lib.report.blocks import NOTHING, Block, Bullets, Figure, Grid, Paragraph, Section, money, number, percent
from scnd_lib.report.charts import COLOURS, chart
from scnd_lib.report.map import maps
from scnd_lib.report.recommendation import proven_gap, recommendation, since_last_run
from scnd_lib.report.scenarios import scenario_sections
from scnd_lib.result import Result

MAX_SITES, MAX_CUSTOMERS, MAX_OTHER_ROWS = 100, 200, 10
TODAY_COLOUR = "#8a949e"


def study_sections(study: Study, files: Sequence[Block] = ()) -> list[Section]:
    """`files` links to the plan's workbook."""
    first = Section("Recommendation", [*recommendation(study), *maps(study), *files])
    if study.proposed.cost is None:
        return [first, *scenario_sections(study)]
    return [
        first,
        *since_last_run(study),
        _costs(study),
        _sites(study),
        *_customers(study),
        *_distances(study),
        *_other_tables(study),
        *scenario_sections(study),
        _certainty(study),
    ]


def overview_row(study: Study) -> list[str]:
    today, plan, changes = study.priced_today, study.proposed, study.changes
    amount, share = saving(today, plan) if today and changes else (None, None)
    moves = (len(changes.opened), len(changes.closed)) if changes else (None, None)
    costs = (today.cost if today else None, plan.cost, amount)
    return [
        plan.instance,
        plan.status,
        *(money(cost, plan.cost) for cost in costs),
        percent(share),
        *map(number, moves),
        percent(plan.gap_pct),
    ]


def overview(rows: Sequence[Sequence[str]]) -> Grid:
    return Grid(["Input", "Status", "Today", "Proposed", "Saving", "Share", "Open", "Close", "Proven gap"], rows, 2)


def _digits(values: Any) -> int:
    """The same for a whole column, so that its figures line up."""
    values = pd.Series(values, dtype=float).dropna().abs()
    if values.empty or values.max() >= 1000 or (values == values.round()).all():
        return 0
    return 2 if values.max() >= 1 else 4


def _column(values: pd.Series) -> list[str]:
    if values.dtype == bool:
        return ["yes" if value else "no" for value in values]
    if values.dtype.kind not in "if":
        return [NOTHING if pd.isna(value) else str(value) for value in values]
    digits = _digits(values)
    return [number(value, digits) for value in values]


def _grid(table: pd.DataFrame, num_labels: int, caption: str = "", bars: Sequence[float] = ()) -> Grid:
    rows = list(zip(*(_column(cells) for _, cells in table.items()), strict=True))
    return Grid(list(table.columns), rows, num_labels, caption, bars)


def _costs(study: Study) -> Section:
    costs = costs_by_type(study.priced_today, study.proposed)
    costs.loc["total"] = costs.sum()
    shares = (costs["after"] / (study.proposed.cost or 1.0)).clip(0, 1)
    table = pd.DataFrame({"Cost": costs.index.str.replace("_", " ").str.capitalize()}, costs.index)
    if study.priced_today:
        table["Today"] = costs["before"]
    table[study.plan_name] = costs["after"]
    if study.priced_today:
        table["Saving"] = costs["before"] - costs["after"]
    table["Share"] = [percent(100 * share, 1) for share in shares]
    blocks: list[Block] = [_grid(table, 1, bars=list(shares))]
    if {"opening", "closing"} & set(costs.index):
        blocks.append(Paragraph("Opening and closing costs count in full, as the data give them.", "note"))
    return Section("Costs", blocks)


def _sites(study: Study) -> Section:
    tiers = study.dataset.settings.tiers
    sites = study.proposed.sites.set_index("id").join(study.sites[["label", "change"]])
    sites = sites[(sites["tier"] != tiers[-1]) & (sites["open"] | (sites["change"] == "close"))]
    order = sites.assign(place=sites["tier"].map(tiers.index), less=-sites["throughput"]).sort_values(["place", "less"])
    # The same number from each tier, so that many suppliers do not push the centres out.
    shown = order.groupby("tier").head(MAX_SITES // (len(tiers) - 1)) if len(order) > MAX_SITES else order
    table = pd.DataFrame({"Site": shown["label"], "Tier": shown["tier"]})
    if study.today and not study.is_today_better:
        table["Advice"] = shown["change"]
    if "level" in shown:
        table["Size"] = shown["level"].astype("str")
    num_labels = len(table.columns)
    if today := study.priced_today:
        before = today.sites.set_index("id")
        table["Throughput today"] = before["throughput"].where(before["open"])
    table["Throughput"] = shown["throughput"].where(shown["open"])
    used = shown["utilisation"].where(shown["open"])
    if used.notna().any():
        table["Utilisation"] = [percent(100 * share, 0) for share in used]
    blocks: list[Block] = [_grid(table, num_labels, bars=list(used.clip(0, 1)) if used.notna().any() else ())]
    if len(shown) < len(sites):
        blocks.append(
            Paragraph(f"These are the busiest {len(shown):,} of {len(sites):,}; the workbook has all.", "note")
        )
    return Section("Sites", blocks)


def _customers(study: Study) -> list[Section]:
    customers = study.customers.sort_values(["cost_to_serve", "quantity"], ascending=False, kind="stable")
    if customers.empty:
        return []
    shown, rest = customers.iloc[:MAX_CUSTOMERS], customers.iloc[MAX_CUSTOMERS:]
    names = {"source_today": "Served today from", "source": "Served from"}
    table = pd.DataFrame({"Customer": shown.index.map(study.label)}, shown.index)
    for column, title in names.items():
        if column in shown:
            table[title] = shown[column].map(study.label, na_action="ignore").astype("str")
    num_labels = len(table.columns)
    table = table.assign(**{"Quantity": shown["quantity"], "Cost to serve": shown["cost_to_serve"]})
    sums = [(f"The other {len(rest):,}", rest)] * bool(len(rest)) + [("Total", customers)]
    totals = [
        [text, *[""] * (num_labels - 1), rows["quantity"].sum(), rows["cost_to_serve"].sum(min_count=1)]
        for text, rows in sums
    ]
    table = pd.concat([table, pd.DataFrame(totals, columns=table.columns)], ignore_index=True)
    table["For each unit"] = table["Cost to serve"] / table["Quantity"].where(table["Quantity"] > 0)
    total = money(customers["cost_to_serve"].sum(min_count=1))
    text = f"Each customer carries its share of every cost, so the costs to serve add up to the total of {total}."
    more = [Paragraph("The workbook lists every customer.", "note")] * bool(len(rest))
    return [Section("Cost to serve", [Paragraph(text), _grid(table, num_labels), *more])]


def _reach(study: Study, plan: Result) -> pd.Series:
    """By distance, ascending: the per cent of all delivered units that travel no further."""
    flows = deliveries(study.dataset, plan).dropna(subset="distance")
    return 100 * flows.groupby("distance")["quantity"].sum().cumsum() / flows["quantity"].sum()


def _distances(study: Study) -> list[Section]:
    plans = {"Today": study.priced_today, study.plan_name: study.proposed}
    curves = {name: curve for name, plan in plans.items() if plan and len(curve := _reach(study, plan))}
    if study.plan_name not in curves:
        return []
    table = pd.DataFrame(
        {
            "Distance from the serving site": [
                "Mean, by quantity",
                "Half of all units within",
                "Nine in ten within",
                "Longest",
            ]
        }
    )
    for name, curve in curves.items():
        mean = curve.index.to_numpy() @ np.diff(curve, prepend=0) / 100
        table[name] = [mean, *(curve.index[curve >= share - 1e-9][0] for share in (50, 90)), curve.index[-1]]
    digits = 0 if table[study.plan_name].max() >= 100 else _digits(table[study.plan_name])
    for name in curves:
        table[name] = [number(value, digits) + study.distance_unit for value in table[name]]

    def draw(axes: Axes) -> None:
        for name, curve in curves.items():
            points = curve.iloc[np.unique(np.linspace(0, len(curve) - 1, 300).astype(int))]
            colour = TODAY_COLOUR if name == "Today" else COLOURS[0]
            axes.step(
                [0, *points.index], [0, *points], where="post", color=colour, label=name if len(curves) > 1 else None
            )
        axes.set(xlim=(0, None), ylim=(0, 102))

    unit = study.distance_unit and f" ({study.distance_unit.strip()})"
    figure = Figure(
        chart(draw, f"Distance{unit}", "Units delivered (%)", (5.6, 2.8)),
        "The share of units that are delivered within each distance",
    )
    return [Section("Service distances", [_grid(table, 1), figure])]


def _other_tables(study: Study) -> list[Section]:
    sections = []
    for name, table in study.proposed.tables.items():
        if name in ("sites", "flows") or table.empty:
            continue
        shown = table.head(MAX_OTHER_ROWS).rename(columns=lambda column: column.replace("_", " ").capitalize())
        num_labels = next((place for place, kind in enumerate(table.dtypes) if kind.kind in "if"), len(table.columns))
        blocks: list[Block] = [_grid(shown, num_labels)]
        if len(table) > len(shown):
            blocks.append(
                Paragraph(f"These are the first {len(shown)} of {len(table):,} rows; the workbook has all.", "note")
            )
        sections.append(Section(name.replace("_", " ").capitalize(), blocks))
    return sections


def _certainty(study: Study) -> Section:
    plan = study.proposed
    blocks: list[Block] = [Paragraph(proven_gap(plan))]
    if remarks := plan.message.splitlines()[bool(study.previous) :]:
        blocks.append(Bullets(remarks[:MAX_SITES]))
    origin = (
        f"Found by method {plan.method} in {number(plan.seconds, 1)} s, then priced and checked against every rule."
    )
    return Section("How good the plan is", [*blocks, Paragraph(origin, "note")])
