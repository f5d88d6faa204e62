"""Costs, policies and the evaluator's checks."""

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.models.inventory import MODEL
from scnd_lib.plans import read_plan

FROM_D1 = [("D1", "A", "nut", 60), ("D1", "B", "nut", 140), ("D1", "B", "bolt", 4)]


def plan(open_centres, flows):
    return {
        "sites": pd.DataFrame({"id": open_centres, "open": True}),
        "flows": pd.DataFrame(flows, columns=["origin", "destination", "product", "quantity"]),
    }


def test_costs_match_a_calculation_by_hand(load):
    result = scnd_lib.solve(load(), iterations=50)
    paid = {name: cost for name, cost in result.costs.items() if cost}
    # Safety stock: 2 × 2 × √(0.25 × (30² + 40²)). Replenishment: √(2 × 50 × 400) + √(2 × 8 × 4).
    assert paid == pytest.approx(
        {"fixed": 100, "inbound": 204, "outbound": 288, "safety_stock": 100, "replenishment": 208}
    )
    assert result.flows["cost"].sum() == pytest.approx(204 + 288)


def test_policies_follow_the_joint_replenishment_heuristic(load):
    policies = scnd_lib.solve(load(), iterations=50).tables["policies"]
    cycle = (2 * (42 + 8 + 8 / 4) / (400 + 4 * 4)) ** 0.5
    assert policies["base_item"].tolist() == [True, False]
    assert policies["multiplier"].tolist() == [1, 4]
    assert policies["cycle"].tolist() == pytest.approx([cycle, cycle])
    assert policies["order_quantity"].tolist() == pytest.approx([200 * cycle, 16 * cycle])
    assert policies["safety_stock"].tolist() == pytest.approx([50, 0])
    assert policies["reorder_point"].tolist() == pytest.approx([100, 1])


def test_an_item_with_no_demand_at_a_centre_is_not_ordered_there(load, tables):
    tables["products"]["order_cost"] = [8, 0]
    result = scnd_lib.solve(load(min_open={"dc": 2}), iterations=50)
    policies = result.tables["policies"].set_index(["site", "product"])
    assert policies["base_item"].tolist() == [True, False, False, True]
    assert policies.loc[("D1", "bolt"), ["order_quantity", "safety_stock", "reorder_point"]].tolist() == [0, 0, 0]
    assert pd.isna(policies.loc[("D1", "bolt"), "multiplier"])


def test_with_no_minor_costs_the_dearest_stock_is_the_base_item(load, tables):
    tables["products"] = tables["products"].drop(columns="order_cost").iloc[::-1]
    result = scnd_lib.solve(load(), iterations=50)
    assert result.costs["replenishment"] == pytest.approx((2 * 42 * 400) ** 0.5)


def test_free_orders_leave_each_item_its_own_order_quantity(load, tables):
    tables["sites"]["order_cost"] = None
    tables["products"]["order_cost"] = [0, 8]
    policies = scnd_lib.solve(load(), iterations=50).tables["policies"]
    assert policies["order_quantity"].tolist() == pytest.approx([0, 8])


@pytest.mark.parametrize(
    ("centres", "flows", "settings", "violation"),
    [
        (["D1"], FROM_D1[:2], {}, "B receives 0 of bolt but demands 4"),
        (["D1", "D2"], [*FROM_D1[:2], ("D2", "B", "bolt", 4)], {}, "B is served by more than one centre: D1, D2"),
        (["D1", "D2"], FROM_D1, {}, "D2 is open but does not serve its home B"),
        (["S"], FROM_D1, {}, "D1 is closed but serves customers"),
        (["D1"], FROM_D1, {"max_distance": {"dc": 5}}, "D1 → B is 10 long, beyond max_distance"),
        (["D1"], FROM_D1, {"max_distance": {"plant": 5}}, "S → D1 is 10 long, beyond max_distance"),
        (["D1"], FROM_D1, {"min_open": {"dc": 2}}, "1 dc sites are open, fewer than min_open 2"),
    ],
)
def test_a_broken_constraint_is_named(load, centres, flows, settings, violation):
    assert scnd_lib.evaluate(load(**settings), plan(centres, flows)).violations == (violation,)


def test_a_flow_that_skips_the_centres_is_refused_with_its_row(load):
    with pytest.raises(scnd_lib.BadInput, match=r"row 5.*does not lead to the next tier"):
        scnd_lib.evaluate(load(), plan(["D1"], [*FROM_D1, ("S", "A", "nut", 1)]))


def test_cost_to_serve_shares_out_the_whole_cost(load, tables):
    tables["sites"] = tables["sites"].assign(existing=[False, False, True, False, False], closing_cost=51)
    dataset = load()
    instance = MODEL.build(dataset)
    shares = MODEL.cost_to_serve(instance, read_plan(MODEL, dataset, instance, plan(["D1"], FROM_D1)))
    assert shares["A"] == pytest.approx(60 + 100 * 9 / 25 + 200 * 60 / 200 + (100 + 51) * 60 / 204)
    assert sum(shares.values()) == pytest.approx(951)


def test_turkey_served_from_ankara_has_the_reference_costs(data, monkeypatch):
    from benchmarks.suites import inventory as suite

    monkeypatch.setattr(suite, "DATA", data)
    costs = suite.costs_from_capital(suite.turkey())
    assert costs == pytest.approx({"shipping": 3_084_376.11, "safety stock": 11_828.31}, abs=0.005)
