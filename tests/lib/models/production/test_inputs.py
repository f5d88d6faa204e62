from pathlib import Path

import pytest
import yaml

import scnd_lib
from scnd_lib.inputs import expand
from scnd_lib.models.production.generate import PROCESS_RANGES
from scnd_lib.tables.scenarios import Scenario, apply, expand_all
from scnd_lib.validate import validate

EXAMPLES = Path(__file__).parents[4] / "examples"


@pytest.mark.parametrize(
    ("second_row", "column", "message"),
    [
        ({"scrap_share": 0.9}, "scrap_share", "the yield is zero or less"),
        ({"scrap_share": 1}, "scrap_share", "the yield is zero or less"),
        ({"demand_rate": 701, "rework_scrap_share": 0}, "production_rate", "good output is slower than demand"),
        ({"demand_rate": 690}, "production_rate", "good output is slower than demand"),
        ({"site": "D"}, "site", "not a plant"),
    ],
)
def test_a_bad_process_is_one_finding_with_its_row(workshop, second_row, column, message):
    with pytest.raises(scnd_lib.BadInput) as refusal:
        workshop(processes=[{}, {"product": "nut", **second_row}])
    found = [(item.file, item.row, item.column, item.message) for item in refusal.value.findings]
    assert found == [("production", 3, column, message)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand": {"site": ["A"], "product": "blot", "quantity": 1}}, "row 2, column product: no plant makes"),
        ({"settings": {"tiers": ["plant", "customer"]}}, "at least 3"),
        ({"settings": {"rate": {"plant": 1}}}, "nothing prices the way from dc to customer"),
        ({"sites": {"x": [0, 1, 3, None], "y": [0, 0, 0, None]}}, "row 5, column x: no coordinates"),
        ({"lanes": {"origin": ["D"], "destination": "P"}}, "does not lead downstream"),
        ({"processes": [{"production_rate": "fast", "site": "nowhere"}, {"product": None}]}, "row 3, column product"),
    ],
)
def test_bad_input_names_its_cause(workshop, changes, message):
    with pytest.raises(scnd_lib.BadInput, match=message):
        workshop(**changes)


def test_fractional_demand_is_rounded_up_with_a_warning(workshop):
    dataset = workshop(demand={"site": ["A", "B"], "product": "bolt", "quantity": [59.2, 50 * 1.1]})
    assert [(item.row, item.message) for item in dataset.warnings] == [(2, "rounded up to whole units")]
    assert list(scnd_lib.solve(dataset).flows["quantity"]) == [115, 60, 55]


def test_a_customers_capacity_draws_no_warning(workshop):
    assert workshop(sites={"capacity": [None, None, 60, 20]}).warnings == ()


def test_a_site_with_rows_in_site_products_handles_only_those(workshop):
    dataset = workshop(processes=[{}, {"product": "nut"}], site_products={"site": ["P"], "product": "nut"})
    assert [(item.row, item.message[:10]) for item in dataset.warnings] == [(2, "never made")]
    assert scnd_lib.solve(dataset).message == "the plant tier can send 0 of bolt, but demand is 80"


def test_a_shortfall_is_given_with_its_size(workshop):
    result = scnd_lib.solve(workshop(processes=[{"max_lot": 50}]))
    assert result.message == "the plant tier can send 40 of bolt, but demand is 80"


def test_a_conflict_that_no_total_shows_is_traced_to_its_limit(workshop):
    demand = {"site": ["A", "B"], "product": ["bolt", "nut"], "quantity": [60, 20]}
    lanes = {"origin": ["P"], "destination": "D", "capacity": 70}
    sites = {"budget": [1000, None, None, None]}
    result = scnd_lib.solve(workshop(sites=sites, processes=[{}, {"product": "nut"}], demand=demand, lanes=lanes))
    assert result.message.splitlines() == [
        "at least 10 of the 80 units demanded cannot be delivered",
        "all demand could be met without the capacities in lanes",
    ]


def test_generated_instances_have_the_papers_sizes_and_ranges():
    assert expand("production:all") == expand("production:1..5")
    tables = scnd_lib.load("production:2").tables
    assert dict(tables["sites"]["tier"].value_counts()) == {"plant": 6, "dc": 8, "customer": 9}
    assert len(tables["products"]) == 5
    for column, limits in PROCESS_RANGES.items():
        assert tables["production"][column].between(*limits).all(), column


def test_a_factor_multiplies_customers_and_capacities():
    sites = scnd_lib.load("production:1x10").tables["sites"]
    assert (sites["tier"] == "customer").sum() == 30
    assert sites["storage"].dropna().between(20_000, 30_000).all()


@pytest.mark.parametrize("what", ["0", "6", "5x0", "1..9"])
def test_an_unknown_size_is_refused(what):
    with pytest.raises(scnd_lib.BadInput, match="no such instance"):
        expand(f"production:{what}")


def test_the_example_and_its_scenarios_have_proven_plans():
    dataset = scnd_lib.load(EXAMPLES / "production")
    job = yaml.safe_load((EXAMPLES / "production.yaml").read_text())
    scenarios = expand_all(Scenario(**scenario) for scenario in job["scenarios"])
    variants = [dataset, *(validate(apply(dataset, scenario)) for scenario in scenarios)]
    results = {variant.scenario: scnd_lib.solve(variant, iterations=1000) for variant in variants}
    assert {result.status for result in results.values()} == {"optimal"}
    assert results["fewer-defects"].cost < results["base"].cost < results["shorter-cycle"].cost
    assert all(scnd_lib.solve(variant, "ga").status == "feasible" for variant in variants)
