"""Reads bytes from a path or a URL that the user named."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables import limits

# A secret key may itself hold a slash.
_USER_INFO = re.compile(r"(?<=://)(?:[^/\s:@]*:(?!\d+/)\S*|[^/\s@]+)@")
_QUERY = re.compile(r"(://[^\s?]*)\?\S*")
_SECRET_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")


def without_credentials(text: str) -> str:
    """A URL, or a message that quotes one, fit to show."""
    return _QUERY.sub(r"\1", _USER_INFO.sub("", text))


def _reason(error: Exception) -> str:
    """What a library or a server said, which may quote the keys that it was given."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    for name in _SECRET_VARIABLES:
        if secret := os.environ.get(name):
            text = re.sub(rf"(?<![\w-]){re.escape(secret)}(?![\w-])", "***", text)
    return without_credentials(text)


def filesystem(location: str) -> tuple[Any, str]:
    """The fsspec file system of a location, and the path in it."""
    import fsspec

    if "://" not in location:
        return fsspec.filesystem("file"), os.path.abspath(os.path.expanduser(location))
    shown = without_credentials(location)
    if location.startswith("s3") and _USER_INFO.search(location):
        expected = "s3://bucket/path, with keys in the environment or an AWS profile"
        raise BadInput(Finding("the URL holds credentials", shown, expected=expected))
    try:
        # A listing cache would hide what others have written since.
        return fsspec.core.url_to_fs(location, use_listings_cache=False, skip_instance_cache=True)
    except (ValueError, ImportError) as error:
        raise BadInput(Finding(f"cannot use this URL: {_reason(error)}", shown)) from None


@contextmanager
def accessing(file: str, action: str = "read") -> Iterator[None]:
    """Turns the failures of a file system into findings. Those of S3's client share no base class."""
    try:
        yield
    except BadInput:
        raise
    except FileNotFoundError:
        raise BadInput(Finding("no such file or folder", without_credentials(file))) from None
    except Exception as error:
        raise BadInput(Finding(f"cannot be {action}: {_reason(error)}", without_credentials(file))) from None


def fetch(system: Any, path: str, file: str, limit: int | None = None) -> bytes:
    """The content at a path, unless it is too large. Findings call it `file`."""
    limit = limit or limits.MAX_FILE_BYTES
    with accessing(file):
        info = system.info(path)
        if info["type"] == "directory":
            raise BadInput(Finding("this is a folder", file, expected="a file"))
        limits.refuse_past(limit, info["size"] or 0, "bytes", file)
        if info["type"] == "file":
            return bytes(system.cat_file(path))
        # A pipe or a device has no size to go by.
        with system.open(path, "rb") as stream:
            content = bytes(stream.read(limit + 1))
        limits.refuse_past(limit, len(content), "bytes", file)
        return content


def read_bytes(location: str) -> bytes:
    return fetch(*filesystem(location), without_credentials(location))
