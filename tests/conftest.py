import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from faults.processes import dask_scheduler, dask_worker, wait_for
from faults.proxy import Proxy
from hypothesis import settings

_prefect_home = tempfile.TemporaryDirectory(prefix="scnd-prefect-", ignore_cleanup_errors=True)
os.environ.update(
    DO_NOT_TRACK="1",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="testing",
    AWS_SECRET_ACCESS_KEY="testing-secret",
    AWS_DEFAULT_REGION="us-east-1",
    # Until a test starts a server, S3 is a closed port on loopback.
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    OPENBLAS_NUM_THREADS="1",
    PREFECT_HOME=_prefect_home.name,
    SCND_SPOOL_DIR=os.path.join(_prefect_home.name, "spool"),
)
os.environ.pop("PREFECT_API_URL", None)
importlib.import_module("scnd_tasks")  # Turns Prefect's telemetry off before any test imports it.

settings.register_profile("scnd", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("scnd")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data, which is not part of the repository."""
    folder = Path(os.environ.get("SCND_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no benchmark data: set SCND_DATA to its folder")
    return folder


@pytest.fixture
def scnd(tmp_path):
    """Runs the real command in a scratch folder."""

    def run(*arguments, env=None):
        command = [sys.executable, "-m", "scnd_flows", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, env={**os.environ, **(env or {})}, capture_output=True, text=True)

    return run


@pytest.fixture
def small(tmp_path):
    """A network to check by hand. D1 alone is too small, D2 alone costs 410, and both cost 330."""
    folder = tmp_path / "small"
    folder.mkdir()
    (folder / "network.yaml").write_text("tiers: [plant, dc, customer]\nrate: 1\n")
    (folder / "sites.csv").write_text(
        "id,tier,x,y,capacity,fixed_cost\n"
        "P,plant,0,0,,\nD1,dc,3,0,20,40\nD2,dc,-3,0,30,70\nA,customer,7,0,,\nB,customer,-8,0,,\n"
    )
    (folder / "demand.csv").write_text("site,quantity\nA,20\nB,10\n")
    return folder


@pytest.fixture(scope="session")
def prefect_api():
    """The URL of a real Prefect server, shared by the session because it takes long to start."""
    from scnd_flows.server import local_server

    with local_server() as url:
        yield url


@pytest.fixture(scope="session")
def s3_endpoint():
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def s3(s3_endpoint, monkeypatch):
    """An S3 file system with an empty bucket `scnd`. This process and its children use the same server."""
    import s3fs

    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_endpoint)
    system = s3fs.S3FileSystem(endpoint_url=s3_endpoint, use_listings_cache=False, skip_instance_cache=True)
    system.mkdir("scnd")
    yield system
    system.rm("scnd", recursive=True)


@pytest.fixture
def proxy(s3, s3_endpoint, monkeypatch):
    """Stands between the product and the S3 server. The `s3` fixture itself goes around it."""
    server = Proxy(s3_endpoint)
    monkeypatch.setenv("AWS_ENDPOINT_URL", server.url)
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(scope="session")
def dask_address(tmp_path_factory):
    """A separately started `dask scheduler`, with one `dask worker` that has two threads and no nanny."""
    folder = tmp_path_factory.mktemp("dask")
    with dask_scheduler(folder) as (address, _):
        log = folder / "worker.log"
        with dask_worker(address, log, "--nthreads", 2, env={"PYTHONPATH": str(ROOT / "tests")}):
            wait_for(lambda: "Registered to" in log.read_text())
            yield address


@pytest.fixture
def run_flow(prefect_api, dask_address):
    """Runs the flow in this process, on the shared server and cluster. Returns its summary, failed or not."""
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from scnd_flows import RunFailed, run_job
    from scnd_flows.server import prefect_api as connected

    def run(job, **options):
        try:
            return run_job(job, dask=dask_address, **options)
        except RunFailed as failure:
            return failure.summary

    with temporary_settings({PREFECT_API_URL: prefect_api}), connected():
        yield run
