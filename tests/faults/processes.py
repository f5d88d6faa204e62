"""Starting, watching and ending the processes of a test."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.2)
    return value


def is_running(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def descendants(pid):
    return [child.pid for child in psutil.Process(pid).children(recursive=True)]


@contextmanager
def started(module, *arguments, log, env=None):
    """`python -m module` in a session of its own, in the folder of the file `log`, which gets its output."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with log.open("ab") as file:
        options = {"stdout": file, "stderr": file, "cwd": log.parent, "env": {**os.environ, **(env or {})}}
        process = subprocess.Popen(command, start_new_session=True, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            for pid in [process.pid, *descendants(process.pid)]:
                with suppress(psutil.NoSuchProcess):
                    psutil.Process(pid).kill()
        process.wait()


@contextmanager
def dask_scheduler(folder):
    """Yields its address and its process."""
    contact, log = folder / "scheduler.json", folder / "scheduler.log"
    loopback = ("--host", "127.0.0.1", "--port", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with started("dask", "scheduler", *loopback, "--scheduler-file", contact, log=log) as process:
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        yield json.loads(contact.read_text())["address"], process


def dask_worker(address, log, *arguments, env=None):
    quiet = ("--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    return started("dask", "worker", address, *quiet, *arguments, log=log, env=env)
