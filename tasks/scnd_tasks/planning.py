"""Which solves a run consists of."""

from dataclasses import dataclass

from scnd_lib.work import Solve
from scnd_tasks.ingest import Intake, Problem
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder


@dataclass(frozen=True, eq=False)
class Planned:
    problem: Problem
    solve: Solve
    # False for a solve that serves the report and has no row in the results table.
    is_listed: bool = True


def plan_solves(job: Job, intake: Intake, folder: RunFolder) -> list[Planned]:
    """In the order of the results table."""
    rule = job.stop_rule()
    return [
        Planned(problem, Solve(problem.instance, problem.model, problem.scenario, method, rule, seed))
        for problem in intake.problems
        for method in problem.methods
        for seed in range(job.seed, job.seed + job.repeats)
    ]
