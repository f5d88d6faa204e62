"""The improvement heuristic of Balçık (2003, §4.1): p-median and random clusters, then remove and exchange.

Every trial move solves the single-centre problem of both clusters that it touches, from running sums.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.clusters import MAX_SWEEPS, NONE, cluster_loads, relocate
from scnd_lib.models.inventory.instance import Instance
from scnd_lib.models.inventory.methods import ImprovementParameters
from scnd_lib.models.inventory.network import Network, set_roots, stock_cost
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
    # By cluster: its first `num_candidates` are the centres with no home or with their home in it.
    candidates: np.ndarray
    num_candidates: np.ndarray
    # By centre: the cluster that uses it, or -1.
    user: np.ndarray
    roots: np.ndarray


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

    def repeat(procedure: Callable[[Network, Clustering, np.ndarray], int]) -> bool:
        """Sweeps over the clusters until a sweep changes nothing, and tells whether any did."""
        for sweep in range(MAX_SWEEPS):
            order = np.argsort(cluster, kind="stable")
            firsts = (first for first in range(0, len(order), batch) if budget.remaining > 0)
            if not sum(procedure(network, state, order[first : first + batch]) for first in firsts):
                return sweep > 0
        return True

    repeat(_remove)
    for _ in range(MAX_SWEEPS):
        if not (repeat(_exchange) and repeat(_remove)):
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
    state.candidates[group, 0], count = centre, 1
    if not network.must_open[centre]:
        for other in network.homeless:
            if other != centre:
                state.candidates[group, count], count = other, count + 1
        for customer in range(len(state.cluster)):
            other = network.centre_at[customer]
            if state.cluster[customer] == group and other >= 0 and other != centre:
                state.candidates[group, count], count = other, count + 1
    state.num_candidates[group] = count


@kernel
def _best_centre(
    network: Network, state: Clustering, group: int, plus: int, minus: int, taken: int, limit: float
) -> tuple[int, float]:
    """The cheapest centre but `taken` for a cluster with a customer more or less; -1 if none is below `limit`."""
    set_roots(state.roots, state.loads, group, network.load, plus, minus)
    least_stock = 0.0
    for term in range(len(state.roots)):
        least_stock += network.least_factor[term] * state.roots[term]
    best, count = NONE, state.num_candidates[group]
    brings_centre = plus >= 0 and network.centre_at[plus] >= 0 and not network.must_open[state.centres[group]]
    for place in range(count + brings_centre):
        centre = state.candidates[group, place] if place < count else network.centre_at[plus]
        cost = state.shipping[group, centre]
        if plus >= 0:
            cost += network.serve_cost[plus, centre]
        if minus >= 0:
            cost -= network.serve_cost[minus, centre]
        if cost + least_stock >= limit or centre == taken or (minus >= 0 and network.home[centre] == minus):
            continue
        if network.home[centre] < 0 and state.user[centre] >= 0 and state.user[centre] != group:
            continue
        cost += stock_cost(network, centre, state.roots)
        if cost < limit:
            best, limit = centre, cost
    return best, limit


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
def _remove(network: Network, state: Clustering, customers: np.ndarray) -> int:
    """Step 3: moves each customer to the first cluster where that saves. Returns the number of moves."""
    moves = 0
    for customer in customers:
        source = state.cluster[customer]
        centre, cost = _best_centre(network, state, source, NONE, customer, NONE, np.inf)
        for target in range(len(state.centres) if centre >= 0 else 0):
            if target == source:
                continue
            limit = state.cost[source] + state.cost[target] - cost - network.tolerance
            target_centre, target_cost = _best_centre(network, state, target, customer, NONE, centre, limit)
            if target_centre >= 0:
                _transfer(network, state, customer, target)
                _settle(network, state, source, centre, cost)
                _settle(network, state, target, target_centre, target_cost)
                moves += 1
                break
    return moves


@kernel
def _exchange(network: Network, state: Clustering, customers: np.ndarray) -> int:
    """Step 4: swaps each customer with the partner that saves most. Returns the number of swaps."""
    moves = 0
    for customer in customers:
        source = state.cluster[customer]
        saving, best = network.tolerance, (NONE, NONE, 0.0, NONE, 0.0)
        for partner in range(len(state.cluster)):
            target = state.cluster[partner]
            if target == source:
                continue
            before = state.cost[source] + state.cost[target]
            centre, cost = _best_centre(network, state, source, partner, customer, NONE, np.inf)
            if centre < 0:
                continue
            other, other_cost = _best_centre(network, state, target, customer, partner, centre, before - cost - saving)
            if other >= 0:
                saving, best = before - cost - other_cost, (partner, centre, cost, other, other_cost)
        partner, centre, cost, other, other_cost = best
        if partner >= 0:
            target = state.cluster[partner]
            _transfer(network, state, customer, target)
            _transfer(network, state, partner, source)
            _settle(network, state, source, centre, cost)
            _settle(network, state, target, other, other_cost)
            moves += 1
    return moves


def warm_up() -> None:
    search = sample_search()
    run(search, ImprovementParameters(random_starts=1), search.budget, 0)
