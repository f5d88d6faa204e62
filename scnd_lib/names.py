"""Users' names as parts of a path."""

import hashlib
import re

MAX_BYTES = 80
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A plain name stays as it is. Any other gets a digest, so that two names never share a folder."""
    plain = re.sub(r"[^\w.-]+", "_", text).encode()[:MAX_BYTES].decode(errors="ignore").strip(".").lstrip("-")
    if plain == text and plain and not _RESERVED_ON_WINDOWS.match(plain):
        return plain
    return f"{plain.replace('.', '_')}_{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
