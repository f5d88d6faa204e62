"""A Prefect server on loopback, for users who have none.

Prefect's own temporary server writes its tracebacks to our terminal and outlives a killed parent.
"""

import importlib
import logging
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO

import httpx

import scnd_tasks  # noqa: F401  Turns Prefect's telemetry off before it loads.

logger = logging.getLogger("scnd")

START_SECONDS = 300
STOP_SECONDS = 10


@contextmanager
def prefect_api(preload: Sequence[str] = ()) -> Iterator[str]:
    """Points Prefect at the configured server, or else at one that lives as long as the block.

    The modules in `preload` are imported while that one starts.
    """
    if not os.environ.get("SCND_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_SETTINGS_PATH", os.path.join(os.path.dirname(__file__), "logging.yaml"))
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        url = PREFECT_API_URL.value() or stack.enter_context(local_server(preload))
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        stack.callback(_flush)
        yield url


def _flush() -> None:
    """Task records and logs are sent in the background, and must arrive before the server stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=STOP_SECONDS)
    EventsWorker.drain_all(timeout=STOP_SECONDS)


@contextmanager
def local_server(preload: Sequence[str] = ()) -> Iterator[str]:
    """Yields the API's URL. The database is Prefect's usual one, under PREFECT_HOME."""
    logger.info("Starting a local Prefect server; set PREFECT_API_URL to use your own.")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", "-m", "scnd_flows.server_process", str(port)]
    with tempfile.TemporaryFile() as log:
        # In a session of its own, so that Ctrl-C reaches the flow first and its end is still recorded.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        try:
            for module in preload:
                importlib.import_module(module)
            url = f"http://127.0.0.1:{port}/api"
            _wait_until_up(url, process, log)
            yield url
        finally:
            process.terminate()
            try:
                process.communicate(timeout=STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()


def _wait_until_up(url: str, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    deadline = time.monotonic() + START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if client.get(f"{url}/health").is_success:
                    return
            except httpx.TransportError:
                time.sleep(0.1)
    log.seek(0)
    raise OSError(f"the local Prefect server did not start:\n{log.read().decode(errors='replace')[-2000:]}")
