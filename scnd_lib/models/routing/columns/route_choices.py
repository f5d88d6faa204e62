"""Branching on routes: whether a centre serves a customer, and then whether a leg between customers is driven."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.instance import Instance

LEAST_FRACTION = 1e-4


class Choice(NamedTuple):
    """`source` is the customer at which the leg starts, or else the centre."""

    is_leg: bool
    source: int
    customer: int
    is_taken: bool = False


def barred(instance: Instance, choices: Iterable[Choice]) -> tuple[np.ndarray, np.ndarray]:
    """By centre and place, and by leg. The places are the customers, then the centre."""
    places = instance.num_customers + 1
    visits, legs = np.zeros((len(instance.centres), places), bool), np.zeros((places, places), bool)
    for is_leg, source, customer, is_taken in choices:
        mask = legs if is_leg else visits
        if not is_taken:
            mask[source, customer] = True
            continue
        mask[np.arange(len(mask)) != source, customer] = True
        if is_leg:
            mask[source, np.arange(places) != customer] = True
    return visits, legs


def most_undecided(instance: Instance, served: np.ndarray, flow: np.ndarray) -> Choice | None:
    """`served` is by centre and customer, and `flow` by leg. Large customers come first."""
    demand = instance.demand
    for is_leg, shares, weight in ((False, served, demand), (True, flow[:-1, :-1], demand[:, None] + demand)):
        fraction = np.minimum(shares, 1 - shares)
        if fraction.max() > LEAST_FRACTION:
            score = np.where(fraction > LEAST_FRACTION, fraction * np.sqrt(weight), 0)
            return Choice(is_leg, *divmod(int(score.argmax()), len(demand)))
    return None
