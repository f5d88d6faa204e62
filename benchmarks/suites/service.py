"""What the command and the flow add to the solves, and whether `exact` finds the published optima."""

from statistics import median

from benchmarks.commands import timed
from benchmarks.harness import DATA, Case, Runs, best_known, number, percent, table, verdict

TRIVIAL = ("--method", "ga,population=2", "--iterations", 1, "--workers", 1)
FURTHER_SOLVES = 300
FURTHER_INSTANCES = 100
# Limited by iterations: solves with a time limit would take as long on a shared core, and so prove nothing.
BATCH = ("forward:3ech-41..72", "--method", "ga", "--iterations", 30_000)
TWO_STAGE = Case(f"tscflp:{DATA}/tscflp/PSC1-C1-50.txt", "exact", 60)


def cases() -> list[Case]:
    return [TWO_STAGE]


def _overhead(name: str, *arguments: object) -> float:
    run = timed(name, "run", *arguments, *TRIVIAL)
    return run.wall_seconds - run.solve_seconds


def render(runs: Runs) -> str:
    timed("solve-warm-up", "solve", "forward:2ech-5")
    solve = median(timed(f"solve-{repeat}", "solve", "forward:2ech-5").wall_seconds for repeat in range(5))
    _overhead("run-warm-up", "forward:2ech-1")
    start_up = median(_overhead(f"run-{repeat}", "forward:2ech-1") for repeat in range(2))
    repeated = _overhead("run-repeats", "forward:2ech-1", "--repeats", 1 + FURTHER_SOLVES)
    per_solve = 1000 * (repeated - start_up) / FURTHER_SOLVES
    distinct = _overhead("run-instances", *(f"forward:2ech-1,seed={seed}" for seed in range(1 + FURTHER_INSTANCES)))
    per_instance = 1000 * (distinct - start_up) / FURTHER_INSTANCES
    one, two = (timed(f"batch-{n}", "run", *BATCH, "--workers", n).wall_seconds - start_up for n in (1, 2))

    files = [f"orlib:{DATA}/orlib/{row['file']}" for row in best_known("orlib") if not row["capacity"]]
    orlib = timed("orlib-exact", "run", *files, "--method", "exact", "--best-known", DATA / "orlib" / "best_known.csv")
    worst = max(abs(row["gap_to_best_pct"]) for row in orlib.results)
    num_optimal = sum(row["status"] == "optimal" for row in orlib.results)
    two_stage = runs[TWO_STAGE]
    published = float(best_known("tscflp")[0]["value"])

    rows = [
        ["`scnd solve forward:2ech-5`, median of 5", "< 3 s", f"{solve:.1f} s", verdict(solve < 3)],
        ["`scnd run`, beyond its solves", "< 25 s", f"{start_up:.1f} s", verdict(start_up < 25)],
        [f"each of {FURTHER_SOLVES} further solves", "< 30 ms", f"{per_solve:.0f} ms", verdict(per_solve < 30)],
        ["each further instance, with its validation", "–", f"{per_instance:.0f} ms", "–"],
        ["2 workers against 1", "≥ 1.7×", f"{one / two:.2f}× ({one:.0f} s, {two:.0f} s)", verdict(one / two >= 1.7)],
        [
            f"`exact` on {len(files)} OR-Library files in one `scnd run`",
            "within 0.01% of each optimum",
            f"worst {percent(worst, 4)}; {num_optimal} proven; {orlib.wall_seconds:.0f} s in all",
            verdict(worst <= 0.01),
        ],
        [
            "`exact` on PSC1-C1-50",
            f"{number(published)} within 0.01%",
            f"{number(two_stage.cost)}, {two_stage.status}, {two_stage.seconds:.0f} s",
            verdict(abs((two_stage.cost or 0) / published - 1) <= 1e-4),
        ],
    ]
    return f"""## The command and the flow

`python -m benchmarks service`. Wall-clock time of whole commands, with kernels cached and Prefect's database in place.
Each `scnd run` starts its own Prefect server and Dask cluster. The batch is 32 solves of `ga` with an iteration limit,
less the start-up in the second row. The two rows for further work also subtract that start-up, so each second by which
it varies moves them by {1000 / FURTHER_SOLVES:.0f} and {1000 / FURTHER_INSTANCES:.0f} ms.

{table(["work", "target", "measured", ""], rows)}
"""
