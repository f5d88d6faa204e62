"""A local copy of a run's files, so that solving and reporting go on while their store is down."""

import logging
import os
import shutil
import tempfile
import time
from pathlib import Path

from filelock import FileLock, Timeout

from scnd_lib.findings import BadInput, Finding
from scnd_tasks.store import FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS, Store, StoreDown

logger = logging.getLogger("scnd")


def spool_dir() -> Path:
    """Where the copies are: SCND_SPOOL_DIR, or the user's state folder."""
    state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return Path(os.environ.get("SCND_SPOOL_DIR") or os.path.join(state, "scnd", "unpublished")).absolute()


class Outbox:
    """Files reach the destination in the order written. The copy outlives the run only if some did not."""

    def __init__(self, destination: Store, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            folder = Path(tempfile.mkdtemp(prefix=f"scnd-{folder.name}-"))
        self._lock = FileLock(f"{folder}.lock", thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise BadInput(Finding("this run is still going on", destination.url)) from None
        self.destination = destination
        self.copy = Store(str(folder)).waiting(0)
        self.is_open = True
        # A dict, as an ordered set.
        self.unsent: dict[str, None] = {}
        self._pause = 0.0
        self._next_attempt = 0.0

    def write(self, name: str, content: bytes) -> None:
        """Never waits for a store that is down: a later write or `flush` sends the file."""
        self.unsent.pop(name, None)
        self.copy.write(name, content)
        self.unsent[name] = None
        if time.monotonic() < self._next_attempt:
            return
        try:
            self._send(self.destination.waiting(0))
        except StoreDown as error:
            if not self._pause:
                logger.warning("Cannot write to %s: %s. Going on, and trying again.", self.destination.url, error)
            self._pause = min(2 * self._pause or FIRST_PAUSE_SECONDS, 2 * MAX_PAUSE_SECONDS)
            self._next_attempt = time.monotonic() + self._pause

    def flush(self) -> None:
        """Raises StoreDown."""
        if self.unsent and self._pause:
            logger.warning("Waiting up to %.0f s for %s.", self.destination.patience, self.destination.url)
        self._send(self.destination)

    def _send(self, destination: Store) -> None:
        for name in list(self.unsent):
            destination.write(name, Path(self.copy.url, name).read_bytes())
            del self.unsent[name]
        if self._pause:
            logger.info("%s can be written again.", self.destination.url)
        self._pause = self._next_attempt = 0.0

    def close(self) -> None:
        if not self.is_open:
            return
        self.is_open = False
        if not self.unsent:
            shutil.rmtree(self.copy.url, ignore_errors=True)
        self._lock.release()
        Path(self._lock.lock_file).unlink(missing_ok=True)


class Mirrored(Store):
    """An outbox's destination, read from and written through the local copy while that is open."""

    def __init__(self, outbox: Outbox) -> None:
        vars(self).update(vars(outbox.destination))
        self._outbox = outbox

    def _path(self, name: str) -> str:
        return f"{self.url}/{name}".removeprefix(f"{self._outbox.destination.url}/")

    def write(self, name: str, content: bytes) -> None:
        self._outbox.write(self._path(name), content)

    def read(self, name: str) -> bytes | None:
        return self._outbox.copy.read(self._path(name)) if self._outbox.is_open else super().read(name)
