"""The decisions as methods make them, and the plan that follows from them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.evaluate import evaluate
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.plan import Plan, Route, legs_of, throughput
from scnd_lib.result import Outcome
from scnd_lib.stopping import Budget, StopReason

# A need below this share of a hub's intake is rounding noise.
NOISE = 1e-9


class Design(NamedTuple):
    """The network behind the routes. Levels and quantities follow from the centres' loads."""

    # By site.
    is_open: np.ndarray
    # By centre and by donor: the hub, or -1.
    hub_of: np.ndarray
    feeds: np.ndarray


class Tour(NamedTuple):
    """A route by the numbers of its centre and its customers."""

    centre: int
    stops: Sequence[int]


def centre_of(instance: Instance, tours: Sequence[Tour]) -> np.ndarray:
    """By customer; -1 for one that is on no tour."""
    centres = np.full(instance.num_customers, -1)
    for centre, stops in tours:
        centres[list(stops)] = centre
    return centres


def centre_loads(instance: Instance, centres: np.ndarray) -> np.ndarray:
    return np.bincount(centres, instance.demand, len(instance.centres)).astype(float)


def hub_intakes(instance: Instance, hub_of: np.ndarray, load: np.ndarray) -> np.ndarray:
    return instance.intake_factor * np.bincount(hub_of + 1, load, len(instance.hubs) + 1)[1:]


def donors_by_price(instance: Instance, feeds: np.ndarray) -> np.ndarray:
    assigned = np.flatnonzero(feeds >= 0)
    return assigned[np.argsort(instance.collection_cost[assigned, feeds[assigned]], kind="stable")]


def donations(instance: Instance, feeds: np.ndarray, intake: np.ndarray) -> np.ndarray:
    """By donor: each hub draws on its cheapest donors first."""
    given, lacking = np.zeros(len(feeds)), intake.tolist()
    capacity = instance.most_throughput[instance.donors].tolist()
    for donor in donors_by_price(instance, feeds).tolist():
        hub = feeds[donor]
        if lacking[hub] > NOISE * intake[hub]:
            given[donor] = amount = min(lacking[hub], capacity[donor])
            lacking[hub] -= amount
    return given


def make_plan(instance: Instance, design: Design, tours: Sequence[Tour]) -> Plan:
    """The tours must visit every customer."""
    sites = instance.sites
    load = centre_loads(instance, centre_of(instance, tours))
    given = donations(instance, design.feeds, hub_intakes(instance, design.hub_of, load))
    giving, supplied = np.flatnonzero(given > 0), np.flatnonzero((load > 0) & (design.hub_of >= 0))
    paths = sorted(
        (home := int(instance.centres[centre]), *instance.customers[list(stops)].tolist(), home)
        for centre, stops in tours
    )
    plan = Plan(
        is_open=design.is_open.copy(),
        level=np.zeros(len(sites), int),
        routes=tuple(Route(str(number), path) for number, path in enumerate(paths, start=1)),
        origin=np.concatenate([instance.donors[giving], instance.hubs[design.hub_of[supplied]]]),
        destination=np.concatenate([instance.hubs[design.feeds[giving]], instance.centres[supplied]]),
        # Twelve digits write 1210.0000000000002 as 1210.
        quantity=np.array([float(f"{amount:.12g}") for amount in (*given[giving], *load[supplied])]),
    )
    amount = throughput(instance, plan, legs_of(instance, plan))
    is_open = np.where(instance.levels.is_listed, design.is_open, sites.settled(design.is_open, amount > 0))
    return replace(plan, is_open=is_open, level=instance.levels.cheapest(np.arange(len(sites)), amount))


def decisions_of(instance: Instance, plan: Plan) -> tuple[Design, list[Tour]]:
    """Of a feasible plan."""
    hub_of, feeds = np.full((2, len(instance.sites)), -1)
    hub_of[plan.destination] = np.searchsorted(instance.hubs, plan.origin)
    feeds[plan.origin] = np.searchsorted(instance.hubs, plan.destination)
    paths = [instance.place_of[list(route.path)].tolist() for route in plan.routes]
    tours = [Tour(path[0] - instance.num_customers, path[1:-1]) for path in paths]
    return Design(plan.is_open, hub_of[instance.centres], feeds[instance.donors]), tours


class Incumbent:
    """The cheapest feasible plan and the highest bound that a method has seen."""

    def __init__(self, instance: Instance, budget: Budget, start: Plan | None = None) -> None:
        self.instance, self.budget = instance, budget
        self.plan: Plan | None = None
        self.cost, self.bound = math.inf, -math.inf
        if start is not None:
            self.offer(start)

    def offer(self, plan: Plan) -> tuple[float, bool]:
        """Returns the plan's cost, and whether it is feasible."""
        evaluation = evaluate(self.instance, plan)
        if evaluation.is_feasible and evaluation.cost < self.cost:
            self.plan, self.cost = plan, evaluation.cost
            self.budget.record(cost=self.cost)
        return evaluation.cost, evaluation.is_feasible

    def raise_bound(self, bound: float | None) -> None:
        if bound is not None and bound > self.bound:
            self.bound = bound
            self.budget.record(lower_bound=bound)

    @property
    def is_proven(self) -> bool:
        return self.budget.accepts(self.cost, self.bound)

    def outcome(self, reason: StopReason, message: str = "") -> Outcome[Plan]:
        return Outcome(self.plan, "optimal" if self.is_proven else reason, self.bound, message)
