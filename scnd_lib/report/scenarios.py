"""Scenarios side by side."""

from collections import Counter
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from scnd_lib.analysis.changes import saving
from scnd_lib.analysis.study import Study, Variant
from scnd_lib.report.blocks import NOTHING, Block, Bullets, Figure, Grid, Paragraph, Section, money, percent, signed
from scnd_lib.report.charts import MARKERS, chart
from scnd_lib.report.recommendation import causes
from scnd_lib.sites import listing
from scnd_lib.stopping import gap_pct

MAX_ROWS = 200
# With more scenarios than this, the sites get no column for each and the chart's points no names.
MAX_NAMED = 12


def scenario_sections(study: Study) -> list[Section]:
    if len(study.variants) < 2:
        return []
    blocks: list[Block] = [_side_by_side(study)]
    if len(study.variants) > MAX_ROWS:
        blocks.append(Paragraph(f"These are the first {MAX_ROWS}; results.csv has every scenario.", "note"))
    breaking = [
        item.result.scenario for item in study.variants if item.today and item.today.cost and item.today.message
    ]
    if breaking:
        blocks.append(Paragraph(f"Today's network is priced, but breaks a rule, in: {listing(breaking)}.", "note"))
    if unsolved := [variant.result for variant in study.variants[1:MAX_ROWS] if variant.result.cost is None]:
        blocks.append(Bullets(["\n".join([f"{item.scenario} has no plan:", *causes(item).items]) for item in unsolved]))
    if len(solved := [variant for variant in study.variants if variant.result.cost is not None]) > 1:
        blocks += [_cost_against_sites(study, solved), _how_often_open(study, solved)]
        note = "A site that is open in every scenario is a safe choice; one open in few rests on the assumptions."
        blocks.append(Paragraph(note, "note"))
    return [Section("Scenarios", blocks)]


def _num_open(study: Study, variant: Variant, tier: str) -> int:
    return int(study.sites.index[study.sites["tier"] == tier].isin(variant.open_ids).sum())


def _today_and_saving(variant: Variant) -> list[str]:
    today, plan = variant.today, variant.result
    if today is None or today.cost is None:
        return ["cannot cope" if today and today.status == "infeasible" else NOTHING, NOTHING]
    return [money(today.cost), NOTHING if plan.cost is None else money(saving(today, plan)[0], today.cost)]


def _side_by_side(study: Study) -> Grid:
    header = [
        "Scenario",
        "What differs",
        "Best cost",
        "Against base",
        *(f"{tier} sites" for tier in study.design_tiers),
    ]
    header += ["Today's network", "Saving"] * bool(study.today) + ["Proven gap"]
    rows = []
    for variant in study.variants[:MAX_ROWS]:
        plan = variant.result
        is_solved = plan.cost is not None
        rows.append(
            [
                plan.scenario,
                variant.description,
                money(plan.cost) if is_solved else plan.status.replace("_", " "),
                signed(percent(gap_pct(plan.cost, study.proposed.cost), 1)),
                *(str(_num_open(study, variant, tier)) if is_solved else NOTHING for tier in study.design_tiers),
                *(_today_and_saving(variant) if study.today else []),
                percent(plan.gap_pct),
            ]
        )
    return Grid(header, rows, 2)


def _how_often_open(study: Study, solved: list[Variant]) -> Grid:
    times = Counter(site for variant in solved for site in variant.open_ids)
    sites = study.sites[study.sites["is_design"]].assign(times=lambda table: [times[site] for site in table.index])
    sites = sites[(sites["times"] > 0) | sites["existing"]].sort_values("times", ascending=False, kind="stable")
    caption = "How often each site is open" + (f": the first {MAX_ROWS}" if len(sites) > MAX_ROWS else "")
    sites = sites.head(MAX_ROWS)
    columns = [("Today", frozenset(sites.index[sites["existing"]]))] if sites["existing"].any() else []
    columns += [(variant.result.scenario, variant.open_ids) for variant in solved if len(solved) <= MAX_NAMED]
    rows = [
        [
            site.label,
            site.tier,
            *("●" if site.Index in ids else "" for _, ids in columns),
            f"{site.times} of {len(solved)}",
        ]
        for site in sites.itertuples()
    ]
    return Grid(
        ["Site", "Tier", *(name for name, _ in columns), "Open in"],
        rows,
        2,
        caption,
        list(sites["times"] / len(solved)),
    )


def _cost_against_sites(study: Study, solved: list[Variant]) -> Figure:
    tier = max(reversed(study.design_tiers), key=lambda tier: len({_num_open(study, item, tier) for item in solved}))
    groups: dict[str, list[tuple[int, float, str]]] = {}
    for variant in solved:
        tag = variant.result.scenario.removeprefix(variant.group).removeprefix("-")
        groups.setdefault(variant.group, []).append((_num_open(study, variant, tier), variant.result.cost or 0.0, tag))

    def draw(axes: Axes) -> None:
        for (group, points), marker in zip(groups.items(), cycle(MARKERS), strict=False):
            counts, costs, _ = zip(*points, strict=True)
            # The legend leaves out a label that starts with an underscore.
            label = f" {group}" if len(groups) <= MAX_NAMED else None
            is_base = points is groups.get(study.proposed.scenario)
            axes.plot(counts, costs, marker=marker, linewidth=1, markersize=8 if is_base else 5, label=label)
            for number, cost, tag in points if len(solved) <= MAX_NAMED else ():
                axes.annotate(tag, (number, cost), xytext=(5, 5), textcoords="offset points", fontsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda cost, _: money(cost)))
        axes.margins(0.1)

    return Figure(
        chart(draw, f"Open {tier} sites", "Total cost", (7.2, 3.4)),
        "Each scenario's best cost against its number of open sites",
    )
