"""The tuning job: a designed experiment on Dask, a response surface, and a confirmation on fresh seeds."""

from dataclasses import dataclass

import pandas as pd
from prefect import flow
from prefect.utilities.annotations import quote

from scnd_lib.analysis.statistics import MIN_PAIRS
from scnd_lib.analysis.tuning import DEFAULT_CONFIRMATIONS, Proposal, Tuning
from scnd_lib.findings import BadInput, Finding
from scnd_tasks.cluster import dask_client
from scnd_tasks.ingest import ingest
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder
from scnd_tasks.tuning import publish_tuning, require_plans, solve_trials, tuning_space


@dataclass(frozen=True, eq=False)
class TuningSummary:
    # The run folder's path or URL.
    location: str
    tuning: Tuning
    # The messages of solves that ended in `error`.
    errors: tuple[str, ...]


@flow(name="scnd-tune", persist_result=False)
def tune_method(
    job: Job, confirmations: int = DEFAULT_CONFIRMATIONS, workers: int | None = None, dask: str | None = None
) -> TuningSummary:
    """Tunes the job's one method on its inputs, and publishes the parameters to use.

    Args:
        job: Inputs, method and limits. Its `repeats` counts passes through the design.
        confirmations: Fresh seeds on which the best setting meets the defaults.
        workers: Worker processes of the local Dask cluster; by default one for each core.
        dask: The address of an existing Dask scheduler, to use instead.
    """
    if confirmations < MIN_PAIRS:
        raise BadInput(Finding("too few confirmations", value=str(confirmations), expected=f"{MIN_PAIRS} or more"))
    folder = RunFolder(job)
    folder.begin()
    intake = ingest(job, folder)
    space = tuning_space(job, intake)
    design = space.design(job.seed, job.repeats)
    with dask_client(workers, dask, len(design) * len(intake.problems)) as client:
        explored = solve_trials("design", quote(design), job, intake, folder, client)
        require_plans(explored)
        proposal = Proposal.of(space, design, explored)
        trials = proposal.confirmation(confirmations)
        confirmed = solve_trials("confirmation", quote(trials), job, intake, folder, client)
    tuning = Tuning.of(proposal, trials, confirmed)
    publish_tuning(quote(tuning), job, folder)  # type: ignore[call-overload]
    errors = pd.concat([explored, confirmed]).query("status == 'error'")["message"].unique()
    return TuningSummary(folder.store.url, tuning, tuple(errors))
