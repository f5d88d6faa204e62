"""The improvement heuristic of Balçık (2003, §4.1): p-median and random clusters, then remove and exchange.

Every trial move solves the single-centre problem of both clusters that it touches, from running sums.
"""

import math
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.clusters import MAX_SWEEPS, cluster_loads, list_candidates, relocate
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.methods import ImprovementParameters
from scnd_lib.models.inventory.network import NONE, Network, set_roots, stock_cost, stock_cost_from
from scnd_lib.models.inventory.p_median import medians
from scnd_lib.models.inventory.plan import Plan
from scnd_lib.models.inventory.search import Design, Search, sample_search
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

# Candidate centres that a kernel may look at between two looks at the clock.
WORK_PER_CALL = 10_000_000


class Clustering(NamedTuple):
    cluster: np.ndarray
    # By cluster.
    centres: np.ndarray
    cost: np.ndarray
    loads: np.ndarray
    # By cluster and centre: the cost of opening that centre and serving the cluster from it, stock aside.
    shipping: np.ndarray
    # By cluster: the centres that could serve it, and how many there are.
    candidates: np.ndarray
    num_candidates: np.ndarray
    # By centre: the cluster that uses it, or -1.
    user: np.ndarray
    roots: np.ndarray


class Move(NamedTuple):
    """Where a customer goes, who comes back for it, and both clusters' new centres and costs."""

    target: int
    partner: int
    source_centre: int
    source_cost: float
    target_centre: int
    target_cost: float


def solve(instance: Instance, parameters: ImprovementParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    search = Search(instance, budget)
    return search.outcome(run(search, parameters, budget, seed))


def run(search: Search, parameters: ImprovementParameters, budget: Budget, seed: int) -> StopReason:
    random = np.random.RandomState(seed)
    forced = np.flatnonzero(search.limits.must_open)
    free = np.flatnonzero(search.limits.may_open & ~search.limits.must_open)

    def design_with(count: int) -> Design | None:
        if (start := medians(search, count, budget)) is None:
            return None
        best = _improve(search, start.centres, start.cluster, budget)
        for _ in range(parameters.random_starts if count > 1 else 0):
            if budget.remaining <= 0:
                break
            centres = np.append(forced, random.permutation(free)[: count - len(forced)])
            cluster = search.with_homes(centres, random.randint(0, count, len(search.customers), np.int64))
            best = min(best, _improve(search, centres, cluster, budget), key=lambda design: design.cost)
        return best

    return search.scan_counts(design_with, parameters.patience, budget)


def _improve(search: Search, centres: np.ndarray, cluster: np.ndarray, budget: Budget) -> Design:
    """Steps 2 to 4."""
    network = search.network
    relocate(network, centres, cluster, -1)
    count, num_centres = len(centres), len(network.home)
    state = Clustering(
        cluster=cluster,
        centres=centres,
        cost=np.zeros(count),
        loads=cluster_loads(network, centres, cluster),
        shipping=np.tile(network.open_cost, (count, 1)),
        candidates=np.zeros((count, num_centres), np.int64),
        num_candidates=np.zeros(count, np.int64),
        user=np.full(num_centres, -1),
        roots=np.zeros(network.load.shape[1]),
    )
    _fill(network, state)
    batch = max(1, WORK_PER_CALL // network.serve_cost.size)

    def repeat(is_exchange: bool) -> bool:
        """Sweeps over the clusters until a sweep changes nothing, and tells whether any did."""
        for sweep in range(MAX_SWEEPS):
            order = np.argsort(cluster, kind="stable")
            firsts = (first for first in range(0, len(order), batch) if budget.remaining > 0)
            if not sum(_sweep(network, state, order[first : first + batch], is_exchange) for first in firsts):
                return sweep > 0
        return True

    repeat(is_exchange=False)
    for _ in range(MAX_SWEEPS):
        if not (repeat(is_exchange=True) and repeat(is_exchange=False)):
            break
    return search.priced(centres, cluster)


@kernel
def _fill(network: Network, state: Clustering) -> None:
    for customer in range(len(state.cluster)):
        for centre in range(len(network.home)):
            state.shipping[state.cluster[customer], centre] += network.serve_cost[customer, centre]
    for group in range(len(state.centres)):
        centre = state.centres[group]
        set_roots(state.roots, state.loads, group, network.load, NONE, NONE)
        _settle(network, state, group, centre, state.shipping[group, centre] + stock_cost(network, centre, state.roots))


@kernel
def _settle(network: Network, state: Clustering, group: int, centre: int, cost: float) -> None:
    """Records a cluster's centre and cost, and lists its candidates."""
    if state.user[state.centres[group]] == group:
        state.user[state.centres[group]] = NONE
    state.centres[group], state.user[centre], state.cost[group] = centre, group, cost
    state.num_candidates[group] = list_candidates(network, centre, state.cluster, group, state.candidates[group])


@kernel
def _best_move(network: Network, state: Clustering, customer: int, is_exchange: bool) -> Move:
    """The exchange of a customer that saves most, or its first removal that saves; `target` is -1 if none does.

    One function, as numba counts references to every array of a tuple on each call, which would triple the time.
    """
    cluster, centres, costs, loads, shipping, candidates, num_candidates, user, roots = state
    serve_cost, customer_load, least_factor = network.serve_cost, network.load, network.least_factor
    must_open, home, centre_at, source = network.must_open, network.home, network.centre_at, cluster[customer]
    root_factor, base_factor, base_rank = network.root_factor, network.base_factor, network.base_rank
    best, saving = Move(NONE, NONE, NONE, 0.0, NONE, 0.0), network.tolerance
    source_centre, source_cost = NONE, 0.0
    for option in range(len(cluster) if is_exchange else len(centres)):
        target, partner = (cluster[option], option) if is_exchange else (option, NONE)
        if target == source:
            continue
        before = costs[source] + costs[target]
        # Side 0 is the source, which is the same for every removal.
        for side in range(0 if is_exchange or source_centre < 0 else 1, 2):
            group, plus, minus = (target, customer, partner) if side else (source, partner, customer)
            taken, least = (source_centre, before - source_cost - saving) if side else (NONE, np.inf)
            least_stock = 0.0
            for term in range(len(roots)):
                load = loads[group, term] + (customer_load[plus, term] if plus >= 0 else 0.0)
                roots[term] = math.sqrt(max(0.0, load - (customer_load[minus, term] if minus >= 0 else 0.0)))
                least_stock += least_factor[term] * roots[term]
            chosen, count = NONE, num_candidates[group]
            brings_centre = plus >= 0 and centre_at[plus] >= 0 and not must_open[centres[group]]
            for place in range(count + brings_centre):
                centre = candidates[group, place] if place < count else centre_at[plus]
                cost = shipping[group, centre] + (serve_cost[plus, centre] if plus >= 0 else 0.0)
                cost -= serve_cost[minus, centre] if minus >= 0 else 0.0
                if cost + least_stock >= least or centre == taken or (minus >= 0 and home[centre] == minus):
                    continue
                if home[centre] >= 0 or user[centre] < 0 or user[centre] == group:
                    cost += stock_cost_from(root_factor, base_factor, base_rank, centre, roots)
                    if cost < least:
                        chosen, least = centre, cost
            if chosen < 0:
                break
            if side:
                best = Move(target, partner, source_centre, source_cost, chosen, least)
                saving = before - source_cost - least
            else:
                source_centre, source_cost = chosen, least
        if best.target >= 0 and not is_exchange:
            break
    return best


@kernel
def _transfer(network: Network, state: Clustering, customer: int, target: int) -> None:
    source, state.cluster[customer] = state.cluster[customer], target
    for term in range(len(state.roots)):
        state.loads[source, term] -= network.load[customer, term]
        state.loads[target, term] += network.load[customer, term]
    for centre in range(len(network.home)):
        state.shipping[source, centre] -= network.serve_cost[customer, centre]
        state.shipping[target, centre] += network.serve_cost[customer, centre]


@kernel
def _sweep(network: Network, state: Clustering, customers: np.ndarray, is_exchange: bool) -> int:
    """Step 3, or with `is_exchange` step 4, for each customer in turn. Returns the number of moves."""
    moves = 0
    for customer in customers:
        source, move = state.cluster[customer], _best_move(network, state, customer, is_exchange)
        if move.target >= 0:
            _transfer(network, state, customer, move.target)
            if is_exchange:
                _transfer(network, state, move.partner, source)
            _settle(network, state, source, move.source_centre, move.source_cost)
            _settle(network, state, move.target, move.target_centre, move.target_cost)
            moves += 1
    return moves


def warm_up() -> None:
    search = sample_search()
    run(search, ImprovementParameters(random_starts=1), search.budget, 0)
