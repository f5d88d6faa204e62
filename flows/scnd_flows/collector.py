"""Garbage collection for the processes that scnd starts itself."""

import atexit
import gc

YOUNG_OBJECTS = 50_000


def spare_the_collector() -> None:
    """Imports make millions of objects that never die, and searching those slows both start-up and exit."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)
