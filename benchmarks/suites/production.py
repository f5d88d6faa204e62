"""The production model on the five sizes of Najafi et al., and on ten times the customers of the largest."""

from statistics import mean

from benchmarks.harness import Case, Runs, number, percent, table, verdict
from scnd_lib.stopping import gap_pct

SIZES = range(1, 6)
PROVING = ("auto", "exact")
HEURISTICS = ("ga", "sa")
SEEDS = range(3)
SMALL_SECONDS, LARGE_SECONDS, LARGE_GAP_PCT = 5, 60, 0.1


def _small(size: int, method: str) -> Case:
    return Case(f"production:{size}", method, SMALL_SECONDS)


def _large(method: str) -> Case:
    return Case("production:5x10", method, LARGE_SECONDS)


def _repeats(size: int, method: str) -> list[Case]:
    return [Case(f"production:{size}", method, LARGE_SECONDS, seed) for seed in SEEDS]


def cases() -> list[Case]:
    return [
        *(case for method in PROVING for case in (*(_small(size, method) for size in SIZES), _large(method))),
        *(case for size in SIZES for method in HEURISTICS for case in _repeats(size, method)),
    ]


def _targets(runs: Runs, method: str) -> list[list[str]]:
    rows = []
    if small := [runs[case] for size in SIZES if (case := _small(size, method)) in runs]:
        proven, slowest = sum(run.status == "optimal" for run in small), max(run.seconds for run in small)
        target = f"`{method}` proves all five sizes optimal in under {SMALL_SECONDS} s each"
        is_met = proven == len(SIZES) and slowest < SMALL_SECONDS
        rows.append([target, f"{proven} of {len(SIZES)}, the slowest in {slowest:.1f} s", verdict(is_met)])
    if large := runs.get(_large(method)):
        target = f"`{method}` has `production:5x10` within {LARGE_GAP_PCT}% in {LARGE_SECONDS} s"
        is_met = large.gap_pct is not None and large.gap_pct <= LARGE_GAP_PCT and large.seconds <= LARGE_SECONDS
        rows.append([target, f"{percent(large.gap_pct, 4)} in {large.seconds:.1f} s", verdict(is_met)])
    return rows


def _detail(runs: Runs, size: int) -> list[str]:
    auto, exact = (runs.get(_small(size, method)) for method in PROVING)
    optimum = auto.cost if auto else None
    row = [str(size), number(optimum), *(number(run.seconds if run else None, 2) for run in (auto, exact))]
    for method in HEURISTICS:
        done = [runs[case] for case in _repeats(size, method) if case in runs]
        gaps = [gap for run in done if (gap := gap_pct(run.cost, optimum)) is not None]
        row.append(percent(mean(gaps) if gaps and len(gaps) == len(done) else None))
        row.append(number(mean(run.seconds for run in done) if done else None, 2))
    return row


def render(runs: Runs) -> str:
    header = ["size", "`auto` cost", "`auto` s", "`exact` s", "`ga` gap", "`ga` s", "`sa` gap", "`sa` s"]
    parts = [
        "## Production with rework",
        "`python -m benchmarks production`. "
        "`production:1..5` have the sizes and ranges of Najafi et al. (2017), who report 1 to 222 s and no bound. "
        "`production:5x10` has ten times the customers of size 5, and ten times its plant and centre capacities. "
        f"`ga` and `sa` run with the paper's tuned settings; their gaps are to `auto`, as means of {len(SEEDS)} seeds.",
        table(["target", "measured", "verdict"], [row for method in PROVING for row in _targets(runs, method)]),
        table(header, [_detail(runs, size) for size in SIZES]),
    ]
    return "\n\n".join(parts) + "\n"
