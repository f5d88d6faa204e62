from scnd_flows.cli import options, output


def command(source: options.Input, as_json: options.Json = False) -> None:
    """List every finding in an input, with no solve."""
    with output.reporting_errors(as_json):
        from scnd_lib import inputs
        from scnd_lib.findings import has_errors
        from scnd_lib.validate import draft

        drafted = draft(inputs.read(inputs.expand_one(source)))
        from scnd_validation.gate import Gate

        [findings] = Gate().check([drafted])
    if as_json:
        output.print_json(output.findings_document(findings))
    else:
        output.print_findings(findings, err=False, every_warning=True)
        num_errors = sum(finding.severity == "error" for finding in findings)
        verdict = "refused" if num_errors else "valid"
        output.say(f"{drafted.dataset.name}: {verdict}; errors: {num_errors}, warnings: {len(findings) - num_errors}")
    output.finish(output.ExitCode.BAD_INPUT if has_errors(findings) else output.ExitCode.DONE)
