"""Takes up a run that was interrupted, or that could not be published."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scnd_lib.findings import BadInput, Finding
from scnd_lib.plans import RESULT_FILE
from scnd_lib.version import FORMAT_VERSION, __version__
from scnd_lib.work import Solve
from scnd_tasks.history import locate
from scnd_tasks.ingest import Intake
from scnd_tasks.job import RUN_ID, Job, make_job
from scnd_tasks.outbox import spool_dir
from scnd_tasks.run_folder import JOB_FILE, MANIFEST, RunFolder
from scnd_tasks.store import json_bytes

INPUTS_FILE = "inputs.json"
# Keys of a job that have no bearing on a stored plan.
_FREE_KEYS = {"name", "out", "schedule", "regression", "best_known", "grace"}


@dataclass(frozen=True)
class StoredRun:
    id: str
    job: Job
    # Set if the run was named by a local copy that could not be published.
    copy: Path | None

    def job_with(self, values: Mapping[str, Any]) -> Job:
        """The run's job. Of `values`, those that would change a plan must be what they were."""
        merged = make_job(self.job.model_dump() | dict(values), "the job").anchored(Path.cwd())
        changed = [key for key in values if key not in _FREE_KEYS and getattr(merged, key) != getattr(self.job, key)]
        if changed:
            message = f"cannot resume with other {', '.join(changed)}"
            raise BadInput(Finding(message, f"run {self.id}", expected="the job as it was, or a new run"))
        # Only a local copy can go to another store: any other run is already in one.
        return merged.model_copy(update={"name": self.job.name} | ({} if self.copy else {"out": self.job.out}))


def find_run(run: str, out: str) -> StoredRun:
    """By its folder, or by its id: among the local copies, then under `out`."""
    is_kept = RUN_ID.fullmatch(run) and (spool_dir() / run / JOB_FILE).exists()
    store = locate(str(spool_dir() / run) if is_kept else run, out)
    try:
        document = store.waiting(10).read_json(JOB_FILE)
        run_id, version, job = document["run_id"], document["version"], make_job(document["job"], store.url)
    except (json.JSONDecodeError, KeyError, TypeError):
        raise BadInput(Finding("no such run", store.url, expected=f"a run folder with its {JOB_FILE}")) from None
    if not RUN_ID.fullmatch(run_id):
        raise BadInput(Finding("not a run id", f"{store.url}/{JOB_FILE}", value=run_id))
    if version != __version__ and store.read(MANIFEST) is None:
        raise BadInput(Finding(f"was begun by scnd {version}, and this is {__version__}", store.url))
    *root, job_folder, name = store.url.split("/")
    if name == run_id and job_folder == job.folder_name:
        # Where it is now, in case it has been moved.
        return StoredRun(run_id, job.model_copy(update={"out": "/".join(root) or "/"}), None)
    return StoredRun(run_id, job, Path(store.url) if store.is_local else None)


def record_inputs(intake: Intake, folder: RunFolder) -> None:
    """Stores each input's hash. A resumed run must have the hashes that it began with."""
    if stored := folder.store.read_json(INPUTS_FILE):
        old, new = (
            {(item["instance"], item["scenario"]): item["hash"] for item in items}
            for items in (stored["inputs"], intake.hashes())
        )
        if changed := dict.fromkeys(key[0] for key in old | new if old.get(key) != new.get(key)):
            message = f"cannot resume: this input has changed since run {folder.id} began"
            raise BadInput(Finding(message, name, expected="the input as it was, or a new run") for name in changed)
    folder.write({INPUTS_FILE: json_bytes({"format_version": FORMAT_VERSION, "inputs": intake.hashes()})})


def stored_record(solve: Solve, folder: RunFolder) -> dict[str, Any] | None:
    """The result.json of a solve that an earlier attempt finished. One that ended in an error is tried again."""
    try:
        record: dict[str, Any] | None = folder.store.read_json(f"{solve.folder}/{RESULT_FILE}")
    except ValueError:
        return None
    if record is None or record["status"] == "error":
        return None
    folder.adopt(solve.folder)
    return record
