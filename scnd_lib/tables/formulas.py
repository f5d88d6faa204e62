"""Keeps text in CSV files from running as a formula, in a way that reading undoes."""

import re

# Text that starts with apostrophes and then such a sign is guarded too, or reading would take one of them.
_RISKY = re.compile(r"'*\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# For pyarrow: the guard, and in group 1 the start of the text.
GUARDED = r"^'('*\s*[=+\-@])"


def guarded(text: str) -> str:
    """With an apostrophe before it, if a spreadsheet would run it. `-5` is only a number, and stays plain."""
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text
