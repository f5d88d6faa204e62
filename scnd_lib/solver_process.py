"""The process in which a worker's solves run. `scnd_lib.supervisor` starts it, and says why.

Each request gets two messages: the seconds that it may take from now on, and then its answer.
"""

import contextlib
import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
from typing import IO, Any

from scnd_lib import work
from scnd_lib.cache import warm_up
from scnd_lib.registry import MethodChoice, get_model
from scnd_lib.runner import method_module
from scnd_lib.tables.dataset import Dataset

MIN_GRACE_SECONDS = 30.0
# After this long without work, its client is taken to be gone.
IDLE_SECONDS = 300.0
_PR_SET_PDEATHSIG = 1


def default_grace(time_limit: float, dataset: Dataset) -> float:
    """Explaining an infeasible instance may take a second time limit; building and checking grow with size."""
    num_rows = sum(map(len, dataset.tables.values()))
    return MIN_GRACE_SECONDS + time_limit + num_rows / 10_000 + dataset.num_sites**2 / 1_000_000


def _prepare(source: Dataset | str, solve: work.Solve, grace: float | None) -> float | None:
    """Does what must not count as a hang, and returns the seconds that the rest may take."""
    dataset = work.dataset_of(source, solve.instance, None)
    # The default method prices the last run's design.
    for choice in [solve.method, MethodChoice()] if solve.incumbent else [solve.method]:
        warm_up(method_module(choice.resolve(get_model(solve.model))[0]))
    limit = solve.rule.seconds
    return None if limit is None else limit + (default_grace(limit, dataset) if grace is None else grace)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _solve(source: Dataset | str, solve: work.Solve, grace: float | None, answers: IO[bytes]) -> work.Solved:
    allowance = None
    try:
        try:
            allowance = _prepare(source, solve, grace)
        finally:
            _send(allowance, answers)
        return work.perform(source, solve)
    except Exception as error:
        return work.failed(solve, f"{type(error).__name__}: {error}")


def _needs_compiling(methods: list[tuple[str, str]]) -> bool:
    # A method that cannot be loaded says so in its own solves.
    with contextlib.suppress(Exception):
        return work.needs_compiling(methods)
    return False


def _listen(pipe: IO[bytes], requests: "queue.SimpleQueue[tuple[bytes, bytes | None]]") -> None:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    # The worker is gone.
    os._exit(1)


def main() -> None:
    if sys.platform == "linux":
        # The listener notices a dead worker too, but not while a solver holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    answers = os.fdopen(os.dup(1), "wb")
    # What a solver prints must not pass for an answer.
    os.dup2(2, 1)
    requests: queue.SimpleQueue[tuple[bytes, bytes | None]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(os.dup(0), "rb"), requests), daemon=True).start()
    source: Dataset | str = ""
    with contextlib.suppress(queue.Empty):
        while True:
            request, new_source = requests.get(timeout=IDLE_SECONDS)
            source = source if new_source is None else pickle.loads(new_source)
            match pickle.loads(request):
                case ("solve", solve, grace):
                    _send(pickle.dumps(_solve(source, solve, grace, answers)), answers)
                case ("needs_compiling", methods):
                    _send(MIN_GRACE_SECONDS * 10, answers)
                    _send(pickle.dumps(_needs_compiling(methods)), answers)


if __name__ == "__main__":
    main()
