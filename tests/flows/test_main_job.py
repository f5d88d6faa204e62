"""The real flow, on a real Prefect server and Dask cluster, publishing to a real S3 API."""

import hashlib
import io
import json
import shutil
from xml.etree import ElementTree

import httpx
import pandas as pd
import pytest

import scnd_lib


def test_a_batch_is_published_to_s3_although_one_input_is_refused(scnd, prefect_api, s3, small, tmp_path):
    broken = shutil.copytree(small, tmp_path / "broken")
    (broken / "demand.csv").write_text("site,quantity\nA,-1\nZ,10\n")
    s3.put(str(small), "scnd/inputs/small", recursive=True)
    (tmp_path / "best.csv").write_text("instance,value\nsmall,300\n")
    (tmp_path / "job.yaml").write_text(
        "name: batch\n"
        "inputs: [s3://scnd/inputs/small, broken, 'forward:2ech-1..2']\n"
        "methods: [textbook, {name: ga, parameters: {population: 8}, label: small-ga}]\n"
        "iterations: 300\nrepeats: 2\nbest_known: best.csv\nout: s3://scnd/out\n"
    )

    done = scnd("run", "--job", "job.yaml", "--workers", 2, "--json", env={"PREFECT_API_URL": prefect_api})

    assert done.returncode == 2, done.stderr
    assert "Traceback" not in done.stderr
    assert "demand.csv, row 3, column site: unknown id" in done.stderr
    run_id = json.loads(s3.cat("scnd/out/batch/latest.json"))["run_id"]
    assert json.loads(done.stdout)["run_id"] == run_id
    run = f"scnd/out/batch/{run_id}"
    files = {path.removeprefix(f"{run}/"): content for path, content in s3.cat(s3.find(run)).items()}
    manifest = json.loads(files.pop("manifest.json"))
    assert manifest["files"] == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert manifest["refused"] == ["broken"]

    results = pd.read_parquet(io.BytesIO(files["results.parquet"]))
    assert list(results) == list(pd.read_csv(io.BytesIO(files["results.csv"])))
    assert len(results) == 3 * 2 * 2
    assert set(results["status"][results["method"] == "textbook"]) == {"optimal"}
    assert (results["gap_to_bound_pct"] >= -1e-9).all()
    row = results.query("instance == 'small' and method == 'textbook' and seed == 1").iloc[0]
    assert (row["cost"], row["gap_to_best_pct"]) == pytest.approx((330, 10))
    assert scnd_lib.evaluate(small, f"s3://{run}/plans/small/base/textbook-1").cost == pytest.approx(330)

    findings = pd.read_csv(io.BytesIO(files["validation/findings.csv"]))
    assert findings[["input", "row", "column"]].to_numpy().tolist() == [
        ["broken", 2, "quantity"],
        ["broken", 3, "site"],
    ]
    assert "validation/data_docs/index.html" in files
    assert b"small-ga" in files["report.html"]
    failed = ElementTree.fromstring(files["junit.xml"]).findall(".//testcase[failure]")
    assert [case.get("name") for case in failed] == ["broken"]
    artifacts = httpx.post(
        f"{prefect_api}/artifacts/filter", json={"artifacts": {"key": {"any_": ["gap-report-batch"]}}}
    )
    assert "| 2ech-F1 | small-ga |" in artifacts.json()[0]["data"]
