"""Solves that die, raise and hang, on real clusters."""

import socket
import threading
from pathlib import Path

import dask
import pytest
from faults.methods import Faulty
from faults.processes import dask_scheduler, dask_worker, is_running, wait_for

import scnd_lib
from scnd_lib.stopping import StopRule
from scnd_lib.work import Solve
from scnd_tasks import cluster
from scnd_tasks.batch import run_batch
from scnd_tasks.cluster import ClusterError, check_cluster, dask_client


@pytest.fixture
def items(small, tmp_path):
    dataset = scnd_lib.load(small)

    def make(*names, seconds=60):
        choices = [Faulty(name, {"file": str(tmp_path / name)}) for name in names]
        return [(dataset, Solve("small", "flow", None, choice, StopRule(seconds), 0)) for choice in choices]

    return make


def records(client, items, grace=None):
    outcomes = sorted(run_batch(client, items, grace), key=lambda outcome: outcome[0])
    assert [position for position, _ in outcomes] == list(range(len(items)))
    return [solved.record for _, solved in outcomes]


def attempts(item):
    return [int(pid) for pid in Path(item[1].method.parameters["file"]).read_text().split()]


def test_a_killed_worker_costs_a_retry_and_one_that_is_always_killed_one_error(items):
    batch = items("kills_its_worker_once", "kills_its_worker", "works")
    with dask.config.set({"distributed.scheduler.allowed-failures": 1}), dask_client(1, None, 3) as client:
        [retried] = records(client, batch[:1])
        hopeless, fine = records(client, batch[1:])

    assert (retried["cost"], fine["cost"]) == (330, 330)
    assert (hopeless["status"], hopeless["message"]) == ("error", "its Dask worker died in each of 2 attempts")
    assert [len(attempts(item)) for item in batch[:2]] == [2, 2]
    assert not any(map(is_running, attempts(batch[0]) + attempts(batch[1])))


def test_solves_that_die_or_raise_leave_a_worker_without_a_nanny_to_finish_the_batch(dask_address, items):
    batch = items("dies_once", "dies", "raises", "works")
    with dask_client(None, dask_address, 4) as client:
        retried, dead, raised, fine = records(client, batch)

    assert (retried["cost"], fine["cost"]) == (330, 330)
    assert dead["status"] == raised["status"] == "error"
    assert "died in each of 3 attempts, last with signal 9" in dead["message"]
    assert raised["message"] == "RuntimeError: out of ideas"
    assert [len(attempts(item)) for item in batch[:3]] == [2, 3, 1]


def test_each_of_many_quick_solves_is_done_once(dask_address, items):
    with dask_client(None, dask_address, 40) as client:
        assert [record["cost"] for record in records(client, items(*["works"] * 40))] == [330] * 40


def test_a_cluster_without_workers_or_without_its_scheduler_ends_the_batch(items, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with dask_scheduler(tmp_path) as (address, scheduler), dask_client(None, address, 1) as client:
        with monkeypatch.context() as impatient, pytest.raises(ClusterError, match="has had no worker for 1 s"):
            impatient.setattr(cluster, "NO_WORKER_SECONDS", 1)
            records(client, items("works"))
        threading.Timer(1, scheduler.kill).start()
        with pytest.raises(ClusterError, match="lost the Dask scheduler"):
            records(client, items("works"))


def test_a_hang_is_stopped_but_a_slow_compile_is_not_one(dask_address, items):
    batch = items("hangs", "compiles_slowly", seconds=1) + items("works")
    with dask_client(None, dask_address, 3) as client:
        hung, slow, fine = records(client, batch, grace=2)
        [pid] = attempts(batch[0])
        assert not is_running(pid)

    assert hung["status"] == "error"
    assert "ran past its time limit and grace period, a total of 3 s" in hung["message"]
    assert (slow["message"], fine["cost"]) == ("reached the method", 330)


def test_a_client_that_leaves_stops_its_solves_on_a_shared_cluster(dask_address, items, tmp_path):
    batch = items("hangs", "works")
    with dask_client(None, dask_address, 2) as client:
        # It ends although the first never does, as each thread of a worker has a solve.
        assert next(run_batch(client, batch))[0] == 1
        wait_for(lambda: (tmp_path / "hangs").exists() and attempts(batch[0]))

    [pid] = attempts(batch[0])
    assert not is_running(pid)


@pytest.mark.parametrize(
    ("source", "complaint"),
    [("__version__ = '0.0.1'", "has scnd_lib 0.0.1"), ("raise ModuleNotFoundError('gone')", "cannot import scnd_lib")],
)
def test_a_worker_without_this_library_is_named(dask_address, items, tmp_path, source, complaint):
    # In the worker's own folder, it hides the installed one.
    (tmp_path / "scnd_lib.py").write_text(source)
    log = tmp_path / "worker.log"
    with dask_client(None, dask_address, 1) as client:
        with dask_worker(dask_address, log, "--nthreads", 1):
            wait_for(lambda: len(client.nthreads()) == 2)
            with pytest.raises(ClusterError, match=f"Dask worker tcp://127.0.0.1:[0-9]+ {complaint}.*install scnd"):
                records(client, items("works"))
        wait_for(lambda: len(client.nthreads()) == 1)


def test_an_address_where_no_scheduler_listens_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"no Dask scheduler answered at {address}"):
            check_cluster(address)
