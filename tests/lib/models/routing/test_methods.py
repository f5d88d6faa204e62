from pathlib import Path

import numpy as np
import pytest
from oracles.routing import optimum

import scnd_lib
from scnd_lib.models.routing import MODEL, auto, milp, route_annealing, tour_model
from scnd_lib.models.routing.design import Design, Incumbent, Tour, centre_of, decisions_of, make_plan
from scnd_lib.models.routing.methods import RouteAnnealingParameters
from scnd_lib.models.routing.relaxation import Relaxation
from scnd_lib.models.routing.sa import Pricer, TabuList
from scnd_lib.models.routing.sa_moves import Moves
from scnd_lib.models.routing.search.polish import polish
from scnd_lib.models.routing.search.refine import refine
from scnd_lib.plans import read_plan
from scnd_lib.registry import MethodChoice
from scnd_lib.runner import run_method
from scnd_lib.stopping import Budget, StopRule
from scnd_lib.validate import validate

EXAMPLE = Path(__file__).parents[4] / "examples" / "blood-supply"


def steps(iterations):
    return Budget(StopRule(iterations=iterations))


def tour_cost(instance, tours):
    paths = [[instance.num_customers + centre, *stops] for centre, stops in tours]
    return sum(instance.legs.cost[path, np.roll(path, -1)].sum() for path in paths)


@pytest.mark.parametrize("seed", [0, 3, 5])
@pytest.mark.parametrize("rows_by_centre", [0, 4000])
def test_the_milp_alone_reaches_the_optimum(seed, rows_by_centre, monkeypatch):
    monkeypatch.setattr(tour_model, "MAX_ROWS_BY_CENTRE", rows_by_centre)
    dataset = validate(MODEL.tiny(seed))
    instance, budget = MODEL.build(dataset), steps(10_000)
    incumbent = Incumbent(instance, budget)
    reason, bound = milp.Milp(instance, np.ones(3, bool)).solve(incumbent, budget, 0)
    assert reason == "optimal"
    assert [incumbent.cost, bound] == pytest.approx([optimum(dataset)] * 2, rel=1e-4)


def test_refining_lowers_the_relaxations_design():
    relaxation = Relaxation(MODEL.build(scnd_lib.load("blood:ig21")), steps(1))
    first, sketch = relaxation.solve(steps(100), 0, mip_max_improving_sols=1)
    refined = refine(relaxation, sketch, first.objective, steps(3), 0)
    assert not np.array_equal(refined.load, sketch.load)
    assert refined.load.sum() == pytest.approx(relaxation.instance.total_demand)


def test_auto_returns_nothing_dearer_than_its_start():
    dataset = scnd_lib.load("blood:ig10")
    good = scnd_lib.solve(dataset, iterations=30)
    start = read_plan(MODEL, dataset, MODEL.build(dataset), good.tables)
    assert run_method(dataset, MethodChoice("auto"), StopRule(seconds=1e-3), 1, start).cost <= good.cost + 1e-6


def test_the_example_beats_todays_network():
    best = scnd_lib.solve(EXAMPLE, iterations=50, gap=25)
    today = scnd_lib.solve(scnd_lib.load(EXAMPLE, {"max_changes": 0}), iterations=50, gap=25)
    assert best.cost < today.cost
    assert today.costs["opening"] == today.costs["closing"] == 0


def test_the_search_finds_the_best_known_plan_of_a_public_file(data):
    instance = MODEL.build(scnd_lib.load(f"prodhon:{data}/prodhon/coord20-5-1.dat"))
    incumbent = Incumbent(instance, steps(400))
    auto.search(incumbent, incumbent.budget, 0)
    assert incumbent.bound < incumbent.cost == 54_793


@pytest.mark.parametrize("method", ["auto", "exact", "dh4", "hh1", "sa"])
def test_a_spent_time_limit_gives_no_solution(method):
    assert scnd_lib.solve("blood:ig10", method, time_limit=1e-9).status == "no_solution"


@pytest.mark.parametrize("method", ["auto", "exact", "dh4", "hh1", "sa"])
def test_no_demand_needs_no_route(edited, method):
    result = scnd_lib.solve(edited(("demand.quantity", 0), ("demand.deviation", 0)), method, iterations=5)
    assert (result.cost, len(result.tables["routes"])) == (0, 0)


def test_sa_names_what_it_cannot_honour(edited):
    with pytest.raises(scnd_lib.BadInput, match="cannot honour max_changes"):
        scnd_lib.solve(edited(("max_changes", 1)), "sa")


def test_each_move_of_sa_gives_a_new_plan_at_the_price_it_states():
    instance = MODEL.build(scnd_lib.load("blood:ig21", {"vehicles": 100}))
    moves, pricer = Moves(instance, 0), Pricer(instance)
    current = moves.construct()
    for _ in range(8):
        current = moves.close_centre(current) or current
    assert len(moves.all) == 8
    for move in moves.all:
        tabu = TabuList(5)
        tabu.admit(current)
        moved = next(filter(None, (move(current) for _ in range(50))))
        assert tabu.admit(moved), move
        assert not tabu.admit(moved)
        design = Design(pricer.throughput(moved) > 0, moved.hub_of, moved.feeds)
        plan = make_plan(instance, design, route_annealing.first_tours(instance, moved.centres))
        evaluation = MODEL.evaluate(instance, plan)
        assert (evaluation.violations, evaluation.cost) == ((), pytest.approx(pricer.cost(moved))), move
        assert centre_of(instance, decisions_of(instance, plan)[1]).tolist() == moved.centres.tolist()


@pytest.mark.parametrize(
    "improve",
    [
        lambda instance, tours: polish(instance, tours, steps(50), 0),
        lambda instance, tours: route_annealing.anneal(instance, tours, RouteAnnealingParameters(), steps(2000), 0),
    ],
    ids=["polish", "annealing"],
)
def test_route_improvement_keeps_assignments_and_capacities(improve):
    instance = MODEL.build(scnd_lib.load("blood:ig16", {"vehicles": 30}))
    tours = sorted(Tour(customer % 2, [customer]) for customer in range(30))
    better = improve(instance, tours)
    assert tour_cost(instance, better) < 0.6 * tour_cost(instance, tours)
    assert centre_of(instance, better).tolist() == centre_of(instance, tours).tolist()
    assert max(instance.demand[stops].sum() for _, stops in better) <= instance.route_capacity
