"""The most that each centre can gain if every customer pays a price for being served.

A centre is priced once for each base item that it could have. Rule S1 says that no other item outranks the
base item; those inequalities are linear in the assignment, and enter through multipliers of their own.
"""

import math
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.network import ZERO, Network, stock_cost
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
    # By centre, base item and rival item: the multipliers of rule S1, and what those behind `value` add to a unit.
    multiplier: np.ndarray
    tilt: np.ndarray
    # Room to work in.
    roots: np.ndarray
    excess: np.ndarray
    trial_tilt: np.ndarray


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
        trial_tilt=np.zeros(shape[1]),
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
    margin: float,
) -> None:
    """Fills `value` and `serves`.

    A centre is left rough once its value is known to be `enough`, and a base item once it is `margin` dearer
    than the best set seen.
    """
    tilt = pricing.trial_tilt
    for centre in centres:
        if _is_hopeless(network, pricing, choice, prices, centre, enough[centre], tolerance):
            continue
        reached = np.inf
        for base in range(len(tilt)):
            if not pricing.is_possible[centre, base]:
                continue
            pricing.value[centre, base] = -np.inf
            for step in range(RULE_STEPS):
                _set_tilt(network, pricing, centre, base)
                factor, target = network.base_factor[centre, base], min(enough[centre], reached + margin)
                value = _price(network, pricing, choice, prices, centre, base, factor, target, tolerance)
                if value > pricing.value[centre, base]:
                    pricing.value[centre, base] = value
                    for item in range(len(tilt)):
                        pricing.tilt[centre, base, item] = tilt[item]
                if value >= target:
                    break
                true_value = _true_value(network, pricing, choice, prices, centre, base)
                if true_value < reached:
                    reached = true_value
                    for customer in range(len(prices)):
                        pricing.serves[centre, customer] = choice.is_chosen[customer]
                shortfall = min(target, reached + margin) - value
                if shortfall <= tolerance or step == RULE_STEPS - 1 or not _step(pricing, centre, base, shortfall):
                    break


@kernel
def _is_hopeless(
    network: Network, pricing: Pricing, choice: Choice, prices: np.ndarray, centre: int, enough: float, tolerance: float
) -> bool:
    """Tries one bound for all base items at once, and records it if it is `enough`.

    Whichever item is the base, it outranks the likeliest one, and pays at least the lowest rate on its rank.
    """
    likeliest, lowest_rate, count = ZERO, np.inf, 0
    for base in range(len(pricing.trial_tilt)):
        pricing.trial_tilt[base] = 0.0
        if pricing.is_possible[centre, base]:
            count += 1
            lowest_rate = min(
                lowest_rate, network.base_factor[centre, base] / math.sqrt(network.base_rank[centre, base])
            )
            if pricing.value[centre, base] < pricing.value[centre, likeliest]:
                likeliest = base
    if count == 1 or enough == np.inf:
        return False
    factor = lowest_rate * math.sqrt(network.base_rank[centre, likeliest] * (1 - 2 * TIE))
    value = _price(network, pricing, choice, prices, centre, likeliest, factor, enough, tolerance)
    if value < enough:
        return False
    for base in range(len(pricing.trial_tilt)):
        if pricing.is_possible[centre, base]:
            # Just above the likeliest item's, which thus stays the likeliest.
            pricing.value[centre, base] = value if base == likeliest else np.nextafter(value, np.inf)
    return True


@kernel
def _set_tilt(network: Network, pricing: Pricing, centre: int, base: int) -> None:
    total = 0.0
    for item in range(len(pricing.trial_tilt)):
        pricing.trial_tilt[item] = pricing.multiplier[centre, base, item] * network.base_rank[centre, item]
        total += pricing.multiplier[centre, base, item]
    pricing.trial_tilt[base] = -total * network.base_rank[centre, base]


@kernel
def _price(
    network: Network,
    pricing: Pricing,
    choice: Choice,
    prices: np.ndarray,
    centre: int,
    base: int,
    base_factor: float,
    enough: float,
    tolerance: float,
) -> float:
    home, count, tilt, load = network.home[centre], ZERO, pricing.trial_tilt, network.load
    for customer in range(len(prices)):
        cost = pricing.serve_cost[centre, customer] - prices[customer]
        # Only the base item's tilt is negative, so most customers are out after it alone.
        cost += tilt[base] * load[customer, base]
        if tilt[base] != 0 and (cost < 0 or customer == home):
            for item in range(len(tilt)):
                cost += tilt[item] * load[customer, item] if item != base else 0.0
        choice.cost[customer], choice.is_chosen[customer] = cost, customer == home
        if cost < 0 and customer != home:
            choice.free[count], count = customer, count + 1
    for term in range(len(choice.factor)):
        choice.factor[term] = network.root_factor[centre, term]
        choice.low[term] = load[home, term] if home >= 0 else 0.0
    choice.factor[base] += base_factor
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
