"""First routes that give each centre about the load that the relaxation wants for it."""

import numpy as np

from scnd_lib.models.routing.design import Tour
from scnd_lib.models.routing.instance import Instance


def _vehicles(instance: Instance, quota: np.ndarray) -> np.ndarray:
    """By centre. Some spare vehicles leave room to choose the stops by cost and not by fit."""
    vehicles = np.array([instance.routes_needed(load) for load in quota])
    for _ in range(instance.max_routes - vehicles.sum()):
        load = quota / np.maximum(vehicles, 1)
        if load.max() < 0.9 * instance.route_capacity:
            break
        vehicles[load.argmax()] += 1
    return vehicles


def greedy_tours(instance: Instance, quota: np.ndarray) -> list[Tour]:
    """Nearest neighbours, with each last stop chosen for the way home too. Some customers may be left out."""
    count, demand, leg = instance.num_customers, instance.demand, instance.legs.cost
    vehicles, quota = _vehicles(instance, quota), quota.copy()
    # Large customers are the hardest to place at the end, so they win ties.
    preference = 1 - 1e-6 * demand / demand.max()
    is_waiting = np.ones(count, bool)
    tours: list[Tour] = []
    while vehicles.any() and len(tours) < instance.max_routes:
        centre = int(vehicles.argmax())
        target, room = quota[centre] / vehicles[centre], min(quota[centre], instance.route_capacity)
        vehicles[centre] -= 1
        place, load, is_last, stops = count + centre, 0.0, False, []
        while not is_last:
            fits = is_waiting & instance.may_serve[centre] & (demand <= room - load)
            is_closing = load + demand >= target - demand.mean() / 2
            price = np.where(fits, leg[place, :count] + np.where(is_closing, leg[:count, count + centre], 0), np.inf)
            if (fits & is_closing).sum() > (fits & ~is_closing).sum():
                price[~is_closing] = np.inf
            if np.isinf(price.min()):
                break
            place = int((price * preference).argmin())
            stops.append(place)
            is_waiting[place], load, is_last = False, load + demand[place], is_closing[place]
        quota[centre] -= load
        if stops:
            tours.append(Tour(centre, stops))
    return tours
