"""The steps of a tuning: check what is asked, solve trials on Dask, publish."""

from collections.abc import Sequence

import pandas as pd
import yaml
from distributed import Client
from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE

from scnd_lib.analysis.gaps import PROBLEM
from scnd_lib.analysis.tuning import Space, Trial, Tuning
from scnd_lib.findings import BadInput, Finding
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.report import render
from scnd_lib.report import tuning as report
from scnd_lib.tables.write import csv_bytes
from scnd_lib.work import Solve
from scnd_tasks.batch import run_batch
from scnd_tasks.ingest import Intake
from scnd_tasks.job import Job
from scnd_tasks.progress import progress_bar
from scnd_tasks.run_folder import RunFolder
from scnd_tasks.store import json_bytes

TUNED_JOB = "tuned.yaml"
_KEPT = (*PROBLEM, "method", "seed", "status", "cost", "seconds", "message")


class NothingToTune(Exception):
    """An instance had no plan under any setting."""

    def __init__(self, message: str, statuses: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.statuses = statuses


def tuning_space(job: Job, intake: Intake) -> Space:
    """Unlike a run, a tuning stops at a refused input: parameters fitted to the rest would mislead."""
    if intake.refused:
        raise BadInput(item for name in intake.refused for item in intake.findings[name] if item.severity == "error")
    if len(job.methods) > 1:
        raise BadInput(Finding("several methods are named", job.name, expected="one method to tune"))
    models = sorted({problem.model for problem in intake.problems})
    if len(models) > 1:
        raise BadInput(Finding("the inputs are of several models", value=", ".join(models), expected="one model"))
    return Space.of(get_model(models[0]), job.method_choices()[0])


@task(name="solve-trials", task_run_name="{stage}", cache_policy=NO_CACHE, persist_result=False)
def solve_trials(
    stage: str, trials: Sequence[Trial], job: Job, intake: Intake, folder: RunFolder, client: Client
) -> pd.DataFrame:
    """A row for each trial and problem, which is also stored as `<stage>.csv`. The plans are not kept."""
    method, rule = job.method_choices()[0].name, job.stop_rule()
    items = [
        (problem.source, Solve(problem.instance, problem.model, problem.scenario, choice, rule, trial.seed))
        for problem in sorted(intake.problems, key=lambda problem: -problem.num_sites)
        for trial in trials
        for choice in [MethodChoice(method, trial.parameters, trial.label)]
    ]
    rows = {}
    with progress_bar(stage.capitalize(), len(items)) as advance:
        for position, solved in run_batch(client, items, job.grace):
            rows[position] = {name: solved.record[name] for name in _KEPT}
            advance()
    solves = pd.DataFrame([rows[position] for position in range(len(items))]).astype({"cost": float})
    settings = pd.DataFrame([solve.method.parameters for _, solve in items])
    folder.write({f"{stage}.csv": csv_bytes(pd.concat([solves, settings], axis=1))})
    return solves


def require_plans(solves: pd.DataFrame) -> None:
    for (instance, scenario), tried in solves.groupby(PROBLEM):
        if tried["cost"].isna().all():
            first = tried.iloc[0]
            message = f"{instance}, {scenario}: no setting gave a plan: {first['status']}: {first['message']}"
            raise NothingToTune(message, list(tried["status"]))


@task(name="publish-tuning", cache_policy=NO_CACHE, persist_result=False)
def publish_tuning(tuning: Tuning, job: Job, folder: RunFolder) -> None:
    """tuning.json comes last: where it exists, the folder is whole."""
    page = (job.name, f"Run {folder.id}: {', '.join(job.inputs)}", report.sections(tuning))
    method = {"name": tuning.proposal.space.method, "parameters": tuning.parameters}
    limits = job.model_dump(include={"time_limit", "iterations", "gap"}, exclude_defaults=True)
    tuned_job = yaml.safe_dump({"inputs": job.inputs, "methods": [method], **limits}, sort_keys=False)
    folder.write(
        {
            "report.html": render.html(*page).encode(),
            "report.md": render.markdown(*page).encode(),
            TUNED_JOB: tuned_job.encode(),
            "tuning.json": json_bytes(report.document(tuning)),
        }
    )
    create_markdown_artifact(render.markdown(*page), key="tuning-report", description="Tuning report")
