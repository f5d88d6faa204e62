"""Reads or generates a job's inputs, and lets through what passes the Great Expectations gate."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from scnd_lib import inputs
from scnd_lib.findings import BadInput, Finding, has_errors
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.result import BASE_SCENARIO
from scnd_lib.runner import refusals
from scnd_lib.tables import scenarios
from scnd_lib.tables.conform import Draft
from scnd_lib.tables.dataset import Dataset
from scnd_lib.tables.write import csv_bytes
from scnd_lib.validate import accept, draft
from scnd_lib.version import FORMAT_VERSION
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder
from scnd_tasks.store import json_bytes
from scnd_validation.data_docs import data_docs
from scnd_validation.gate import Gate

# Rows that are held in memory and checked together.
BATCH_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Problem:
    """One instance in one scenario, with the job's methods that can honour it."""

    instance: str
    spec: str
    # The unedited data, or for a generated instance the spec from which a worker makes it again.
    source: Dataset | str
    scenario: scenarios.Scenario | None
    model: str
    family: str
    num_sites: int
    input_hash: str
    methods: tuple[MethodChoice, ...]

    @property
    def scenario_name(self) -> str:
        return self.scenario.name if self.scenario else BASE_SCENARIO


class Intake:
    """The problems to solve, and the findings by input. A plain class, which Prefect does not look into."""

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.findings: dict[str, list[Finding]] = {}

    @property
    def refused(self) -> list[str]:
        return [name for name, findings in self.findings.items() if has_errors(findings)]

    def hashes(self) -> list[dict[str, str]]:
        return [
            {"instance": item.instance, "scenario": item.scenario_name, "input": item.spec, "hash": item.input_hash}
            for item in self.problems
        ]


@dataclass(frozen=True, eq=False)
class _Candidate:
    spec: str
    draft: Draft
    scenario: scenarios.Scenario | None = None
    base: Dataset | None = None


@task(name="ingest-and-validate", cache_policy=NO_CACHE, persist_result=False)
def ingest(job: Job, folder: RunFolder) -> Intake:
    intake, gate = Intake(), Gate()
    for spec, base in _admit(_read_all(job, intake), gate, job, intake):
        if job.scenarios:
            list(_admit(_edit_all(spec, base, job, intake), gate, job, intake))
    order = {name: place for place, name in enumerate(intake.findings)}
    intake.problems.sort(key=lambda problem: order[problem.instance])
    folder.write(_findings_files(intake), "validation")
    folder.write(data_docs(gate), "validation/data_docs")
    return intake


def _read_all(job: Job, intake: Intake) -> Iterator[_Candidate]:
    taken: set[str] = set()
    for spec in dict.fromkeys(_expand_all(job, intake)):
        try:
            raw = inputs.read(spec)
            name = next(name for name in _names_like(raw.name) if name.casefold() not in taken)
            drafted = draft(raw.overridden({}, name))
        except BadInput as error:
            intake.findings[spec] = list(error.findings)
            continue
        taken.add(name.casefold())
        intake.findings[name] = []
        yield _Candidate(spec, drafted)


def _expand_all(job: Job, intake: Intake) -> Iterator[str]:
    for spec in job.inputs:
        try:
            yield from inputs.expand(spec)
        except BadInput as error:
            intake.findings[spec] = list(error.findings)


def _names_like(name: str) -> Iterator[str]:
    """Two inputs may have one name, as north/tables and south/tables do."""
    yield name
    yield from (f"{name}-{number}" for number in range(2, 1_000_000))


def _edit_all(spec: str, base: Dataset, job: Job, intake: Intake) -> Iterator[_Candidate]:
    for scenario in scenarios.expand_all(job.scenarios):
        try:
            yield _Candidate(spec, draft(scenarios.apply(base, scenario)), scenario, base)
        except BadInput as error:
            intake.findings[base.name] += error.findings


def _batches(candidates: Iterable[_Candidate]) -> Iterator[list[_Candidate]]:
    batch, rows = [], 0
    for candidate in candidates:
        batch.append(candidate)
        rows += sum(map(len, candidate.draft.dataset.tables.values()))
        if rows >= BATCH_ROWS:
            yield batch
            batch, rows = [], 0
    yield batch


def _admit(candidates: Iterable[_Candidate], gate: Gate, job: Job, intake: Intake) -> Iterator[tuple[str, Dataset]]:
    """Records each candidate's findings, and makes a problem of each that passes."""
    for batch in _batches(candidates):
        for candidate, findings in zip(batch, gate.check([item.draft for item in batch]), strict=True):
            name, scenario = candidate.draft.dataset.name, candidate.scenario
            if not has_errors(findings):
                dataset = accept(candidate.draft, findings)
                methods, refused = _able_methods(job, dataset)
                findings = findings + refused
                source = candidate.spec if inputs.is_generated(candidate.spec) else candidate.base or dataset
                about = (dataset.model, dataset.family, dataset.num_sites, dataset.content_hash())
                intake.problems.append(Problem(name, candidate.spec, source, scenario, *about, methods))
                yield candidate.spec, dataset
            known = set(intake.findings[name])
            new = [finding for finding in findings if finding not in known]
            if scenario and new:
                intake.findings[f"{name}, scenario {scenario.name}"] = new
            else:
                intake.findings[name] += new


def _able_methods(job: Job, dataset: Dataset) -> tuple[tuple[MethodChoice, ...], list[Finding]]:
    model = get_model(dataset.model)
    able: list[MethodChoice] = []
    findings: list[Finding] = []
    instance = None
    for choice in job.method_choices():
        try:
            method, _ = choice.resolve(model)
            if method.unsupported and instance is None:
                instance = model.build(dataset)
            if refused := refusals(method, instance):
                raise BadInput(refused)
            able.append(choice)
        except BadInput as error:
            findings += error.findings
    return tuple(able), findings


def _findings_files(intake: Intake) -> dict[str, bytes]:
    rows = [{"input": name, **asdict(finding)} for name, found in intake.findings.items() for finding in found]
    table = pd.DataFrame(rows, columns=["input", *(item.name for item in fields(Finding))]).astype({"row": "Int64"})
    document = {"format_version": FORMAT_VERSION, "valid": not intake.refused, "findings": rows}
    return {"findings.json": json_bytes(document), "findings.csv": csv_bytes(table)}
