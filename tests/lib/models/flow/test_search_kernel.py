"""The flow kernel and the bound, against HiGHS on random networks: degenerate, fractional and infeasible ones too."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import scnd_lib
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.instance import build
from scnd_lib.models.flow.search.network import Network
from scnd_lib.models.flow.search.pricer import Pricer
from scnd_lib.models.flow.search.relaxation import Relaxation
from scnd_lib.models.flow.search.toggles import try_toggles
from scnd_lib.stopping import Budget, StopRule

seeds = st.integers(0, 10**6)


def random_network(seed, most_sites=12):
    """Small whole numbers give ties and saturated arcs; a divisor of 7 gives fractions."""
    random = np.random.default_rng(seed)
    counts = random.integers(3, most_sites + 1, random.integers(2, 6))
    level = np.repeat(np.arange(len(counts)), counts)
    ids, is_customer = np.array([f"N{site}" for site in range(len(level))]), level == level.max()
    unit, dearest = random.choice([1, 1 / 7, 1e4, 1e-3]), random.choice([1, 3, 1000])
    demand = random.integers(0, 5, counts[-1])
    capacity = np.ceil(demand.sum() / counts[level] * random.uniform(1, 4, len(level)))
    fixed_cost = unit * dearest * random.integers(1, 12, len(level))
    sites = pd.DataFrame({"id": ids, "tier": [f"t{tier}" for tier in level]}).assign(
        capacity=np.where(is_customer | (random.random(len(level)) < 0.15), np.nan, capacity * unit),
        fixed_cost=np.where(is_customer, np.nan, fixed_cost),
    )
    chance = np.where(level[:, None] + 1 == level, random.choice([0.5, 1]), random.choice([0, 0.05]))
    origin, destination = np.nonzero((level[:, None] < level) & (random.random(chance.shape) < chance))
    is_limited = random.random(len(origin)) < random.choice([0, 0.4])
    lanes = pd.DataFrame({"origin": ids[origin], "destination": ids[destination]}).assign(
        unit_cost=random.integers(0, dearest + 1, len(origin)),
        capacity=np.where(is_limited, unit * random.integers(0, 5, len(origin)), np.nan),
    )
    demands = pd.DataFrame({"site": ids[is_customer], "quantity": demand * unit})
    tables = {"sites": sites.assign(x=0, y=0), "demand": demands, "lanes": lanes}
    return scnd_lib.load(tables, {"tiers": list(sites["tier"].unique()), "rate": 1})


def cheapest_flows(instance, is_open):
    sites, lanes = instance.sites, instance.lanes
    nodes = np.arange(len(sites))[:, None]
    leaves, enters = (lanes.origin == nodes).astype(float), (lanes.destination == nodes).astype(float)
    limit = np.where(is_open, sites.capacity, 0)
    is_limited, is_fed = sites.is_facility & np.isfinite(limit), sites.tier > 0
    rows = (leaves[is_limited], limit[is_limited], (enters - leaves)[is_fed], instance.demand[is_fed])
    answer = linprog(lanes.unit_cost, *rows, bounds=[(0, capacity) for capacity in lanes.capacity])
    return answer.fun if answer.status == 0 else None


def assert_optimal_flows(instance, pricer, is_open):
    expected = cheapest_flows(instance, is_open)
    assert pricer.is_valid == (expected is not None)
    if expected is not None:
        assert pricer.flow_cost == pytest.approx(expected, rel=1e-7, abs=1e-7)
        assert evaluate(instance, pricer.plan(is_open)).violations == ()


@given(seeds)
def test_flows_priced_on_a_core_are_the_cheapest_on_all_lanes(seed):
    instance, random = build(random_network(seed)), np.random.default_rng(seed)
    pricer = Pricer(Network(instance))
    for _ in range(3):
        is_open = ~instance.sites.is_facility | (random.random(len(instance.sites)) < 0.8)
        assert pricer.solve(is_open, Budget(StopRule()))
        assert_optimal_flows(instance, pricer, is_open)


@given(seeds)
@settings(max_examples=30)
def test_a_move_is_kept_exactly_if_it_is_cheap_enough(seed):
    instance, random = build(random_network(seed)), np.random.default_rng(seed)
    network, budget, lanes = Network(instance), Budget(StopRule()), np.arange(len(instance.lanes))
    pricer = Pricer(network)
    pricer.solve_on(lanes, np.ones(len(instance.sites), bool), budget)
    for _ in range(25):
        move = random.choice(np.flatnonzero(instance.sites.is_facility), random.integers(1, 4), replace=False)
        before, after = pricer.graph.is_open.copy(), pricer.graph.is_open.copy()
        after[move] ^= True
        afresh = Pricer(network)
        afresh.solve_on(lanes, after, budget)
        margin = random.choice([-1, 1]) * 1e-6 * (1 + afresh.flow_cost)
        assert try_toggles(pricer.graph, move, afresh.flow_cost + margin) == (margin > 0)
        assert (pricer.graph.is_open == (after if margin > 0 else before)).all()
    assert_optimal_flows(instance, pricer, pricer.graph.is_open)


@given(seeds)
@settings(max_examples=25)
def test_auto_agrees_with_the_textbook_model(seed):
    dataset = random_network(seed, most_sites=7)
    found, expected = (scnd_lib.solve(dataset, method, iterations=10**5, gap=0) for method in ("auto", "textbook"))
    assert found.status == expected.status
    if expected.cost is not None:
        assert found.cost == pytest.approx(expected.cost, rel=1e-6, abs=1e-6)
        assert all((point.lower_bound or 0) <= expected.cost * (1 + 1e-6) + 1e-6 for point in found.trace)


def test_cuts_raise_the_bound_and_cut_off_no_plan():
    instance, budget, random = build(scnd_lib.load("forward:4ech-12")), Budget(StopRule()), np.random.default_rng(0)
    network = Network(instance)
    pricer = Pricer(network)
    pricer.price_afresh(np.ones(len(instance.sites), bool), budget)
    relaxation = Relaxation(network, pricer, random)
    for _ in range(4):
        relaxation.tighten(300, budget)
    assert (relaxation.cuts @ relaxation.solution < relaxation.cut_rhs + 1).sum() >= 5

    num_plans = 0
    for _ in range(150):
        is_open = network.is_fixed_open | (random.random(len(instance.sites)) < 0.3 + 0.7 * relaxation.opening)
        pricer.solve(is_open, budget)
        if pricer.is_valid:
            num_plans += 1
            flows = pd.Series(pricer.flows, pricer.lanes).reindex(relaxation.lanes, fill_value=0)
            throughput = np.where(instance.sites.is_facility, pricer.throughput, instance.demand)
            assert (relaxation.cuts @ np.concatenate([is_open, throughput, flows]) >= relaxation.cut_rhs - 1e-6).all()
            assert relaxation.bound.value <= pricer.flow_cost + network.site_cost(is_open)
    assert num_plans > 50
