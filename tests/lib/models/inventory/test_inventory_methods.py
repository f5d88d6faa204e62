"""Each part of the proof against brute force, and the heuristics against the proof."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from oracles.inventory import centre_cost, optimum

import scnd_lib
from scnd_lib.model import Parameters
from scnd_lib.models.inventory import MODEL, auto, exact
from scnd_lib.models.inventory.cutting_planes import Copy, CuttingPlanes
from scnd_lib.models.inventory.lagrangian import Relaxation
from scnd_lib.models.inventory.limits import Limits
from scnd_lib.models.inventory.plan import stock_of
from scnd_lib.models.inventory.pricing import possible_bases
from scnd_lib.models.inventory.replenishment import Stock
from scnd_lib.models.inventory.search import Search
from scnd_lib.models.inventory.submodular import minimise, new_choice
from scnd_lib.plans import read_plan
from scnd_lib.stopping import Budget, StopRule
from scnd_lib.validate import validate

SEEDS = range(100, 140)


def subsets(count):
    return np.array(list(product([False, True], repeat=count)))


@cache
def feasible_cases():
    datasets = [validate(MODEL.tiny(seed)) for seed in SEEDS]
    return [(MODEL.build(dataset), best) for dataset in datasets if (best := optimum(dataset)) is not None]


def poor_start(instance):
    """A search that holds the dearest of some feasible designs, so that the part under test has work to do."""
    search = Search(instance, Budget(StopRule(iterations=200)))
    designs = []
    for is_open in subsets(len(instance.centres))[1:]:
        broken = instance.sites.violations(np.r_[True, is_open, np.zeros(len(instance.customers), bool)])
        if not any(broken) and instance.may_open[is_open].all():
            centres = np.flatnonzero(is_open)
            designs.append(search.priced(centres, search.nearest(centres, search.outbound)))
    search.offer(max(filter(search.is_feasible, designs), key=lambda design: design.cost))
    return search


def test_cutting_planes_alone_match_brute_force_as_base_items_change():
    changed = 0
    for instance, best in feasible_cases():
        search = poor_start(instance)
        reach = instance.can_serve[instance.needs_centre]
        bases = np.argwhere(possible_bases(search.network) & instance.may_open[:, None])
        copies = [Copy(centre, base, np.flatnonzero(reach[:, centre])) for centre, base in bases]
        # Uncapped, so that a bound above the optimum would show.
        bounds, raise_bound = [], search.raise_bound
        search.raise_bound = lambda bound, bounds=bounds, then=raise_bound: (bounds.append(bound), then(bound))
        CuttingPlanes(search, copies, np.inf, 0).solve(search.budget)
        assert search.cost == pytest.approx(best, rel=1e-4)
        assert best * (1 - 1e-4) <= max(bounds) <= best * (1 + 1e-7)
        after = stock_of(instance, search.outcome("converged").plan).is_base
        pooled = np.tile(instance.demand.sum(axis=0), (len(instance.centres), 1))
        changed += (after & ~Stock(instance, pooled, pooled).is_base).any()
    assert changed >= 3, "too few optima have a base item other than the one for all demand"


def test_no_centre_gains_more_than_its_price_says():
    for instance, _ in feasible_cases():
        search = poor_start(instance)
        relaxation = Relaxation(search)
        relaxation.ascend(Budget(StopRule(iterations=15)))
        relaxation.assignment_bounds(search.budget)
        customers = np.flatnonzero(instance.needs_centre)
        for centre, chosen in product(np.flatnonzero(instance.may_open), subsets(len(customers))[1:]):
            served = customers[chosen]
            if instance.home[centre] in (-1, *served) and instance.demand[served].any():
                demand = np.tile(instance.demand[served].sum(axis=0), (len(instance.centres), 1))
                base = Stock(instance, demand, demand).is_base[centre].argmax()
                value = centre_cost(instance, centre, served) - relaxation.prices @ chosen
                assert relaxation.pricing.value[centre, base] <= value + 1e-6


def test_ruling_out_assignments_keeps_the_optimum():
    for instance, best in feasible_cases():
        search = poor_start(instance)
        relaxation = Relaxation(search)
        relaxation.ascend(Budget(StopRule(iterations=3)))
        exact.close_gap(search, relaxation, 0)
        assert search.is_proven
        assert search.bound <= best * (1 + 1e-7)


def test_submodular_minimisation_finds_and_proves_the_least_subset():
    random, every = np.random.RandomState(0), subsets(10)
    for _ in range(40):
        choice = new_choice(random.lognormal(0, 1, (10, 4)) * (random.rand(10, 4) < 0.7))
        choice.cost[:], choice.free[:], choice.factor[:] = -random.rand(10) * 1.5, range(10), random.rand(4)
        values = every @ choice.cost + np.sqrt(every @ choice.load) @ choice.factor
        bound = minimise(choice, 10, np.inf, 1e-6)
        assert values.min() - 1e-3 <= bound <= values.min() + 1e-9
        assert values[(every == choice.is_chosen).all(axis=1)] == pytest.approx(values.min(), abs=1e-3)


def test_the_cheapest_allowed_centres_match_enumeration():
    random, every = np.random.RandomState(0), subsets(6)
    for _ in range(200):
        must, may, existing = random.rand(3, 6) < [[0.15], [0.8], [0.4]]
        limits = Limits(must & may, may, existing, random.randint(3), random.randint(1, 6), random.randint(5))
        cost, count = random.randn(6), every.sum(axis=1)
        allowed = (every >= limits.must_open).all(axis=1) & (every <= may).all(axis=1)
        allowed &= (limits.min_open <= count) & (count <= limits.max_open)
        allowed &= (every != existing).sum(axis=1) <= limits.max_changes
        chosen = limits.cheapest(cost)
        assert (chosen is not None) == allowed.any()
        assert chosen is None or cost[chosen].sum() == pytest.approx((every[allowed] @ cost).min())


@pytest.mark.parametrize("method", ["improvement", "constructive"])
@pytest.mark.parametrize("settings", [{}, {"max_distance": {"dc": 300}}, {"min_open": {"dc": 7}}])
def test_a_published_heuristic_comes_within_one_per_cent(method, settings):
    dataset = scnd_lib.load("inventory:30", settings)
    proven = scnd_lib.solve(dataset, iterations=500)
    assert proven.status == "optimal"
    assert proven.lower_bound <= scnd_lib.solve(dataset, method, iterations=30).cost <= 1.01 * proven.cost


def test_the_p_median_design_has_the_least_outbound_cost_and_a_higher_total():
    dataset = scnd_lib.load("inventory:14", {"min_open": {"dc": 3}, "max_open": {"dc": 3}})
    outbound = Search(MODEL.build(dataset), Budget(StopRule())).outbound
    least = min(outbound[:, chosen].min(axis=1).sum() for chosen in subsets(14) if chosen.sum() == 3)
    sequential = scnd_lib.solve(dataset, "p-median", iterations=5)
    assert sequential.costs["outbound"] == pytest.approx(least)
    assert sequential.cost > scnd_lib.solve(dataset, iterations=200).cost


def test_with_no_time_auto_returns_nothing_dearer_than_its_start():
    dataset = scnd_lib.load("inventory:30")
    instance, known = MODEL.build(dataset), scnd_lib.solve(dataset, iterations=500)
    start = read_plan(MODEL, dataset, instance, known.tables)
    outcome = auto.solve(instance, Parameters(), Budget(StopRule(seconds=0)), 0, start)
    assert MODEL.evaluate(instance, outcome.plan).cost == pytest.approx(known.cost)


def test_the_published_heuristics_refuse_max_changes(load):
    with pytest.raises(scnd_lib.BadInput, match="cannot honour max_changes"):
        scnd_lib.solve(load(max_changes=1), "constructive")
