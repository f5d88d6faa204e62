"""A method's word is not taken: these stand-in methods lie, and the runner must say so."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

import scnd_lib
from scnd_lib.cache import COMPILING_NOTICE
from scnd_lib.models.flow import textbook
from scnd_lib.plans import write_plan


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda found: replace(found, plan=replace(found.plan, quantity=found.plan.quantity / 2)), "failed its check"),
        (lambda found: replace(found, lower_bound=331), "exceeds the plan's cost"),
        (lambda found: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_wrong_answer_is_an_error_with_no_cost(small, monkeypatch, spoil, message):
    honest = textbook.solve
    monkeypatch.setattr(textbook, "solve", lambda *arguments: spoil(honest(*arguments)))
    result = scnd_lib.solve(small, "textbook")
    assert (result.status, result.cost) == ("error", None)
    assert message in result.message


def test_processes_that_start_together_share_one_compile(small, tmp_path):
    command = [sys.executable, "-m", "scnd_flows", "solve", small, "--method", "ga", "--iterations", "10"]
    environment = os.environ | {"SCND_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    outputs = [p.communicate()[0] for p in [subprocess.Popen(command, env=environment, **streams) for _ in range(2)]]
    assert all("small: feasible" in output for output in outputs)
    assert sum("data saved" in output for output in outputs) == 1
    assert any(COMPILING_NOTICE in output for output in outputs)
    later = subprocess.run(command, env=environment, **streams).stdout
    assert "data loaded" in later
    assert COMPILING_NOTICE not in later


def test_a_result_without_a_plan_clears_the_earlier_plans_tables_and_nothing_else(small, tmp_path):
    result = scnd_lib.solve(small, "textbook")
    write_plan(result, tmp_path / "plan")
    (tmp_path / "plan" / "notes.csv").write_text("mine")
    write_plan(replace(result, status="no_solution", cost=None, tables={}), tmp_path / "plan")
    assert sorted(path.name for path in (tmp_path / "plan").iterdir()) == ["notes.csv", "result.json"]
