"""The thesis's annealing: a random start, a general stage with a tabu list, and a stage for the routes."""

import math
from functools import lru_cache

import numpy as np

from scnd_lib.models.routing import route_annealing
from scnd_lib.models.routing.design import Design, Incumbent, centre_loads, donations, hub_intakes, make_plan
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.methods import SaParameters
from scnd_lib.models.routing.plan import Plan
from scnd_lib.models.routing.route_annealing import MOST_DRAWS, PROHIBITIVE, nearest_neighbour
from scnd_lib.models.routing.sa_moves import Assignment, Moves
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

GENERAL_SHARE = 0.9
CONSTRUCTION_TRIES = 200
# The thesis cools faster on instances with more customers than this.
LARGE = 50

warm_up = route_annealing.warm_up


class Pricer:
    """Costs of assignments. A move changes few centres, so the routes of the others are remembered."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._fleet = instance, route_annealing.fleet_of(instance)
        self._route = lru_cache(maxsize=20_000)(self._route_centre)

    def _route_centre(self, centre: int, members: bytes, fills_up: bool) -> tuple[float, int]:
        order = np.frombuffer(members, np.int64).copy()
        begins = np.zeros(len(order), bool)
        cost = nearest_neighbour(self._fleet, self._instance.num_customers + centre, order, begins, fills_up)
        return cost, int(np.count_nonzero(begins))

    def _routing(self, centres: np.ndarray) -> float:
        order, ends = np.argsort(centres, kind="stable"), [0, *np.bincount(centres).cumsum().tolist()]
        groups = [(c, order[ends[c] : ends[c + 1]].tobytes()) for c in range(len(ends) - 1) if ends[c] < ends[c + 1]]
        for fills_up in (False, True):
            cost, num_routes = map(sum, zip(*(self._route(*group, fills_up) for group in groups), strict=True))
            if num_routes <= self._fleet.vehicles:
                break
        return cost + PROHIBITIVE * max(0, num_routes - self._fleet.vehicles)

    def throughput(self, assignment: Assignment) -> np.ndarray:
        """By site."""
        instance, amount = self._instance, np.zeros(len(self._instance.sites))
        amount[instance.centres] = load = centre_loads(instance, assignment.centres)
        amount[instance.hubs] = intake = hub_intakes(instance, assignment.hub_of, load)
        amount[instance.donors] = donations(instance, assignment.feeds, intake)
        return amount

    def cost(self, assignment: Assignment) -> float:
        instance, sites, amount = self._instance, self._instance.sites, self.throughput(assignment)
        opened, load = np.flatnonzero((amount > 0) | sites.must_open), amount[instance.centres]
        cost = sites.all_closed_cost + (sites.open_cost[opened] + instance.levels.cost_at(opened, amount[opened])).sum()
        cost += sites.unit_cost[instance.centres] @ load + instance.cycle_factor @ np.sqrt(load)
        cost += instance.safety_factor @ np.sqrt(np.bincount(assignment.centres, instance.variance, len(load)))
        if len(instance.hubs):
            cost += instance.supply_cost[assignment.hub_of, np.arange(len(load))] @ load
        if len(feeds := assignment.feeds):
            cost += instance.collection_cost[np.arange(len(feeds)), feeds] @ amount[instance.donors]
        return float(cost) + self._routing(assignment.centres)


class TabuList:
    """The latest solutions that were tried."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._keys: dict[int, None] = {}

    def admit(self, assignment: Assignment) -> bool:
        """Whether it is new. It is on the list from now on."""
        key = hash(tuple(np.concatenate(assignment).tolist()))
        if key in self._keys:
            return False
        self._keys[key] = None
        if len(self._keys) > self._size:
            del self._keys[next(iter(self._keys))]
        return True


def _general_stage(
    current: Assignment, moves: Moves, pricer: Pricer, parameters: SaParameters, budget: Budget
) -> tuple[Assignment, StopReason]:
    """A solution on the tabu list has been priced before and cannot beat the best, so it is never taken."""
    cooling = parameters.cooling or (0.9 if len(current.centres) > LARGE else 0.99)
    best, tabu, done = current, TabuList(parameters.tabu_size), 0
    cost = best_cost = pricer.cost(current)
    while (
        temperature := parameters.temperature * cooling ** (done // parameters.moves)
    ) >= parameters.final_temperature:
        if reason := budget.exhausted(done):
            return best, reason
        drawn = (moves.random.choice(moves.all)(current) for _ in range(MOST_DRAWS * len(moves.all)))
        if (neighbour := next((found for found in drawn if found and tabu.admit(found)), None)) is None:
            break
        new_cost, done = pricer.cost(neighbour), done + 1
        if new_cost <= cost or moves.random.random() < math.exp((cost - new_cost) / temperature):
            current, cost = neighbour, new_cost
        if cost < best_cost:
            best, best_cost = current, cost
    return best, "converged"


def solve(instance: Instance, parameters: SaParameters, budget: Budget, seed: int) -> Outcome[Plan]:
    moves, pricer, incumbent = Moves(instance, seed), Pricer(instance), Incumbent(instance, budget)
    tries = (moves.construct() for _ in range(CONSTRUCTION_TRIES) if budget.remaining > 0)
    if (best := next(filter(None, tries), None)) is None:
        return Outcome(None, budget.exhausted() or "converged", message="no random start fits the capacities")
    reason: StopReason = "converged"
    if instance.num_customers:
        best, reason = _general_stage(best, moves, pricer, parameters, budget.share(GENERAL_SHARE))
    tours = route_annealing.first_tours(instance, best.centres)
    design = Design((pricer.throughput(best) > 0) | instance.sites.must_open, best.hub_of, best.feeds)
    incumbent.offer(make_plan(instance, design, route_annealing.anneal(instance, tours, parameters, budget, seed)))
    return incumbent.outcome(reason, "" if incumbent.plan else "no solution was found that fits the fleet")
