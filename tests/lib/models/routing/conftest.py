from pathlib import Path

import pytest

import scnd_lib
from scnd_lib.tables import scenarios
from scnd_lib.validate import validate


@pytest.fixture(scope="session")
def baseline():
    """The baseline problem of Yegül (2016), Appendix A, with the lead time that gives its published cost."""
    return scnd_lib.load(Path(__file__).parents[4] / "examples" / "blood-baseline")


@pytest.fixture
def edited(baseline):
    """The baseline after edits, each a setting's name or `table.column`, a value, and which rows."""

    def edit(*changes):
        edits = []
        for target, value, *where in changes:
            table, _, column = target.partition(".")
            if table in baseline.tables:
                edits.append({"table": table, "column": column, "set": value, "where": where[0] if where else {}})
            else:
                edits.append({"setting": target, "set": value})
        return validate(scenarios.apply(baseline, scenarios.Scenario(name="edited", edits=edits)))

    return edit


@pytest.fixture(scope="session")
def solved(baseline):
    return scnd_lib.solve(baseline, iterations=20)
