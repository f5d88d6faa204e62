"""Compiled moves on a design: `centres` are the open ones, and `cluster` gives each customer's position in them."""

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.network import NONE, Network, set_roots, stock_cost

MAX_SWEEPS = 100


@kernel
def cluster_loads(network: Network, centres: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    loads = np.zeros((len(centres), network.load.shape[1]))
    for customer in range(len(cluster)):
        for term in range(loads.shape[1]):
            loads[cluster[customer], term] += network.load[customer, term]
    return loads


@kernel
def stock_costs(network: Network, centres: np.ndarray, loads: np.ndarray) -> np.ndarray:
    roots, costs = np.zeros(loads.shape[1]), np.zeros(len(centres))
    for group in range(len(centres)):
        set_roots(roots, loads, group, network.load, NONE, NONE)
        costs[group] = stock_cost(network, centres[group], roots)
    return costs


@kernel
def total_cost(network: Network, centres: np.ndarray, cluster: np.ndarray) -> float:
    stock = stock_costs(network, centres, cluster_loads(network, centres, cluster))
    cost = 0.0
    for group in range(len(centres)):
        cost += network.open_cost[centres[group]] + stock[group]
    for customer in range(len(cluster)):
        cost += network.serve_cost[customer, centres[cluster[customer]]]
    return cost


@kernel
def reallocate(network: Network, centres: np.ndarray, cluster: np.ndarray, order: np.ndarray) -> None:
    """Moves each customer in turn to the open centre that saves most, until none saves. Homes stay."""
    loads = cluster_loads(network, centres, cluster)
    stock, roots = stock_costs(network, centres, loads), np.zeros(loads.shape[1])
    for _ in range(MAX_SWEEPS):
        has_moved = False
        for customer in order:
            source = cluster[customer]
            if network.home[centres[source]] == customer:
                continue
            set_roots(roots, loads, source, network.load, NONE, customer)
            left = stock_cost(network, centres[source], roots)
            least = network.serve_cost[customer, centres[source]] + stock[source] - left - network.tolerance
            target, joined = source, 0.0
            for group in range(len(centres)):
                serve_cost = network.serve_cost[customer, centres[group]]
                # A new base item can make stock cheaper, but not by more than it costs.
                if group == source or serve_cost - stock[group] >= least:
                    continue
                set_roots(roots, loads, group, network.load, customer, NONE)
                cost = stock_cost(network, centres[group], roots)
                if serve_cost + cost - stock[group] < least:
                    target, joined, least = group, cost, serve_cost + cost - stock[group]
            if target != source:
                for term in range(len(roots)):
                    loads[source, term] -= network.load[customer, term]
                    loads[target, term] += network.load[customer, term]
                cluster[customer], stock[source], stock[target], has_moved = target, left, joined, True
        if not has_moved:
            return


@kernel
def relocate(network: Network, centres: np.ndarray, cluster: np.ndarray, held: int) -> bool:
    """Gives each cluster but `held` its cheapest centre, and tells whether any changed."""
    loads = cluster_loads(network, centres, cluster)
    serve_cost, roots, shipping = network.serve_cost, np.zeros(loads.shape[1]), np.zeros(len(network.home))
    candidates = np.zeros(len(network.home), np.int64)
    has_changed = False
    for group in range(len(centres)):
        if group == held or network.must_open[centres[group]]:
            continue
        count = list_candidates(network, centres[group], cluster, group, candidates)
        for place in range(count):
            shipping[place] = network.open_cost[candidates[place]]
        for customer in range(len(cluster)):
            if cluster[customer] == group:
                for place in range(count):
                    shipping[place] += serve_cost[customer, candidates[place]]
        set_roots(roots, loads, group, network.load, NONE, NONE)
        least = shipping[0] + stock_cost(network, centres[group], roots) - network.tolerance
        for place in range(1, count):
            cost = shipping[place] + stock_cost(network, candidates[place], roots)
            if cost < least and candidates[place] not in centres:
                centres[group], least, has_changed = candidates[place], cost, True
    return has_changed


@kernel
def list_candidates(network: Network, centre: int, cluster: np.ndarray, group: int, candidates: np.ndarray) -> int:
    """Lists a cluster's centre, then the others with no home or with their home in it. Returns how many."""
    candidates[0], count = centre, 1
    if network.must_open[centre]:
        return count
    for other in network.homeless:
        if other != centre:
            candidates[count], count = other, count + 1
    for customer in range(len(cluster)):
        other = network.centre_at[customer]
        if cluster[customer] == group and other >= 0 and other != centre:
            candidates[count], count = other, count + 1
    return count
