"""Today's network on `small`, where D2 alone costs 410, both centres cost 330, and D1 alone is too small."""

import pytest

import scnd_lib
from scnd_lib.baseline import changes_today, has_today, price_today, with_sites
from scnd_lib.findings import BadInput
from scnd_lib.registry import models
from scnd_lib.stopping import StopRule
from scnd_lib.tables.scenarios import Scenario
from scnd_lib.validate import validate
from scnd_lib.work import dataset_of

RULE = StopRule(iterations=200)


def network(folder, existing=(), baseline="", settings=None, **columns):
    if baseline:
        (folder / "baseline.csv").write_text(f"origin,destination,quantity\n{baseline}")
    dataset = scnd_lib.load(folder, settings)
    ids = dataset.tables["sites"]["id"]
    return with_sites(dataset, existing=ids.isin(existing), **{name: ids.map(by_id) for name, by_id in columns.items()})


def test_there_is_no_today_without_existing_facilities_or_flows(small):
    assert not has_today(network(small, ["A"]))
    assert has_today(network(small, ["D2"]))
    assert has_today(network(small, baseline="P,D2,30\n"))


def test_today_is_the_best_flows_through_the_existing_sites(small):
    today = price_today(network(small, ["D2"], closing_cost={"D2": 500.0}, opening_cost={"D2": 90.0}), RULE)

    assert (today.status, today.cost, today.message) == ("optimal", pytest.approx(410), "")
    assert set(today.flows["origin"]) == {"P", "D2"}


def test_limits_and_statuses_for_the_future_do_not_keep_today_from_being_priced(small):
    settings = {"min_open": {"dc": 2}, "max_changes": 1, "max_distance": {"dc": 6}}

    today = price_today(network(small, ["D2"], settings=settings, status={"D1": "open", "D2": "closed"}), RULE)

    assert (today.status, today.cost) == ("infeasible", pytest.approx(410))
    for broken in ("D2 has status closed", "fewer than min_open 2", "D2 → A is 10 long"):
        assert broken in today.message


def test_a_today_that_cannot_meet_demand_has_causes_and_no_cost(small):
    today = price_today(network(small, ["D1"]), RULE)

    assert (today.status, today.cost) == ("infeasible", None)
    assert "20" in today.message


def test_a_tier_that_nobody_marked_is_named_as_the_cause(small):
    today = price_today(network(small, ["P"]), RULE)

    assert today.message.startswith("no dc site is marked existing")


def test_given_flows_are_priced_as_they_are_and_an_unmarked_site_in_them_pays_no_opening_cost(small):
    flows = "P,D1,10\nP,D2,20\nD1,B,10\nD2,A,20\n"

    today = price_today(network(small, ["D2"], flows, opening_cost={"D1": 1000.0}), RULE)

    assert (today.status, today.cost) == ("feasible", 110 + 90 + 110 + 200)


def test_given_flows_that_break_a_capacity_are_priced_and_say_so(small):
    today = price_today(network(small, ["D1"], "P,D1,30\nD1,A,20\nD1,B,10\n"), RULE)

    assert (today.status, today.cost) == ("infeasible", 40 + 90 + 80 + 110)
    assert "D1 sends 30, over its capacity 20" in today.message


def test_baseline_rows_are_validated_with_the_input(small):
    with pytest.raises(BadInput) as refusal:
        network(small, baseline="P,D9,30\nD1,A,-1\n")

    places = [(finding.file, finding.row, finding.column) for finding in refusal.value.findings]
    assert places == [("baseline.csv", 2, "destination"), ("baseline.csv", 3, "quantity")]


def test_another_demand_is_met_by_the_best_flows_through_the_sites_that_ship_today(small):
    less = Scenario(name="less", edits=[{"table": "demand", "column": "quantity", "scale": 0.5}])
    dataset = dataset_of(network(small, baseline="P,D2,30\nD2,A,20\nD2,B,10\n"), "small", less)

    today = price_today(dataset, RULE, scenario=less)

    assert (today.status, today.cost) == ("optimal", pytest.approx(70 + 340 / 2))
    assert changes_today(less)
    assert not changes_today(Scenario(name="few", edits=[{"setting": "max_open.dc", "set": 1}]))


@pytest.mark.parametrize("model", models().values(), ids=models())
def test_the_best_design_taken_as_today_costs_no_more_and_keeps_its_sites(model):
    datasets = (validate(model.tiny(seed)) for seed in range(20))
    solved = ((dataset, scnd_lib.solve(dataset, iterations=200)) for dataset in datasets)
    dataset, best = next(pair for pair in solved if pair[1].cost)
    is_open = dataset.tables["sites"]["id"].isin(best.sites["id"][best.sites["open"]])

    today = price_today(with_sites(dataset, existing=is_open), RULE)

    assert today.message == ""
    assert today.cost == pytest.approx(best.cost - best.costs.get("opening", 0) - best.costs.get("closing", 0), 1e-3)
    assert today.sites["open"].tolist() == best.sites["open"].tolist()
