"""A folder on disk or in object storage, in which a reader sees each file whole or not at all."""

import contextlib
import copy
import errno
import json
import os
import random
import re
import time
import uuid
from collections.abc import Callable
from typing import Any, Self, TypeVar

from filelock import FileLock

from scnd_lib.findings import BadInput, Finding
from scnd_lib.tables.files import filesystem, without_credentials

T = TypeVar("T")

DEFAULT_PATIENCE_SECONDS = 120.0
FIRST_PAUSE_SECONDS = 0.25
MAX_PAUSE_SECONDS = 30.0
_REFUSALS = (PermissionError, FileNotFoundError, FileExistsError, NotADirectoryError, IsADirectoryError)


class StoreDown(OSError):
    """The store refused a request, or kept failing for as long as it was tried. The message is fit to show."""


def default_patience() -> float:
    text = os.environ.get("SCND_STORE_PATIENCE") or str(DEFAULT_PATIENCE_SECONDS)
    if not re.fullmatch(r"[0-9]+(\.[0-9]*)?", text):
        raise BadInput(Finding("not a valid value", "SCND_STORE_PATIENCE", value=text, expected="seconds"))
    return float(text)


class Store:
    """Failed requests are tried again, with growing pauses, for `patience` seconds. Then they raise StoreDown."""

    def __init__(self, url: str) -> None:
        self._system, self._root = filesystem(url)
        self.is_local = "file" in self._system.protocol
        self.url = self._root if self.is_local else url.rstrip("/")
        self.patience = default_patience()
        self._is_s3 = "s3" in self._system.protocol
        if self._is_s3:
            # s3fs and botocore each retry too, which would multiply into minutes for one attempt of ours.
            self._system.retries = 1
            self._system.config_kwargs = {**self._system.config_kwargs, "retries": {"total_max_attempts": 1}}
            # Or each read would begin with a request for the object's size.
            self._system.max_concurrency = 1

    def __truediv__(self, name: str) -> Self:
        child = copy.copy(self)
        child._root, child.url = f"{self._root}/{name}", f"{self.url}/{name}"
        return child

    def waiting(self, patience: float) -> Self:
        """The same folder, with at most this much patience."""
        hasty = copy.copy(self)
        hasty.patience = min(patience, self.patience)
        return hasty

    def write(self, name: str, content: bytes) -> None:
        # One request, where an open file would publish a partial object after an error.
        put = _replace_file if self.is_local else self._system.pipe_file
        self._insist(lambda: put(f"{self._root}/{name}", content))

    def read(self, name: str) -> bytes | None:
        return self._insist(lambda: _unless_missing(lambda: bytes(self._system.cat_file(f"{self._root}/{name}"))))

    def read_json(self, name: str) -> Any:
        content = self.read(name)
        return None if content is None else json.loads(content)

    def delete(self, name: str) -> None:
        self._insist(lambda: _unless_missing(lambda: self._system.rm_file(f"{self._root}/{name}")))

    def children(self) -> list[str]:
        """The names of the files and folders directly in this one."""
        paths = self._insist(lambda: _unless_missing(lambda: self._system.ls(self._root, detail=False)))
        return sorted(path.rstrip("/").rpartition("/")[2] for path in paths or ())

    def files(self) -> list[str]:
        """The relative paths of the files at any depth."""
        paths = self._insist(lambda: _unless_missing(lambda: self._system.find(self._root)))
        return sorted(path.removeprefix(f"{self._root}/") for path in paths or () if not path.endswith("/"))

    def update(self, name: str, change: Callable[[bytes | None], bytes | None]) -> None:
        """Replaces a file by `change` of its content, unless that is None, with no other writer in between."""
        path = f"{self._root}/{name}"

        def attempt() -> None:
            if self._is_s3:
                while not self._swap_object(path, change):
                    time.sleep(random.uniform(0, FIRST_PAUSE_SECONDS))
                return
            with FileLock(f"{self._root}/.{name}.lock") if self.is_local else contextlib.nullcontext():
                if (content := change(self.waiting(0).read(name))) is not None:
                    self.waiting(0).write(name, content)

        self._insist(attempt)

    def _swap_object(self, path: str, change: Callable[[bytes | None], bytes | None]) -> bool:
        """False if another writer came first."""
        # The tag is read before the content, so content newer than the tag fails the condition.
        tag = _unless_missing(lambda: self._system.info(path, refresh=True).get("ETag"))
        content = change(_unless_missing(lambda: self._system.cat_file(path)) if tag else None)
        if content is None:
            return True
        try:
            self._system.pipe_file(path, content, **({"IfMatch": tag} if tag else {"mode": "create"}))
        except OSError as error:
            status = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")
            if status in (409, 412):
                return False
            if status != 501:
                raise
            # This server has no conditional writes.
            self._system.pipe_file(path, content)
        return True

    def _insist(self, request: Callable[[], T]) -> T:
        deadline, pause = time.monotonic() + self.patience, FIRST_PAUSE_SECONDS
        while True:
            try:
                return request()
            # The errors of S3's client share no base class.
            except Exception as error:
                left = deadline - time.monotonic()
                if left <= 0 or _is_refusal(error):
                    raise StoreDown(self._describe(error)) from None
            time.sleep(min(left, pause * random.uniform(0.5, 1)))
            pause = min(2 * pause, MAX_PAUSE_SECONDS)

    def _describe(self, error: Exception) -> str:
        """A server may quote the key that it refuses, and that may have come from a profile or a role."""
        text = getattr(error, "strerror", None) or str(error) or type(error).__name__
        keys = getattr(getattr(self._system, "session", None), "_credentials", None)
        for name, secret in getattr(keys, "__dict__", {}).items():
            if secret and name.lstrip("_") in ("access_key", "secret_key", "token"):
                text = re.sub(rf"(?<![\w-]){re.escape(secret)}(?![\w-])", "***", text)
        return without_credentials(text)


def _is_refusal(error: Exception) -> bool:
    """Whether trying again is futile."""
    is_setup = type(error).__name__ in ("NoCredentialsError", "ParamValidationError", "ProfileNotFound")
    return is_setup or isinstance(error, _REFUSALS) or getattr(error, "errno", None) == errno.EROFS


def _unless_missing(request: Callable[[], T]) -> T | None:
    try:
        return request()
    except (FileNotFoundError, NotADirectoryError):
        return None


def _replace_file(path: str, content: bytes) -> None:
    os.makedirs(os.path.dirname(path), exist_ok=True)
    partial = f"{path}.{uuid.uuid4().hex}.partial"
    try:
        with open(partial, "wb") as file:
            file.write(content)
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)


def json_bytes(document: Any) -> bytes:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
