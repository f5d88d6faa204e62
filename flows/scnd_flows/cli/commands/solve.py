from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scnd_flows.cli import options, output

if TYPE_CHECKING:
    from scnd_lib import Result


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
