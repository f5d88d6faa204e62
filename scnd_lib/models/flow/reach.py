"""Where each product can get to, and how much of it each tier must put out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.lanes import Lanes


class Reach(NamedTuple):
    """By site and product."""

    receives: np.ndarray
    sends: np.ndarray


def reach(instance: Instance, lane_sets: Sequence[Lanes]) -> Reach:
    """With every site open that may be."""
    sites, products = instance.sites, instance.products
    is_able = instance.most_output > 0
    receives, sends = np.zeros(is_able.shape, bool), np.zeros(is_able.shape, bool)
    for tier in range(len(sites.tiers) - 1):
        here = sites.in_tier(tier)
        makes = products.makes[here]
        has = np.where(makes, is_able[here], receives[here] | (tier == 0))
        for product, materials, _ in reversed(products.recipes):
            has[:, product] &= ~makes[:, product] | has[:, materials].all(axis=1)
        sends[here] = has & is_able[here]
        for lanes in lane_sets:
            leaving = lanes[lanes.span(here)]
            for product in np.flatnonzero(sends[here].any(axis=0)).tolist():
                usable = leaving.carrying(product)
                is_live = sends[:, product][leaving.origin[usable]] & (leaving.capacity[usable] > 0)
                receives[:, product][leaving.destination[usable][is_live]] = True
    return Reach(receives, sends)


class Arcs(NamedTuple):
    """Pairs of a lane and a product."""

    lane: np.ndarray
    product: np.ndarray
    origin: np.ndarray
    destination: np.ndarray


def useful_arcs(instance: Instance) -> Arcs:
    """Those on a way from a source to a demand."""
    sites, products, lanes = instance.sites, instance.products, instance.lanes
    sends = reach(instance, [lanes]).sends
    is_wanted = products.demand > 0
    found = [np.zeros((2, 0), np.int32)]
    for tier in reversed(range(len(sites.tiers) - 1)):
        here = sites.in_tier(tier)
        span = lanes.span(here)
        leaving, index = lanes[span], np.arange(span.start, span.stop, dtype=np.int32)
        for product in np.flatnonzero(sends[here].any(axis=0) & is_wanted.any(axis=0)).tolist():
            lane = index[leaving.carrying(product)]
            lane = lane[sends[lanes.origin[lane], product] & is_wanted[lanes.destination[lane], product]]
            is_wanted[lanes.origin[lane], product] = True
            found.append(np.stack([lane, np.full_like(lane, product)]))
        is_wanted[here] |= products.consumed(is_wanted * (sites.tier == tier)[:, None] * 1.0)[here] > 0
        is_wanted[here] &= ~products.makes[here]
    lane, product_of_arc = np.concatenate(found, axis=1)
    return Arcs(lane, product_of_arc, lanes.origin[lane], lanes.destination[lane])


def least_output(instance: Instance) -> np.ndarray:
    """By tier and product: what the tier puts out in every plan. A tier that a lane skips may put out nothing."""
    sites, products, lanes = instance.sites, instance.products, instance.lanes
    tiers = np.arange(len(sites.tiers))
    is_passed = np.ones(len(tiers), bool)
    for tier in tiers[:-1].tolist():
        if len(ends := lanes.destination[lanes.span(sites.in_tier(tier))]):
            is_passed[tier + 1 : sites.tier[ends.max()]] = False
    made_in = (products.makes * sites.tier[:, None]).max(axis=0)
    is_always_made = (made_in > 0) & ~products.handles[sites.tier == 0].any(axis=0)
    # By tier and product: what is used up there.
    used = np.zeros((len(tiers), len(products)))
    used[-1] = products.demand.sum(axis=0)
    for product, materials, quantities in products.recipes:
        if is_always_made[product]:
            used[made_in[product], materials] += quantities * used[:, product].sum()
    used_later = used[::-1].cumsum(axis=0)[::-1] - used
    passing = used_later * (tiers[:, None] >= made_in) * is_passed[:, None]
    return np.where(is_always_made & (tiers[:, None] == made_in), used.sum(axis=0), passing)
