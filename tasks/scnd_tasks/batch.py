"""Runs solves on a Dask cluster: one plain future each, handed to a worker's thread as that comes free."""

import logging
import operator
import pickle
import pkgutil
import queue
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, Future, KilledWorker

from scnd_lib import work
from scnd_lib.cache import COMPILING_NOTICE
from scnd_lib.tables.dataset import Dataset
from scnd_lib.work import Solve, Solved
from scnd_tasks.cluster import ClusterError, Roster

logger = logging.getLogger("scnd")

Item = tuple[Dataset | str, Solve]

# After a solve this quick, a thread gets further ones in advance, or it would spend its time waiting for the scheduler.
# Long solves get none: one that waits behind another could have had an idle worker.
QUICK_SECONDS, QUICK_DEPTH = 0.25, 3


class _Shipments:
    """Sends each ingested dataset to the cluster once, and lets it go after its last solve."""

    def __init__(self, client: Client, items: Sequence[Item]) -> None:
        self._client = client
        self._uses = Counter(id(source) for source, _ in items)
        self._futures: dict[int, Future] = {}

    def take(self, source: Dataset | str) -> tuple[str, Future | bytes]:
        """A key for the source, and its pickle."""
        if isinstance(source, str):
            return source, pickle.dumps(source)
        if id(source) not in self._futures:
            # As a task and not scattered, so that the scheduler can make it again after a worker's death.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                key = f"dataset-{uuid.uuid4()}"
                self._futures[id(source)] = self._client.submit(bytes, pickle.dumps(source), key=key)
        self._uses[id(source)] -= 1
        future = self._futures[id(source)] if self._uses[id(source)] else self._futures.pop(id(source))
        # Not the future's own key, which Dask might take for a reference to it.
        return f"copy of {future.key!s}", future


class _Batch:
    def __init__(self, client: Client, items: Sequence[Item], grace: float | None) -> None:
        self.client, self.items, self.grace = client, items, grace
        self.roster = Roster(client)
        self.shipments = _Shipments(client, items)
        self.waiting = deque(range(len(items)))
        self.running: dict[Future, tuple[int, str]] = {}
        self.ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.probe: Future | None = None
        self.was_quick = False
        # Looked up by name on the workers, so that the scheduler needs no scnd.
        self.supervise = client.submit(pkgutil.resolve_name, "scnd_lib.supervisor:supervise", pure=False)

    def submit(self, worker: str, request: tuple[Any, ...], *source: Any) -> Future:
        arguments = (self.supervise, self.client.id, pickle.dumps(request), *source)
        key = f"{request[0]}-{uuid.uuid4()}"
        return self.client.submit(operator.call, *arguments, key=key, workers=[worker], allow_other_workers=True)

    def _places(self) -> Counter[str]:
        """How many solves each worker may hold."""
        threads = self.roster.threads()
        is_far_from_end = len(self.waiting) > 2 * QUICK_DEPTH * sum(threads.values())
        depth = QUICK_DEPTH if self.was_quick and is_far_from_end else 1
        return Counter({worker: depth * count for worker, count in threads.items()})

    def fill_idle_threads(self) -> None:
        idle = self._places() - Counter(worker for _, worker in self.running.values())
        while self.waiting and idle.total():
            [(worker, _)] = idle.most_common(1)
            idle[worker] -= 1
            if self.probe is None:
                methods = sorted({(solve.model, solve.method.name) for _, solve in self.items})
                self.probe = self.submit(worker, ("needs_compiling", methods))
                self.probe.add_done_callback(self.ended.put)
            position = self.waiting.popleft()
            source, solve = self.items[position]
            future = self.submit(worker, ("solve", solve, self.grace), *self.shipments.take(source))
            self.running[future] = (position, worker)
            future.add_done_callback(self.ended.put)


def run_batch(client: Client, items: Sequence[Item], grace: float | None = None) -> Iterator[tuple[int, Solved]]:
    """Starts the items in order, and yields (position, outcome) as each ends. Raises ClusterError.

    A solve that raises, keeps dying, or runs `grace` seconds past its time limit has an `error` outcome.
    """
    batch = _Batch(client, items, grace)
    batch.fill_idle_threads()
    while batch.waiting or batch.running:
        try:
            future = batch.ended.get(timeout=1)
        except queue.Empty:
            batch.fill_idle_threads()
            continue
        if future is batch.probe:
            if _answer(future) is True:
                logger.info(COMPILING_NOTICE)
            continue
        position, _ = batch.running.pop(future)
        answer = _answer(future)
        batch.was_quick = isinstance(answer, Solved) and answer.record["seconds"] < QUICK_SECONDS
        # Before the plan is stored, so that the worker does not wait for that.
        batch.fill_idle_threads()
        yield position, work.failed(items[position][1], answer) if isinstance(answer, str) else answer


def _answer(future: Future) -> Any:
    """What was asked for, or else a text that says why there is none."""
    try:
        answer = future.result()
    except CancelledError:
        raise ClusterError("the Dask scheduler dropped the solves: it was stopped or restarted") from None
    except KilledWorker as error:
        return f"its Dask worker died in each of {error.allowed_failures + 1} attempts"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    finally:
        future.release()
    return answer if isinstance(answer, str) else pickle.loads(answer)
