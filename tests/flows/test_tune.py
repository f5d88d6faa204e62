"""`scnd tune` on a real Prefect server and Dask cluster."""

import json
from pathlib import Path

import pandas as pd
import pytest

import scnd_lib
from scnd_tasks.job import read_job
from scnd_tasks.tuning import NothingToTune, require_plans


def test_tuning_publishes_a_job_file_with_parameters_that_beat_the_defaults(scnd, prefect_api):
    arguments = ("production:1", "--method", "ga,crossover=0.7", "--iterations", 100, "--workers", 1, "--json")
    done = scnd("tune", *arguments, env={"PREFECT_API_URL": prefect_api})

    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    folder = Path(document.pop("location"))
    assert json.loads((folder / "tuning.json").read_text()) == document
    design, confirmation = (pd.read_csv(folder / f"{stage}.csv") for stage in ("design", "confirmation"))
    assert (len(design), set(design["crossover"])) == (8 + 6 + 6, {0.7})
    assert confirmation["seed"].min() > design["seed"].max()
    assert document["confirmed"]
    assert "the tuned parameters cost" in (folder / "report.html").read_text()

    job = read_job(folder / "tuned.yaml")
    (choice,) = job.method_choices()
    assert choice.parameters == document["parameters"] != document["defaults"]
    row = confirmation[confirmation["method"] == "tuned"].iloc[0]
    again = scnd_lib.solve(job.inputs[0], choice.name, parameters=choice.parameters, seed=int(row["seed"]))
    assert round(again.cost, 4) == round(row["cost"], 4)


def test_a_method_without_parameters_is_refused_before_prefect_starts(scnd):
    done = scnd("tune", "production:1", "--method", "auto")
    assert (done.returncode, done.stderr) == (
        2,
        "error: method auto has no parameters to tune (expected one of ga, sa)\n",
    )


def test_an_instance_without_any_plan_stops_the_tuning():
    solves = pd.DataFrame({"instance": ["a", "a", "b"], "scenario": "base", "cost": [1, None, None]})
    solves = solves.assign(status=["feasible", "no_solution", "infeasible"], message=["", "", "too little room"])
    require_plans(solves[:2])
    with pytest.raises(NothingToTune, match="b, base: no setting gave a plan: infeasible: too little room"):
        require_plans(solves)
