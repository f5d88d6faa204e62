"""An instance as arrays for kernels, and the compiled cost of a centre's stock."""

import math
from typing import NamedTuple, cast

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.inventory import replenishment
from scnd_lib.models.inventory.instance import SUPPLIER_SITE, Instance
from scnd_lib.models.inventory.replenishment import TIE

# Typed constants: a literal would make numba compile each callee once more.
NONE, ZERO = cast(int, np.int64(-1)), cast(int, np.int64(0))


class Network(NamedTuple):
    """Customers are only those that need a centre. A load is each product's demand, then each product's variance."""

    # By customer and centre: transport and handling, or a penalty above any plan's cost where no lane is usable.
    serve_cost: np.ndarray
    # By customer.
    load: np.ndarray
    # By centre: the cost of stock is `root_factor` · √load, plus `base_factor` × √demand of the base item.
    root_factor: np.ndarray
    base_factor: np.ndarray
    base_rank: np.ndarray
    open_cost: np.ndarray
    must_open: np.ndarray
    # A centre's customer, and the centre that may open at a customer; -1 for none.
    home: np.ndarray
    centre_at: np.ndarray
    # The centres that may open and have no home.
    homeless: np.ndarray
    # The least `root_factor` of any centre, counting no base item.
    least_factor: np.ndarray
    # Smaller savings are rounding noise.
    tolerance: float


def lane_costs(instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """By customer and centre: the outbound cost, and all that is linear in demand. NaN where no lane is usable."""
    demand, unit_cost = instance.demand[instance.needs_centre], instance.sites.unit_cost
    weight = (demand @ instance.weight)[:, None]
    outbound = weight * np.where(instance.can_serve, instance.outbound.unit_cost, np.nan)[instance.needs_centre]
    handling = demand.sum(axis=1)[:, None] * (unit_cost[SUPPLIER_SITE] + unit_cost[instance.centres])
    return outbound, outbound + weight * instance.inbound.unit_cost[:, 0] + handling


def network_of(instance: Instance) -> tuple[Network, np.ndarray, float]:
    """With the outbound costs alone, and the penalty that stands for a missing lane in both."""
    outbound, serve_cost = lane_costs(instance)
    load = np.hstack([instance.demand, instance.variance])[instance.needs_centre]
    safety_factor = replenishment.safety_multiple(instance) * instance.holding_cost
    root_factor = np.hstack([replenishment.cycle_factor(instance), safety_factor])
    base_factor = replenishment.base_factor(instance)
    open_cost = instance.sites.open_cost[instance.centres]
    # Nothing costs more than every centre open, and each customer alone at the dearest.
    dearest_factor = root_factor.max(axis=0) + np.pad(base_factor.max(axis=0), (0, base_factor.shape[1]))
    dearest = np.nan_to_num(serve_cost).max(axis=1).sum() + (np.sqrt(load) @ dearest_factor).sum()
    penalty = float(4 * (dearest + np.abs(open_cost).sum())) or 1.0

    home = np.where(instance.home >= 0, np.cumsum(instance.needs_centre)[instance.home] - 1, -1)
    centre_at = np.full(len(load), -1)
    at_home = np.flatnonzero(instance.may_open & (home >= 0))
    centre_at[home[at_home]] = at_home
    network = Network(
        serve_cost=np.ascontiguousarray(np.nan_to_num(serve_cost, nan=penalty)),
        load=np.ascontiguousarray(load),
        root_factor=root_factor,
        base_factor=base_factor,
        base_rank=replenishment.base_rank(instance),
        open_cost=open_cost,
        must_open=instance.sites.must_open[instance.centres],
        home=home,
        centre_at=centre_at,
        homeless=np.flatnonzero(instance.may_open & (home < 0)),
        least_factor=root_factor.min(axis=0),
        tolerance=1e-12 * penalty,
    )
    return network, np.nan_to_num(outbound, nan=penalty), penalty


@kernel
def stock_cost(network: Network, centre: int, roots: np.ndarray) -> float:
    """Of a centre whose load has these square roots."""
    return stock_cost_from(network.root_factor, network.base_factor, network.base_rank, centre, roots)


@kernel
def stock_cost_from(
    root_factor: np.ndarray, base_factor: np.ndarray, base_rank: np.ndarray, centre: int, roots: np.ndarray
) -> float:
    """For the hottest loop, where passing the whole network costs more than the sums do."""
    cost = 0.0
    for term in range(len(roots)):
        cost += root_factor[centre, term] * roots[term]
    best_claim, major = 0.0, 0.0
    for item in range(len(roots) // 2):
        claim = base_rank[centre, item] * roots[item] * roots[item]
        extra = base_factor[centre, item] * roots[item]
        if claim * (1 - TIE) > best_claim or (claim >= best_claim * (1 - TIE) and extra < major):
            best_claim, major = claim, extra
    return cost + major


@kernel
def set_roots(roots: np.ndarray, loads: np.ndarray, row: int, customer_load: np.ndarray, plus: int, minus: int) -> None:
    """The square roots of one row of `loads`, with a customer added and a customer taken away; -1 for none."""
    for term in range(len(roots)):
        load = loads[row, term]
        if plus >= 0:
            load += customer_load[plus, term]
        if minus >= 0:
            load -= customer_load[minus, term]
        roots[term] = math.sqrt(max(load, 0.0))
