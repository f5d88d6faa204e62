"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from pydantic import ValidationError

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    """One problem. `row` counts as a spreadsheet does: a header on the first line is row 1."""

    message: str
    file: str = ""
    row: int | None = None
    column: str = ""
    value: str | None = None
    expected: str = ""
    severity: Severity = "error"

    def __str__(self) -> str:
        parts = [self.file, f"row {self.row}" if self.row else "", self.column and f"column {self.column}"]
        place = ", ".join(part for part in parts if part)
        text = f"{place}: {self.message}" if place else self.message
        details = [f"found {self.value!r}"] if self.value is not None else []
        details += [f"expected {self.expected}"] if self.expected else []
        return f"{text} ({'; '.join(details)})" if details else text


class BadInput(ValueError):
    """The input was refused. `findings` holds every reason."""

    def __init__(self, findings: str | Finding | Iterable[Finding]) -> None:
        if isinstance(findings, str):
            findings = Finding(findings)
        self.findings = (findings,) if isinstance(findings, Finding) else tuple(findings)
        # As the only argument, so that the error survives pickling between processes.
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(str(finding) for finding in self.findings)


def has_errors(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7)
    return f"; did you mean {by_folded[close[0]]!r}?" if close else ""


def from_pydantic(error: ValidationError, file: str, known_keys: Iterable[str] = ()) -> list[Finding]:
    findings = []
    for problem in error.errors():
        key = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            findings.append(Finding(f"unknown key {key!r}{did_you_mean(key, known_keys)}", file))
            continue
        reason = problem["msg"].removeprefix("Value error, ")
        has_value = problem["type"] != "missing" and not isinstance(problem["input"], dict)
        value = str(problem["input"]) if has_value else None
        findings.append(Finding(f"{key}: {reason}" if key else reason, file, value=value))
    return findings
