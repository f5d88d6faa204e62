"""The most that each centre can gain if every customer pays a price for being served.

A centre is priced once for each base item that it could have. Rule S1 says that no other item outranks the
base item; those inequalities are linear in the assignment, and enter through multipliers of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.network import Network, stock_cost
from scnd_lib.models.inventory.replenishment import TIE
from scnd_lib.models.inventory.submodular import Choice, minimise

RULE_STEPS = 6


class Pricing(NamedTuple):
    # By centre and customer.
    serve_cost: np.ndarray
    serves: np.ndarray
    # By centre and base item; `value` is a lower bound on cost less prices, without the cost of opening.
    is_possible: np.ndarray
    value: np.ndarray
    # By centre, base item and rival item: the multipliers of rule S1, and what they add to a unit of each item.
    multiplier: np.ndarray
    tilt: np.ndarray
    # Room to work in.
    roots: np.ndarray
    excess: np.ndarray


def new_pricing(network: Network, may_open: np.ndarray) -> Pricing:
    serve_cost = np.ascontiguousarray(network.serve_cost.T)
    shape = network.base_rank.shape
    return Pricing(
        serve_cost=serve_cost,
        serves=np.zeros(serve_cost.shape, bool),
        is_possible=possible_bases(network) & may_open[:, None],
        value=np.full(shape, np.inf),
        multiplier=np.zeros((*shape, shape[1])),
        tilt=np.zeros((*shape, shape[1])),
        roots=np.zeros(2 * shape[1]),
        excess=np.zeros(shape[1]),
    )


def possible_bases(network: Network) -> np.ndarray:
    """By centre and item: False where one other item outranks it at every single customer."""
    rank = network.base_rank
    demand = network.load[:, : rank.shape[1]]
    is_possible = np.zeros(rank.shape, bool)
    for item in np.flatnonzero(demand.any(axis=0)):
        buyers = demand[demand[:, item] > 0]
        least_ratio = (buyers / buyers[:, [item]]).min(axis=0)
        is_possible[:, item] = (rank * least_ratio).max(axis=1) * (1 - 2 * TIE) <= rank[:, item]
    # With no mean demand at all, any item will do.
    is_possible[~is_possible.any(axis=1), 0] = True
    return is_possible


@kernel
def price_centres(
    network: Network,
    pricing: Pricing,
    choice: Choice,
    prices: np.ndarray,
    centres: np.ndarray,
    enough: np.ndarray,
    tolerance: float,
) -> None:
    """Fills `value` and `serves`. Once a centre's value is known to be `enough` or more, both are left rough."""
    for centre in centres:
        # The least true value of any set seen: no base item need be priced above it.
        reached, lowest = np.inf, np.inf
        for base in range(pricing.value.shape[1]):
            if not pricing.is_possible[centre, base]:
                continue
            best = -np.inf
            for step in range(RULE_STEPS):
                _set_tilt(network, pricing, centre, base)
                value = _price(network, pricing, choice, prices, centre, base, min(enough[centre], reached), tolerance)
                best = value if enough[centre] == np.inf else max(best, value)
                if value >= enough[centre]:
                    break
                reached = min(reached, _true_value(network, pricing, choice, prices, centre, base))
                shortfall = min(enough[centre], reached) - value
                if shortfall <= tolerance or step == RULE_STEPS - 1 or not _step(pricing, centre, base, shortfall):
                    break
            pricing.value[centre, base] = best
            if best < lowest:
                lowest = best
                for customer in range(len(prices)):
                    pricing.serves[centre, customer] = choice.is_chosen[customer]


@kernel
def _set_tilt(network: Network, pricing: Pricing, centre: int, base: int) -> None:
    total = 0.0
    for item in range(len(pricing.excess)):
        pricing.tilt[centre, base, item] = pricing.multiplier[centre, base, item] * network.base_rank[centre, item]
        total += pricing.multiplier[centre, base, item]
    pricing.tilt[centre, base, base] = -total * network.base_rank[centre, base]


@kernel
def _price(
    network: Network,
    pricing: Pricing,
    choice: Choice,
    prices: np.ndarray,
    centre: int,
    base: int,
    enough: float,
    tolerance: float,
) -> float:
    home, count = network.home[centre], np.int64(0)
    is_tilted = pricing.tilt[centre, base, base] != 0
    for customer in range(len(prices)):
        cost = pricing.serve_cost[centre, customer] - prices[customer]
        if is_tilted:
            for item in range(len(pricing.excess)):
                cost += pricing.tilt[centre, base, item] * network.load[customer, item]
        choice.cost[customer], choice.is_chosen[customer] = cost, customer == home
        if cost < 0 and customer != home:
            choice.free[count], count = customer, count + 1
    for term in range(len(choice.factor)):
        choice.factor[term] = network.root_factor[centre, term]
        choice.low[term] = network.load[home, term] if home >= 0 else 0.0
    choice.factor[base] += network.base_factor[centre, base]
    at_home = choice.cost[home] if home >= 0 else 0.0
    return at_home + minimise(choice, count, enough - at_home, tolerance)


@kernel
def _true_value(
    network: Network, pricing: Pricing, choice: Choice, prices: np.ndarray, centre: int, base: int
) -> float:
    """Of the chosen set under its own base item. Leaves in `excess` how far each item outranks `base`."""
    value, roots = 0.0, pricing.roots
    for term in range(len(roots)):
        roots[term] = 0.0
    for customer in range(len(prices)):
        if choice.is_chosen[customer]:
            value += pricing.serve_cost[centre, customer] - prices[customer]
            for term in range(len(roots)):
                roots[term] += network.load[customer, term]
    for item in range(len(pricing.excess)):
        claim = network.base_rank[centre, item] * roots[item]
        pricing.excess[item] = claim * (1 - 2 * TIE) - network.base_rank[centre, base] * roots[base]
    for term in range(len(roots)):
        roots[term] = math.sqrt(roots[term])
    return value + stock_cost(network, centre, roots)


@kernel
def _step(pricing: Pricing, centre: int, base: int, shortfall: float) -> bool:
    """Polyak's step on the multipliers of rule S1; False if there is no direction to go in."""
    multiplier, excess = pricing.multiplier[centre, base], pricing.excess
    norm = 0.0
    for item in range(len(excess)):
        if item == base or (excess[item] < 0 and multiplier[item] == 0):
            excess[item] = 0.0
        norm += excess[item] ** 2
    if norm == 0:
        return False
    for item in range(len(excess)):
        multiplier[item] = max(0.0, multiplier[item] + shortfall * excess[item] / norm)
    return True
