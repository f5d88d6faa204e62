"""One customer and two centres at the same distance, so that a design costs its fixed cost plus 100."""

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.analysis.changes import Changes, open_ids
from scnd_lib.incumbent import Incumbent, solve_against
from scnd_lib.plans import plan_files
from scnd_lib.registry import MethodChoice, models
from scnd_lib.stopping import StopRule
from scnd_lib.validate import validate

RULE = StopRule(iterations=200)


def network(fixed_costs, demand=10, levels=None, **columns):
    sites = pd.DataFrame({"id": [*fixed_costs, "007"], "tier": ["dc"] * len(fixed_costs) + ["customer"], "y": 0})
    by_id = {"fixed_cost": fixed_costs, "x": dict.fromkeys(fixed_costs, 10) | {"007": 0}, **columns}
    tables = {
        "sites": sites.assign(**{name: sites["id"].map(values) for name, values in by_id.items()}),
        "demand": pd.DataFrame({"site": ["007"], "quantity": [demand]}),
    }
    if levels:
        tables["levels"] = pd.DataFrame(levels, columns=["site", "name", "capacity", "fixed_cost"])
    return scnd_lib.load(tables, {"tiers": ["dc", "customer"], "rate": 1})


@pytest.fixture(scope="module")
def last_week():
    return scnd_lib.solve(network({"=old": 900, "new": 950}), iterations=200)


def again(dataset, previous, margin_pct=0.5):
    result = solve_against(dataset, MethodChoice(), RULE, 0, Incumbent(plan_files(previous), margin_pct))
    assert scnd_lib.evaluate(dataset, result).violations == ()
    assert scnd_lib.evaluate(dataset, result).cost == pytest.approx(result.cost)
    return result


def test_a_design_within_the_margin_is_kept_with_an_honest_gap(last_week):
    result = again(network({"=old": 900, "new": 897}), last_week)

    assert open_ids(result) == {"=old", "007"}
    assert (result.status, result.stop_reason, result.cost) == ("feasible", "gap", 1000)
    assert result.lower_bound == pytest.approx(997, abs=0.1)
    assert result.message == "kept the previous design: a new one saves 0.3%, less than the margin of 0.5%"


def test_a_design_past_the_margin_replaces_the_old_one(last_week):
    dataset = network({"=old": 900, "new": 890})

    result = again(dataset, last_week)

    changes = Changes.between(dataset, last_week, result)
    assert (changes.opened, changes.closed, list(changes.moved.index)) == (["new"], ["=old"], ["007"])
    assert (result.status, result.cost) == ("optimal", 990)
    assert result.message.startswith("replaced the previous design: the new one saves 1%")


@pytest.mark.parametrize("order", [["=old", "new"], ["new", "=old"]])
def test_a_tie_never_flips_even_with_no_margin(last_week, order):
    result = again(network(dict.fromkeys(order, 900)), last_week, margin_pct=0)

    assert (result.status, open_ids(result)) == ("optimal", {"=old", "007"})


def test_the_old_design_gets_new_flows_for_new_demand_and_ignores_an_added_site(last_week):
    result = again(network({"added": 899, "=old": 900}, demand=20), last_week)

    assert (open_ids(result), result.cost) == ({"=old", "007"}, pytest.approx(1100))


@pytest.mark.parametrize(
    "dataset",
    [
        lambda: network({"new": 950}),
        lambda: network({"=old": 900, "new": 950}, capacity={"=old": 5}),
        lambda: network({"=old": 900, "new": 950}, status={"=old": "closed"}),
    ],
    ids=["removed", "too small", "closed"],
)
def test_a_design_that_no_longer_works_is_dropped_whatever_the_margin(last_week, dataset):
    result = again(dataset(), last_week, margin_pct=50)

    assert open_ids(result) == {"new", "007"}
    assert result.message.startswith("dropped the previous design, which no longer works: ")


def test_a_new_status_overrules_the_old_design_and_the_rest_is_kept(last_week):
    result = again(network({"=old": 900, "new": 950}, status={"new": "open"}), last_week, margin_pct=50)

    assert open_ids(result) == {"=old", "new", "007"}
    assert result.message.startswith("kept the previous design as far as the data allow: ")


def test_a_size_is_part_of_the_design():
    def sized(large_cost):
        return network({"only": 0}, levels=[("only", "small", 10, 900), ("only", "large", 20, large_cost)])

    result = again(sized(899), scnd_lib.solve(sized(950), iterations=200))

    assert (result.sites["level"].iloc[0], result.cost) == ("small", 1000)


@pytest.mark.parametrize("model", models().values(), ids=models())
def test_unchanged_data_give_the_same_plan_again(model):
    datasets = (validate(model.tiny(seed)) for seed in range(20))
    solved = ((dataset, scnd_lib.solve(dataset, iterations=200, seed=1)) for dataset in datasets)
    dataset, previous = next(pair for pair in solved if pair[1].cost)

    result = again(dataset, previous)

    assert result.message.startswith("kept the previous design")
    assert open_ids(result) == open_ids(previous)
    assert result.cost <= previous.cost * (1 + 1e-9)
