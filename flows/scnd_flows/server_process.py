"""The process of the local Prefect server. It ends when its parent does, however that one ends."""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from scnd_flows.collector import spare_the_collector


def _stop_with_parent() -> None:
    # The parent holds the other end of this pipe and never writes to it.
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def _full_app(port: int, home: Path) -> Any:
    from prefect.server.api import collections
    from prefect.server.api.server import create_app

    # The server would fetch these lists from GitHub; without an address it uses the copy that it ships with.
    collections.KNOWN_VIEWS.update(dict.fromkeys(collections.KNOWN_VIEWS, ""))
    (home / "ui").mkdir(exist_ok=True)
    app = create_app(final=True)
    # Some of the UI's pages would load logos from elsewhere.
    policy = f"default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob: 127.0.0.1:{port} ws://127.0.0.1:{port}"

    @app.middleware("http")
    async def keep_to_loopback(request: Any, respond: Any) -> Any:
        response = await respond(request)
        response.headers["Content-Security-Policy"] = policy
        return response

    return app


def main() -> None:
    spare_the_collector()
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    port, is_full = int(sys.argv[1]), sys.argv[2] == "full"
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    home.mkdir(parents=True, exist_ok=True)
    os.environ.update(PREFECT_UI_ENABLED=str(is_full), PREFECT_UI_API_URL=f"http://127.0.0.1:{port}/api")
    for name, value in {
        # The server has no password, so pages from elsewhere must not use it.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port},http://localhost:{port}",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        # A lease in memory would die with a killed server, and the slot of its job would never be freed.
        "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    }.items():
        os.environ.setdefault(name, value)
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    class Server(uvicorn.Server):
        async def startup(self, sockets: Any = None) -> None:
            # Two servers that migrate one SQLite database at once ruin it.
            with FileLock(home / "scnd-server.lock"):
                await super().startup(sockets)

    app = _full_app(port, home) if is_full else create_app(ephemeral=True, final=True)
    Server(uvicorn.Config(app, host="127.0.0.1", port=port, log_level="error", timeout_graceful_shutdown=2)).run()


if __name__ == "__main__":
    main()
