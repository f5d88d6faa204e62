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
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import IO

import httpx

import scnd_tasks  # noqa: F401  Turns Prefect's telemetry off before it loads.
from scnd_lib.tables.files import without_credentials

logger = logging.getLogger("scnd")

START_SECONDS = 300
STOP_SECONDS = 10
CONNECT_SECONDS = 10


@contextmanager
def prefect_api(preload: Sequence[str] = ()) -> Iterator[str]:
    """Points Prefect at the configured server, or else at one that lives as long as the block.

    The modules in `preload` are imported while that one starts.
    """
    quieten_prefect()
    with connected(local_server(preload)) as url:
        yield url


def quieten_prefect() -> None:
    """Keeps Prefect's logs off the terminal. It must come before Prefect is imported."""
    if not os.environ.get("SCND_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_SETTINGS_PATH", os.path.join(os.path.dirname(__file__), "logging.yaml"))


@contextmanager
def connected(fallback: AbstractContextManager[str]) -> Iterator[str]:
    """Yields the URL of the configured server, or else of `fallback`."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with ExitStack() as stack:
        if url := PREFECT_API_URL.value():
            _check_reachable(url)
        else:
            url = stack.enter_context(fallback)
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        stack.callback(_flush)
        yield url


def _check_reachable(url: str) -> None:
    from prefect import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        problem = get_client(httpx_settings={"timeout": CONNECT_SECONDS}, sync_client=True).api_healthcheck()
    if problem:
        reason = (str(problem) or type(problem).__name__).splitlines()[0]
        fix = "Correct PREFECT_API_URL, which ends in /api, or unset it to use a local server"
        raise OSError(without_credentials(f"no Prefect server answers at {url} ({reason}). {fix}."))


def _flush() -> None:
    """Task records and logs are sent in the background, and must arrive before the server stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=STOP_SECONDS)
    EventsWorker.drain_all(timeout=STOP_SECONDS)


@contextmanager
def local_server(preload: Sequence[str] = (), *, is_full: bool = False, port: int = 0) -> Iterator[str]:
    """Yields the API's URL. The database is Prefect's usual one, under PREFECT_HOME.

    Only a full server has a UI and fires schedules.
    """
    logger.info("Starting a local Prefect server; set PREFECT_API_URL to use your own.")
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            raise OSError(f"cannot listen on port {port}: {error.strerror}") from None
        port = probe.getsockname()[1]
    command = [sys.executable, "-P", "-m", "scnd_flows.server_process", str(port), "full" if is_full else "api"]
    with tempfile.TemporaryFile() as log:
        # In a session of its own, so that Ctrl-C reaches the flow first and its end is still recorded.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        # Killing a server that is still creating its database would leave that half made.
        patience = START_SECONDS
        try:
            for module in preload:
                importlib.import_module(module)
            url = f"http://127.0.0.1:{port}/api"
            _wait_until_up(url, process, log)
            patience = STOP_SECONDS
            yield url
        finally:
            process.terminate()
            try:
                process.communicate(timeout=patience)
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
