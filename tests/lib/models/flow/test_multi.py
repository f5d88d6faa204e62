"""The searches for the whole model, the `multi` generator, and the formats with products or single sourcing."""

from functools import cache

import pytest

import scnd_lib
from scnd_lib.models.flow import MODEL, generate_multi
from scnd_lib.models.flow.multi.upstream import Upstream
from scnd_lib.models.flow.program import Program
from scnd_lib.plans import read_plan
from scnd_lib.registry import MethodChoice
from scnd_lib.runner import run_method
from scnd_lib.stopping import StopRule
from scnd_lib.validate import validate


@cache
def thesis_shaped(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(generate_multi.SIZES, "small", generate_multi.Size(3, 3, 3, 5, 6, 14, 5000))
        return validate(generate_multi.MULTI.make("small", seed))


@cache
def optimum(seed):
    return scnd_lib.solve(thesis_shaped(seed), "textbook", iterations=100_000, gap=0).cost


@pytest.mark.parametrize("seed", range(2))
def test_auto_proves_the_optimum_through_benders_cuts(seed):
    program = Program(MODEL.build(thesis_shaped(seed)))
    assert Upstream.pays_off(program, program.matrix)
    result = scnd_lib.solve(thesis_shaped(seed), iterations=500)
    assert result.status == "optimal"
    assert max(point.lower_bound or 0 for point in result.trace) <= optimum(seed) * (1 + 1e-7)
    assert result.cost == pytest.approx(optimum(seed), rel=1e-4)


def test_auto_returns_nothing_dearer_than_its_start():
    dataset = thesis_shaped(0)
    best = scnd_lib.solve(dataset, iterations=500)
    start = read_plan(MODEL, dataset, MODEL.build(dataset), best.tables)
    assert run_method(dataset, MethodChoice(), StopRule(seconds=1e-9), 0, start).cost == pytest.approx(best.cost)


@pytest.mark.parametrize("method", ["auto", "exact", "textbook", "lp-rounding", "tabu"])
def test_no_time_gives_no_solution(method):
    assert scnd_lib.solve(thesis_shaped(0), method, time_limit=1e-9).status == "no_solution"


@pytest.mark.parametrize("strategy", ["removal-insertion", "exchange", "tabu"])
def test_the_local_searches_improve_on_a_rounded_plan(strategy):
    gains = []
    for seed in range(3):
        rounded = scnd_lib.solve(thesis_shaped(seed), "lp-rounding,starts=1", iterations=300)
        searched = scnd_lib.solve(thesis_shaped(seed), f"tabu,starts=1,strategy={strategy}", iterations=300)
        gains.append(rounded.cost - searched.cost)
    assert min(gains) >= -1e-6
    assert max(gains) > 1


def test_generated_instances_have_the_sizes_of_the_thesis():
    dataset = scnd_lib.load("multi:22")
    sizes = dataset.tables["sites"]["tier"].value_counts().to_dict()
    assert sizes == {"supplier": 15, "plant": 10, "dc": 5, "customer": 150}
    assert dataset.tables["demand"]["quantity"].sum() == 374_556
    assert dataset.warnings == ()
    assert MODEL.shortfalls(MODEL.build(dataset)) == []
    assert len(generate_multi.MULTI.expand("all")) == 26


def test_the_tyre_plants_make_different_products():
    makes = MODEL.build(scnd_lib.load("multi:tire")).products.makes
    assert (makes.sum(axis=0).max(), makes.sum()) == (1, 168)


def test_holmberg_files_are_single_sourced_and_priced_for_the_whole_demand(tmp_path):
    (tmp_path / "p").write_bytes(b"2 2\n10 5\n10 7\n6 6\n1 2\n30 20\n\0\0")
    assert scnd_lib.solve(f"holmberg:{tmp_path / 'p'}", iterations=50).cost == pytest.approx(12 + 1 + 20)


def test_mptscflp_files_have_capacities_and_costs_by_product(tmp_path):
    (tmp_path / "f").write_text("1 2 1 2\n3 4\n9 9 100\n1 1\n2 2\n9 1 10\n9 9 20\n1\n5\n1\n5\n")
    # The first depot has room for all of one product, and for a unit of the other.
    assert scnd_lib.solve(f"mptscflp:{tmp_path / 'f'}", iterations=50).cost == pytest.approx(130 + 11 + 3 + 1 + 15)


def test_a_published_holmberg_optimum_is_found(data):
    assert scnd_lib.solve(f"holmberg:{data}/holmberg/p13", iterations=500, gap=0).cost == pytest.approx(8252)
