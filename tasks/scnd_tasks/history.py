"""A job's published runs, and a run's verdict against them."""

import io
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import pandas as pd

from scnd_lib.analysis import regression
from scnd_lib.analysis.regression import Comparison, Intent, Key, Rules
from scnd_lib.findings import BadInput, Finding
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.tables.scenarios import expand_all
from scnd_lib.version import FORMAT_VERSION
from scnd_tasks.job import RUN_ID, Job, make_job
from scnd_tasks.run_folder import JOB_FILE, LATEST, MANIFEST, latest_id
from scnd_tasks.store import Store

logger = logging.getLogger("scnd")

RESULTS = "results.parquet"
# Earlier runs in the trend.
NUM_RECENT = 14
_LIMITS = ("time_limit", "iterations", "gap")


class PublishedRun:
    """A complete run. Raises BadInput for a folder that is not one."""

    def __init__(self, store: Store) -> None:
        self.store = store
        try:
            manifest = store.read_json(MANIFEST)
            if manifest is None:
                message = "this run is not complete" if store.read(JOB_FILE) else "no such run"
                raise BadInput(Finding(message, store.url, expected=f"a run folder with its {MANIFEST}"))
            if manifest["format_version"] > FORMAT_VERSION:
                raise BadInput(Finding("written by a newer version of scnd", store.url))
            self.id: str = manifest["run_id"]
            self.outcome: str = manifest.get("outcome", "passed")
            self.versions: dict[str, str] = manifest["versions"]
            self.job = make_job(manifest["job"], store.url)
        except BadInput:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise BadInput(Finding(f"{MANIFEST} is damaged: {error!r}", store.url)) from None

    @cached_property
    def results(self) -> pd.DataFrame:
        try:
            return pd.read_parquet(io.BytesIO(self.store.read(RESULTS) or b""))
        except ValueError:
            raise BadInput(Finding(f"{RESULTS} is missing or damaged", self.store.url)) from None


def locate(run: str, out: str) -> Store:
    """The folder of a run: given as such, by its id under `out`, or as the newest in a job's folder."""
    if RUN_ID.fullmatch(run) and not Store(run).children():
        root = Store(out)
        found = (root / job / run for job in root.children() if (root / job / run).read(JOB_FILE))
        if store := next(found, None):
            return store
        raise BadInput(Finding(f"no such run in {root.url}", value=run, expected="the run's folder, or its --out"))
    store = Store(run.removesuffix(f"/{LATEST}").removesuffix(f"/{MANIFEST}"))
    newest = latest_id(store.read(LATEST))
    return store / newest if newest else store


@dataclass(frozen=True)
class History:
    control: PublishedRun | None
    # Oldest first.
    recent: list[PublishedRun]


def read_history(job: Job, job_store: Store, before: str) -> History:
    """Reads all that the verdict and the trend need, so that a store that fails later does not hold them up."""
    earlier = _runs_before(job_store, before)
    recent = list(islice(earlier, NUM_RECENT))
    control = pinned_control(job, job_store) or _last_passing(chain(recent, earlier))
    return History(control, recent[::-1])


def pinned_control(job: Job, job_store: Store) -> PublishedRun | None:
    pin = job.regression.control
    if pin is None:
        return None
    run = PublishedRun(job_store / pin if RUN_ID.fullmatch(pin) else locate(pin, job.out))
    _ = run.results
    return run


def _runs_before(job_store: Store, before: str) -> Iterator[PublishedRun]:
    """Newest first."""
    for run_id in reversed(job_store.children()):
        if RUN_ID.fullmatch(run_id) and run_id < before:
            try:
                run = PublishedRun(job_store / run_id)
                _ = run.results
            except BadInput as error:
                if (job_store / run_id).read(MANIFEST) is not None:
                    logger.warning("Left out of the history: %s", error)
                continue
            yield run


def _last_passing(runs: Iterator[PublishedRun]) -> PublishedRun | None:
    """A job that has never passed, as one solve always fails, is still held to its last run that did not regress."""
    fallback = None
    for run in runs:
        if run.outcome == "passed":
            return run
        if fallback is None and run.outcome == "failed" and len(run.results):
            fallback = run
    return fallback


def judge_run(job: Job, versions: dict[str, str], results: pd.DataFrame, control: PublishedRun | None) -> Comparison:
    """What the job asks for differently is a change. Only a pinned control holds across other limits."""
    if control is None:
        return Comparison()
    methods = {choice.title: choice for choice in job.method_choices()}
    earlier = {choice.title: choice for choice in control.job.method_choices()}
    scenarios = {BASE_SCENARIO, *(scenario.name for scenario in expand_all(job.scenarios))}
    instances = set(results["instance"])
    has_all_inputs = set(control.job.inputs) <= set(job.inputs)
    has_other_limits = job.stop_rule() != control.job.stop_rule()

    def is_asked_for(key: Key) -> bool:
        has_input = has_all_inputs or key.instance in instances
        has_seed = job.seed <= key.seed < job.seed + job.repeats
        return has_input and has_seed and key.method in methods and key.scenario in scenarios

    def is_reconfigured(key: Key) -> bool:
        return not job.regression.control and (has_other_limits or methods.get(key.method) != earlier.get(key.method))

    intent = replace(_intent(control, job, versions), is_asked_for=is_asked_for, is_reconfigured=is_reconfigured)
    return regression.compare(control.id, control.results, results, job.regression, intent)


def compare_runs(control: PublishedRun, run: PublishedRun, rules: Rules) -> Comparison:
    """Every result of the control is expected in the run, whatever their jobs asked for."""
    return regression.compare(control.id, control.results, run.results, rules, _intent(control, run.job, run.versions))


def _intent(control: PublishedRun, job: Job, versions: dict[str, str]) -> Intent:
    def facts(job: Job, versions: dict[str, str]) -> dict[str, Any]:
        parameters = {f"parameters of {choice.title}": dict(choice.parameters) for choice in job.method_choices()}
        return {name: getattr(job, name) for name in (*_LIMITS, "seed", "repeats")} | parameters | versions

    old, new = facts(control.job, control.versions), facts(job, versions)
    notes = tuple(f"{name} was {old[name]} and is {new[name]}" for name in old if new.get(name, old[name]) != old[name])
    return Intent(accepted_gap_pct=job.gap, notes=notes)
