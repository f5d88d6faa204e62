"""One run's folder while it is being written."""

import hashlib
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime

from scnd_lib.findings import BadInput, Finding
from scnd_lib.names import safe_name
from scnd_lib.version import FORMAT_VERSION
from scnd_tasks.job import Job
from scnd_tasks.store import Store, json_bytes

MANIFEST = "manifest.json"
LATEST = "latest.json"


def new_run_id() -> str:
    """Sorts by time, and differs between runs that start together."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"[:-3] + f"Z-{secrets.token_hex(3)}"


class RunFolder:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.id = new_run_id()
        self.job_store = Store(job.out) / safe_name(job.name)
        self.store = self.job_store / self.id
        self.checksums: dict[str, str] = {}

    def begin(self) -> None:
        """Writes the first file, so that a destination that cannot be written fails before any solving."""
        document = {"format_version": FORMAT_VERSION, "job": self.job.model_dump(mode="json")}
        try:
            self.write({"job.json": json_bytes(document)})
        except OSError as error:
            raise BadInput(Finding(f"cannot be written: {error}", self.job.out)) from None

    def write(self, files: Mapping[str, bytes], under: str = "") -> None:
        for name, content in files.items():
            path = f"{under}/{name}" if under else name
            self.store.write(path, content)
            self.checksums[path] = hashlib.sha256(content).hexdigest()

    def previous(self) -> Store | None:
        """The folder of this job's newest complete run."""
        latest = self.job_store.read_json(LATEST)
        return self.job_store / safe_name(latest["run_id"]) if latest else None
