"""Findings, causes of infeasibility, the generator and the examples."""

from pathlib import Path

import pandas as pd
import pytest
import yaml

import scnd_lib
from scnd_lib.tables.scenarios import Scenario, apply, expand_all
from scnd_lib.validate import validate

EXAMPLES = Path(__file__).parents[4] / "examples"


@pytest.mark.parametrize(
    ("table", "row", "column", "value"),
    [
        ("products", 2, "service_level", 1),
        ("products", 3, "service_level", 0),
        ("products", 3, "holding_cost", None),
        ("demand", 3, "deviation", -1),
        ("demand", 4, "product", "screw"),
        ("demand", 2, "product", None),
        ("sites", 3, "home", "D2"),
        ("sites", 4, "home", "A"),
        ("sites", 3, "capacity", 500),
        ("sites", 3, "tier", "plant"),
    ],
)
def test_a_bad_cell_is_a_finding_with_its_row(load, tables, table, row, column, value):
    tables[table].loc[row - 2, column] = value
    with pytest.raises(scnd_lib.BadInput) as refusal:
        load()
    errors = [finding for finding in refusal.value.findings if finding.severity == "error"]
    assert [(finding.file, finding.row, finding.column) for finding in errors] == [(table, row, column)]


def test_lanes_need_a_price(load, tables):
    tables["lanes"] = pd.DataFrame({"origin": ["D1"], "destination": ["B"], "distance": [3]})
    with pytest.raises(scnd_lib.BadInput) as refusal:
        load(rate=None)
    assert "the lane has no cost" in str(refusal.value)
    assert "no lanes are listed from plant to dc" in str(refusal.value)


def test_listed_lanes_may_leave_out_the_way_home(load, tables):
    tables["lanes"] = pd.DataFrame({"origin": ["D1"], "destination": ["B"], "distance": [3]})
    assert scnd_lib.solve(load(), iterations=50).costs["outbound"] == pytest.approx(144 * 3 * 0.2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_distance": {"dc": 5, "plant": 15}}, "can supply B within max_distance: 144 units"),
        ({"max_distance": {"dc": 5}, "max_open": {"dc": 1}}, "max_open 1 allows no set that reaches them all"),
        ({"max_changes": 0}, "at least 1 of the 2 usable centres must open, which max_changes 0 does not allow"),
        ({"max_open": {"plant": 0}}, "the supplier S may not open"),
    ],
)
def test_infeasibility_names_its_cause(load, settings, cause):
    result = scnd_lib.solve(load(**settings), iterations=50)
    assert result.status == "infeasible"
    assert cause in result.message


@pytest.mark.parametrize("method", ["auto", "improvement", "constructive", "p-median"])
def test_no_demand_needs_no_centre(load, tables, method):
    tables["demand"] = tables["demand"].assign(quantity=0, deviation=0)
    result = scnd_lib.solve(load(), method, iterations=50)
    assert (result.status, result.cost) == ("optimal", 0)


def test_the_generator_draws_from_the_thesis_ranges():
    tables = scnd_lib.load("inventory:81").tables
    centres = tables["sites"].query("tier == 'dc'").set_index("id")
    assert len(centres) == 81
    assert centres["fixed_cost"].between(30_000, 150_000).all()
    assert set((365 * centres["lead_time"]).round(9)) == {1, 2}
    minor = tables["site_products"]
    assert (minor["order_cost"] / minor["site"].map(centres["order_cost"])).between(0.048, 0.102).all()
    totals = tables["demand"].groupby("product")[["quantity", "deviation"]].sum()
    assert (totals["deviation"] / totals["quantity"]).tolist() == pytest.approx([0.2, 0.4, 0.4, 0.5])


def variants(job, source):
    scenarios = yaml.safe_load((EXAMPLES / job).read_text("utf-8"))["scenarios"]
    dataset = scnd_lib.load(source)
    return {s.name: validate(apply(dataset, s)) for s in expand_all(Scenario(**entry) for entry in scenarios)}


def test_the_sensitivity_study_has_thirty_weightings_and_two_variants():
    study = variants("inventory-sensitivity.yaml", "inventory:3")
    assert [sum(name.startswith(kind) for name in study) for kind in ("weights", "low-ord", "low-var")] == [30, 3, 4]
    assert study["weights-x2-x10"].settings.rate == {"supplier": 0.03, "dc": 0.06}
    assert study["weights-x2-x10"].tables["products"]["holding_cost"].tolist() == [50, 70, 90, 120]


def test_every_scenario_of_the_example_is_solved_to_optimality():
    for name, dataset in variants("inventory.yaml", EXAMPLES / "inventory").items():
        assert scnd_lib.solve(dataset, iterations=200).status == "optimal", name
