"""Runs solves on a Dask cluster: one plain future each, and one at a time on each worker."""

import logging
import pickle
import queue
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from distributed import Client, Future

from scnd_lib import work
from scnd_lib.cache import COMPILING_NOTICE
from scnd_lib.tables.dataset import Dataset
from scnd_lib.work import Solve, Solved

logger = logging.getLogger("scnd")

Item = tuple[Dataset | str, Solve]


class _Shipments:
    """Sends each ingested dataset to the cluster once, and lets it go after its last solve."""

    def __init__(self, client: Client, items: Sequence[Item]) -> None:
        self._client = client
        self._uses = Counter(id(source) for source, _ in items)
        self._futures: dict[int, Future] = {}

    def take(self, source: Dataset | str) -> Future | str:
        if isinstance(source, str):
            return source
        if id(source) not in self._futures:
            # As a task and not scattered, so that the scheduler can make it again after a worker's death.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._futures[id(source)] = self._client.submit(pickle.loads, pickle.dumps(source), pure=False)
        self._uses[id(source)] -= 1
        return self._futures[id(source)] if self._uses[id(source)] else self._futures.pop(id(source))


def run_batch(client: Client, items: Sequence[Item]) -> Iterator[tuple[int, Solved]]:
    """Starts the items in order, and yields (position, outcome) as each ends. A failure is an `error` outcome."""
    methods = sorted({(solve.model, solve.method.name) for _, solve in items})
    if client.submit(work.needs_compiling, methods, pure=False).result():
        logger.info(COMPILING_NOTICE)
    shipments = _Shipments(client, items)
    waiting = deque(range(len(items)))
    running: dict[Future, tuple[int, str]] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def fill_idle_workers() -> None:
        for worker in sorted(client.nthreads().keys() - {worker for _, worker in running.values()})[: len(waiting)]:
            position = waiting.popleft()
            source, solve = items[position]
            placement = {"workers": [worker], "allow_other_workers": True}
            future = client.submit(work.perform, shipments.take(source), solve, pure=False, **placement)
            running[future] = (position, worker)
            future.add_done_callback(ended.put)

    while waiting or running:
        fill_idle_workers()
        try:
            future = ended.get(timeout=1)
        except queue.Empty:
            continue
        position, _ = running.pop(future)
        # Before the result is fetched and stored, so that the worker does not wait for that.
        fill_idle_workers()
        try:
            solved = future.result()
        except Exception as error:
            solved = work.failed(items[position][1], f"{type(error).__name__}: {error}")
        future.release()
        yield position, solved
