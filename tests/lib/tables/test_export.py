import json

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.plans import write_plan
from scnd_lib.registry import models
from scnd_lib.tables.write import export
from scnd_lib.validate import validate

IDS = ["=A1", "-5", "+x", "@b", "'=c", "'d", '="e"', "007", "7", "NA", "1e5", 'a,"b"', "two\nlines", "_x0041_", "İ"]


@pytest.fixture
def awkward():
    sites = pd.DataFrame({"id": IDS, "tier": ["=dc"] + ["no"] * (len(IDS) - 1), "x": range(len(IDS)), "y": 1.234})
    demand = pd.DataFrame({"site": IDS[1:], "quantity": 1.234})
    return scnd_lib.load({"sites": sites, "demand": demand}, {"tiers": ["=dc", "no"], "rate": 1e-5, "decimal": "comma"})


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_any_id_survives_an_export(awkward, tmp_path, name):
    export(awkward, tmp_path / name)
    loaded = scnd_lib.load(tmp_path / name)
    assert loaded.tables["sites"]["id"].tolist() == IDS
    assert loaded.content_hash() == awkward.content_hash()


def test_any_id_survives_a_written_plan(awkward, tmp_path):
    result = scnd_lib.solve(awkward, "exact")
    write_plan(result, tmp_path)
    evaluation = scnd_lib.evaluate(awkward, tmp_path)
    assert (evaluation.violations, evaluation.cost) == ((), pytest.approx(result.cost))
    assert "\n'=A1,-5," in (tmp_path / "flows.csv").read_text("utf-8")


@pytest.mark.parametrize("model", models())
def test_every_model_survives_a_workbook(model, tmp_path):
    for seed in range(4):
        dataset = validate(models()[model].tiny(seed))
        export(dataset, tmp_path / f"{seed}.xlsx")
        assert scnd_lib.load(tmp_path / f"{seed}.xlsx").content_hash() == dataset.content_hash()


def test_edited_and_stale_tables_are_only_replaced_by_force(network, tmp_path):
    dataset, out = network.load(), tmp_path / "out"
    export(dataset, out)
    export(dataset, out)
    for name in ("demand.csv", "Lanes.tsv", "notes.csv"):
        (out / name).write_text("mine")
    with pytest.raises(scnd_lib.BadInput, match=r"already holds Lanes\.tsv, demand\.csv"):
        export(dataset, out)
    assert (out / "demand.csv").read_text() == "mine"
    export(dataset, out, force=True)
    assert sorted(path.name for path in out.iterdir()) == ["demand.csv", "network.yaml", "notes.csv", "sites.csv"]
    assert scnd_lib.load(out).content_hash() == network.clean_hash


def test_the_command_writes_a_workbook_and_keeps_one_that_is_there(scnd, network, tmp_path):
    (tmp_path / "n.xlsx").write_text("mine")
    refused = scnd("export", network.folder, "--out", "n.xlsx")
    assert refused.returncode == 2 and "--force" in refused.stderr
    assert json.loads(scnd("export", network.folder, "--out", "n.xlsx", "--force", "--json").stdout) == {
        "out": "n.xlsx"
    }
    assert scnd_lib.load(tmp_path / "n.xlsx").content_hash() == network.clean_hash
