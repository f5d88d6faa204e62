import shutil

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.tables import limits

PLACES = (
    "km,Köln,Zürich,Malmö,Paris,Wien\nKöln,,1,2,3,4\nZürich,1,,5,6,7\nMalmö,2,5,,8,9\nParis,3,6,8,,10\nWien,4,7,9,10,\n"
)
TRIANGLE = "km,Köln,Zürich,Malmö,Paris,Wien\nKöln,,,,,\nZürich,1,,,,\nMalmö,2,5,,,\nParis,3,6,8,,\nWien,4,7,9,10,\n"


def lanes(dataset, value):
    return {
        (origin, to): cell for origin, to, cell in dataset.tables["lanes"][["origin", "destination", value]].to_numpy()
    }


@pytest.mark.parametrize(
    "text",
    [
        "cost,NA,01569\n007,1.5,2\n7,,3\n",
        "Freight per unit\n\n;NA;01569;Total\n007;1,5;2;3,5\n\n7;-;3;3\n",
        "cost,007,7\nNA,1.5,\n01569,2,3\n",
        'cost,"paris, nord",WIEN\nZürich,1.5,2\nMalmö,,3\n',
    ],
    ids=["plain", "formatted", "turned", "by name"],
)
def test_a_matrix_is_the_same_as_its_long_table(network, text):
    long = network.write("lanes.csv", "origin,destination,unit_cost\n007,NA,1.5\n007,01569,2\n7,01569,3\n").load()
    wide = network.write("lanes.csv", text).load()
    assert (wide.content_hash(), wide.warnings) == (long.content_hash(), ())


def test_a_dataframe_may_be_a_matrix(network):
    tables = network.load().filled_tables() | {"lanes": pd.DataFrame({"NA": [1.0, 2.0]}, index=["007", "7"])}
    settings = {"tiers": ["plant", "dc", "customer"], "rate": 1, "tables": {"lanes": {"values": "unit_cost"}}}
    assert lanes(scnd_lib.load(tables, settings), "unit_cost") == {("007", "NA"): 1, ("7", "NA"): 2}


def test_a_guess_at_what_the_cells_are_names_the_setting(network):
    [warning] = network.write("lanes.csv", ",NA,01569\n007,1,2\n7,3,4\n").warnings()
    assert "read as distance" in warning and "values" in warning


def test_findings_name_the_cell_of_the_matrix(network):
    network.write("lanes.csv", "Costs\ncost,NA,01569,1569\n007,1,-2,1\n7,x,4,1\n70,1,1,1\n")
    found = [(finding.row, finding.column, finding.value) for finding in network.errors()]
    assert found == [(2, "1569", "1569"), (3, "01569", "-2"), (4, "NA", "x"), (5, "origin", "70")]


@pytest.mark.parametrize("text", [PLACES, TRIANGLE], ids=["square", "triangle"])
def test_a_table_between_places_joins_each_tier_to_the_next(network, text):
    dataset = network.edit("sites.csv", '"Paris, Nord"', "Zürich").write("lanes.csv", text).load()
    assert lanes(dataset, "distance") == {
        ("P", "007"): 1,
        ("P", "7"): 2,
        ("007", "NA"): 0,
        ("007", "01569"): 7,
        ("7", "NA"): 5,
        ("7", "01569"): 9,
    }
    assert [finding.value for finding in dataset.warnings] == ["Paris"]


def test_a_site_that_the_table_of_places_spells_otherwise_is_refused(network):
    finding = network.edit("sites.csv", '"Paris, Nord"', "Pariss").write("lanes.csv", PLACES).error()
    assert "'NA' is not in the matrix; did you mean 'Paris'" in finding.message


def test_a_long_table_without_destinations_is_no_matrix(network):
    assert network.write("lanes.csv", "origin,ziel,unit_cost\nP,007,1\n").error().column == "destination"


def test_the_lanes_of_a_matrix_are_limited(network, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    text = "cost,007,7,NA,01569\nP,1,1,1,1\n007,,,1,1\n"
    assert "too many lanes" in network.write("lanes.csv", text).error().message


@pytest.mark.parametrize("matrix", ["ilmesafe_2023.xls", "distance_km.csv"])
def test_turkeys_road_distances_are_read_as_published(data, tmp_path, matrix):
    cities = pd.read_csv(data / "turkey" / "cities.csv")
    names = cities["city"]
    if matrix.endswith(".xls"):
        names = names.replace({"AFYON": "AFYONKARAHİSAR", "İÇEL": "MERSİN"})
    depots = pd.DataFrame({"id": "DC " + names, "tier": "dc", "name": names, "fixed_cost": 1e8})
    pd.concat([depots, pd.DataFrame({"id": names, "tier": "city"})]).to_csv(tmp_path / "sites.csv", index=False)
    demand = pd.DataFrame({"site": names, "quantity": cities["population_2000_derived"]})
    demand.to_csv(tmp_path / "demand.csv", index=False)
    shutil.copy(data / "turkey" / matrix, tmp_path)
    (tmp_path / "network.yaml").write_text(f"tiers: [dc, city]\nrate: 0.1\ntables: {{lanes: {matrix}}}")

    dataset = scnd_lib.load(tmp_path)
    distance = lanes(dataset, "distance")
    assert (len(distance), dataset.warnings) == (81 * 81, ())
    assert distance["DC ANKARA", "ANKARA"] == 0
    assert distance["DC ADANA", "ADIYAMAN"] == pytest.approx(337, rel=0.03)
    assert distance["DC KOCAELİ", "SAKARYA"] == pytest.approx(37, abs=10)


def test_a_column_of_notes_beside_a_matrix_is_left_out(network):
    dataset = network.write("lanes.csv", "cost,na,01569,Remarks\n007,1,2,by rail\n").load()
    assert lanes(dataset, "unit_cost") == {("007", "NA"): 1, ("007", "01569"): 2}
    assert [finding.column for finding in dataset.warnings] == ["Remarks"]
