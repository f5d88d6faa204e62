"""The network without its routes, for demand that may be split: the part that both lower bounds share."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import Choices, NetworkModel, pairs, sums

# Groups of customers by their variance for each unit of demand.
NUM_SPREADS = 8


def divisible_network(instance: Instance) -> NetworkModel:
    """Its stock costs are never above the true ones."""
    network = NetworkModel(instance)
    network.costs += network.add_centres(with_cycle_stock=True)
    network.add_upstream()
    _add_safety_stock(network)
    return network


def similar_groups(unit_cost: np.ndarray, most: int) -> list[np.ndarray]:
    """Of customers whose costs from the centres are alike: the group that varies most is halved again and again."""
    finite = np.where(np.isfinite(unit_cost), unit_cost, 2 * unit_cost[np.isfinite(unit_cost)].max(initial=0) + 1)
    groups = [np.arange(unit_cost.shape[1])]
    spreads = [np.ptp(finite, axis=1)]
    while len(groups) < most:
        widest = int(np.argmax([spread.max() * len(group) for spread, group in zip(spreads, groups, strict=True)]))
        if spreads[widest].max() == 0:
            break
        members, costs = groups.pop(widest), finite[spreads.pop(widest).argmax()]
        is_low = costs[members] < np.nextafter((costs[members].min() + costs[members].max()) / 2, np.inf)
        is_low &= costs[members] < costs[members].max()
        groups += [members[is_low], members[~is_low]]
        spreads += [np.ptp(finite[:, group], axis=1) for group in groups[-2:]]
    return groups


def share_out(network: NetworkModel, unit_cost: np.ndarray, groups: list[np.ndarray]) -> tuple[Choices, Any]:
    """Splits each group's demand over the centres. Returns the shares, and their cost at the group's least."""
    least = np.column_stack([unit_cost[:, group].min(axis=1) for group in groups])
    demand = [float(network.instance.demand[group].sum()) for group in groups]
    shares = {pair: network.amount(1) for pair in pairs(np.isfinite(least))}
    covered = sums((group, share) for (_, group), share in shares.items())
    loads = sums((centre, demand[group] * share) for (centre, group), share in shares.items())
    for group in range(len(groups)):
        network.require(covered[group] == 1)
    for centre, load in enumerate(network.load):
        network.require(load == loads[centre])
    return shares, pyo.quicksum(float(least[pair]) * demand[pair[1]] * share for pair, share in shares.items())


def _add_safety_stock(network: NetworkModel) -> None:
    instance = network.instance
    if not (instance.variance.any() and instance.safety_factor.any()):
        return
    safety, most = network.amount(), network.most[instance.centres]
    network.costs.append(safety)
    network.require(safety >= _safety_by_secants(network))
    if most.max() < instance.total_demand:
        # By Jensen's inequality √Σ variance ≥ Σ demand × √(variance / demand) / √load: close for full centres.
        spread = np.sqrt(instance.variance / instance.demand)
        factor = instance.safety_factor / np.sqrt(np.where(most > 0, most, np.inf))
        network.require(
            safety >= share_out(network, np.outer(factor, spread), similar_groups(spread[None], NUM_SPREADS))[1]
        )


def _safety_by_secants(network: NetworkModel) -> Any:
    """The variance is shared out, within what each load allows. This is exact where one centre serves all."""
    instance = network.instance
    total, ratio = float(instance.variance.sum()), instance.variance / instance.demand
    order = np.argsort(-ratio)
    loads, variances = (np.append(0, values[order].cumsum()) for values in (instance.demand, instance.variance))
    shares, costs = [], []
    for centre, load in enumerate(network.load):
        most = float(np.interp(network.most[instance.centres[centre]], loads, variances))
        if most > 0:
            shares.append(share := network.amount(most / total))
            network.require(total / float(ratio.max()) * share <= load)
            costs.append(float(instance.safety_factor[centre]) * total / most**0.5 * share)
    network.require(pyo.quicksum(shares) == 1)
    return pyo.quicksum(costs)
