"""From raw tables to a dataset that a model can trust."""

from collections.abc import Iterable
from dataclasses import replace

from pydantic import ValidationError

from scnd_lib.findings import BadInput, Finding, from_pydantic, has_errors
from scnd_lib.registry import DEFAULT_MODEL, get_model
from scnd_lib.tables.conform import Draft, conform
from scnd_lib.tables.dataset import Dataset, RawInput
from scnd_lib.tables.rules import Breach, breaches, describe


def draft(raw: RawInput) -> Draft:
    """Typed tables with the findings of reading them. The column rules are still to be checked."""
    file = raw.files.get("settings", "settings")
    model = get_model(str(raw.settings.get("model") or DEFAULT_MODEL).strip().lower(), file)
    try:
        settings = model.settings.model_validate({**raw.settings, "model": model.name})
    except ValidationError as error:
        # The tables are still checked, so that the user gets every finding at once.
        findings = from_pydantic(error, file, model.settings.model_fields)
        placeholder = model.settings.model_construct(model=model.name, tiers=())
        return replace(conform(raw.with_findings(findings), placeholder, model.tables), is_whole=False)
    return conform(raw, settings, model.tables)


def all_findings(drafted: Draft, found: Iterable[Breach]) -> list[Finding]:
    """Every finding in reading order, given the breaches that pandas or Great Expectations found."""
    found = list(found)
    findings = [*drafted.findings, *(finding for breach in found for finding in describe(drafted, breach))]
    if drafted.is_whole:
        faulty = {(finding.file, finding.row, finding.column) for finding in findings if finding.row}
        model = get_model(drafted.dataset.model)
        checked = model.check(drafted.without(found) if found else drafted.dataset)
        findings += [finding for finding in checked if (finding.file, finding.row, finding.column) not in faulty]
    return sorted(findings, key=lambda finding: (finding.severity, finding.file, finding.row or 0))


def accept(drafted: Draft, findings: list[Finding]) -> Dataset:
    if has_errors(findings):
        raise BadInput(findings)
    return replace(drafted.dataset, warnings=tuple(findings))


def validate(raw: RawInput) -> Dataset:
    drafted = draft(raw)
    return accept(drafted, all_findings(drafted, breaches(drafted)))
