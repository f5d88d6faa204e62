"""What the instance generators share."""

import re
import zlib

import numpy as np

from scnd_lib.findings import BadInput, Finding


def random_state(name: str, seed: int) -> np.random.RandomState:
    """NumPy promises never to change RandomState's stream; it makes no such promise for Generator."""
    return np.random.RandomState([zlib.crc32(name.encode()), seed])


def numbered_ids(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def expand_range(kind: str, what: str, prefix: str, lowest: int, highest: int, expected: str) -> list[str]:
    """Spells out `<prefix>3`, `<prefix>3..9` or `<prefix>3..<prefix>9`."""
    start = re.escape(prefix)
    match = re.fullmatch(rf"{start}([0-9]{{1,9}})(?:\.\.(?:{start})?([0-9]{{1,9}}))?", what)
    if match and lowest <= int(match[1]) <= int(match[2] or match[1]) <= highest:
        return [f"{prefix}{number}" for number in range(int(match[1]), int(match[2] or match[1]) + 1)]
    raise BadInput(Finding("no such instance", f"{kind}:{what}", value=what, expected=expected))
