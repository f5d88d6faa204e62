"""Improves each centre's routes with PyVRP, which keeps its customers and so its load."""

import warnings
from collections.abc import Sequence

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria

from scnd_lib.models.routing.design import Tour
from scnd_lib.models.routing.instance import Instance
from scnd_lib.stopping import Budget

ITERATIONS_A_CUSTOMER = 30
# PyVRP counts in whole numbers, and its penalties suit these sizes of a mean leg and of a vehicle.
MEAN_LEG, VEHICLE = 100_000, 100_000
DEAREST_LEG = 10_000 * MEAN_LEG


def polish(instance: Instance, tours: Sequence[Tour], budget: Budget, seed: int) -> list[Tour]:
    polished: list[Tour] = []
    spare, waiting = instance.max_routes - len(tours), instance.num_customers
    for centre in sorted({tour.centre for tour in tours}):
        own = [tour for tour in tours if tour.centre == centre]
        size = sum(len(tour.stops) for tour in own)
        better = _polish_centre(instance, own, len(own) + min(spare, 2), budget.share(size / waiting), seed)
        polished += better
        spare, waiting = spare + len(own) - len(better), waiting - size
    return polished


def _cost(instance: Instance, tours: Sequence[Tour]) -> float:
    paths = [[instance.num_customers + centre, *stops] for centre, stops in tours]
    return sum(instance.legs.cost[path, np.roll(path, -1)].sum() + instance.settings.route_cost for path in paths)


def _polish_centre(instance: Instance, tours: list[Tour], vehicles: int, budget: Budget, seed: int) -> list[Tour]:
    centre, customers = tours[0].centre, [stop for tour in tours for stop in tour.stops]
    if budget.remaining <= 0 or len(customers) < 3 or (cost := _cost(instance, tours)) == 0:
        return tours
    places, scale = [instance.num_customers + centre, *customers], MEAN_LEG * len(customers) / cost
    distance = (scale * instance.legs.cost[np.ix_(places, places)]).clip(max=DEAREST_LEG).round().astype(np.int64)
    np.fill_diagonal(distance, 0)
    # Whole demands stay exact. Others round up, so that whatever PyVRP loads does fit.
    demand, capacity = instance.demand[customers], instance.route_capacity
    is_whole = capacity <= VEHICLE and (demand == demand.round()).all()
    unit = VEHICLE // capacity if is_whole else VEHICLE / capacity
    loads = np.ceil(unit * demand).astype(int).tolist()
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in places],
        clients=[pyvrp.Client(location, delivery=[load]) for location, load in enumerate(loads, start=1)],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[
            pyvrp.VehicleType(vehicles, [int(unit * capacity)], fixed_cost=round(scale * instance.settings.route_cost))
        ],
        distance_matrices=[distance],
        duration_matrices=[np.zeros_like(distance)],
    )
    client_of = {customer: client for client, customer in enumerate(customers)}
    start = pyvrp.Solution(data, [[client_of[stop] for stop in tour.stops] for tour in tours])
    iterations = min(ITERATIONS_A_CUSTOMER * len(customers), budget.rule.iterations or np.inf)
    stop = MultipleCriteria([MaxIterations(int(iterations)), MaxRuntime(budget.remaining)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        best = pyvrp.solve(data, stop, seed, collect_stats=False, initial_solution=start).best
    found = [Tour(centre, [customers[visit.idx] for visit in route if visit.is_client()]) for route in best.routes()]
    return found if best.is_feasible() and _cost(instance, found) < cost else tours
