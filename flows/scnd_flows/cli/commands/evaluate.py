from typing import Annotated

import typer

from scnd_flows.cli import options, output


def command(
    source: options.Input,
    plan: Annotated[str, typer.Argument(metavar="PLAN_DIR", help="A folder with the plan's tables.")],
    as_json: options.Json = False,
) -> None:
    """Price and check anyone's plan. A plan that breaks a constraint gives exit code 3."""
    with output.reporting_errors(as_json):
        from scnd_lib import evaluate, load
        from scnd_lib.version import FORMAT_VERSION

        dataset = load(source)
        output.print_findings(dataset.warnings)
        evaluation = evaluate(dataset, plan)
    status = "feasible" if evaluation.is_feasible else "infeasible"
    if as_json:
        output.print_json(
            {
                "format_version": FORMAT_VERSION,
                "instance": dataset.name,
                "model": dataset.model,
                "status": status,
                "feasible": evaluation.is_feasible,
                "cost": evaluation.cost,
                "costs": dict(evaluation.costs),
                "violations": evaluation.violations,
                "warnings": evaluation.warnings,
            }
        )
    else:
        lines = [f"{dataset.name}: the plan is {status}", f"{'cost':<16}{evaluation.cost:>18,.2f}"]
        lines += output.cost_lines(dict(evaluation.costs))
        lines += [f"violation: {text}" for text in evaluation.violations]
        lines += [f"warning: {text}" for text in evaluation.warnings]
        output.say("\n".join(lines))
    output.finish(output.status_code([status]))
