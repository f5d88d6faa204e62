"""What a run hands back to its caller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from scnd_lib.analysis.regression import Comparison
from scnd_lib.findings import Finding, has_errors


@dataclass(frozen=True, eq=False)
class RunSummary:
    run_id: str
    # The run folder's path or URL.
    location: str
    results: pd.DataFrame
    # By input.
    findings: Mapping[str, Sequence[Finding]]
    comparison: Comparison

    @property
    def report(self) -> str:
        return f"{self.location}/report.html"

    @property
    def refused(self) -> list[str]:
        return [name for name, findings in self.findings.items() if has_errors(findings)]

    @property
    def failures(self) -> list[str]:
        """Why the run counts as failed; empty if it does not."""
        unsolved = int(self.results["status"].isin(["error", "no_solution"]).sum())
        regressions = self.comparison.regressions
        reasons = {
            f"refused input: {', '.join(self.refused)}": self.refused,
            f"regressions against run {self.comparison.control}: {len(regressions)}": regressions,
            f"unsolved: {unsolved}": unsolved,
        }
        return [reason for reason, holds in reasons.items() if holds]


class RunFailed(Exception):
    """The run is published whole, and `summary` describes it, but something in it needs attention."""

    def __init__(self, summary: RunSummary) -> None:
        super().__init__(summary)
        self.summary = summary

    def __str__(self) -> str:
        return f"{'; '.join(self.summary.failures)}. See {self.summary.report}"
