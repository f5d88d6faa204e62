"""Runs a worker's solves in child processes, which can die or be killed without harm to the worker.

A thread cannot be stopped, and a worker may have no nanny to restart it. Requests and answers are pickled
bytes, so that the worker itself never loads a solver or an instance.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from typing import IO, Any, cast

ATTEMPTS = 3
# For loading an instance and compiling kernels, which no time limit covers.
PREPARATION_SECONDS = 3600.0
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class _Died(Exception):
    pass


class _Hung(Exception):
    pass


class _Child:
    """One process of `scnd_lib.solver_process`, serving the solves of one client, one after another."""

    def __init__(self, owner: str) -> None:
        self.owner = owner
        self.is_busy = True
        self.is_dismissed = False
        self._is_overdue = False
        self._source_key = ""
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  Closed in `close`.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "scnd_lib.solver_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("SCND_DEBUG") else self._log,
            env={**ONE_THREAD, **os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for the flow, which then stops its solves.
            start_new_session=True,
        )

    def ask(self, request: bytes, source_key: str, source: bytes | None) -> bytes:
        is_known = source is None or source_key == self._source_key
        try:
            pipe = cast(IO[bytes], self.process.stdin)
            pickle.dump((request, None if is_known else source), pipe)
            pipe.flush()
            self._source_key = source_key or self._source_key
            allowance = self._receive(PREPARATION_SECONDS, "was still loading or compiling after")
            return cast(bytes, self._receive(allowance, "ran past its time limit and grace period, a total of"))
        except (EOFError, OSError, pickle.UnpicklingError):
            raise _Died(self._cause_of_death()) from None

    def _receive(self, seconds: float | None, complaint: str) -> Any:
        alarm = threading.Timer(min(seconds or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), self._expire)
        alarm.daemon = True
        alarm.start()
        try:
            return pickle.load(cast(IO[bytes], self.process.stdout))
        except (EOFError, pickle.UnpicklingError):
            if self._is_overdue:
                raise _Hung(f"the solve hung and was stopped: it {complaint} {seconds:,.0f} s") from None
            raise
        finally:
            alarm.cancel()

    def _expire(self) -> None:
        self._is_overdue = True
        self.process.kill()

    def _cause_of_death(self) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        code = self.process.returncode or 0
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
        self._log.seek(0)
        last_words = self._log.read()[-300:].decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([cause, *last_words]) + (", as when memory runs out" if code == -9 else "")

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for file in filter(None, (self._log, self.process.stdout, self.process.stdin)):
            with contextlib.suppress(OSError):
                file.close()


_children: list[_Child] = []
_children_lock = threading.Lock()


def _take(owner: str) -> _Child:
    with _children_lock:
        for ended in [child for child in _children if not child.is_busy and child.process.poll() is not None]:
            _children.remove(ended)
            ended.close()
        for child in _children:
            if child.owner == owner and not child.is_busy:
                child.is_busy = True
                return child
        _children.append(_Child(owner))
        return _children[-1]


def supervise(owner: str, request: bytes, source_key: str = "", source: bytes | None = None) -> bytes | str:
    """The pickled answer to a request of `scnd_lib.solver_process`, or else the reason why there is none.

    A process that dies gets further attempts. One that hangs does not: it has used its time.
    """
    for _ in range(ATTEMPTS):
        child = _take(owner)
        try:
            return child.ask(request, source_key, source)
        except _Hung as hang:
            child.close()
            return str(hang)
        except _Died as death:
            child.close()
            if child.is_dismissed:
                return "the run was stopped"
            cause = str(death)
        finally:
            child.is_busy = False
    return f"the solver's process died in each of {ATTEMPTS} attempts, last with {cause}"


def dismiss(owner: str) -> None:
    """Ends the processes of a client that is leaving, whether or not they are solving."""
    with _children_lock:
        for child in _children:
            if child.owner == owner:
                child.is_dismissed = True
                child.process.kill()
                child.process.wait()
