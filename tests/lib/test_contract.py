"""Every model × method, on tiny random inputs, against the brute force in tests/oracles/<model>.py."""

import importlib
from functools import cache

import pandas as pd
import pytest

import scnd_lib
from scnd_lib.plans import write_plan
from scnd_lib.registry import models
from scnd_lib.tables.write import export
from scnd_lib.validate import validate

SEEDS = range(12)
ITERATIONS = 200

every_model = pytest.mark.parametrize("model", models())
every_method = pytest.mark.parametrize(
    ("model", "method"),
    [(model.name, method.name) for model in models().values() for method in model.methods],
)


@cache
def tiny(model, seed):
    return validate(models()[model].tiny(seed))


@cache
def optimum(model, seed):
    return importlib.import_module(f"oracles.{model}").optimum(tiny(model, seed))


@cache
def results(model, method):
    """By seed, for the inputs that the method does not refuse."""
    solved = {}
    for seed in SEEDS:
        try:
            solved[seed] = scnd_lib.solve(tiny(model, seed), method, iterations=ITERATIONS, seed=seed)
        except scnd_lib.BadInput as error:
            assert "cannot honour" in str(error)
    return solved


def with_plans(model, method):
    found = {seed: result for seed, result in results(model, method).items() if result.cost is not None}
    assert len(found) >= 3, "too few tiny inputs get a plan for this test to mean anything"
    return found


@every_method
def test_costs_and_bounds_enclose_the_optimum(model, method):
    for seed, result in results(model, method).items():
        best = optimum(model, seed)
        assert result.status != "error", (seed, result.message)
        if best is None:
            assert result.status in ("infeasible", "no_solution"), seed
            continue
        assert result.status != "infeasible", (seed, result.message)
        slack = 1e-6 * max(1, best)
        assert result.cost is None or result.cost >= best - slack, seed
        assert result.lower_bound is None or result.lower_bound <= best + slack, seed


@every_model
@pytest.mark.parametrize("method", ["exact", "auto"])
def test_exact_and_auto_match_brute_force(model, method):
    for seed in SEEDS:
        result, best = results(model, method)[seed], optimum(model, seed)
        assert result.status == ("infeasible" if best is None else "optimal"), (seed, result.message)
        assert best is None or result.cost == pytest.approx(best, rel=1e-4), seed


@every_method
def test_a_written_plan_evaluates_to_its_cost(model, method, tmp_path):
    for seed, result in with_plans(model, method).items():
        write_plan(result, tmp_path / str(seed))
        evaluation = scnd_lib.evaluate(tiny(model, seed), tmp_path / str(seed))
        assert evaluation.violations == ()
        assert evaluation.cost == pytest.approx(result.cost)


@every_method
def test_a_seed_and_an_iteration_limit_fix_the_plan(model, method):
    for seed, first in list(with_plans(model, method).items())[:3]:
        second = scnd_lib.solve(tiny(model, seed), method, iterations=ITERATIONS, seed=seed)
        for name, table in first.tables.items():
            pd.testing.assert_frame_equal(table, second.tables[name])


@every_model
def test_an_exported_input_loads_to_the_same_content(model, tmp_path):
    for seed in SEEDS:
        export(tiny(model, seed), tmp_path / str(seed))
        assert scnd_lib.load(tmp_path / str(seed)).content_hash() == tiny(model, seed).content_hash()
