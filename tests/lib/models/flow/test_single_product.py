"""Each thing that the tables can say, on the network of the `small` fixture, worked out by hand."""

import pandas as pd
import pytest

import scnd_lib

PROVERS = ["auto", "exact", "textbook"]


def edited(small, settings=None, lanes=None, **columns):
    """Columns are given as {site: value}."""
    sites = pd.read_csv(small / "sites.csv")
    for name, values in columns.items():
        sites[name] = sites["id"].map(values)
    tables = {"sites": sites, "demand": pd.read_csv(small / "demand.csv")} | ({"lanes": lanes} if lanes else {})
    return scnd_lib.load(tables, {"tiers": ["plant", "dc", "customer"], "rate": 1, **(settings or {})})


@pytest.mark.parametrize("method", [*PROVERS, "ga", "hha"])
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"settings": {"min_open": {"dc": 2}}}, 330),
        ({"settings": {"max_open": {"dc": 1}}}, 410),
        ({"status": {"D1": "closed"}}, 410),
        ({"status": {"D1": "open", "D2": "open"}, "unit_cost": {"P": 2}}, 390),
        ({"settings": {"max_distance": {"dc": 5}}}, 330),
    ],
)
def test_every_method_honours_limits_and_statuses(small, method, changes, cost):
    assert scnd_lib.solve(edited(small, **changes), method, iterations=200).cost == pytest.approx(cost)


@pytest.mark.parametrize("method", PROVERS)
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"existing": {"D2": True}, "opening_cost": {"D1": 100}}, 410),
        ({"existing": {"D2": True}, "settings": {"max_changes": 0}}, 410),
        ({"existing": {"D2": True}, "settings": {"max_changes": 1}}, 330),
        ({"existing": {"D1": True}, "closing_cost": {"D1": 25}, "settings": {"max_open": {"dc": 1}}}, 435),
        ({"lanes": {"origin": ["P"], "destination": ["B"], "unit_cost": [1]}}, 40 + 140 + 10),
        ({"lanes": {"origin": ["P"], "destination": ["B"], "unit_cost": [1], "capacity": [2.5]}}, 330 - 2.5 * 7),
    ],
)
def test_changes_and_lanes_that_skip_a_tier(small, method, changes, cost):
    result = scnd_lib.solve(edited(small, **changes), method, iterations=200)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost))


@pytest.mark.parametrize("method", ["ga", "hha"])
def test_a_heuristic_names_what_it_cannot_honour(small, method):
    with pytest.raises(scnd_lib.BadInput, match="lanes that skip a tier"):
        scnd_lib.solve(edited(small, lanes={"origin": ["P"], "destination": ["B"]}), method)


@pytest.mark.parametrize("method", [*PROVERS, "ga", "hha"])
def test_no_demand_costs_only_the_sites_that_must_be_open(small, method):
    (small / "demand.csv").write_text("site,quantity\nA,0\n")
    assert scnd_lib.solve(edited(small, {"min_open": {"dc": 1}}), method, iterations=200).cost == pytest.approx(40)


def test_a_time_limit_with_no_plan_is_no_solution():
    result = scnd_lib.solve("forward:4ech-30", "textbook", time_limit=1e-6)
    assert (result.status, result.cost, result.stop_reason, result.tables) == ("no_solution", None, "time_limit", {})


def test_auto_stops_at_a_gap_that_the_user_accepts():
    result = scnd_lib.solve("forward:4ech-60", gap=2, iterations=10**6)
    assert (result.status, result.stop_reason) == ("feasible", "gap")
    assert 0 < result.gap_pct <= 2


@pytest.mark.parametrize(
    ("flows", "is_open", "violation"),
    [
        ([("P", "D2", 29), ("D2", "A", 19), ("D2", "B", 10)], True, "A receives 19 but demands 20"),
        ([("P", "D2", 25), ("D2", "A", 20), ("D2", "B", 10)], True, "D2 receives 25 but sends 30"),
        ([("P", "D1", 30), ("D1", "A", 20), ("D1", "B", 10)], True, "D1 sends 30, over its capacity 20"),
        ([("P", "D2", 30), ("D2", "A", 20), ("D2", "B", 10)], False, "D2 is closed but sends 30"),
        ([("P", "D2", 20), ("D2", "A", 20), ("P", "B", 10)], True, "P → B is not a lane"),
    ],
)
def test_the_evaluator_names_a_broken_constraint(small, flows, is_open, violation):
    plan = {
        "sites": pd.DataFrame({"id": ["D1", "D2"], "open": is_open}),
        "flows": pd.DataFrame(flows, columns=["origin", "destination", "quantity"]),
    }
    assert scnd_lib.evaluate(small, plan).violations == (violation,)
