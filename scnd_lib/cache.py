"""Where compiled kernels are kept, and the warm-up that fills that place."""

import atexit
import hashlib
import logging
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

from filelock import FileLock

logger = logging.getLogger("scnd")

COMPILING_NOTICE = "Compiling the solver's kernels. This happens once, and is not counted in the time limit."


@cache
def cache_dir() -> Path:
    """The first writable of SCND_CACHE_DIR, the user's cache folder, and a folder for this process alone."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for candidate in (os.environ.get("SCND_CACHE_DIR"), os.path.join(user_cache, "scnd")):
        if not candidate:
            continue
        folder = Path(candidate, "kernels")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    # Not a shared, guessable path: numba runs whatever it finds in its cache.
    private = tempfile.mkdtemp(prefix="scnd-kernels-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    logger.warning("No cache folder is writable, so kernels compile in every process. Set SCND_CACHE_DIR.")
    return Path(private)


def _marker(module: ModuleType) -> Path:
    """A file that exists once this very copy of the module has compiled its kernels."""
    # Methods may share a warm-up, and then share its marker and its lock.
    module = sys.modules[module.warm_up.__module__]
    source = Path(str(module.__file__))
    # numba drops its cache when a file's time changes, so the marker must too.
    neighbours = [(path.name, path.stat().st_mtime) for path in sorted(source.parent.rglob("*.py"))]
    versions = (sys.version, getattr(sys.modules.get("numba"), "__version__", ""))
    key = hashlib.sha256(repr((str(source), neighbours, versions)).encode()).hexdigest()[:16]
    return cache_dir() / f"{module.__name__}-{key}.ready"


def needs_compiling(module: ModuleType) -> bool:
    return hasattr(module, "warm_up") and not _marker(module).exists()


@cache
def warm_up(module: ModuleType) -> None:
    """Loads the module's kernels. Of several processes that start together, one compiles and the rest wait."""
    if not hasattr(module, "warm_up"):
        return
    if not needs_compiling(module):
        module.warm_up()
        return
    logger.info(COMPILING_NOTICE)
    marker = _marker(module)
    with FileLock(marker.with_suffix(".lock")):
        module.warm_up()
        marker.touch()
