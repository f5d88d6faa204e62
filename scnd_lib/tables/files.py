"""Reads bytes from a path or a URL that the user named."""

import os
from typing import Any

from scnd_lib.findings import BadInput, Finding


def filesystem(location: str) -> tuple[Any, str]:
    """The fsspec file system of a location, and the path in it."""
    import fsspec

    if "://" not in location:
        return fsspec.filesystem("file"), os.path.abspath(os.path.expanduser(location))
    try:
        # A listing cache would hide what others have written since.
        return fsspec.core.url_to_fs(location, use_listings_cache=False, skip_instance_cache=True)
    except (ValueError, ImportError) as error:
        raise BadInput(Finding(f"cannot use this URL: {error}", location)) from None


def read_bytes(location: str) -> bytes:
    system, path = filesystem(location)
    try:
        return bytes(system.cat_file(path))
    except FileNotFoundError:
        raise BadInput(Finding("no such file", location)) from None
    except OSError as error:
        raise BadInput(Finding(f"cannot be read: {error.strerror or error}", location)) from None
