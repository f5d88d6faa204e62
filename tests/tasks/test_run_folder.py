"""Publishing to a store that fails, and beside other runs."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest
from faults.proxy import HANG_UP

from scnd_lib import BadInput
from scnd_tasks.job import Job
from scnd_tasks.resuming import find_run
from scnd_tasks.run_folder import NotPublished, RunFolder

JOB = Job(name="job", inputs=["example"], out="s3://scnd/out")
BUSY = (503, "ServiceUnavailable", "try later")


def begun(job=JOB):
    folder = RunFolder(job, is_buffered=True)
    folder.begin()
    return folder


def latest(s3):
    return json.loads(s3.cat("scnd/out/job/latest.json"))["run_id"]


@pytest.mark.parametrize("failure", [BUSY, HANG_UP])
def test_a_store_that_fails_for_a_while_gets_every_file_in_order(proxy, s3, failure):
    folder, calls = begun(), count()
    proxy.fault = lambda method, path: failure if next(calls) < 4 else None

    folder.write({"a.csv": b"a", "result.json": b"{}"}, "plans/one")
    assert not s3.exists(f"scnd/out/job/{folder.id}/plans/one/a.csv")
    assert (folder.store / "plans").read("one/a.csv") == b"a"
    folder.complete({})
    folder.close()

    names = [path.rpartition("/")[2] for path in proxy.written]
    assert names == ["job.json", "a.csv", "result.json", "manifest.json", "latest.json"]
    assert latest(s3) == folder.id
    assert not list(Path(os.environ["SCND_SPOOL_DIR"]).glob(f"{folder.id}*"))


@pytest.mark.parametrize("failing", ["results.csv", "manifest.json", "latest.json"])
def test_a_run_that_fails_mid_publish_is_not_the_latest_until_it_is_published(proxy, s3, monkeypatch, failing):
    monkeypatch.setenv("SCND_STORE_PATIENCE", "0.3")
    first = begun()
    first.complete({})
    second = begun()
    proxy.fault = lambda method, path: BUSY if path.endswith(failing) else None
    second.write({"junit.xml": b"<x/>", "results.csv": b"1"})

    with pytest.raises(NotPublished, match="publish it with: scnd run --resume") as failure:
        second.complete({})
    second.close()
    assert latest(s3) == first.id

    proxy.fault = lambda method, path: None
    stored = find_run(str(failure.value).split()[-1], "nowhere")
    again = RunFolder(stored.job, stored.id, stored.copy)
    again.reopen()
    again.publish()
    again.close()
    assert latest(s3) == second.id
    assert s3.cat(f"scnd/out/job/{second.id}/results.csv") == b"1"
    assert len(proxy.written) == len(set(proxy.written)) + 1, "only latest.json is written twice"
    assert not stored.copy.exists()


@pytest.mark.parametrize("has_history", [False, True])
def test_a_newer_run_that_publishes_in_the_last_instant_stays_the_latest(proxy, s3, has_history):
    if has_history:
        begun().complete({})
    older, newer = begun(), begun()

    def overtake(method, path):
        if method == "PUT" and path.endswith("latest.json"):
            proxy.fault = lambda method, path: None
            newer.complete({})

    proxy.fault = overtake
    older.complete({})

    assert latest(s3) == newer.id
    assert s3.exists(f"scnd/out/job/{older.id}/manifest.json")


def test_runs_that_end_together_on_disk_leave_the_newest_as_the_latest(tmp_path):
    folders = [begun(JOB.model_copy(update={"out": str(tmp_path)})) for _ in range(12)]
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(lambda folder: folder.complete({}), reversed(folders)))

    assert len(list(tmp_path.glob("job/*/manifest.json"))) == 12
    assert json.loads((tmp_path / "job/latest.json").read_text())["run_id"] == max(folder.id for folder in folders)


def test_a_destination_that_cannot_be_written_is_refused_without_showing_a_key(proxy, tmp_path):
    (tmp_path / "file").touch()
    for out in ("s3://no-such-bucket/out", str(tmp_path / "file")):
        with pytest.raises(BadInput, match="cannot be written"):
            begun(JOB.model_copy(update={"out": out}))

    proxy.fault = lambda method, path: (403, "InvalidAccessKeyId", "no key testing with testing-secret")
    with pytest.raises(BadInput, match=r"cannot be written: no key \*\*\* with \*\*\*$"):
        begun()


def test_a_run_that_is_going_on_cannot_be_resumed(tmp_path):
    folder = begun(JOB.model_copy(update={"out": str(tmp_path)}))
    with pytest.raises(BadInput, match="still going on"):
        RunFolder(folder.job, folder.id)
