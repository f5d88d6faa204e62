import pandas as pd
import pytest

import scnd_lib
from scnd_lib.models.production import MODEL
from scnd_lib.plans import read_plan


def plan(*flows, centre_open=True):
    flows = flows or (("P", "D", "bolt", 80), ("D", "A", "bolt", 60), ("D", "B", "bolt", 20))
    return {
        "sites": pd.DataFrame({"id": ["P", "D"], "open": [True, centre_open]}),
        "flows": pd.DataFrame(flows, columns=["origin", "destination", "product", "quantity"]),
    }


def test_each_cost_term_matches_a_hand_calculation(workshop):
    costs = scnd_lib.evaluate(workshop(), plan()).costs
    assert {name: cost for name, cost in costs.items() if cost} == pytest.approx(
        {
            "setup": 50,
            "production": 400,
            "inspection": 100,
            "rework": 60,
            "defect_holding": 40,
            "defect_transport": 10,
            "scrap": 120,
            "holding": 160,
            "transport": 280,
        }
    )


def test_the_lots_table_gives_lot_scrap_and_cycle(workshop):
    (lot,) = scnd_lib.solve(workshop()).tables["lots"].drop(columns=["site", "product"]).to_dict("records")
    assert lot == pytest.approx(
        {
            "lot_size": 100,
            "good": 80,
            "reworked": 20,
            "scrap": 20,
            "peak_stock": 32,
            "machine_time": 0.22,
            "cycle_length": 0.22,
            "cost": 940,
        }
    )


def test_the_cycle_lasts_until_the_lot_is_drawn_from_stock(workshop):
    lots = scnd_lib.solve(workshop(processes=[{"setup_time": 0}])).tables["lots"]
    assert lots["cycle_length"].item() == pytest.approx(80 / 400)


def test_a_product_that_is_not_made_has_no_setup(workshop):
    result = scnd_lib.solve(workshop({"max_cycle": 0.22}, processes=[{}, {"product": "nut"}]))
    assert (result.costs["setup"], list(result.tables["lots"]["product"])) == (50, ["bolt"])


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"processes": [{"max_lot": 99}]}, "the lot of bolt at P is 100, over its max_lot 99"),
        ({"sites": {"storage": [31, None, None, None]}}, "P needs 32 of storage, but has 31"),
        ({"sites": {"budget": [459, None, None, None]}}, "P needs 460 of budget, but has 459"),
        ({"settings": {"max_cycle": 0.21}}, "P needs 0.22 of machine time, but has 0.21"),
        (
            {"settings": {"max_cycle": 0.15}, "processes": [{"setup_time": 0}]},
            "the lot of bolt at P lasts 0.2, beyond max_cycle 0.15",
        ),
        ({"sites": {"capacity": [None, 79, None, None]}}, "D handles 80, over its capacity 79"),
        ({"sites": {"capacity": [None, None, 59, None]}}, "A handles 60, over its capacity 59"),
        (
            {"site_products": {"site": ["B"], "product": "bolt", "capacity": 19}},
            "B handles 20 of bolt, over its capacity 19 for that product",
        ),
        ({"settings": {"max_distance": {"dc": 3}}}, "D → B is 4 long, beyond max_distance"),
        ({"lanes": {"origin": ["D"], "destination": "A"}}, "D → B is not a lane for bolt"),
        ({"lanes": {"origin": ["P"], "destination": "D", "capacity": 79}}, "P → D carries 80, over its capacity 79"),
        ({"settings": {"max_open": {"dc": 0}}}, "1 dc sites are open, more than max_open 0"),
    ],
)
def test_each_limit_is_checked_and_makes_the_instance_infeasible(workshop, changes, violation):
    dataset = workshop(**changes)
    assert scnd_lib.evaluate(dataset, plan()).violations == (violation,)
    assert scnd_lib.solve(dataset).status == "infeasible"


def test_a_plan_that_meets_every_limit_exactly_is_found(workshop):
    sites = {"storage": [32, None, None, None], "budget": [460, None, None, None], "capacity": [80, 80, 60, 20]}
    dataset = workshop({"max_cycle": 0.22}, sites, [{"max_lot": 100}])
    assert [scnd_lib.solve(dataset, method).cost for method in ("auto", "exact", "ga")] == pytest.approx([1220] * 3)


def test_broken_flows_are_named(workshop):
    broken = plan(("P", "D", "nut", 1), ("D", "A", "bolt", 59.5), ("D", "B", "bolt", 20), centre_open=False)
    assert set(scnd_lib.evaluate(workshop(processes=[{}, {"product": "nut"}]), broken).violations) == {
        "D → A carries 59.5 of bolt, not whole units",
        "A receives 59.5 of bolt but demands 60",
        "D receives 0 of bolt but sends 79.5",
        "D receives 1 of nut but sends 0",
        "D is closed but sends 79.5",
    }


def test_a_plant_cannot_send_what_it_does_not_make(workshop):
    sites = {"id": ["P", "D", "A", "B", "Q"], "tier": ["plant", "dc", "customer", "customer", "plant"], "x": 0}
    dataset = workshop(sites=sites, processes=[{"site": "Q"}])
    assert scnd_lib.evaluate(dataset, plan()).violations == ("P sends bolt, which it cannot make",)


def test_an_unknown_product_in_a_plan_is_refused_with_its_row(workshop):
    with pytest.raises(scnd_lib.BadInput, match="row 2, column product: unknown product"):
        scnd_lib.evaluate(workshop(), plan(("P", "D", "blot", 80)))


def test_costs_travel_with_the_goods(workshop):
    dataset = workshop(sites={"fixed_cost": [None, 100, None, None]})
    instance = MODEL.build(dataset)
    served = MODEL.cost_to_serve(instance, read_plan(MODEL, dataset, instance, plan()))
    # 14 a unit up to the centre, then 2 to A and 4 to B.
    assert served == pytest.approx({"A": 60 * 16, "B": 20 * 18})
