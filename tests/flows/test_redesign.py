"""A planner's job from one week to the next, through the real flow."""

import json
from pathlib import Path

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from scnd_flows import run_job

SITES = (
    "id,tier,lat,lon,capacity,fixed_cost,existing\n"
    "Today,dc,50,0,40,5000,true\nEast,dc,50,10,40,1000,\nWest,dc,50,10,40,{west},\nA,customer,50,11,,,\n"
)


@pytest.fixture
def network(tmp_path):
    folder = tmp_path / "network"
    folder.mkdir()
    (folder / "network.yaml").write_text("tiers: [dc, customer]\nrate: 1\n")
    (folder / "sites.csv").write_text(SITES.format(west=1001))
    (folder / "demand.csv").write_text("site,quantity\nA,30\n")
    return folder


def test_a_run_prices_today_compares_scenarios_and_keeps_last_weeks_design(prefect_api, network, tmp_path):

    (tmp_path / "job.yaml").write_text(
        "name: weekly\ninputs: [network]\niterations: 200\nswitch_margin_pct: 0.5\nout: runs\n"
        "scenarios: [{name: demand, sweep: {table: demand, column: quantity, scale: [2, 5]}}]\n"
    )

    with temporary_settings({PREFECT_API_URL: prefect_api}):
        run_job(str(tmp_path / "job.yaml"), workers=1)
        (network / "sites.csv").write_text(SITES.format(west=999))
        summary = run_job(str(tmp_path / "job.yaml"), workers=1)

    run = Path(summary.location)
    assert summary.results["status"].tolist() == ["feasible", "optimal", "infeasible"]
    report = (run / "report.md").read_text()
    for line in (
        "Open 1 site and close 1 site to save",
        "- Open 1 dc site: East.",
        "The same sites are recommended. This run kept the previous design: a new one saves 0.0318%",
        "| cannot cope |",
        "- demand-x5 has no plan:\n  - ",
        "| West | dc |  |  | ● | 1 of 2 |",
    ):
        assert line in report
    assert report.index("## Recommendation") < report.index("## Gaps")
    files = json.loads((run / "manifest.json").read_text())["files"]
    assert {"baseline/network/base/flows.csv", "designs/network/plan.xlsx", "designs/network/plan.geojson"} <= set(
        files
    )


def test_solve_states_the_saving_but_leaves_json_to_the_result_alone(scnd, network):
    told, piped = scnd("solve", network), scnd("solve", network, "--json")

    assert "Open 1 site and close 1 site to save" in told.stdout
    assert "Close 1 dc site: Today." in told.stdout
    assert json.loads(piped.stdout)["status"] == "optimal"
