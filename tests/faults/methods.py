"""Methods that go wrong in a solver's process, and otherwise solve as `textbook` does."""

import ctypes
import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

from scnd_lib.model import Method, Parameters
from scnd_lib.models.flow import textbook
from scnd_lib.registry import MethodChoice


class Traces(Parameters):
    # Gains a line with the process id for each attempt.
    file: str


@dataclass(frozen=True)
class Faulty(MethodChoice):
    def resolve(self, model):
        module = "faults.slow_start" if self.name == "compiles_slowly" else __name__
        return Method(self.name, f"{module}:{self.name}", "", Traces), Traces(**self.parameters)


def _attempt(traces):
    with open(traces.file, "a") as file:
        print(os.getpid(), file=file)
    return len(Path(traces.file).read_text().split())


def works(instance, traces, budget, seed):
    print("Noise on standard output")
    return textbook.solve(instance, Parameters(), budget, seed)


def raises(instance, traces, budget, seed):
    _attempt(traces)
    raise RuntimeError("out of ideas")


def dies(instance, traces, budget, seed):
    _attempt(traces)
    os.kill(os.getpid(), signal.SIGKILL)


def dies_once(instance, traces, budget, seed):
    if _attempt(traces) == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    return works(instance, traces, budget, seed)


def kills_its_worker(instance, traces, budget, seed):
    _attempt(traces)
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(600)


def kills_its_worker_once(instance, traces, budget, seed):
    if not Path(traces.file).exists():
        kills_its_worker(instance, traces, budget, seed)
    _attempt(traces)
    return works(instance, traces, budget, seed)


def hangs(instance, traces, budget, seed):
    _attempt(traces)
    # In C and holding the GIL, where no thread or signal handler of Python's can act.
    ctypes.PyDLL(None).sleep(600)
