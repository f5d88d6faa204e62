"""Products, bills of materials, sizes, overflow and single sourcing, on a network to check by hand."""

import io
from pathlib import Path

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.models.flow import MODEL
from scnd_lib.plans import read_plan

SETTINGS = {"tiers": ["supplier", "plant", "dc", "customer"], "rate": 1, "single_source": True}
TABLES = {
    "sites": "id,tier,x,y,capacity,fixed_cost\nS,supplier,0,0,,\nP,plant,1,0,,100\nD1,dc,2,0,30,10\nD2,dc,5,0,30,20\n"
    "A,customer,3,0,,\nB,customer,6,0,,",
    "demand": "site,product,quantity\nA,chair,10\nA,table,5\nB,chair,12",
    "products": "id,capacity_use,weight\nchair,,\ntable,2,3",
    "bom": "product,material,quantity\nchair,wood,2\ntable,wood,4",
    "site_products": "site,product,capacity,unit_cost\nS,wood,100,0.5\nP,chair,,2\nP,table,,6",
}
# 64 wood travel 1; A's weight of 25 travels 2 by way of D1, and B's 12 travel 5 by way of D2.
COSTS = {"fixed": 130, "opening": 0, "closing": 0, "handling": 0, "transport": 174, "production": 106}


def network(settings=None, **changes):
    tables = {name: pd.read_csv(io.StringIO(text)) for name, text in (TABLES | changes).items() if text}
    return scnd_lib.load(tables, SETTINGS | (settings or {}))


def edited(table, old, new):
    assert old in TABLES[table]
    return {table: TABLES[table].replace(old, new)}


def solve(dataset, method="auto"):
    return scnd_lib.solve(dataset, method, iterations=50)


@pytest.mark.parametrize("method", ["auto", "exact", "textbook", "lp-rounding", "tabu"])
def test_each_cost_is_as_worked_out_by_hand(method):
    assert solve(network(), method).costs == pytest.approx(COSTS)


@pytest.mark.parametrize("method", ["ga", "hha"])
def test_single_product_heuristics_name_what_they_cannot_honour(method):
    with pytest.raises(scnd_lib.BadInput, match=r"(?s)several products.*bills of materials.*single_source"):
        solve(network(), method)


def test_cost_to_serve_follows_the_flows():
    dataset = network()
    instance = MODEL.build(dataset)
    served = MODEL.cost_to_serve(instance, read_plan(MODEL, dataset, instance, solve(dataset).tables))
    # B: wood 24 × 1.5, making 24, 12 of the plant's 32 units of throughput, transport 60, and all of D2.
    assert served == pytest.approx({"B": 177.5, "A": sum(COSTS.values()) - 177.5})


def test_overflow_is_bought_when_it_is_cheaper_than_a_site():
    sites = TABLES["sites"].replace("fixed_cost", "fixed_cost,overflow_cost").replace("30,10", "30,10,4")
    result = solve(network(sites=sites))
    assert (result.costs["overflow"], result.costs["fixed"]) == pytest.approx((8, 110))


def test_a_component_is_made_and_used_in_one_plant():
    bom = "product,material,quantity\nchair,leg,4\ntable,wood,4\nleg,wood,0.5"
    result = solve(network(bom=bom, site_products=TABLES["site_products"] + "\nP,leg,,0.25"))
    assert result.costs == pytest.approx(COSTS | {"production": 106 + 22})


def test_a_products_own_lane_replaces_the_shared_one_and_takes_no_weight():
    lanes = "origin,destination,product,unit_cost\nP,D1,,1\nP,D1,table,2\nP,D2,,4"
    assert solve(network(lanes=lanes)).costs["transport"] == pytest.approx(174 - 5)


LEVELS = "site,name,capacity,fixed_cost\nP,small,31,5\nP,large,60,40\nP,medium,32,15"


def test_a_plan_without_sizes_gets_the_cheapest_that_hold_it():
    dataset = network(levels=LEVELS)
    result = solve(dataset)
    assert result.sites.set_index("id").loc["P", ["level", "utilisation"]].tolist() == ["medium", 1]
    unsized = {"sites": result.sites.drop(columns="level"), "flows": result.flows}
    assert scnd_lib.evaluate(dataset, unsized).costs["fixed"] == 145
    small = {"sites": result.sites.replace("medium", "small"), "flows": result.flows}
    assert scnd_lib.evaluate(dataset, small).violations == ("P has a throughput of 32, over its capacity 31",)
    with pytest.raises(scnd_lib.BadInput, match="unknown size"):
        scnd_lib.evaluate(dataset, {"sites": result.sites.replace("medium", "huge"), "flows": result.flows})


@pytest.mark.parametrize(
    ("flow", "violation"),
    [
        (("D2", "A", "chair", 1), "A is served by D1, D2, against single_source"),
        (("S", "P", "wood", 40), "S puts out 104 of wood, over its capacity 100 for it"),
        (("P", "D1", "table", 1), "P receives 64 of wood but needs 68"),
        (("S", "P", "chair", 1), "S puts out 1 of chair, which it does not handle"),
        (("D1", "A", "table", 1), "A receives 6 of table but demands 5"),
    ],
)
def test_the_evaluator_names_what_an_extra_flow_breaks(flow, violation):
    result = solve(network())
    flows = pd.concat([result.flows, pd.DataFrame([flow], columns=result.flows.columns[:4])])
    assert violation in scnd_lib.evaluate(network(), {"sites": result.sites, "flows": flows}).violations


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bom": TABLES["bom"] + "\nwood,chair,1"}, "cyclic: (chair needs wood|wood needs chair) needs"),
        (edited("demand", "B,chair", "B,"), "row 4, column product: several products are named"),
        ({"levels": LEVELS + "\nP,small,9,9"}, "another size of this name"),
        ({"levels": LEVELS + "\nA,,9,9"}, "last tier has no sizes"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(changes, message):
    with pytest.raises(scnd_lib.BadInput, match=message):
        network(**changes)


def test_a_misspelt_product_gets_a_hint():
    assert "did you mean 'table'?" in str(network(**edited("site_products", "P,table", "P,tabel")).warnings[0])


FAR = {"sites": TABLES["sites"].replace("B,customer,6", "B,customer,9")}


@pytest.mark.parametrize(
    ("settings", "changes", "cause"),
    [
        ({}, edited("site_products", "\nP,table,,6", ""), "no site can make table: 5 units"),
        ({}, edited("site_products", "S,wood", "S,glue"), "no supplier site supplies wood, a material of"),
        ({}, edited("site_products", "wood,100", "wood,60"), "tier supplier is short by 4 of wood"),
        ({}, edited("demand", "A,table,5", "A,table,11"), "A must come from one site (single_source), but it takes 32"),
        ({"max_open": {"dc": 1}}, {}, "tier dc is short by 2: with max_open 1 it can handle 30 of 32"),
        ({"max_distance": {"dc": 2}}, FAR, "no lane leads to B with chair: 12 units"),
        ({"max_distance": {"dc": 2}}, FAR, "max_distance of tier dc is 2; 4 would reach every customer"),
        ({"max_distance": {"plant": 0.5}}, {}, "max_distance of tier plant is 0.5; 1 would reach every customer"),
    ],
)
def test_a_plain_cause_of_infeasibility_is_named_before_solving(settings, changes, cause):
    assert cause in "\n".join(MODEL.shortfalls(MODEL.build(network(settings, **changes))))


@pytest.mark.parametrize(
    ("settings", "changes", "lines"),
    [
        (
            {},
            edited("sites", "5,0,30", "5,0,11"),
            ["with 1 more site capacity: D2 +1", "a plan exists without single_source"],
        ),
        ({"max_distance": {"plant": 2}}, {}, ["with max_distance 4 for tier plant, not 2", "2 more site capacity: D1"]),
        (
            {},
            {"lanes": "origin,destination,capacity\nS,P,60"},
            ["12 of 27 units of demand cannot be met", "with 4 more lane capacity: S → P +4"],
        ),
        (
            {"max_open": {"dc": 1}, "max_distance": {"dc": 1}},
            edited("sites", ",30,", ",,"),
            ["with max_open 2 for tier dc, not 1"],
        ),
    ],
)
def test_an_elastic_solve_says_what_would_do(settings, changes, lines):
    result = solve(network(settings, **changes))
    assert result.status == "infeasible"
    assert [line for line in lines if line not in result.message] == []


def test_the_example_is_solved_to_the_textbook_optimum():
    example = Path(__file__).parents[4] / "examples" / "multi-product"
    assert scnd_lib.load(example).warnings == ()
    found, proven = (scnd_lib.solve(example, method, iterations=1000) for method in ("auto", "textbook"))
    assert (found.status, found.cost) == ("optimal", pytest.approx(proven.cost, rel=1e-4))
