import pandas as pd
import pytest

import scnd_lib
from scnd_lib.models.routing import MODEL
from scnd_lib.plans import read_plan


def routes(*paths):
    rows = [
        (number, stop, *path[stop : stop + 2]) for number, path in enumerate(paths) for stop in range(len(path) - 1)
    ]
    return pd.DataFrame(rows, columns=["route", "stop", "origin", "destination"])


def flows(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "quantity"])


def test_routes_list_each_leg_with_its_load(solved):
    table = solved.tables["routes"]
    assert table["stop"].tolist() == [1, 2, 3]
    assert table["quantity"].tolist() == [1100, {"TC1": 600, "TC2": 500}[table["destination"][0]], 0]
    assert table["cost"].sum() == solved.costs["routing"] == 250 * 19
    assert solved.flows["cost"].sum() == pytest.approx(solved.costs["routing"] + solved.costs["transport"])


def test_a_centre_lists_its_order_quantity_and_days_of_stock(solved):
    centre = solved.sites.set_index("id").loc["RTC1"]
    assert centre["order_quantity"] == pytest.approx((2 * 2 * 1100 / 1) ** 0.5)
    assert centre["days_of_stock"] == pytest.approx(22.01, abs=0.01)
    assert centre["safety_stock"] == pytest.approx(1.645 * (0.003 * 50) ** 0.5, rel=1e-3)


def test_only_an_order_that_outlasts_the_shelf_life_is_warned_of(edited, solved):
    assert scnd_lib.evaluate(edited(("shelf_life", 23)), solved).warnings == ()
    evaluation = scnd_lib.evaluate(edited(("shelf_life", 21)), solved)
    assert evaluation.warnings == ("an order of RTC1 lasts 22.01 days, past the shelf life of 21",)
    assert evaluation.is_feasible


@pytest.mark.parametrize(
    ("tables", "violation"),
    [
        ({"routes": routes(["RTC1", "TC1", "RTC1"])}, "TC2 is visited 0 times"),
        ({"routes": routes(["RTC1", "TC1", "TC2", "TC1", "RTC1"])}, "TC1 is visited 2 times"),
        ({"routes": routes(["RTC1", "TC1", "TC2", "RTC2"])}, "starts at RTC1 but ends at RTC2"),
        ({"routes": routes(["TC1", "TC2", "TC1"])}, "which is not a rtc site"),
        ({"routes": routes(["RTC1", "TC1", "RTC2", "TC2", "RTC1"])}, "stops at RTC2, which has no demand"),
        ({"routes": routes(["RTC1", "DC1", "TC1", "TC2", "RTC1"])}, "RTC1 → DC1 is not a leg"),
        ({"routes": routes(["RTC2", "TC1", "TC2", "RTC2"])}, "RTC2 is closed but handles 1,100"),
        ({"flows": flows(("DC1", "RBC2", 1120), ("RBC2", "RTC1", 1100))}, "RBC2 receives 1,120 but needs 1,210"),
        ({"flows": flows(("DC1", "RTC1", 1100))}, "DC1 → RTC1 is not a lane"),
        ({"flows": flows(("DC1", "RBC1", 1), ("DC1", "RBC2", 1))}, "DC1 sends to 2 sites"),
        ({"flows": flows(("RBC1", "RTC1", 100), ("RBC2", "RTC1", 1000))}, "RTC1 is supplied by 2 sites"),
    ],
)
def test_a_broken_plan_is_told_what_it_breaks(baseline, solved, tables, violation):
    assert violation in "\n".join(scnd_lib.evaluate(baseline, {**solved.tables, **tables}).violations)


@pytest.mark.parametrize(
    ("change", "violation"),
    [
        (("vehicle_capacity", 4), "route 1 delivers 1,100, over a vehicle's 1,000"),
        (("vehicles", 0), "1 routes are driven, but there are 0 vehicles"),
        (("levels.capacity", 1200, {"site": "RBC2"}), "RBC2 handles 1,210, over its capacity 1,200"),
        (("sites.status", "closed", {"id": "RTC1"}), "RTC1 has status closed but is open"),
    ],
)
def test_a_plan_is_checked_against_the_limits(edited, solved, change, violation):
    assert scnd_lib.evaluate(edited(change), solved).violations == (violation,)


def test_a_plan_pays_for_the_level_that_it_names(baseline, solved):
    def with_level(name):
        return {**solved.tables, "sites": solved.sites.assign(level=solved.sites["id"].map({"RTC1": name}))}

    assert scnd_lib.evaluate(baseline, with_level("2")).cost == pytest.approx(solved.cost + 125_000)
    with pytest.raises(scnd_lib.BadInput, match="row 6, column level: the site has no such level"):
        scnd_lib.evaluate(baseline, with_level("huge"))


def test_a_route_with_a_gap_is_refused(baseline, solved):
    with pytest.raises(scnd_lib.BadInput, match="row 3, column origin: the route has a gap"):
        scnd_lib.evaluate(baseline, {**solved.tables, "routes": solved.tables["routes"].drop(index=1)})


def test_each_customer_bears_its_own_centre_and_a_share_of_the_hub(baseline):
    tables = {
        "sites": pd.DataFrame({"id": ["RBC2", "RTC1", "RTC2"], "open": True}),
        "flows": flows(("DC1", "RBC2", 1210), ("RBC2", "RTC1", 500), ("RBC2", "RTC2", 600)),
        "routes": routes(["RTC1", "TC1", "RTC1"], ["RTC2", "TC2", "RTC2"]),
    }
    instance = MODEL.build(baseline)
    costs = MODEL.cost_to_serve(instance, read_plan(MODEL, baseline, instance, tables))
    stock = (2 * 2 * 500) ** 0.5 + 1.645 * (0.003 * 25) ** 0.5
    assert costs["TC1"] == pytest.approx((270_000 + 2420) * 5 / 11 + 2 * 500 + 125_000 + 250 * 12 + stock)
    assert sum(costs.values()) == pytest.approx(scnd_lib.evaluate(baseline, tables).cost)
