"""Minimises Σ cost + Σ factor × √(load) over the subsets of some customers, with a proof.

The function is submodular. So any mean of its greedy planes lies below it, and the negative coefficients of
such a plane sum to a lower bound (Edmonds, 1970). The best plane is sought as in Wolfe's least-norm method.
"""

import math
from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory.network import ZERO

MAX_PLANES = 40
BLEND_STEPS = 60
TINY = 1e-200


class Choice(NamedTuple):
    """A problem, its answer, and room to work in."""

    # By customer.
    load: np.ndarray
    cost: np.ndarray
    is_chosen: np.ndarray
    # The customers still undecided come first.
    free: np.ndarray
    # By term: `low` is the load of those already chosen, and `high` that with every free one too.
    factor: np.ndarray
    low: np.ndarray
    high: np.ndarray
    slopes: np.ndarray
    # By customer: the norm's weights, the blended plane, and the key to sort by.
    size: np.ndarray
    blend: np.ndarray
    key: np.ndarray
    planes: np.ndarray
    products: np.ndarray
    share: np.ndarray
    pull: np.ndarray


def new_choice(load: np.ndarray) -> Choice:
    count, terms = load.shape
    return Choice(
        load,
        np.zeros(count),
        np.zeros(count, bool),
        np.zeros(count, np.int64),
        factor=np.zeros(terms),
        low=np.zeros(terms),
        high=np.zeros(terms),
        slopes=np.zeros((2, terms)),
        size=np.zeros(count),
        blend=np.zeros(count),
        key=np.zeros(count),
        planes=np.zeros((MAX_PLANES, count)),
        products=np.zeros((MAX_PLANES, MAX_PLANES)),
        share=np.zeros(MAX_PLANES),
        pull=np.zeros(MAX_PLANES),
    )


@kernel
def minimise(choice: Choice, count: int, enough: float, tolerance: float) -> float:
    """A lower bound over the first `count` of `free`; it stops early on reaching `enough`. Marks the best set found."""
    count, settled = _settle_obvious(choice, count)
    for term in range(len(choice.factor)):
        low, high = math.sqrt(choice.low[term]), math.sqrt(choice.high[term])
        settled += choice.factor[term] * low
        choice.slopes[0, term] = choice.factor[term] / (low + high + TINY)
    # The first plane is the roots' secants, which is a mean of greedy planes too.
    bound = 0.0
    for customer in choice.free[:count]:
        secant = 0.0
        for term in range(len(choice.factor)):
            secant += choice.slopes[0, term] * choice.load[customer, term]
        choice.size[customer] = secant + 1e-6 * abs(choice.cost[customer])
        choice.blend[customer] = choice.planes[0, customer] = choice.cost[customer] + secant
        bound += min(0.0, choice.blend[customer])
    if settled + bound >= enough:
        return settled + bound

    least = 0.0
    _add_plane(choice, count, ZERO)
    for plane in range(1, MAX_PLANES):
        least = _greedy_plane(choice, count, plane, least)
        if least - bound <= tolerance:
            break
        bound = max(bound, _add_plane(choice, count, plane))
        if settled + bound >= enough:
            break
    return settled + bound


@kernel
def _settle_obvious(choice: Choice, count: int) -> tuple[int, float]:
    """Takes the customers that pay at the steepest slope, and drops those that do not at the flattest."""
    load, low, high, slopes, free = choice.load, choice.low, choice.high, choice.slopes, choice.free
    settled = 0.0
    while True:
        for term in range(len(low)):
            high[term] = low[term]
        for place in range(count):
            for term in range(len(low)):
                high[term] += load[free[place], term]
        for term in range(len(low)):
            slopes[0, term] = choice.factor[term] / (2 * math.sqrt(low[term]) + TINY)
            slopes[1, term] = choice.factor[term] / (2 * math.sqrt(high[term]) + TINY)
        kept = 0
        for place in range(count):
            customer = free[place]
            most = least = choice.cost[customer]
            for term in range(len(low)):
                most += slopes[0, term] * load[customer, term]
                least += slopes[1, term] * load[customer, term]
            if most <= 0:
                choice.is_chosen[customer] = True
                settled += choice.cost[customer]
                for term in range(len(low)):
                    low[term] += load[customer, term]
            elif least < 0:
                free[kept], kept = customer, kept + 1
        if kept == count:
            return count, settled
        count = kept


@kernel
def _greedy_plane(choice: Choice, count: int, plane: int, least: float) -> float:
    """Makes the plane for the order that `blend` suggests, and marks its best prefix if that beats `least`."""
    free, running = choice.free, choice.high
    for customer in free[:count]:
        choice.key[customer] = choice.blend[customer] / choice.size[customer]
    _sort(free, count, choice.key)
    before = 0.0
    for term in range(len(running)):
        running[term] = choice.low[term]
        before += choice.factor[term] * math.sqrt(running[term])
    value, length = 0.0, 0
    for place in range(count):
        customer, after = free[place], 0.0
        for term in range(len(running)):
            running[term] += choice.load[customer, term]
            after += choice.factor[term] * math.sqrt(running[term])
        choice.planes[plane, customer] = choice.cost[customer] + after - before
        value, before = value + choice.planes[plane, customer], after
        if value < least:
            least, length = value, place + 1
    for place in range(count if length else 0):
        choice.is_chosen[free[place]] = place < length
    return least


@kernel
def _add_plane(choice: Choice, count: int, newest: int) -> float:
    """Moves `blend` towards the least norm among the planes so far, and returns its bound."""
    planes, products, share, pull = choice.planes, choice.products, choice.share, choice.pull
    share[newest], pull[newest] = 0.0 if newest else 1.0, 0.0
    for plane in range(newest + 1):
        product = 0.0
        for customer in choice.free[:count]:
            product += planes[plane, customer] * planes[newest, customer] / choice.size[customer]
        products[plane, newest] = products[newest, plane] = product
        pull[newest] += share[plane] * product
    for _ in range(BLEND_STEPS):
        gaining, losing = newest, -1
        for plane in range(newest + 1):
            if pull[plane] < pull[gaining]:
                gaining = plane
            if share[plane] > 0 and (losing < 0 or pull[plane] > pull[losing]):
                losing = plane
        curvature = products[gaining, gaining] + products[losing, losing] - 2 * products[gaining, losing]
        if curvature <= 0 or pull[losing] - pull[gaining] <= 1e-9 * curvature:
            break
        step = min(share[losing], (pull[losing] - pull[gaining]) / curvature)
        share[losing] -= step
        share[gaining] += step
        for plane in range(newest + 1):
            pull[plane] += step * (products[gaining, plane] - products[losing, plane])
    bound = 0.0
    for customer in choice.free[:count]:
        blend = 0.0
        for plane in range(newest + 1):
            blend += share[plane] * planes[plane, customer]
        choice.blend[customer] = blend
        bound += min(0.0, blend)
    return bound


@kernel
def _sort(members: np.ndarray, count: int, key: np.ndarray) -> None:
    """Shell's sort: in place, quick on an order that is nearly right, and far quicker to compile than NumPy's."""
    gap = count
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for place in range(gap, count):
            member, hole = members[place], place
            while hole >= gap and key[members[hole - gap]] > key[member]:
                members[hole], hole = members[hole - gap], hole - gap
            members[hole] = member
