"""One run's folder while it is being written."""

import contextlib
import hashlib
import json
import secrets
import shlex
import weakref
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from scnd_lib.findings import BadInput, Finding
from scnd_lib.plans import RESULT_FILE
from scnd_lib.version import FORMAT_VERSION, __version__
from scnd_tasks.job import RUN_ID, Job
from scnd_tasks.outbox import Mirrored, Outbox, spool_dir
from scnd_tasks.store import Store, StoreDown, json_bytes

MANIFEST = "manifest.json"
LATEST = "latest.json"
JOB_FILE = "job.json"
# Nothing is lost yet by giving up at the start, and a wrong endpoint should not take minutes to show.
START_PATIENCE_SECONDS = 10.0


class NotPublished(OSError):
    """The store stayed down. The message says where the results are, and how to publish them."""


def new_run_id() -> str:
    """Sorts by time, and differs between runs that start together."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"[:-3] + f"Z-{secrets.token_hex(3)}"


def job_store(job: Job) -> Store:
    return Store(job.out) / job.folder_name


def latest_id(content: bytes | None) -> str | None:
    """The run that a latest.json names. A damaged one names none, and the next run replaces it."""
    with contextlib.suppress(ValueError, TypeError, KeyError):
        run_id = json.loads(content or b"")["run_id"]
        return run_id if RUN_ID.fullmatch(run_id) else None
    return None


class RunFolder:
    """`begin` a new run or `reopen` one by its id, `write` its files, and `complete` it.

    `copy` is the folder of a local copy that is not in the usual place. If `is_buffered`, writes do not wait
    for a store that is down, and only `complete` makes sure that they arrived.
    """

    def __init__(
        self, job: Job, run_id: str | None = None, copy: Path | None = None, *, is_buffered: bool = False
    ) -> None:
        self._is_buffered = is_buffered
        self.job = job
        self.id = run_id or new_run_id()
        self.job_store = job_store(job)
        self._outbox = Outbox(self.job_store / self.id, copy or spool_dir() / self.id)
        self.store: Store = Mirrored(self._outbox)
        self.checksums: dict[str, str] = {}
        self._previous_id: str | None = None
        self._found: list[str] = []
        self.close = weakref.finalize(self, self._outbox.close)

    def begin(self) -> None:
        """Writes the first file, so that a destination that cannot be written fails before any solving."""
        try:
            self._previous_id = latest_id(self.job_store.waiting(START_PATIENCE_SECONDS).read(LATEST))
            # With `out` made absolute, so that the run can be resumed from any folder.
            job = self.job.model_dump(mode="json") | {"out": self.job_store.url.rpartition("/")[0] or "/"}
            document = {"format_version": FORMAT_VERSION, "run_id": self.id, "version": __version__}
            content = json_bytes(document | {"previous": self._previous_id, "job": job})
            self._outbox.destination.waiting(START_PATIENCE_SECONDS).write(JOB_FILE, content)
        except StoreDown as error:
            raise BadInput(Finding(f"cannot be written: {error}", self.job.out)) from None
        self._outbox.copy.write(JOB_FILE, content)
        self._note(JOB_FILE, content)

    def reopen(self) -> None:
        """Joins what the store has of this run with what a local copy kept."""
        copy, destination = self._outbox.copy, self._outbox.destination
        kept = [name for name in copy.files() if not name.endswith(".partial")]
        # Where a result.json or the manifest exists, all that it stands for must.
        kept.sort(key=lambda name: (name == MANIFEST, name.endswith(RESULT_FILE)))
        self._outbox.unsent = dict.fromkeys(kept)
        self._found = destination.waiting(START_PATIENCE_SECONDS).files()
        for name in self._found:
            content = destination.read(name) or b""
            if name not in self._outbox.unsent or MANIFEST in self._found:
                copy.write(name, content)
            if copy.read(name) == content:
                self._outbox.unsent.pop(name, None)
        if MANIFEST in self._found:
            self._outbox.unsent.clear()
        begun = copy.read(JOB_FILE)
        if begun is None:
            raise BadInput(Finding("no such run", destination.url))
        self._previous_id = json.loads(begun).get("previous")
        self._note(JOB_FILE, begun)

    def write(self, files: Mapping[str, bytes], under: str = "") -> None:
        for name, content in files.items():
            path = f"{under}/{name}" if under else name
            self.store.write(path, content)
            self._note(path, content)
        if not self._is_buffered:
            try:
                self._outbox.flush()
            except StoreDown as error:
                raise NotPublished(f"{self._failure(error)} The files are kept in {self._outbox.copy.url}") from None

    def adopt(self, under: str) -> None:
        """Makes the files that an interrupted run left in a folder part of this one."""
        for name in (self._outbox.copy / under).files():
            if not name.endswith(".partial"):
                self._note(f"{under}/{name}", self.store.read(f"{under}/{name}") or b"")

    def _note(self, path: str, content: bytes) -> None:
        self.checksums[path] = hashlib.sha256(content).hexdigest()

    def previous(self) -> Store | None:
        """The folder of the job's newest complete run when this one began."""
        return self.job_store / self._previous_id if self._previous_id else None

    def forget_previous(self) -> None:
        self._previous_id = None

    def complete(self, manifest: Mapping[str, Any]) -> None:
        """Adds the manifest, with each file's checksum, and publishes. Raises NotPublished."""
        for name in self._found:
            # What an interrupted attempt wrote, and this one did not.
            if name not in self.checksums and name.startswith(("validation/", "plans/")):
                with contextlib.suppress(StoreDown):
                    self._outbox.destination.waiting(0).delete(name)
        self.store.write(MANIFEST, json_bytes({**manifest, "files": dict(sorted(self.checksums.items()))}))
        self.publish()

    def publish(self) -> None:
        """Sends what the store still lacks, and only then moves latest.json, and only forwards."""
        pointer = json_bytes({"format_version": FORMAT_VERSION, "run_id": self.id})
        try:
            self._outbox.flush()
            self.job_store.update(LATEST, lambda old: pointer if (latest_id(old) or "") < self.id else None)
        except StoreDown as error:
            # So that the copy is kept, even if only latest.json is missing.
            self._outbox.unsent[MANIFEST] = None
            message = f"{self._failure(error)} The whole run is kept in {self._outbox.copy.url}"
            raise NotPublished(f"{message}; publish it with: {self.resume_command}") from None

    def _failure(self, error: StoreDown) -> str:
        return f"cannot write to {self.job_store.url}: {str(error).rstrip('.')}."

    @property
    def resume_command(self) -> str:
        return f"scnd run --resume {shlex.quote(self._outbox.copy.url if self._outbox.unsent else self.store.url)}"
