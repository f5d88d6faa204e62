"""Compiles numba kernels once, into a cache that needs no writable install."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from scnd_lib.cache import cache_dir

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# Casts for use in kernels. numba compiles a callee again for each literal and each width of integer that it is given.
as_int = cast(Callable[[Any], int], np.int64)
as_bool = cast(Callable[[Any], bool], np.bool_)


@cache
def _fingerprint(module_name: str) -> str:
    """Covers the module and the modules that it imports names from.

    numba's own check sees one file, so it would keep a caller that has an old callee compiled in.
    """
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    sources = {str(getattr(value, "__module__", "")) for value in vars(module).values()} - {module_name}
    for name in sorted(sources):
        if name.startswith("scnd_lib.") and name != __name__:
            digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


def _compiled(function: FunctionT, **options: Any) -> FunctionT:
    users_cache = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    # numba reads this setting once, while it decorates.
    numba.config.CACHE_DIR = str(cache_dir() / _fingerprint(function.__module__))  # type: ignore[attr-defined]
    try:
        return cast(FunctionT, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = users_cache  # type: ignore[attr-defined]


def kernel(function: FunctionT) -> FunctionT:
    """`numba.njit`, cached on disk, and without the GIL so that a worker's heartbeat goes on."""
    return _compiled(function)


def lean_kernel(function: FunctionT) -> FunctionT:
    """A kernel that makes no arrays, and so need not count references to each array of a NamedTuple at every call."""
    return _compiled(function, _nrt=False, no_cfunc_wrapper=True)


def inner_kernel(function: FunctionT) -> FunctionT:
    """A lean kernel that only other kernels call. It is cached as part of them, and compiles much faster."""
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(FunctionT, numba.njit(error_model="numpy", **options)(function))  # type: ignore[call-overload]
