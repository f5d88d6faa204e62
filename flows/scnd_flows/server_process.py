"""The process of the local Prefect server. It ends when its parent does, however that one ends."""

import os
import signal
import sys
import threading


def _stop_with_parent() -> None:
    # The parent holds the other end of this pipe and never writes to it.
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    os.environ["PREFECT_UI_ENABLED"] = "0"
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), log_level="error", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    main()
