"""What a tuning found, as a report and as JSON."""

import math
from typing import Any

from scnd_lib.analysis.response_surface import term_names
from scnd_lib.analysis.statistics import LEVEL, MEASURES, mean_interval
from scnd_lib.analysis.tuning import Tuning
from scnd_lib.report.blocks import Grid, Paragraph, Section, number
from scnd_lib.report.statistics import p_value, with_margin
from scnd_lib.version import FORMAT_VERSION


def conclusion(tuning: Tuning) -> str:
    test = tuning.test
    change = f"{number(abs(test.difference), 2)}% ± {number(test.margin, 2)}%"
    found = f"On {test.num_pairs} fresh seeds the tuned parameters cost"
    evidence = f"{change} {'less' if test.difference < 0 else 'more'} than the defaults (p {_equals(test.t_p)})."
    if tuning.is_confirmed:
        return f"{found} {evidence}"
    if test.is_identical:
        return f"{found} the same as the defaults. Keep the defaults."
    if test.difference < 0 and test.t_p < LEVEL:
        return f"{found} {evidence} But they missed a plan more often: keep the defaults."
    return f"{found} {evidence} No gain is confirmed: keep the defaults."


def _equals(p: float) -> str:
    return p_value(p) if p_value(p).startswith("<") else f"= {p_value(p)}"


def parameters_grid(tuning: Tuning) -> Grid:
    proposal = tuning.proposal
    rows = [
        [
            factor.name,
            *(f"{value:g}" for value in (factor.low, factor.high, factor.default, proposal.parameters[factor.name])),
        ]
        for factor in proposal.space.factors
    ]
    return Grid(["Parameter", "Low", "High", "Default", "Tuned"], rows)


def _confirmation_grid(tuning: Tuning) -> Grid:
    rows = []
    for labels, solves in tuning.solves.groupby(["instance", "scenario", "method"], sort=False):
        solved = solves[solves["cost"].notna()]
        figures = [with_margin(mean_interval(solved[measure].to_numpy(float)), measure) for measure in MEASURES]
        rows.append([*labels, f"{len(solved)} of {len(solves)}", *figures])
    header = ["Instance", "Scenario", "Parameters", "Plans", "Cost", "Seconds"]
    return Grid(header, rows, 3, "Means with their 95% confidence intervals")


def _terms(tuning: Tuning) -> list[tuple[str, float, float, float]]:
    surface, names = tuning.proposal.surface, [factor.name for factor in tuning.proposal.space.factors]
    return list(zip(term_names(names), surface.coefficients, surface.standard_errors, surface.p_values, strict=True))


def sections(tuning: Tuning) -> list[Section]:
    surface = tuning.proposal.surface
    fit = f"The design had {len(tuning.proposal.design)} runs. "
    if math.isnan(surface.model_p):
        fit += "All gave the same cost, so there is nothing to tune on this input."
    else:
        fit += (
            f"The surface explains {number(100 * surface.r_squared)}% of their variance (p {_equals(surface.model_p)})."
        )
        fit += " That may be chance: more repeats would tell." if surface.model_p >= LEVEL else ""
    rows = [[name, number(value, 4), number(error, 4), p_value(p)] for name, value, error, p in _terms(tuning)]
    caption = "Gap to the cheapest run in per cent, with each parameter scaled from -1 to 1"
    use = Paragraph(f"Use --method {tuning.method_text}")
    return [
        Section("Result", [Paragraph(conclusion(tuning), "lead"), use, parameters_grid(tuning)]),
        Section("Confirmation", [_confirmation_grid(tuning)]),
        Section(
            "Response surface", [Paragraph(fit), Grid(["Term", "Coefficient", "Standard error", "p"], rows, 1, caption)]
        ),
    ]


def document(tuning: Tuning) -> dict[str, Any]:
    """The content of tuning.json."""
    proposal, test = tuning.proposal, tuning.test

    def known(**figures: float) -> dict[str, float | None]:
        return {name: float(value) if math.isfinite(value) else None for name, value in figures.items()}

    terms = {name: known(coefficient=value, standard_error=error, p=p) for name, value, error, p in _terms(tuning)}
    return {
        "format_version": FORMAT_VERSION,
        "method": proposal.space.method,
        "parameters": tuning.parameters,
        "confirmed": tuning.is_confirmed,
        "tuned": dict(proposal.parameters),
        "defaults": proposal.space.defaults,
        "confirmation": {
            "seeds": test.num_pairs,
            **known(change_pct=test.difference, margin_pct=test.margin, p=test.t_p),
        },
        "surface": {**known(r_squared=proposal.surface.r_squared, p=proposal.surface.model_p), "terms": terms},
    }
