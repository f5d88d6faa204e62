"""`auto` on the single-product flow model, against `textbook`, `ga` and `hha`."""

from collections.abc import Iterable
from statistics import mean

from matplotlib.axes import Axes

from benchmarks.commands import timed
from benchmarks.harness import DATA, DOCS, Case, Run, Runs, best_known, number, percent, table, verdict
from scnd_lib.report.charts import COLOURS, chart

LARGEST = str(DATA / "forward" / "4ech-150")
RACE = [Case(LARGEST, "auto", 60), Case(LARGEST, "textbook", 300), Case(LARGEST, "ga", 60), Case(LARGEST, "hha", 60)]
QUICK = Case(LARGEST, "auto", 10)
HUGE = Case("forward:4ech-1500", "auto", 120)
KINDS = ("2ech", "3ech", "4ech")
SAMPLE = [f"forward:{kind}-{size}" for kind in KINDS for size in range(30, 151, 30)]
SAMPLE_RUNS = (("auto", 10), ("auto", 60), ("textbook", 60), ("ga", 10), ("hha", 10))
# Table 4 of Koç et al.: mean gap to CPLEX in per cent, and mean seconds, for 2, 3 and 4 echelons.
PUBLISHED = {"ga": ((2.96, 17.6), (3.23, 92.8), (2.59, 104.9)), "hha": ((2.47, 21.8), (2.95, 111.2), (2.22, 223.5))}
CHART = "images/race.svg"


def _public(folder: str, seconds: float, is_capa: bool = False) -> dict[Case, float]:
    """Each case with its published value."""
    cases = {}
    for row in best_known(folder):
        if bool(row.get("capacity")) == is_capa:
            option = f",capacity={row['capacity']}" if is_capa else ""
            cases[Case(f"{folder}:{DATA / folder / row['file']}{option}", "auto", seconds)] = float(row["value"])
    return cases


def cases() -> list[Case]:
    sample = [Case(spec, method, seconds) for method, seconds in SAMPLE_RUNS for spec in SAMPLE]
    return [HUGE, QUICK, *_public("orlib", 2), *_public("orlib", 30, True), *_public("tscflp", 30), *RACE, *sample]


def _above(run: Run, reference: float | None) -> float:
    """In per cent. No plan is infinitely dear, and anything beats it."""
    return (
        float("inf") if run.cost is None else -float("inf") if reference is None else 100 * (run.cost / reference - 1)
    )


def _gap(run: Run) -> float:
    return float("inf") if run.gap_pct is None else run.gap_pct


def _best(runs: Runs, spec: str) -> float:
    return min(run.cost for case, run in runs.items() if case.input == spec and run.cost is not None)


def _row(work: str, target: str, measured: str, is_met: bool) -> list[str]:
    return [work, target, measured, verdict(is_met)]


def _forward_rows(runs: Runs) -> Iterable[list[str]]:
    known = next(float(row["value"]) for row in best_known("forward") if row["instance"] == "4ech-150")
    quick, long, textbook = runs[QUICK], runs[RACE[0]], runs[RACE[1]]
    yield _row(
        "`4ech-150`, 10 s",
        f"within 0.3% of {number(known)}, and under `textbook` at 300 s",
        f"{number(quick.cost)} ({_above(quick, known):+.2f}%); `textbook` {number(textbook.cost)}",
        _above(quick, known) <= 0.3 and _above(quick, textbook.cost) < 0,
    )
    measured = f"{percent(long.gap_pct)}; `textbook` at 300 s {percent(textbook.gap_pct)}"
    yield _row("the same, 60 s", "proven gap ≤ 1%", measured, _gap(long) <= 1)
    to_best = mean(_above(runs[Case(spec, "auto", 10)], _best(runs, spec)) for spec in SAMPLE)
    to_textbook = max(_above(runs[Case(spec, "auto", 10)], runs[Case(spec, "textbook", 60)].cost) for spec in SAMPLE)
    yield _row(
        "15 `forward` instances, 10 s",
        "mean ≤ 0.1% from the best at 60 s; at most 0.05% over `textbook` at 60 s",
        f"mean {percent(to_best, 3)}; at most {percent(to_textbook, 3)} over",
        to_best <= 0.1 and to_textbook <= 0.05,
    )
    rows = timed("forward-all", "run", "forward:all", "--time-limit", 5).results
    gaps = [row["gap_pct"] for row in rows if row["gap_pct"] is not None]
    num_optimal = sum(row["status"] == "optimal" for row in rows)
    yield _row(
        "`forward:all` in one `scnd run`, 5 s each",
        "450 plans with bounds; mean proven gap ≤ 1%",
        f"{len(gaps)} plans, {num_optimal} proven optimal; mean {percent(mean(gaps))}, worst {percent(max(gaps))}",
        len(gaps) == 450 and mean(gaps) <= 1,
    )


def _public_rows(runs: Runs) -> Iterable[list[str]]:
    above = [_above(runs[case], value) for case, value in _public("tscflp", 30).items()]
    proven = mean(_gap(runs[case]) for case in _public("tscflp", 30))
    yield _row(
        f"{len(above)} `tscflp` files, 30 s",
        "mean ≤ 0.2% and worst ≤ 0.6% from best known",
        f"mean {percent(mean(above), 3)}, worst {percent(max(above), 3)}; mean proven gap {percent(proven)}",
        mean(above) <= 0.2 and max(above) <= 0.6,
    )
    small = _public("orlib", 2)
    num_proven = sum(runs[c].status == "optimal" and abs(_above(runs[c], value)) <= 0.01 for c, value in small.items())
    slowest = max(runs[case].seconds for case in small)
    measured = f"{num_proven} of {len(small)}, the slowest in {slowest:.2f} s"
    yield _row(
        "OR-Library cap41–134", "proven optimal in 2 s each", measured, num_proven == len(small) and slowest <= 2
    )
    capa = _public("orlib", 30, True)
    worst, worst_gap = max(_above(runs[c], value) for c, value in capa.items()), max(_gap(runs[c]) for c in capa)
    measured = f"worst {percent(worst, 3)}; worst proven gap {percent(worst_gap)}"
    yield _row(f"capa at {len(capa)} capacities, 30 s", "within 0.01%", measured, worst <= 0.01)


def _limit_rows(runs: Runs) -> Iterable[list[str]]:
    huge = runs[HUGE]
    measured = f"{percent(huge.gap_pct)}, {huge.peak_mb / 1024:.1f} GB"
    is_met = _gap(huge) <= 3 and huge.peak_mb < 4096
    yield _row("`forward:4ech-1500` (13.5 million lanes), 120 s", "proven gap ≤ 3%, under 4 GB", measured, is_met)
    times = [(run.seconds, case.time_limit) for case, run in runs.items() if case.method == "auto"]
    times += [(row["seconds"], 5) for row in timed("forward-all").results]
    seconds, limit = max(times, key=lambda pair: pair[0] - 1.1 * pair[1])
    measured = f"nearest: {seconds:.2f} s of {limit:g} s"
    yield _row("any of these", "ends within its limit + 10% + 1 s", measured, seconds <= 1.1 * limit + 1)


def _sample_table(runs: Runs) -> str:
    rows = []
    for spec in SAMPLE:
        found = [runs[Case(spec, *run)] for run in SAMPLE_RUNS]
        above = ["no plan" if run.cost is None else percent(_above(run, _best(runs, spec))) for run in found]
        gaps = [percent(found[place].gap_pct) for place in (1, 2)]
        rows.append([spec.removeprefix("forward:"), number(_best(runs, spec)), *above, *gaps])
    methods = [f"`{method}` {seconds} s" for method, seconds in SAMPLE_RUNS]
    return table(["instance", "best cost", *methods, "proven by `auto`", "proven by `textbook`"], rows)


def _published_table(runs: Runs) -> str:
    rows = []
    for method, published in PUBLISHED.items():
        for kind, (gap, seconds) in zip(KINDS, published, strict=True):
            found = {spec: runs[Case(spec, method, 10)] for spec in SAMPLE if kind in spec}
            above = mean(_above(run, _best(runs, spec)) for spec, run in found.items())
            here = mean(run.seconds for run in found.values())
            rows.append([f"`{method}`", kind, percent(above), f"{here:.1f}", percent(gap), seconds])
    return table(["method", "kind", "mean gap here", "seconds here", "paper's gap", "paper's seconds"], rows)


def _draw_race(runs: Runs) -> None:
    best = _best(runs, LARGEST)

    def draw(axes: Axes) -> None:
        for case, colour in zip(RACE, COLOURS, strict=False):
            run = runs[case]
            trace = [*run.trace, [run.seconds, run.cost, run.lower_bound]]
            for column, style, label in ((1, "-", case.method), (2, "--", None)):
                if points := [(point[0], 100 * (value / best - 1)) for point in trace if (value := point[column])]:
                    axes.step(*zip(*points, strict=True), style, where="post", color=colour, label=label)
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=1)
        axes.set(ylim=(-4, 100), xlim=(0.03, 330))
        axes.set_yticks([-3, -1, 0, 1, 3, 10, 30, 100], ["-3", "-1", "0", "1", "3", "10", "30", "100"])
        axes.xaxis.set_major_formatter("{x:g}")

    (DOCS / CHART).write_text(chart(draw, "Seconds", "Above the best cost (%)", (7.5, 4)), "utf-8")


def render(runs: Runs) -> str:
    _draw_race(runs)
    rows = [*_forward_rows(runs), *_public_rows(runs), *_limit_rows(runs)]
    race = ", ".join(f"`{case.method}` {percent(_above(runs[case], _best(runs, LARGEST)))}" for case in RACE[1:])
    return f"""## One product: `auto` against a general solver

`python -m benchmarks single_product`. `4ech-150` is the stored instance in the data folder; `forward:` names are
generated.

{table(["work", "target", "measured", ""], rows)}

![Cost and bound over time on 4ech-150]({CHART})

Cost (solid) and lower bound (dashed) on `4ech-150`. At their ends the others stand above `auto` by: {race}.

Cost above the best that any of these runs found, and the gap proven at 60 s. `exact`, which starts with `auto`, is not
run.

{_sample_table(runs)}

### `ga` and `hha` beside their paper

The paper reports the best of ten runs on all 450 of its own instances, against CPLEX's plan, and gives no parameters.
Here each is one run of at most 10 s on the instances above, against the best cost. Both do worse than published:
priority decoding ships greedily, and `hha` chooses sites by fixed cost with no regard to where they lie.

{_published_table(runs)}
"""
