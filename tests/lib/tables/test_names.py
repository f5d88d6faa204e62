import pandas as pd
import pytest

import scnd_lib
from scnd_lib.registry import models
from scnd_lib.tables.names import match_columns
from scnd_lib.tables.write import export

LANES = "OriginName,DestinationName,UnitCost\nP,007,1\nP,7,2\n"


def test_common_lane_columns_are_understood(network):
    lanes = network.write("lanes.csv", LANES).load().tables["lanes"]
    assert lanes[["origin", "destination", "unit_cost"]].to_numpy().tolist() == [["P", "007", 1], ["P", "7", 2]]


@pytest.mark.parametrize("model", models())
def test_every_declared_column_is_matched_in_title_case(model):
    for table in (*models()[model].tables, *models()[model].plan_tables):
        names = [column.name for column in table.columns]
        assert match_columns([name.replace("_", " ").title() for name in names], table, {}) == names


@pytest.mark.parametrize("header", ["capcity", "Capacty", "capacity_2025", "Annual capacity"])
def test_a_near_miss_is_refused_until_mapped_or_ignored(network, header):
    finding = network.edit("sites.csv", "capacity", header).error()
    assert finding.column == header and f"{{sites: {{{header}: capacity}}}}" in finding.expected
    assert network.set(f"columns: {{sites: {{{header}: capacity}}}}").is_clean()
    assert network.set(f"columns: {{Sites: {{{header}: ignore}}}}").warnings() == []
    assert network.load().tables["sites"]["capacity"].isna().all()


def test_a_near_miss_that_cannot_change_the_plan_is_a_warning(network):
    assert "did you mean 'name'" in network.edit("sites.csv", "name", "nmae").warnings()[0]


def test_two_columns_for_one_are_refused(network):
    assert "twice" in network.write("demand.csv", "site,quantity,Quantity\nNA,1,2\n").error().message


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("columns: {sites: {capacity: Menge}}", "did you mean `Menge: capacity`"),
        ("columns: {sites: {Menge: unit_cost}}", "not there"),
        ("columns: {stes: {a: id}}", "did you mean 'sites'"),
        ("tables: {lanes: gone.csv}", "no such file"),
        ("tables: {lanes: 's3://bucket/lanes.csv'}", "not a path"),
        ("encoding: klingon", "unknown encoding"),
    ],
)
def test_a_mistake_in_the_reading_settings_is_named(network, setting, words):
    assert any(words in finding.message for finding in network.set(setting).errors())


def test_reading_settings_are_no_part_of_the_content_nor_of_an_export(network, tmp_path):
    network.set("decimal: comma\ncolumns: {demand: {quantity: site, site: quantity}}\ntables: {demand: Bedarf.csv}")
    network.remove("demand.csv").write("bedarf.csv", "quantity;site\nNA;1.200\n01569;800,25\n")
    assert network.is_clean()
    export(network.load(), tmp_path / "out")
    assert scnd_lib.load(tmp_path / "out").content_hash() == network.clean_hash
    assert scnd_lib.load(network.load(), {"rate": 0.5}).content_hash() == network.clean_hash


@pytest.mark.parametrize("file", ["lane.csv", "lnaes.csv", "lanes (1).csv", "Lanes 2026.xlsx", "lanes.csv.gz"])
def test_a_near_miss_of_a_table_is_refused_until_ignored(network, file):
    assert network.write(file, LANES).error().file == file
    assert network.set("tables: {lanes: ignore}").is_clean()


def test_other_tables_get_a_warning_and_lock_files_none(network):
    network.write("plans.csv", LANES).write("~$sites.xlsx", "x").write("._sites.csv", "x").write("README.md", "x")
    assert [finding.file for finding in network.load().warnings] == ["plans.csv"]


def test_a_table_in_two_files_is_refused(network):
    assert "also in" in network.write("Demand.tsv", "site\tquantity\nNA\t1\n").error().message


def test_dataframes_get_the_same_names_and_checks(network):
    sites = pd.read_csv(network.folder / "sites.csv", dtype={"id": str}, keep_default_na=False)
    sites = sites.rename(columns={"lat": "Latitude", "fixed_cost": "Fix"}).set_index("id")
    demand = pd.DataFrame({"Customer": ["NA", "01569"], "Qty": ["1,200", 800.25]})
    settings = {"tiers": ["plant", "dc", "customer"], "rate": 0.5, "columns": {"sites": {"Fix": "fixed_cost"}}}
    with pytest.raises(scnd_lib.BadInput, match="ambiguous"):
        scnd_lib.load({"Sites": sites, "demand": demand}, settings)
    settings["decimal"] = "point"
    assert scnd_lib.load({"Sites": sites, "demand": demand}, settings).content_hash() == network.clean_hash
    with pytest.raises(scnd_lib.BadInput, match="did you mean 'capacity'"):
        scnd_lib.load({"sites": sites.rename(columns={"capacity": "capcity"}), "demand": demand}, settings)


def test_an_id_column_wins_over_a_name_column(network):
    network.write("demand.csv", "Customer name,Customer ID,Demand\nParis,NA,1200\nWien,01569,800.25\n")
    assert network.is_clean()
