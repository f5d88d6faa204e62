"""`scnd serve` on the server that it starts."""

import json
import re
import signal
from datetime import datetime

import httpx
import pandas as pd
from faults.processes import descendants, is_running, started, wait_for


def test_a_schedule_fires_by_itself_on_fresh_inputs_and_never_overlaps(dask_address, small, tmp_path):
    (tmp_path / "often.yaml").write_text("inputs: [small]\nmethods: [textbook]\nout: out\nschedule: {every: 4}\n")
    log = tmp_path / "log"

    def costs():
        return [pd.read_csv(path.parent / "results.csv")["cost"][0] for path in sorted(manifests())]

    def manifests():
        return tmp_path.glob("out/often/*/manifest.json")

    with started("scnd_flows", "serve", "often.yaml", "--dask", dask_address, log=log) as process:
        ui = wait_for(lambda: re.search(r"Prefect UI: (http://127.0.0.1:\d+)\n", log.read_text()))[1]
        assert "<title>Prefect Server" in httpx.get(ui, headers={"Accept": "text/html"}, follow_redirects=True).text
        [deployment] = httpx.post(f"{ui}/api/deployments/filter").json()
        assert "time_limit" in deployment["parameter_openapi_schema"]["definitions"]["Job"]["properties"]

        wait_for(lambda: list(tmp_path.glob("out/often/*/inputs.json")))
        (small / "sites.csv").write_text((small / "sites.csv").read_text().replace("20,40", "20,45"))
        wait_for(lambda: len(costs()) >= 2)
        its_runs = {"deployments": {"id": {"any_": [deployment["id"]]}}}
        states = [run["state_type"] for run in httpx.post(f"{ui}/api/flow_runs/filter", json=its_runs).json()]
        family = descendants(process.pid)
        process.send_signal(signal.SIGTERM)
        assert process.wait(120) == 0, log.read_text()
    wait_for(lambda: not any(map(is_running, family)), seconds=20)

    assert costs()[:2] == [330, 335]
    assert {"COMPLETED", "CANCELLED"} <= set(states), "runs that fell due during another were dropped"
    first, second = (json.loads(path.read_text()) for path in sorted(manifests())[:2])
    assert datetime.fromisoformat(first["finished"]) <= datetime.fromisoformat(second["run_id"][:15] + "Z")
