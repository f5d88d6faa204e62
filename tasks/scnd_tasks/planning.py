"""Which solves a run consists of."""

import io
import logging
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from scnd_lib.analysis.gaps import PROBLEM
from scnd_lib.baseline import changes_today, has_today
from scnd_lib.incumbent import Incumbent
from scnd_lib.plans import RESULT_FILE
from scnd_lib.registry import MethodChoice, formats, generators, get_model
from scnd_lib.work import Solve, dataset_of
from scnd_tasks.ingest import Intake, Problem
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder

logger = logging.getLogger("scnd")

SCHEDULED_MARGIN_PCT = 0.5
# With more inputs than this, a run is a batch: its page has no maps, and benchmark instances get no study.
FEW_INPUTS = 5


@dataclass(frozen=True, eq=False)
class Planned:
    problem: Problem
    solve: Solve
    # False for a solve that serves the report and has no row in the results table.
    is_listed: bool = True


def plan_solves(job: Job, intake: Intake, folder: RunFolder) -> list[Planned]:
    """In the order of the results table, and then those that price today's networks."""
    rule, last_run = job.stop_rule(), LastRun(job, folder)
    planned = []
    for problem in intake.problems:
        incumbent = last_run.incumbent(problem)
        planned += [
            Planned(
                problem,
                Solve(problem.instance, problem.model, problem.scenario, method, rule, seed, incumbent=incumbent),
            )
            for method in problem.methods
            for seed in range(job.seed, job.seed + job.repeats)
        ]
    for base, *edited in studied(intake):
        if has_today(dataset_of(base.source, base.instance, None)):
            for problem in [base, *(item for item in edited if item.scenario and changes_today(item.scenario))]:
                solve = Solve(
                    problem.instance, problem.model, problem.scenario, MethodChoice(), rule, job.seed, is_baseline=True
                )
                planned.append(Planned(problem, solve, is_listed=False))
    return planned


def is_benchmark(problem: Problem) -> bool:
    kind, colon, _ = problem.spec.partition(":")
    return bool(colon) and (kind in generators() or kind in formats())


def is_batch(intake: Intake) -> bool:
    return len({problem.instance for problem in intake.problems}) > FEW_INPUTS


def studied(intake: Intake) -> list[list[Problem]]:
    """For each input that gets a planner's report: its problems, `base` first."""
    by_input: dict[str, list[Problem]] = {}
    leaves_out_benchmarks = is_batch(intake)
    for problem in intake.problems:
        if not (leaves_out_benchmarks and is_benchmark(problem)):
            by_input.setdefault(problem.instance, []).append(problem)
    return [problems for problems in by_input.values() if problems[0].methods]


def best_rows(results: pd.DataFrame) -> pd.DataFrame:
    """By instance and scenario: the cheapest solve, else one that proves infeasibility, else the first."""
    ranked = results.assign(is_unproven=results["status"] != "infeasible")
    return ranked.sort_values(["cost", "is_unproven"], kind="stable").drop_duplicates(PROBLEM).set_index(PROBLEM)


class LastRun:
    """The plans of the job's last complete run, if the job keeps its designs."""

    def __init__(self, job: Job, folder: RunFolder) -> None:
        by_default = SCHEDULED_MARGIN_PCT if job.schedule else None
        self._margin_pct = by_default if job.switch_margin_pct is None else job.switch_margin_pct
        self._store = None if self._margin_pct is None else folder.previous()

    @cached_property
    def _best(self) -> dict[tuple[str, str], dict[str, object]]:
        content = self._store and self._store.read("results.parquet")
        try:
            return best_rows(pd.read_parquet(io.BytesIO(content or b"")).dropna(subset="cost")).to_dict("index")
        except (ValueError, OSError):
            logger.warning("The last run's results cannot be read, so this run starts afresh.")
            return {}

    def incumbent(self, problem: Problem) -> Incumbent | None:
        """Benchmark instances always start cold, or their results could not be compared from run to run."""
        if self._store is None or self._margin_pct is None or is_benchmark(problem):
            return None
        row = self._best.get((problem.instance, problem.scenario_name))
        if row is None or row["model"] != problem.model:
            return None
        names = [*(f"{table.name}.csv" for table in get_model(problem.model).plan_tables), RESULT_FILE]
        files = {name: content for name in names if (content := self._store.read(f"{row['plan']}/{name}"))}
        if not files.keys() >= {"sites.csv", "flows.csv", RESULT_FILE}:
            logger.warning("The last run's plan for %s is gone, so it is solved afresh.", problem.instance)
            return None
        return Incumbent(files, self._margin_pct)
