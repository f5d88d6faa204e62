"""A folder on disk or in object storage, in which a reader sees each file whole or not at all."""

import contextlib
import json
import os
import uuid
from typing import Any

from scnd_lib.tables.files import filesystem


class Store:
    def __init__(self, url: str) -> None:
        self._system, self._root = filesystem(url)
        self.is_local = "file" in self._system.protocol
        self.url = self._root if self.is_local else url.rstrip("/")

    def __truediv__(self, name: str) -> "Store":
        child = object.__new__(Store)
        vars(child).update(vars(self), _root=f"{self._root}/{name}", url=f"{self.url}/{name}")
        return child

    def write(self, name: str, content: bytes) -> None:
        path = f"{self._root}/{name}"
        if not self.is_local:
            # One request, where an open file would publish a partial object after an error.
            self._system.pipe_file(path, content)
            return
        os.makedirs(os.path.dirname(path), exist_ok=True)
        partial = f"{path}.{uuid.uuid4().hex}.partial"
        try:
            with open(partial, "wb") as file:
                file.write(content)
            os.replace(partial, path)
        finally:
            with contextlib.suppress(OSError):
                os.unlink(partial)

    def read(self, name: str) -> bytes | None:
        try:
            return bytes(self._system.cat_file(f"{self._root}/{name}"))
        except FileNotFoundError:
            return None

    def read_json(self, name: str) -> Any:
        content = self.read(name)
        return None if content is None else json.loads(content)


def json_bytes(document: Any) -> bytes:
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
