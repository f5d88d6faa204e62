"""Yegül (2016): the baseline of Appendix A, and the fourteen scenarios of section 6.5.2.1."""

import pytest

import scnd_lib

COST = 404_436.97


def solve(dataset, method="auto"):
    return scnd_lib.solve(dataset, method, iterations=20, gap=0)


def flows(result):
    return {(row.origin, row.destination): row.quantity for row in result.flows.itertuples()}


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_baseline_is_proven_at_its_published_cost(baseline, method):
    result = solve(baseline, method)
    assert (result.status, round(result.cost, 2)) == ("optimal", COST)
    assert flows(result) == {("DC1", "RBC2"): 1210, ("RBC2", "RTC1"): 1100, ("RTC1", "TC1"): 500, ("RTC1", "TC2"): 600}
    assert result.sites.set_index("id")["level"].dropna().to_dict() == {"RBC2": "1", "RTC1": "1"}


@pytest.mark.parametrize("method", ["dh1", "dh3", "hh1", "hh3", "sa"])
def test_the_published_heuristics_find_the_baseline(baseline, method):
    assert round(scnd_lib.solve(baseline, method, iterations=200).cost, 2) == COST


@pytest.mark.parametrize(
    ("change", "sign"),
    [
        pytest.param(("demand.quantity", 100), -1, id="DT1 less demand"),
        pytest.param(("demand.deviation", 1), -1, id="DT2 less variance"),
        pytest.param(("sites.holding_cost", 50, {"tier": "rtc"}), 1, id="DT3 dearer holding"),
        pytest.param(("lead_time", 0.3), 1, id="DT5 longer lead time"),
    ],
)
def test_the_cost_moves_the_expected_way(edited, change, sign):
    assert sign * (solve(edited(change)).cost - COST) > 0.1


@pytest.mark.parametrize(
    ("changes", "used", "unused"),
    [
        pytest.param(
            [
                ("lanes.trip_cost", 250_000, {"origin": "RTC1", "destination": "TC1"}),
                ("lanes.trip_cost", 250_000, {"origin": "TC1"}),
            ],
            ("RTC2", "TC1"),
            ("RTC1", "TC1"),
            id="DT4 TC1 is near RTC2 only",
        ),
        pytest.param(
            [("lanes.unit_cost", 1e6, {"origin": "RBC2", "destination": "RTC1"})],
            ("RBC1", "RTC2"),
            ("RBC2", "RTC1"),
            id="DT6 a dear supply lane",
        ),
        pytest.param(
            [("lanes.unit_cost", 0, {"origin": "DC2"})], ("DC2", "RBC2"), ("DC1", "RBC2"), id="ECT2 DC2 is free"
        ),
        pytest.param(
            [("levels.fixed_cost", 0, {"site": "RBC1"})], ("DC2", "RBC1"), ("DC1", "RBC2"), id="ECT4 RBC1 is free"
        ),
        pytest.param(
            [("levels.fixed_cost", 0, {"site": "RTC2"})], ("RTC2", "TC2"), ("RTC1", "TC1"), id="ECT6 RTC2 is free"
        ),
    ],
)
def test_the_plan_changes_the_expected_way(edited, changes, used, unused):
    moved = flows(solve(edited(*changes)))
    assert used in moved
    assert unused not in moved


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        pytest.param(
            ("sites.capacity", 500, {"tier": "dc"}),
            "dc sites can handle 1,000 of the 1,210 needed: 210 short",
            id="ECT1",
        ),
        pytest.param(
            ("levels.capacity", 400, {"site": ["RBC1", "RBC2"]}), "rbc sites can handle 800 of the 1,210", id="ECT3"
        ),
        pytest.param(
            ("levels.capacity", 500, {"site": ["RTC1", "RTC2"]}), "rtc sites can handle 1,000 of the 1,100", id="ECT5"
        ),
        pytest.param(("vehicle_capacity", 2), "fleet of 2 can deliver 1,000 of the 1,100 needed: 100 short", id="ECT7"),
        pytest.param(("trips", 0), "fleet of 2 can deliver 0 of the 1,100", id="ECT8"),
    ],
)
def test_too_little_capacity_is_named_with_its_shortfall(edited, change, cause):
    result = solve(edited(change))
    assert result.status == "infeasible"
    assert cause in result.message
