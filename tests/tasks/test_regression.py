"""Verdicts on published runs: the rules, the choice of control, and `scnd compare`."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from scnd_flows.cli import build_app
from scnd_lib import BadInput
from scnd_lib.analysis.regression import trend
from scnd_tasks.history import judge_run, read_history
from scnd_tasks.job import Job
from scnd_tasks.run_folder import RunFolder, job_store, new_run_id

PROVEN = {"instance": "net", "scenario": "base", "method": "exact", "seed": 0, "input_hash": "a", "seconds": 2.0}
PROVEN |= {"status": "optimal", "stop_reason": "optimal", "cost": 100.0, "gap_pct": 0.0}
TIMED = {"status": "feasible", "stop_reason": "time_limit", "gap_pct": 2.0, "seconds": 60.0}
FAILED = {"status": "error", "stop_reason": "error", "cost": None, "gap_pct": None}


def table(*rows):
    return pd.DataFrame([PROVEN | row for row in rows], columns=list(PROVEN))


@pytest.fixture
def job(tmp_path):
    return lambda **keys: Job(**{"name": "job", "inputs": ["net"], "methods": ["exact"], "out": str(tmp_path)} | keys)


def published(job, results, outcome="passed"):
    folder = RunFolder(job)
    folder.begin()
    folder.write({"results.parquet": results.to_parquet()})
    about = {"format_version": 1, "run_id": folder.id, "versions": {}, "job": job.model_dump(mode="json")}
    folder.complete(about | {"outcome": outcome})
    return folder.id


def control_of(job):
    return read_history(job, job_store(job), "9" + new_run_id()).control


def found(job, results):
    return [f"{item.kind} {item.rule}" for item in judge_run(job, {}, results, control_of(job)).differences]


@pytest.mark.parametrize(
    ("old", "new", "rules", "expected"),
    [
        ({}, {"cost": 100.05, "seconds": 50.0}, {}, []),
        ({}, {"cost": 100.2}, {}, ["regression cost"]),
        ({}, {"cost": 100.2}, {"cost_pct": 1}, []),
        ({}, {"cost": 99.0}, {}, ["improvement cost"]),
        ({"cost": 0.0}, {"cost": 1.0}, {}, ["regression cost"]),
        ({}, {"cost": 200.0, "input_hash": "b"}, {}, ["change input"]),
        ({}, FAILED, {}, ["regression status"]),
        ({}, FAILED, {"status": False}, ["change status"]),
        ({}, FAILED | {"status": "infeasible"}, {}, ["regression status"]),
        (FAILED, {}, {}, ["improvement status"]),
        ({}, TIMED, {}, ["regression status"]),
        ({"seconds": 55.0}, TIMED, {}, ["change status"]),
        (TIMED, TIMED | {"cost": 107.0, "gap_pct": 9.0}, {}, []),
        (TIMED, TIMED | {"cost": 103.0}, {"cost_pct": 1}, ["regression cost"]),
        (TIMED, TIMED | {"cost": 115.0, "gap_pct": 17.0}, {}, ["regression cost", "regression gap"]),
        (TIMED, TIMED | {"gap_pct": 3.0}, {"gap_points": 0.5}, ["regression gap"]),
        (TIMED, TIMED | {"gap_pct": None}, {}, ["change gap"]),
        ({}, {"seconds": 3.5}, {"time_pct": 50}, []),
        ({}, {"seconds": 4.5}, {"time_pct": 50}, ["regression time"]),
    ],
)
def test_the_rules(job, old, new, rules, expected):
    published(job(), table(old))
    assert found(job(regression=rules), table(new)) == expected


@pytest.mark.parametrize(
    ("keys", "rows", "expected"),
    [
        ({}, [], ["regression vanished"]),
        ({"regression": {"vanished": False}}, [], ["change vanished"]),
        ({"methods": ["ga"]}, [{"method": "ga"}], ["change removed", "change added"]),
        ({"seed": 1}, [{"seed": 1}], ["change removed", "change added"]),
        ({"inputs": ["other"]}, [{"instance": "other"}], ["change removed", "change added"]),
        ({"time_limit": 1}, [{"cost": 150.0}], ["change settings"]),
        ({"methods": ["exact,depth=2"]}, [{"cost": 150.0}], ["change settings"]),
    ],
)
def test_what_the_user_changed_is_no_regression(job, keys, rows, expected):
    published(job(), table({}))
    assert found(job(**keys), table(*rows)) == expected


def test_a_bad_or_unfinished_run_does_not_become_the_standard(job, tmp_path):
    assert control_of(job()) is None
    imperfect = published(job(), table(FAILED), "failed")
    assert control_of(job()).id == imperfect
    good = published(job(), table({}))
    for outcome in ["regressed", "failed"] * 8:
        published(job(), table({"cost": 150.0}), outcome)
    RunFolder(job()).begin()
    (tmp_path / "job" / published(job(), table({})) / "manifest.json").write_text("{")

    assert control_of(job()).id == good


def test_a_pinned_run_is_the_control_whatever_came_since(job):
    pinned = published(job(), table({}))
    published(job(), table({"cost": 150.0}))

    assert found(job(regression={"control": pinned}, time_limit=5), table({"cost": 150.0})) == ["regression cost"]
    with pytest.raises(BadInput, match="no such run"):
        control_of(job(regression={"control": new_run_id()}))


def test_the_trend_shows_steps_too_small_to_trip_a_rule_and_ignores_changed_inputs():
    runs = {f"run{step}": table({"cost": 100 + step * 0.05}) for step in range(4)}
    drift = trend(runs | {"changed": table({"cost": 500.0, "input_hash": "b"}), "empty": table()})["cost_drift_pct"]

    assert drift.tolist() == pytest.approx([0, 0.05, 0.1, 0.15, float("nan"), float("nan")], nan_ok=True)


def test_compare_counts_any_vanished_result_and_takes_ids_and_folders(job, tmp_path):
    both = published(job(methods=["exact", "ga"]), table({}, {"method": "ga"}))
    one = published(job(), table({}))

    def compare(*arguments):
        return CliRunner().invoke(build_app(), ["compare", *map(str, arguments), "--out", str(tmp_path)])

    worse = compare(both, tmp_path / "job", "--json")
    assert worse.exit_code == 4
    assert [(item["method"], item["rule"]) for item in json.loads(worse.stdout)["differences"]] == [("ga", "vanished")]
    better = compare(tmp_path / "job" / one, both)
    assert (better.exit_code, better.stdout.startswith("No regression")) == (0, True)
    missing = compare(both, tmp_path / "nothing")
    assert (missing.exit_code, "no such run" in missing.stderr) == (2, True)
