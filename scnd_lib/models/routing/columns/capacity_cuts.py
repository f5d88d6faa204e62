"""Sets of customers that fewer routes enter than their demand needs."""

import numpy as np

from scnd_lib.models.routing.instance import Instance

LEAST_VIOLATION = 0.05
# Generous, so that a load which the evaluator lets pass never counts as one more vehicle.
ROUNDING = 1e-4


def vehicles_for(instance: Instance, sets: np.ndarray) -> np.ndarray:
    """`sets` has a row for each set, and a column for each customer and then the centre."""
    return np.ceil(sets[:, :-1] @ instance.demand / instance.route_capacity - ROUNDING).clip(1)


def violated_sets(instance: Instance, flow: np.ndarray, most: int) -> np.ndarray:
    """Grows a set from each customer, always by the one that is most closely tied to it, and keeps its worst stage.

    `flow` is by leg, with all centres merged into the last place.
    """
    count = instance.num_customers
    seeds, ties, arrivals = np.arange(count), (flow + flow.T)[:count, :count], flow.sum(axis=0)
    sets = np.eye(count, count + 1, dtype=bool)
    worst, violation = sets.copy(), np.zeros(count)
    tied, entering = ties.copy(), arrivals[:count].copy()
    for _ in range(count - 1):
        added = np.where(sets[:, :count], -1, tied).argmax(axis=1)
        entering += arrivals[added] - tied[seeds, added]
        sets[seeds, added] = True
        tied += ties[added]
        lacking = vehicles_for(instance, sets) - entering
        is_worse = lacking > violation + 1e-6
        worst[is_worse], violation[is_worse] = sets[is_worse], lacking[is_worse]
    worst, firsts = np.unique(worst, axis=0, return_index=True)
    order = np.argsort(-violation[firsts], kind="stable")[:most]
    return worst[order[violation[firsts][order] > LEAST_VIOLATION]]
