from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scnd_flows.cli import options, output

if TYPE_CHECKING:
    from scnd_lib import Result
    from scnd_lib.tables.dataset import Dataset

# Pricing today's network comes after the solve, and takes at most this share of its time limit again.
TODAY_SHARE = 0.25


def command(
    source: options.Input,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the plan to this folder.")] = None,
    method: Annotated[str, typer.Option(metavar="NAME[,KEY=VALUE]", help="The method and its parameters.")] = "auto",
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    gap: options.Gap = None,
    iterations: options.Iterations = None,
    as_json: options.Json = False,
) -> None:
    """One solve in this process, with no server."""
    with output.reporting_errors(as_json):
        from scnd_lib import load, solve
        from scnd_lib.plans import prepare_folder, write_plan
        from scnd_lib.stopping import OPTIMAL_GAP_PCT

        dataset = load(source)
        output.print_findings(dataset.warnings)
        if out:
            prepare_folder(out)
        accepted = OPTIMAL_GAP_PCT if gap is None else gap
        result = solve(dataset, method, time_limit=time_limit, seed=seed or 0, gap=accepted, iterations=iterations)
        if out:
            write_plan(result, out)
    if as_json:
        output.print_json(result.to_dict())
    else:
        output.say("\n".join(_summary(result, dataset.settings.tiers) + ([f"Written to {out}"] if out else [])))
        with output.reporting_errors(as_json):
            for line in _against_today(dataset, result, time_limit, iterations):
                output.say(line)
    output.finish(output.status_code([result.status]))


def _summary(result: "Result", tiers: tuple[str, ...]) -> list[str]:
    from scnd_lib.sites import listing

    lines = [f"{result.instance}: {result.status} ({result.method}, {result.seconds:.2f} s)"]
    if result.cost is not None:
        lines += [f"{'cost':<16}{result.cost:>18,.2f}", *output.cost_lines(dict(result.costs))]
    if result.lower_bound is not None:
        lines.append(f"{'lower bound':<16}{result.lower_bound:>18,.2f}")
    if result.gap_pct is not None:
        lines.append(f"{'proven gap':<16}{result.gap_pct:>17.3f}%")
    for tier in tiers[:-1] if result.tables else ():
        sites = result.sites[result.sites["tier"] == tier]
        lines.append(f"{tier}: {sites['open'].sum()} of {len(sites)} open: {listing(sites['id'][sites['open']])}")
    return lines + ([result.message] if result.message else [])


def _against_today(dataset: "Dataset", result: "Result", time_limit: float | None, iterations: int | None) -> list[str]:
    from dataclasses import replace

    from scnd_lib.analysis.study import Study
    from scnd_lib.api import stop_rule
    from scnd_lib.baseline import has_today, price_today
    from scnd_lib.report.recommendation import against_today
    from scnd_lib.stopping import OPTIMAL_GAP_PCT

    if result.cost is None or not has_today(dataset):
        return []
    rule = stop_rule(time_limit, iterations, OPTIMAL_GAP_PCT)
    today = price_today(dataset, replace(rule, seconds=rule.seconds and rule.seconds * TODAY_SHARE), result.seed)
    costs = [] if today.cost is None else [f"{'cost today':<16}{today.cost:>18,.2f}"]
    return ["", *costs, *against_today(Study(dataset, result, today))]
