"""The location and routing subproblems of the thesis's decompositions (sections 5.2.1.1 to 5.2.1.3).

As published, they price a customer by the direct leg from its centre, and leave stock costs out.
"""

from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.design import Design, Tour
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import NetworkModel, choose, chosen
from scnd_lib.models.routing.tour_model import TourModel, can_build, usable_legs
from scnd_lib.stopping import Budget

# Beyond this many pairs of a centre and a customer, each customer chooses among its nearest centres only.
MAX_PAIRS = 30_000
BUILD_SECONDS_PER_PAIR = 6e-5


class Allocation(NamedTuple):
    # By site; only the centres' entries count.
    is_open: np.ndarray
    # By customer.
    centres: np.ndarray


def has_time_to_locate(instance: Instance, budget: Budget) -> bool:
    return min(instance.may_serve.size, MAX_PAIRS) * BUILD_SECONDS_PER_PAIR < budget.remaining


def _direct_shipping(instance: Instance) -> NetworkModel:
    count = instance.num_customers
    is_usable = instance.may_serve & (instance.most_throughput[instance.centres, None] > 0)
    direct = np.where(is_usable, instance.legs.cost[count:, :count], np.inf)
    rank = direct.argsort(axis=0, kind="stable").argsort(axis=0)
    network = NetworkModel(instance)
    network.add_assignments(np.isfinite(direct) & (rank < MAX_PAIRS // max(1, count)))
    network.add_centres()
    network.costs += [float(direct[pair]) * serves for pair, serves in network.serves.items()]
    return network


def _allocation(network: NetworkModel, budget: Budget, seed: int, warm_start: bool = False) -> Allocation | None:
    if network.solve(budget, seed, warm_start=warm_start).objective is None:
        return None
    centres = np.zeros(network.instance.num_customers, int)
    for centre, customer in chosen(network.serves):
        centres[customer] = centre
    return Allocation(network.open_sites(), centres)


def locate_centres(instance: Instance, budget: Budget, seed: int) -> Allocation | None:
    """With no regard to the tiers upstream."""
    return _allocation(_direct_shipping(instance), budget, seed)


def locate_centres_by_donors(instance: Instance, budget: Budget, seed: int) -> Allocation | None:
    """As if each donor fed one centre, at the mean cost of the ways through the hubs."""
    network = _direct_shipping(instance)
    ways = instance.collection_cost[:, :, None] + instance.supply_cost
    num_ways = np.isfinite(ways).sum(axis=1)
    mean = np.where(num_ways > 0, ways.sum(axis=1, where=np.isfinite(ways)) / np.maximum(num_ways, 1), np.inf)
    network.add_donors(instance.centres, [instance.intake_factor * load for load in network.load], mean)
    # On large networks HiGHS finds no solution of its own, but it can complete this one.
    is_short_of_donors = 0 < len(instance.donors) < len(instance.centres)
    if is_short_of_donors:
        _give_each_donor_a_centre(network, mean)
    return _allocation(network, budget, seed, warm_start=is_short_of_donors)


def _give_each_donor_a_centre(network: NetworkModel, unit_cost: np.ndarray) -> None:
    """Cheapest pairs first. Only these centres are open."""
    donor_of: dict[int, int] = {}
    for donor, centre in sorted(network.feeds, key=lambda pair: unit_cost[pair]):
        if centre not in donor_of and donor not in donor_of.values():
            donor_of[centre] = donor
    choose(network.feeds, ((donor, centre) for centre, donor in donor_of.items()))
    for centre, site in enumerate(network.instance.centres.tolist()):
        network.is_open[site].set_value(int(centre in donor_of))


def locate_centres_by_hubs(
    instance: Instance, design: Design, centres: np.ndarray, budget: Budget, seed: int
) -> Allocation | None:
    """For the design's open hubs, whose levels may change. It starts from the design and its assignment."""
    network = _direct_shipping(instance)
    network.fix_open(instance.hubs, design.is_open)
    network.most[instance.hubs] *= design.is_open[instance.hubs]
    network.add_hubs()
    network.start_from(design, np.bincount(centres, instance.demand, len(instance.centres)))
    choose(network.serves, zip(centres.tolist(), range(len(centres)), strict=True))
    return _allocation(network, budget, seed, warm_start=True)


def route_by_milp(
    instance: Instance, centres: np.ndarray, start: list[Tour], budget: Budget, seed: int
) -> list[Tour] | None:
    """The cheapest routes for a fixed assignment."""
    may_serve = np.arange(len(instance.centres))[:, None] == centres
    if not can_build(int(usable_legs(instance, may_serve).sum()), budget.remaining):
        return None
    network = NetworkModel(instance)
    network.add_assignments(may_serve)
    routes = TourModel(network)
    # Sites are settled by now, and their costs would loosen the solver's relative gap.
    del network.costs[0]
    routes.start_from(start)
    return None if network.solve(budget, seed, warm_start=True).objective is None else routes.tours()
