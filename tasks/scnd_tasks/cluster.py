"""The Dask cluster that solves run on."""

import logging
import os
import pkgutil
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from scnd_lib import supervisor
from scnd_lib.findings import BadInput, Finding
from scnd_lib.version import __version__

logger = logging.getLogger("scnd")

CONNECT_SECONDS = 10
# Long enough for a cluster that starts its workers on demand.
NO_WORKER_SECONDS = 600.0
# Asking the scheduler for its workers takes longer than a quick solve.
ROSTER_SECONDS = 0.5


class ClusterError(OSError):
    """The cluster cannot do the work, through no fault of a solve."""


@contextmanager
def dask_client(workers: int | None, address: str | None, num_solves: int) -> Iterator[Client]:
    """Connects to `address`, or starts one single-threaded worker process a core on loopback."""
    with _connect(address) if address else _local(workers or max(1, min(CPU_COUNT, num_solves))) as client:
        try:
            yield client
        finally:
            # Dask cannot stop a running task, and a shared cluster must not go on with ours.
            with suppress(Exception):
                client.sync(_dismiss_solvers, client, callback_timeout=CONNECT_SECONDS)


def check_cluster(address: str) -> None:
    """Raises ClusterError if the scheduler does not answer, or one of its workers could not solve."""
    with _connect(address) as client:
        Roster(client).threads()


async def _dismiss_solvers(client: Client) -> None:
    await client.run(supervisor.dismiss, client.id, on_error="ignore")


def _connect(address: str) -> Client:
    try:
        return Client(address, set_as_default=False, timeout=CONNECT_SECONDS)
    except (ValueError, TypeError) as error:
        raise BadInput(Finding(f"not a Dask address: {error}", address, expected="tcp://HOST:PORT")) from None
    except OSError:
        raise ClusterError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None


@contextmanager
def _local(num_workers: int) -> Iterator[Client]:
    settings = {
        "distributed.nanny.pre-spawn-environ": supervisor.ONE_THREAD,
        "distributed.worker.profile.enabled": False,
    }
    with (
        dask.config.set(settings),
        _warnings_only(logging.getLogger("distributed")),
        LocalCluster(
            n_workers=num_workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            memory_limit=0,
            silence_logs=logging.WARNING if os.environ.get("SCND_DEBUG") else logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(_ignore_ctrl_c)
        yield client


@contextmanager
def _warnings_only(library: logging.Logger) -> Iterator[None]:
    """`silence_logs` misses the handlers that Prefect has in a scheduled run."""
    level = library.level
    library.setLevel(logging.WARNING)
    try:
        yield
    finally:
        library.setLevel(level)


def _ignore_ctrl_c() -> None:
    """It reaches the whole process group, and a nanny would restart the worker that it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


class Roster:
    """A cluster's workers as they come and go, each checked once for this version of the library."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._checked: set[str] = set()
        self._empty_since: float | None = None
        self._threads: dict[str, int] = {}
        self._expires = 0.0

    def threads(self) -> dict[str, int]:
        """By worker address, as of at most ROSTER_SECONDS ago."""
        if time.monotonic() >= self._expires:
            self._threads, self._expires = self._ask(), time.monotonic() + ROSTER_SECONDS
        return self._threads

    def _ask(self) -> dict[str, int]:
        try:
            threads = self._client.nthreads()
            if new := sorted(threads.keys() - self._checked):
                self._check(new)
        except ClusterError:
            raise
        except Exception as error:
            raise ClusterError(f"lost the Dask scheduler: {error}") from None
        present = {worker: count for worker, count in threads.items() if worker in self._checked}
        if present:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            logger.info("The Dask cluster has no worker; waiting up to %.0f s for one.", NO_WORKER_SECONDS)
        elif time.monotonic() - self._empty_since > NO_WORKER_SECONDS:
            raise ClusterError(f"the Dask cluster has had no worker for {NO_WORKER_SECONDS:.0f} s")
        return present

    def _check(self, workers: list[str]) -> None:
        # With a function of the standard library, which even a worker without ours can load.
        versions = self._client.run(pkgutil.resolve_name, "scnd_lib:__version__", workers=workers, on_error="return")
        for worker, version in versions.items():
            if version == __version__:
                self._checked.add(worker)
            # An OSError is a worker that has just left.
            elif not isinstance(version, OSError):
                has = f"has scnd_lib {version}" if isinstance(version, str) else f"cannot import scnd_lib ({version})"
                raise ClusterError(f"Dask worker {worker} {has}; install scnd {__version__} on every worker")
