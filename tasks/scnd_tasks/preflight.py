"""What can be known to be wrong with a job before its inputs are read."""

import csv
import io
import math
import os
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from scnd_lib import inputs
from scnd_lib.findings import BadInput, Finding, did_you_mean
from scnd_lib.registry import MethodChoice, models
from scnd_lib.tables.decoding import Decoder
from scnd_lib.tables.files import read_bytes
from scnd_tasks.history import pinned_control
from scnd_tasks.job import Job
from scnd_tasks.run_folder import START_PATIENCE_SECONDS, job_store
from scnd_tasks.store import StoreDown


def check_job(job: Job, source: str = "") -> None:
    """Raises BadInput, with every finding."""
    _check_all(_job_checks(job), source)


def check_served_job(job: Job, source: str) -> None:
    """Also what a single run would find out within seconds, and a scheduled one only at night."""
    checks: list[Callable[[], object]] = [partial(_check_input, spec) for spec in job.inputs]
    _check_all([partial(_check_schedule, job), *_job_checks(job), *checks, partial(_check_out, job)], source)


def _job_checks(job: Job) -> list[Callable[[], object]]:
    return [partial(read_best_known, job.best_known), *(partial(_check_method, m) for m in job.method_choices())]


def _check_all(checks: Iterable[Callable[[], object]], source: str) -> None:
    findings = []
    for check in checks:
        try:
            check()
        except BadInput as error:
            findings += [replace(item, file=": ".join(filter(None, (source, item.file)))) for item in error.findings]
    if findings:
        raise BadInput(findings)


def _check_method(choice: MethodChoice) -> None:
    """An input's model is not known yet, so it is enough that one model accepts the choice."""
    refusals = []
    for model in models().values():
        if any(method.name == choice.name for method in model.methods):
            try:
                choice.resolve(model)
                return
            except BadInput as error:
                refusals.append(error)
    if refusals:
        raise min(refusals, key=lambda error: (str(error).count("unknown key"), len(error.findings)))
    known = sorted({method.name for model in models().values() for method in model.methods})
    message = f"no such method{did_you_mean(choice.name, known)}"
    raise BadInput(Finding(message, value=choice.name, expected=f"one of {', '.join(known)}"))


def _check_schedule(job: Job) -> None:
    if job.schedule is None:
        raise BadInput(Finding("no schedule", expected='`schedule: {cron: "0 2 * * 1"}` or `schedule: {every: 3600}`'))


def _check_input(spec: str) -> None:
    inputs.expand(spec)
    if os.path.isabs(spec) and not os.path.exists(spec):
        raise BadInput(Finding("no such file or folder", spec))


def _check_out(job: Job) -> None:
    store, probe = job_store(job).waiting(START_PATIENCE_SECONDS), f".probe-{uuid.uuid4().hex}"
    try:
        store.write(probe, b"")
        pinned_control(job, store)
    except StoreDown as error:
        raise BadInput(Finding(f"cannot be written: {error}", job.out)) from None
    finally:
        with suppress(StoreDown):
            store.waiting(0).delete(probe)


def read_best_known(location: str | None) -> dict[str, float]:
    if location is None:
        return {}
    text = Decoder({location: read_bytes(location)}).text(location)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
    reader.fieldnames = [name.strip().casefold() for name in reader.fieldnames or ()]
    if not {"instance", "value"} <= set(reader.fieldnames):
        raise BadInput(Finding("missing column", location, expected="columns instance, value"))
    values = {}
    for row in reader:
        if name := row["instance"].strip():
            values[name] = float(pd.to_numeric(row["value"].strip(), errors="coerce"))
            if not math.isfinite(values[name]):
                expected = "a number such as 1040444.375"
                raise BadInput(Finding("not a valid value", location, reader.line_num, "value", row["value"], expected))
    return values
