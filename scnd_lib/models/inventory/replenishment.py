"""What centres stock and how they order, given the demand that they serve. Arrays are by centre and product."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scnd_lib.models.inventory.instance import Instance

# Items whose claims to be the base item differ by less than this fraction are tied.
TIE = 1e-9
# In ranking, a minor cost of 0 counts as this fraction of the centre's largest, so that demand decides among zeros.
LEAST_MINOR_COST = 1e-9


def base_rank(instance: Instance) -> np.ndarray:
    """Rule S1: the base item is the one with the most demand × this rank."""
    largest = instance.minor_cost.max(axis=1, keepdims=True)
    relative = np.divide(instance.minor_cost, largest, out=np.ones_like(instance.minor_cost), where=largest > 0)
    return instance.holding_cost / np.maximum(relative, LEAST_MINOR_COST)


def cycle_factor(instance: Instance) -> np.ndarray:
    """The cost of ordering an item and holding its cycle stock is this × √demand."""
    return np.sqrt(2 * instance.minor_cost * instance.holding_cost)


def base_factor(instance: Instance) -> np.ndarray:
    """What `cycle_factor` gains when the item is the base item, and so carries the major ordering cost."""
    with_major = instance.major_cost[:, None] + instance.minor_cost
    return np.sqrt(2 * with_major * instance.holding_cost) - cycle_factor(instance)


def safety_multiple(instance: Instance) -> np.ndarray:
    """Safety stock is this × the standard deviation of a period's demand."""
    return np.sqrt(instance.lead_time)[:, None] * instance.safety_factor


@dataclass(frozen=True, eq=False)
class Stock:
    instance: Instance
    demand: np.ndarray
    variance: np.ndarray

    @cached_property
    def is_base(self) -> np.ndarray:
        """Of tied items, the one that makes ordering cheapest."""
        claim = base_rank(self.instance) * self.demand
        is_tied = claim >= claim.max(axis=1, keepdims=True) * (1 - TIE)
        base = np.where(is_tied, base_factor(self.instance) * np.sqrt(self.demand), np.inf).argmin(axis=1)
        return (np.arange(claim.shape[1]) == base[:, None]) & (self.demand > 0)

    @cached_property
    def safety_stock(self) -> np.ndarray:
        return safety_multiple(self.instance) * np.sqrt(self.variance)

    @property
    def safety_cost(self) -> np.ndarray:
        return self.safety_stock * self.instance.holding_cost

    @property
    def replenishment_cost(self) -> np.ndarray:
        """Ordering and cycle stock together: Silver, Pyke and Peterson's bound on a joint policy's cost."""
        return (cycle_factor(self.instance) + self.is_base * base_factor(self.instance)) * np.sqrt(self.demand)

    def policy(self, centre: int) -> dict[str, np.ndarray | float | None]:
        """Steps S2 to S4 of the joint replenishment heuristic. An item that is never ordered has no multiplier."""
        instance, demand, is_base = self.instance, self.demand[centre], self.is_base[centre]
        major, minor = instance.major_cost[centre], instance.minor_cost[centre]
        is_ordered = demand > 0
        held = np.where(is_ordered, demand * instance.holding_cost, np.nan)
        base_order = major + minor[is_base].sum()
        if base_order > 0 and is_ordered.any():
            multiplier = np.maximum(1, np.floor(np.sqrt(minor / held * held[is_base] / base_order) + 0.5))
            cycle = np.sqrt(2 * (major + np.nansum(minor / multiplier)) / np.nansum(multiplier * held))
            order_quantity = multiplier * demand * cycle
        else:
            # Free orders make the cycle vanish, and leave each item to its own economic order quantity.
            multiplier = np.where(is_ordered & (minor == 0), 1, np.nan)
            cycle = 0.0 if is_ordered.any() else np.nan
            order_quantity = demand * np.sqrt(2 * minor / held)
        return {
            "demand": demand,
            "deviation": np.sqrt(self.variance[centre]),
            "base_item": is_base,
            "cycle": cycle,
            "multiplier": multiplier,
            "order_quantity": np.nan_to_num(order_quantity),
            "safety_stock": self.safety_stock[centre],
            "reorder_point": demand * instance.lead_time[centre] + self.safety_stock[centre],
        }
