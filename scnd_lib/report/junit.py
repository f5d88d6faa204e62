"""A run as JUnit XML, for CI systems."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from scnd_lib.analysis.regression import Comparison
from scnd_lib.findings import Finding, has_errors

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Case:
    group: str
    name: str
    seconds: float = 0.0
    # Empty for a case that passed.
    failure: str = ""


def input_cases(findings: Mapping[str, Sequence[Finding]]) -> list[Case]:
    return [
        Case("validation", name, failure="\n".join(map(str, found)) if has_errors(found) else "")
        for name, found in findings.items()
    ]


def solve_cases(results: pd.DataFrame) -> list[Case]:
    """A proof of infeasibility is an answer, so only a solve with neither plan nor proof fails."""
    return [
        Case(
            f"solve.{row.instance}",
            f"{row.scenario}/{row.method}-{row.seed}",
            row.seconds,
            f"{row.status}: {row.message}" if row.status in ("error", "no_solution") else "",
        )
        for row in results.itertuples()
    ]


def regression_cases(comparison: Comparison) -> list[Case]:
    """A failing case for each rule that a result broke, or else one that passes."""
    failed = [
        Case(f"regression.{item.instance}", f"{item.scenario}/{item.method}-{item.seed}/{item.rule}", 0, item.message)
        for item in comparison.regressions
    ]
    return failed or ([Case("regression", "no regression")] if comparison.num_compared else [])


def junit_xml(name: str, cases: Iterable[Case]) -> str:
    cases = list(cases)
    counts = {"tests": str(len(cases)), "failures": str(sum(bool(case.failure) for case in cases)), "errors": "0"}
    root = Element("testsuites", counts)
    suite = SubElement(root, "testsuite", counts, name=name)
    for case in cases:
        element = SubElement(suite, "testcase", classname=case.group, name=case.name, time=f"{case.seconds:.3f}")
        if case.failure:
            SubElement(element, "failure", message=case.failure.splitlines()[0]).text = case.failure
    indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + _NOT_XML.sub("\ufffd", tostring(root, "unicode")) + "\n"
