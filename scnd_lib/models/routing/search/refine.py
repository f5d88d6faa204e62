"""Improves the relaxation's design by solving for a few hubs at a time, which HiGHS does far faster than for all."""

import numpy as np

from scnd_lib.models.routing.design import donations, hub_intakes
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.relaxation import Relaxation, Sketch
from scnd_lib.stopping import Budget

NUM_FREED_HUBS = 4
# Each freed hub may also turn to this many centres and donors that are not tied to a held one.
NUM_OFFERED_CENTRES, NUM_OFFERED_DONORS = 3, 5
# Many short solves gain more than a few thorough ones.
SOLVER_OPTIONS = {"mip_max_nodes": 20, "mip_allow_restart": False, "mip_pscost_minreliable": 0}


def _full_unit_cost(instance: Instance) -> np.ndarray:
    """By centre and hub: of a unit that goes through the centre when that is full."""
    most = instance.most_throughput[instance.centres]
    variance = most * instance.variance.sum() / instance.total_demand
    cost = instance.sites.open_cost[instance.centres] + instance.levels.cost_at(instance.centres, most)
    cost += instance.cycle_factor * np.sqrt(most) + instance.safety_factor * np.sqrt(variance)
    own = np.divide(cost, most, out=np.full(len(most), np.inf), where=most > 0)
    return (own + instance.sites.unit_cost[instance.centres])[:, None] + instance.supply_cost.T


def _free_lanes(cost: np.ndarray, hub_of: np.ndarray, hubs: np.ndarray, num_offered: int) -> np.ndarray:
    """By member and hub: the freed hubs' lanes that are in use, and the cheapest others of each."""
    is_free = np.zeros(cost.shape, bool)
    is_theirs = np.isin(hub_of, hubs)
    is_free[is_theirs, hub_of[is_theirs]] = True
    offers = np.where((is_theirs | (hub_of < 0))[:, None] & ~is_free, cost, np.inf)[:, hubs]
    is_free[:, hubs] |= np.isfinite(offers) & (offers.argsort(axis=0, kind="stable").argsort(axis=0) < num_offered)
    return is_free


def refine(relaxation: Relaxation, sketch: Sketch, cost: float, budget: Budget, seed: int) -> Sketch:
    """`cost` is the sketch's in the relaxation."""
    instance, network, random = relaxation.instance, relaxation.network, np.random.RandomState(seed)
    num_hubs, unit_cost, idle, steps = len(instance.hubs), _full_unit_cost(instance), 0, 0
    while num_hubs > NUM_FREED_HUBS and idle < 2 * num_hubs and not budget.exhausted(steps):
        design, load = sketch
        hubs = random.permutation(num_hubs)[: NUM_FREED_HUBS + idle // 3 % 3]
        # A little noise lets other centres be offered the next time.
        blurred = unit_cost * random.uniform(1, 1.2, unit_cost.shape)
        supply = _free_lanes(blurred, np.where(load > 0, design.hub_of, -1), hubs, NUM_OFFERED_CENTRES)
        feeds = np.where(
            donations(instance, design.feeds, hub_intakes(instance, design.hub_of, load)) > 0, design.feeds, -1
        )
        collection = _free_lanes(instance.collection_cost, feeds, hubs, NUM_OFFERED_DONORS)
        network.start_from(design._replace(feeds=feeds), load)
        with network.holding_all_but(supply, collection):
            run, found = relaxation.solve(budget, seed, warm_start=True, **SOLVER_OPTIONS)
        idle, steps = idle + 1, steps + 1
        if found is not None and run.objective is not None and run.objective < cost * (1 - 1e-6):
            sketch, cost, idle = found, run.objective, 0
    return sketch
