from dataclasses import replace

import numpy as np
import pytest
from oracles.production import optimum

import scnd_lib
from scnd_lib.matrix_pyomo import solve_in_pyomo
from scnd_lib.models.production import MODEL, auto
from scnd_lib.models.production.chromosomes import Chromosomes
from scnd_lib.models.production.matrix_solver import as_matrix
from scnd_lib.models.production.milp import Milp
from scnd_lib.models.production.site_choice import drop_sites
from scnd_lib.stopping import Budget, StopRule
from scnd_lib.validate import validate


@pytest.mark.parametrize("seed", range(12, 44))
def test_the_pyomo_model_alone_and_auto_match_brute_force(seed):
    dataset = validate(MODEL.tiny(seed))
    best, instance = optimum(dataset), MODEL.build(dataset)
    result = scnd_lib.solve(dataset, iterations=1000, gap=0)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.cost == pytest.approx(best)
    if not MODEL.shortfalls(instance):
        reason, _, bound = solve_in_pyomo(as_matrix(Milp(instance)), Budget(StopRule(gap_pct=0)), 0)
        assert (None if reason == "infeasible" else bound) == pytest.approx(best)


@pytest.mark.parametrize("size", range(1, 6))
def test_the_papers_sizes_are_proven_optimal_and_the_ga_finds_a_plan(size):
    dataset = scnd_lib.load(f"production:{size}")
    proven = scnd_lib.solve(dataset, iterations=1000)
    assert proven.status == "optimal"
    assert proven.lower_bound <= scnd_lib.solve(dataset, "ga").cost < 1.2 * proven.cost


@pytest.mark.parametrize(("method", "iterations"), [("ga,generations=30", 30), ("sa,steps=15", 225)])
def test_the_search_improves_on_its_random_start(method, iterations):
    first, last = (scnd_lib.solve("production:1", method, iterations=count) for count in (1, iterations))
    assert last.cost < 0.99 * first.cost


def repaired(seed):
    """A random chromosome's fitness and the evaluation of its plan, or None if the repair fell short."""
    raw = MODEL.tiny(seed)
    tables = {name: table for name, table in raw.tables.items() if name != "lanes"}
    settings = {key: value for key, value in raw.settings.items() if key not in ("min_open", "max_open", "max_changes")}
    instance = MODEL.build(validate(replace(raw, tables=tables, settings=settings)))
    chromosomes = Chromosomes(instance, Budget(StopRule()), seed)
    fitness = chromosomes.fitness(chromosomes.draw())
    plan = chromosomes.outcome("converged").plan
    return plan and (fitness, MODEL.evaluate(instance, plan))


def test_the_fitness_of_a_repaired_chromosome_is_its_evaluated_cost():
    found = list(filter(None, map(repaired, range(24))))
    assert len(found) >= 8
    for fitness, evaluation in found:
        assert (evaluation.violations, evaluation.cost) == ((), pytest.approx(fitness))


@pytest.mark.parametrize("method", ["ga", "sa,steps=3"])
def test_a_heuristic_returns_no_plan_rather_than_a_short_one(workshop, method):
    # Each product's set-up fits into the cycle, but not both.
    demand = {"site": ["A", "B"], "product": ["bolt", "nut"], "quantity": [20, 20]}
    result = scnd_lib.solve(workshop({"max_cycle": 0.2}, processes=[{}, {"product": "nut"}], demand=demand), method)
    assert (result.status, result.cost) == ("no_solution", None)


def test_a_heuristic_names_what_it_cannot_honour(workshop):
    with pytest.raises(scnd_lib.BadInput, match="method sa cannot honour lane capacities"):
        scnd_lib.solve(workshop(lanes={"origin": ["P"], "destination": "D", "capacity": 100}), "sa")


@pytest.mark.parametrize("method", ["auto", "exact", "ga", "sa,steps=3"])
def test_no_demand_costs_nothing(workshop, method):
    assert scnd_lib.solve(workshop(demand={"site": ["A"], "product": "bolt", "quantity": 0}), method).cost == 0


@pytest.mark.parametrize("method", ["auto", "exact", "ga", "sa"])
def test_a_spent_time_limit_is_no_error(method):
    result = scnd_lib.solve("production:1", method, time_limit=1e-9)
    assert result.status in ("no_solution", "feasible")
    assert result.stop_reason == "time_limit"


def test_a_start_is_kept_when_there_is_no_time_to_better_it():
    instance = MODEL.build(scnd_lib.load("production:1"))
    start = auto.solve(instance, None, Budget(StopRule()), 0).plan
    assert auto.solve(instance, None, Budget(StopRule(seconds=0)), 0, start).plan is start


def test_dropping_sites_meets_max_open():
    milp = Milp(MODEL.build(scnd_lib.load("production:2", {"max_open": {"dc": 2}})))
    values, bound = drop_sites(milp, Budget(StopRule()), 0)
    assert np.sum(values[milp.is_open][6:]) == 2
    assert bound <= milp.cost @ values
