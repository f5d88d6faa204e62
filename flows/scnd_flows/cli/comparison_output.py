"""What the command prints of a regression verdict."""

from collections.abc import Sequence

from scnd_flows.cli import output
from scnd_lib.analysis.regression import Comparison, Kind


def print_comparison(comparison: Comparison, kinds: Sequence[Kind], max_lines: int) -> None:
    output.say(comparison.headline)
    for note in comparison.notes:
        output.say(f"note: {note}")
    for kind in kinds:
        found = comparison.of_kind(kind)
        for difference in found[:max_lines]:
            output.say(f"{kind}: {difference}")
        if len(found) > max_lines:
            output.say(f"and {len(found) - max_lines:,} more {kind}s; --json lists them")
