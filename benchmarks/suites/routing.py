"""The routing model: the thesis's baseline and instance groups, and Prodhon's location-routing files."""

from statistics import fmean

from benchmarks.harness import DATA, Case, Runs, best_known, number, percent, table, verdict
from scnd_lib.stopping import gap_pct

APPENDIX_COST = 404_436.97
# Relative to the repository's root, where solves run.
APPENDIX = "examples/blood-baseline"
RIVALS = ("sa", "hh1", "hh2", "hh3", "hh4")

BASELINE = [Case(APPENDIX, method, 30) for method in ("auto", "exact")]
SMALL = [Case(f"blood:ig{group}", "auto", 30) for group in range(1, 13)]
MEDIUM = [Case(f"blood:ig{group}", "auto", 60, gap=1.0) for group in range(13, 21)]
LARGE = [[Case(f"blood:ig{group}", method, 120) for method in ("auto", *RIVALS)] for group in (21, 25, 30)]


def _prodhon() -> dict[Case, float]:
    rows = best_known("prodhon")
    return {Case(f"prodhon:{DATA / 'prodhon' / row['file']}", "auto", 60): float(row["value"]) for row in rows}


def cases() -> list[Case]:
    return [*BASELINE, *SMALL, *MEDIUM, *(case for group in LARGE for case in group), *_prodhon()]


def _or_infinity(value: float | None) -> float:
    return float("inf") if value is None else value


def _targets(runs: Runs) -> str:
    baseline, small, medium = ([runs[case] for case in group] for group in (BASELINE, SMALL, MEDIUM))
    large = [runs[group[0]] for group in LARGE]
    num_optimal, slowest = sum(run.status == "optimal" for run in small), max(run.seconds for run in small)
    medium_gap, large_gap = (max(_or_infinity(run.gap_pct) for run in group) for group in (medium, large))
    duels = [(runs[auto].cost, runs[rival].cost) for auto, *rivals in LARGE for rival in rivals]
    wins = sum(_or_infinity(own) < _or_infinity(other) for own, other in duels)
    unanswered, peak = sum(other is None for _, other in duels), max(run.peak_mb for run in large)
    mean = fmean(_or_infinity(gap_pct(runs[case].cost, value)) for case, value in _prodhon().items())
    rows = [
        (
            "Appendix A's baseline",
            f"{number(APPENDIX_COST, 2)} by `auto` and `exact`",
            " and ".join(number(run.cost, 2) for run in baseline),
            all(abs(_or_infinity(run.cost) - APPENDIX_COST) < 0.005 for run in baseline),
        ),
        (
            "ig1–ig12",
            "proven optimal in 30 s each",
            f"{num_optimal} of {len(small)}, in at most {slowest:.1f} s",
            num_optimal == len(small) and slowest <= 30,
        ),
        (
            "ig13–ig20, 60 s",
            "proven gap ≤ 1%",
            f"at most {percent(medium_gap)}, in at most {max(run.seconds for run in medium):.1f} s",
            medium_gap <= 1,
        ),
        (
            "ig21, ig25, ig30, 120 s",
            "cheaper than `sa` and every `hh`",
            f"in {wins} of {len(duels)} comparisons"
            + (f", {unanswered} of them against no plan" if unanswered else ""),
            wins == len(duels),
        ),
        ("the same", "proven gap ≤ 10%", f"at most {percent(large_gap)}", large_gap <= 10),
        ("the same", "under 4 GB", f"at most {number(peak)} MB", peak < 4000),
        ("Prodhon, 60 s", "mean ≤ 0.5% from best known", percent(mean), mean <= 0.5),
    ]
    return table(("work", "target", "measured", "verdict"), [(*row[:3], verdict(row[3])) for row in rows])


def _groups(runs: Runs) -> str:
    shown = [runs[case] for case in (*SMALL, *MEDIUM, *(group[0] for group in LARGE))]
    rows = [(run.instance, number(run.cost), percent(run.gap_pct), number(run.seconds, 1)) for run in shown]
    return table(("instance", "cost", "proven gap", "seconds"), rows)


def _rivals(runs: Runs) -> str:
    def cell(auto: Case, rival: Case) -> str:
        run = runs[rival]
        return (
            f"{'no plan' if run.cost is None else percent(gap_pct(run.cost, runs[auto].cost), 1)} ({run.seconds:.0f} s)"
        )

    rows = [(runs[auto].instance, *(cell(auto, rival) for rival in rivals)) for auto, *rivals in LARGE]
    return table(("instance", *(f"`{name}`" for name in RIVALS)), rows)


def _public(runs: Runs) -> str:
    rows = [
        (run.instance, number(value), number(run.cost), percent(gap_pct(run.cost, value)), percent(run.gap_pct, 1))
        for run, value in ((runs[case], value) for case, value in _prodhon().items())
    ]
    return table(("instance", "best known", "cost", "above it", "proven gap"), rows)


def render(runs: Runs) -> str:
    return f"""## The `routing` model

`python -m benchmarks routing`. The `blood` instances have the sizes and ranges of Yegül's
thesis but are not its instances, so its costs do not compare. On ig13–ig20, `auto` stops at a proven gap of 1%.

{_targets(runs)}

`auto` on the generated instances:

{_groups(runs)}

The thesis's heuristics, with its parameters and the same time limit: cost above that of `auto`, and the time until
they stopped.

{_rivals(runs)}

`auto` on the capacitated location-routing instances of Prins, Prodhon and Wolfler Calvo (2006):

{_public(runs)}
"""
