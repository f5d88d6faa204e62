"""Whole runs that regress, are interrupted, or lose their store."""

import hashlib
import json
import os
import shutil
import signal
import socket
from pathlib import Path
from xml.etree import ElementTree

import httpx
import pandas as pd
import pytest
from faults.processes import descendants, is_running, started, wait_for
from faults.proxy import HANG_UP
from prefect.settings import PREFECT_API_URL, temporary_settings

from scnd_flows import Job
from scnd_flows.server import prefect_api as connected
from scnd_lib import BadInput
from scnd_tasks.resuming import find_run
from scnd_tasks.run_folder import NotPublished


def assert_whole(files):
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["files"] == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_regression_on_a_separate_cluster_fails_the_run_and_is_published(
    scnd, run_flow, prefect_api, dask_address, small, tmp_path
):
    job = Job(name="small", inputs=[str(small)], methods=["textbook"], out=str(tmp_path / "runs"))
    control = run_flow(job)
    assert (control.comparison.verdict, control.failures) == ("not_compared", [])
    # As if an earlier solver had done better.
    control.results.assign(cost=300.0).to_parquet(f"{control.location}/results.parquet")

    arguments = ("run", small, "--method", "textbook", "--dask", dask_address, "--json")
    done = scnd(*arguments, env={"PREFECT_API_URL": prefect_api})

    assert done.returncode == 4, done.stderr
    run = Path(json.loads(done.stdout)["location"])
    assert json.loads((run.parent / "latest.json").read_text())["run_id"] == run.name
    assert_whole(contents(run))
    [failure] = ElementTree.parse(run / "junit.xml").findall(".//failure")
    assert failure.text == "cost 300.00 to 330.00 (+10.00%)"
    newest = httpx.post(f"{prefect_api}/flow_runs/filter", json={"sort": "START_TIME_DESC", "limit": 1}).json()[0]
    assert newest["state_type"] == "FAILED"
    assert f"regressions against run {control.run_id}: 1" in newest["state"]["message"]

    again = run_flow(job)
    assert (again.comparison.verdict, again.comparison.control) == ("regression", control.run_id)
    assert f"| {run.name} | regressed | 1 | 330.00 | 10.00% |" in Path(again.location, "report.md").read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_process_and_resumes(run_flow, prefect_api, small, tmp_path, number):
    # The second solve is long enough to be caught in the act.
    methods = ["--method", "textbook", "--method", "ga,patience=1000000000", "--time-limit", 4]
    log = tmp_path / "log"
    # Once, the command starts its own server, which must go too.
    env = {} if number == signal.SIGINT else {"PREFECT_API_URL": prefect_api}
    with started("scnd_flows", "run", small, *methods, "--workers", 1, log=log, env=env) as process:
        [finished] = wait_for(lambda: list(tmp_path.glob("runs/small/*/plans/*/*/textbook-0/result.json")))
        family = descendants(process.pid)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        process.wait(120)
    wait_for(lambda: not any(map(is_running, family)), seconds=20)

    run, stamp = finished.parents[4], finished.stat().st_mtime_ns
    assert not (run.parent / "latest.json").exists()
    assert "Traceback" not in log.read_text()
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert f"scnd run --resume {run}" in log.read_text()

    stored = find_run(run.name, str(tmp_path / "runs"))
    with pytest.raises(BadInput, match="cannot resume with other time_limit"):
        stored.job_with({"time_limit": 9})
    demand = (small / "demand.csv").read_text()
    (small / "demand.csv").write_text(demand.replace("20", "19"))
    with pytest.raises(BadInput, match="small: cannot resume: this input has changed"):
        run_flow(stored.job, resume=run.name)
    (small / "demand.csv").write_text(demand)

    summary = run_flow(stored.job, resume=run.name)

    assert (summary.run_id, summary.results["cost"].tolist()) == (run.name, [330, 330])
    assert finished.stat().st_mtime_ns == stamp
    assert_whole(contents(run))


def test_a_run_whose_store_stays_down_is_kept_whole_and_published_later(
    scnd, run_flow, prefect_api, proxy, s3, small, monkeypatch
):
    monkeypatch.setenv("SCND_STORE_PATIENCE", "0.5")
    job = Job(name="kept", inputs=[str(small)], methods=["textbook"], repeats=2, out="s3://scnd/out")
    first = run_flow(job)

    def go_down_at_the_first_plan(method, path):
        if method == "PUT" and "/plans/" in path:
            proxy.fault = lambda method, path: HANG_UP
            return HANG_UP
        return None

    proxy.fault = go_down_at_the_first_plan
    with pytest.raises(NotPublished, match="publish it with: scnd run --resume") as failure:
        run_flow(job)

    kept = Path(str(failure.value).split()[-1])
    assert pd.read_csv(kept / "results.csv")["cost"].tolist() == [330, 330]
    assert json.loads(s3.cat("scnd/out/kept/latest.json"))["run_id"] == first.run_id
    files = contents(kept)

    proxy.fault = lambda method, path: None
    shutil.rmtree(small)
    done = scnd("run", "--resume", kept, env={"PREFECT_API_URL": prefect_api})

    assert done.returncode == 0, done.stderr
    assert f"No regression against run {first.run_id}" in done.stdout
    assert json.loads(s3.cat("scnd/out/kept/latest.json"))["run_id"] == kept.name
    run = f"scnd/out/kept/{kept.name}"
    assert {path.removeprefix(f"{run}/"): content for path, content in s3.cat(s3.find(run)).items()} == files
    assert not any(b"testing-secret" in content for content in files.values())
    assert_whole(files)


def test_a_prefect_server_that_does_not_answer_is_named_without_its_password():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{unheard.getsockname()[1]}/api"
        with (
            temporary_settings({PREFECT_API_URL: f"http://me:hush@{place}"}),
            pytest.raises(OSError, match=f"no Prefect server answers at http://{place}"),
            connected(),
        ):
            pass
