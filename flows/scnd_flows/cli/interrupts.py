"""Ctrl-C and SIGTERM end a call in the same orderly way."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from scnd_flows.cli import output


@contextmanager
def interruptible() -> Iterator[None]:
    """Either signal unwinds the block, so that its server and workers stop. The exit code is 128 + signal."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except KeyboardInterrupt:
        output.say("Interrupted.", err=True)
        raise typer.Exit(128 + (received[0] if received else signal.SIGINT)) from None
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
