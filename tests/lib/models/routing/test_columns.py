from itertools import pairwise, permutations

import numpy as np
import pytest
from oracles.routing import optimum

import scnd_lib
from scnd_lib.models.routing import MODEL, auto
from scnd_lib.models.routing.columns import branching, pricing
from scnd_lib.models.routing.columns.capacity_cuts import violated_sets
from scnd_lib.models.routing.design import Incumbent
from scnd_lib.stopping import Budget, StopRule
from scnd_lib.validate import validate


def steps(iterations):
    return Budget(StopRule(iterations=iterations))


def column_bound(instance, search_steps):
    """With the plan's cost doubled, so that it cannot hide a bound that is too high."""
    incumbent = Incumbent(instance, steps(search_steps))
    auto.search(incumbent, incumbent.budget, 0)
    incumbent.cost, incumbent.bound = 2 * incumbent.cost + 1, -np.inf
    list(branching.branch_and_price(incumbent, steps(2000), 0))
    return incumbent.bound


@pytest.mark.parametrize("neighbours", [1, pricing.NEIGHBOURS])
@pytest.mark.parametrize("seed", range(4))
def test_no_route_is_cheaper_than_pricing_says(seed, neighbours, monkeypatch):
    monkeypatch.setattr(pricing, "NEIGHBOURS", neighbours)
    instance = MODEL.build(scnd_lib.load(f"blood:ig5,seed={seed}"))
    count = instance.num_customers
    cost = np.random.RandomState(seed).uniform(-10, 10, (count + 1, count + 1))

    def price(path):
        return sum(cost[leg] for leg in pairwise(path) if leg != (count, count))

    routes = (list(stops) for size in range(count) for stops in permutations(range(count), size + 1))
    fitting = [stops for stops in routes if instance.demand[stops].sum() <= instance.route_capacity]
    totals, paths = pricing.Pricer(instance).cheapest(cost)
    assert totals == pytest.approx([price(path.tolist()) for path in paths])
    assert totals.min() <= min(price([count, *stops, count]) for stops in fitting) + 1e-9
    if neighbours >= count - 1:
        assert all(np.bincount(path)[:count].max() == 1 for path in paths)


def test_an_overloaded_route_is_cut_off():
    instance = MODEL.build(scnd_lib.load("blood:ig16"))
    count = instance.num_customers
    flow = np.roll(np.eye(count + 1), 1, axis=1)
    [worst] = violated_sets(instance, flow, 1)
    assert not worst[count]
    assert flow[~worst][:, worst].sum() == 1
    assert instance.demand[worst[:count]].sum() > instance.route_capacity


def test_the_bound_is_never_above_the_optimum():
    ratios = []
    for seed in range(20):
        dataset = validate(MODEL.tiny(seed))
        if best := optimum(dataset):
            ratios.append(column_bound(MODEL.build(dataset), 5) / best)
    assert 0.97 < np.median(ratios) <= max(ratios) <= 1


@pytest.mark.parametrize(("name", "best"), [("coord20-5-1", 54_793), ("coord20-5-2b", 37_542)])
def test_the_bound_reaches_the_optimum_without_stock_costs(data, name, best):
    instance = MODEL.build(scnd_lib.load(f"prodhon:{data}/prodhon/{name}.dat"))
    assert 0.9997 * best < column_bound(instance, 5) <= best
