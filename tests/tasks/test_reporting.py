"""Which solves a run gets beside its own, and which inputs get a planner's report."""

import shutil
from pathlib import Path

import pytest

import scnd_lib
from scnd_lib import inputs, work
from scnd_lib.analysis.gaps import results_table
from scnd_lib.registry import MethodChoice
from scnd_tasks import reporting
from scnd_tasks.ingest import Intake, Problem
from scnd_tasks.job import Job
from scnd_tasks.planning import plan_solves
from scnd_tasks.run_folder import LATEST, RunFolder
from scnd_tasks.store import json_bytes


@pytest.fixture
def run(tmp_path):
    """A job's solves and report in this process. Returns the planned solves and the run's folder."""

    def run(*specs, **settings):
        job = Job(name="job", inputs=list(map(str, specs)), iterations=20, out=str(tmp_path / "out"), **settings)
        intake, folder = Intake(), RunFolder(job)
        folder.begin()
        for spec in (spec for given in job.inputs for spec in inputs.expand(given)):
            data = scnd_lib.load(spec)
            source = spec if inputs.is_generated(spec) else data
            about = (data.model, data.family, data.num_sites, "")
            intake.problems.append(Problem(data.name, spec, source, None, *about, (MethodChoice("textbook"),)))
        planned, rows = plan_solves(job, intake, folder), []
        for item in planned:
            solved = work.perform(item.problem.source, item.solve)
            folder.write(solved.files, item.solve.folder)
            about = {"family": "", "num_sites": item.problem.num_sites, "plan": item.solve.folder}
            rows += [solved.record | about] * item.is_listed
        results = results_table(rows, {})
        folder.write({"results.parquet": results.to_parquet()})
        reporting.write_report(job, intake, results, folder, [])
        folder.job_store.write(LATEST, json_bytes({"run_id": folder.id}))
        return planned, Path(folder.store.url)

    return run


def test_a_few_inputs_of_any_kind_are_on_the_page_before_the_gaps(run, small):
    _, folder = run(small, "forward:2ech-1")

    page = (folder / "report.html").read_text()
    assert page.index("small: recommendation") < page.index("forward-2ech-1: recommendation") < page.index(">Gaps<")


def test_in_a_batch_only_the_planners_own_tables_get_a_page(run, small):
    _, folder = run(small, "forward:2ech-1..5")

    page = (folder / "report.html").read_text()
    assert '<svg class="map' not in page
    assert 'href="designs/small/report.html"' in page
    assert [path.name for path in (folder / "designs").iterdir()] == ["small"]
    assert '<svg class="map' in (folder / "designs/small/report.html").read_text()


def test_only_tables_start_from_the_last_run_and_only_with_a_margin(run, small):
    run(small, "forward:2ech-1")

    warm, _ = run(small, "forward:2ech-1", switch_margin_pct=1)
    cold, _ = run(small)

    assert [item.solve.incumbent and item.solve.incumbent.margin_pct for item in warm + cold] == [1, None, None]


@pytest.mark.parametrize(
    "damage", [lambda run: shutil.rmtree(run / "plans"), lambda run: (run / "results.parquet").write_text("?")]
)
def test_a_damaged_last_run_means_a_fresh_start(run, small, damage):
    damage(run(small)[1])

    planned, folder = run(small, switch_margin_pct=1)

    assert planned[0].solve.incumbent is None
    assert "total cost of 330" in (folder / "report.md").read_text()


def test_a_failure_in_one_write_up_does_not_lose_the_run(run, small, monkeypatch):
    monkeypatch.setattr(reporting, "study_files", lambda study: 1 / 0)

    report = (run(small)[1] / "report.md").read_text()

    assert "could not be written up (ZeroDivisionError" in report
    assert "## Gaps" in report
