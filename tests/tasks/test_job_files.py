"""Job files as users write them, and what is refused at start-up."""

from pathlib import Path

import pytest
import yaml

from scnd_flows.serving import read_served_jobs
from scnd_lib import BadInput
from scnd_tasks.job import read_job
from scnd_tasks.preflight import check_job

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"
GOOD = {"inputs": "[example]", "out": "out", "schedule": "{every: 60}"}


def written(path, **keys):
    path.write_text("".join(f"{key}: {value}\n" for key, value in (GOOD | keys).items()))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_job_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = "name: Köln\r\ninputs: [no]\r\nschedule:\r\n\tcron: 0 2 * * 1\r\nregression: {vanished: false}\r\n"
    (tmp_path / "job.yaml").write_bytes(text.encode(encoding))

    job = read_job(tmp_path / "job.yaml")

    assert (job.name, job.inputs, job.schedule.cron) == ("Köln", [str(tmp_path / "no")], "0 2 * * 1")
    assert not job.regression.vanished


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"shedule": "{every: 5}"}, "did you mean 'schedule'"),
        ({"regression": "{cost_pc: 1}"}, "did you mean 'regression.cost_pct'"),
        ({"repeats": "1\nrepeats: 2"}, "row 5: the key is given twice"),
        ({"schedule": ""}, "no schedule"),
        ({"schedule": "{cron: every monday}"}, "not a cron expression"),
        ({"schedule": "{cron: 0 2 30 2 *}"}, "no date fits"),
        ({"schedule": "{cron: 0 2 * * 1, timezone: Europe/Berln}"}, "did you mean 'Europe/Berlin'"),
        ({"schedule": "{cron: 0 2 * * 1, every: 5}"}, "either `cron` or `every`"),
        ({"schedule": "{every: 0}"}, "schedule.every"),
        ({"methods": "[exakt]"}, "did you mean 'exact'"),
        ({"methods": "[{name: ga, parameters: {population: 1}}]"}, "population"),
        ({"best_known": "job.yaml"}, "missing column"),
        ({"inputs": "[nowhere]"}, "no such file or folder"),
        ({"inputs": "['forwad:all']"}, "did you mean 'forward'"),
        ({"out": "job.yaml"}, "cannot be written"),
        ({"regression": "{control: nowhere}"}, "no such run"),
        ({"out": "s3://key:hush@scnd/out"}, "URL of s3://scnd/out holds credentials"),
    ],
)
def test_a_bad_job_is_refused_at_start_up(tmp_path, keys, complaint):
    with pytest.raises(BadInput, match=f"job.yaml.*{complaint}") as refusal:
        read_served_jobs([written(tmp_path / "job.yaml", **keys)])
    assert "hush" not in str(refusal.value)


def test_two_served_jobs_cannot_share_a_name(tmp_path):
    with pytest.raises(BadInput, match="another job has this name"):
        read_served_jobs([written(tmp_path / file, name="same") for file in ("a.yaml", "b.yaml")])


def test_each_deployment_has_a_sound_job_and_its_schedule():
    deployments = yaml.safe_load((DEPLOYMENTS / "prefect.yaml").read_text())["deployments"]

    assert len(deployments) == 3
    for deployment in deployments:
        job = read_job(DEPLOYMENTS / deployment["parameters"]["job"])
        check_job(job)
        assert job.name == deployment["name"]
        assert [job.schedule.model_dump(exclude_none=True)] == deployment["schedules"]
