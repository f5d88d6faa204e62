"""Searches sets of open centres: many are screened with short runs, and the best race with ever longer ones."""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.design import (
    Design,
    Incumbent,
    Tour,
    centre_loads,
    centre_of,
    decisions_of,
    hub_intakes,
    make_plan,
)
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.models.routing.network_model import phase, supply_for
from scnd_lib.models.routing.relaxation import Sketch
from scnd_lib.models.routing.search.construct import greedy_tours
from scnd_lib.models.routing.search.polish import polish
from scnd_lib.models.routing.search.router import Router
from scnd_lib.stopping import Budget

SCREEN_STEPS_A_CUSTOMER, MOST_SCREEN_STEPS = 60, 12_000
SCREENED_A_BATCH, IDLE_BATCHES = 12, 3
MOST_NEIGHBOURS = 1_500
# The run from another search's design is as long as this many screening runs.
FOLLOW_SCREENS = 5
# Those that race in each heat, and the heat's share of the time that is left.
HEATS = ((10, 0.25), (5, 0.3), (2, 0.4), (1, 0.9))
# A set whose plan is this much dearer than the best is out of the race.
HOPELESS = 1.04
# A heat's steps for each pair of customers, and for each iteration of an iteration limit.
STEPS_A_PAIR, STEPS_AN_ITERATION = 200, 50


class Candidate(NamedTuple):
    # The plan's cost, with a price on any overload.
    score: float
    design: Design
    tours: list[Tour]


class LocationSearch:
    def __init__(self, incumbent: Incumbent, radial: np.ndarray, seed: int) -> None:
        self._incumbent, self._instance, self._seed = incumbent, incumbent.instance, seed
        self._router, self._random = Router(self._instance, seed), np.random.RandomState(seed)
        # A customer's rough cost at each centre. Without radial costs, geography has nothing to say.
        self._access = np.where(np.isfinite(radial), radial * self._instance.demand, np.inf)
        self._candidates: dict[bytes, Candidate] = {}
        self._supplied: set[tuple[bytes, bytes]] = set()
        self._screen_steps = self._limited(min(SCREEN_STEPS_A_CUSTOMER * len(radial.T), MOST_SCREEN_STEPS))

    def begin(self, sketch: Sketch | None, budget: Budget) -> None:
        """From the incumbent, and from the relaxation's design with two kinds of first routes."""
        instance = self._instance
        if self._incumbent.plan is not None:
            design, tours = decisions_of(instance, self._incumbent.plan)
            self._run(self._with_hubs(design, tours), tours, self._screen_steps, budget.share(0.3))
        if sketch is not None:
            design = self._with_hubs(sketch.design, [])
            for tours, share in ((greedy_tours(instance, sketch.load), 0.4), ([], 0.5)):
                self._run(design, self._router.complete(design, tours), self._screen_steps, budget.share(share))
        for candidate in self._leaders(1):
            self._resupply(candidate, budget)

    def follow(self, design: Design, tours: list[Tour], budget: Budget) -> None:
        """From a design that was found elsewhere, with routes for some of the customers."""
        design = self._with_hubs(design, tours)
        steps = self._limited(FOLLOW_SCREENS * self._screen_steps)
        self._resupply(self._run(design, self._router.complete(design, tours), steps, budget.share(0.7)), budget)

    def screen(self, budget: Budget) -> None:
        idle = batches = 0
        while self._candidates and idle < IDLE_BATCHES and not self._is_over(budget, batches):
            leader = self._leaders(1)[0]
            for is_open in self._promising_neighbours(leader, budget):
                if self._is_over(budget):
                    return
                self._try(leader, is_open, budget)
            idle, batches = idle + 1 if self._leaders(1)[0] is leader else 0, batches + 1

    def race(self, budget: Budget) -> None:
        steps = self._limited(STEPS_A_PAIR * self._instance.num_customers**2)
        for size, share in HEATS:
            heat, racers = budget.share(share), self._leaders(size)
            for done, racer in enumerate(racers):
                if self._is_over(budget):
                    return
                turn = heat.share(1 / (len(racers) - done))
                racer = self._resupply(racer, turn.share(0.3))
                self._run(racer.design, racer.tours, max(self._screen_steps, steps // len(racers)), turn)
        if self._incumbent.plan is not None and not self._is_over(budget):
            design, tours = decisions_of(self._instance, self._incumbent.plan)
            self._resupply(self._keep(design, polish(self._instance, tours, budget.share(0.7), self._seed)), budget)

    def _limited(self, steps: int) -> int:
        iterations = self._incumbent.budget.rule.iterations
        return steps if iterations is None else min(steps, STEPS_AN_ITERATION * iterations)

    def _is_over(self, budget: Budget, iterations: int = 0) -> bool:
        return self._incumbent.is_proven or budget.exhausted(iterations) is not None

    def _leaders(self, most: int) -> list[Candidate]:
        ranked = sorted(self._candidates.values(), key=lambda candidate: candidate.score)[:most]
        return [candidate for candidate in ranked if candidate.score <= HOPELESS * ranked[0].score]

    def _keep(self, design: Design, tours: list[Tour], overload_cost: float = 0.0) -> Candidate:
        """Returns the best that is known for this set of centres."""
        cost, is_feasible = self._incumbent.offer(make_plan(self._instance, design, tours))
        candidate = Candidate(cost + overload_cost if is_feasible or overload_cost else np.inf, design, tours)
        key = design.is_open[self._instance.centres].tobytes()
        if key not in self._candidates or candidate.score < self._candidates[key].score:
            self._candidates[key] = candidate
        return self._candidates[key]

    def _run(self, design: Design, tours: list[Tour], steps: int, budget: Budget) -> Candidate:
        return self._keep(design, *self._router.improve(design, tours, steps, budget))

    def _resupply(self, candidate: Candidate, budget: Budget) -> Candidate:
        """With the best hubs and donors for its loads."""
        instance, (_, design, tours) = self._instance, candidate
        load = centre_loads(instance, centre_of(instance, tours))
        if (
            not len(instance.hubs)
            or self._is_over(budget)
            or exceeds(load, instance.levels.largest[instance.centres]).any()
        ):
            return candidate
        if (key := (design.is_open[instance.centres].tobytes(), load.tobytes())) in self._supplied:
            return candidate
        self._supplied.add(key)
        better = supply_for(instance, design.is_open, load, phase(budget, 1), self._seed, start=design)
        return candidate if better is None else self._keep(self._with_hubs(better, tours), tours)

    def _with_hubs(self, design: Design, tours: list[Tour]) -> Design:
        """Each open centre without a hub takes an open one: the cheapest of those with room to spare, if any has."""
        instance = self._instance
        if not len(instance.hubs):
            return design
        load = np.zeros(len(instance.centres))
        for centre, stops in tours:
            load[centre] += instance.demand[list(stops)].sum()
        room = instance.most_throughput[instance.hubs]
        if len(instance.donors):
            given = np.bincount(design.feeds + 1, instance.most_throughput[instance.donors], len(room) + 1)[1:]
            room = np.minimum(room, given)
        room = room - hub_intakes(instance, design.hub_of, load)
        cost = np.where(design.is_open[instance.hubs, None], instance.supply_cost, np.inf)
        roomy = np.where(room[:, None] >= room.max() / 2, cost, np.inf)
        hub = np.where(np.isfinite(roomy.min(axis=0)), roomy.argmin(axis=0), cost.argmin(axis=0))
        hub_of = np.where(design.hub_of >= 0, design.hub_of, np.where(np.isfinite(cost.min(axis=0)), hub, -1))
        return design._replace(hub_of=np.where(design.is_open[instance.centres], hub_of, -1))

    def _try(self, leader: Candidate, is_open: np.ndarray, budget: Budget) -> None:
        """The leader's routes stay, but for the customers of closed centres and those nearest to new ones."""
        centres = self._instance.centres
        is_new = (is_open & ~leader.design.is_open)[centres]
        access = np.where(is_open[centres, None], self._access, np.inf)
        is_drawn = access[is_new].min(axis=0, initial=np.inf) < access[~is_new].min(axis=0, initial=np.inf)
        kept = [Tour(centre, [stop for stop in stops if not is_drawn[stop]]) for centre, stops in leader.tours]
        kept = [tour for tour in kept if tour.stops and is_open[centres[tour.centre]]]
        design = self._with_hubs(leader.design._replace(is_open=is_open), kept)
        self._run(design, self._router.complete(design, kept), self._screen_steps, budget)

    def _changes(self, is_open: np.ndarray) -> Iterator[list[int]]:
        """Sites to switch: up to two closed and two opened, or a sample where that would be too many."""
        sites, centres = self._instance.sites, self._instance.centres
        closable = centres[is_open[centres] & ~sites.must_open[centres]].tolist()
        openable = centres[~is_open[centres] & ~sites.must_close[centres]].tolist()
        for most in (2, 1):
            closings, openings = (
                [group for size in range(most + 1) for group in combinations(pool, size)]
                for pool in (closable, openable)
            )
            if len(closings) * len(openings) <= MOST_NEIGHBOURS:
                yield from ([*closed, *opened] for closed, opened in product(closings, openings))
                return
        for _ in range(MOST_NEIGHBOURS):
            yield [site for groups in (closings, openings) for site in groups[self._random.randint(len(groups))]]

    def _promising_neighbours(self, leader: Candidate, budget: Budget) -> list[np.ndarray]:
        instance, centres = self._instance, self._instance.centres
        unit_cost = instance.sites.unit_cost[centres]
        if len(instance.hubs):
            unit_cost = unit_cost + instance.supply_cost[leader.design.is_open[instance.hubs]].min(0, initial=np.inf)
        ranked = {}
        for switched in self._changes(leader.design.is_open):
            is_open = leader.design.is_open.copy()
            is_open[switched] ^= True
            key = is_open[centres].tobytes()
            if key not in self._candidates and budget.remaining > 0:
                ranked[key] = self._estimate(is_open, unit_cost), is_open
        by_estimate = sorted(ranked.values(), key=lambda entry: entry[0])
        allowed = (is_open for cost, is_open in by_estimate if cost < np.inf)
        allowed = (is_open for is_open in allowed if not any(instance.sites.violations(is_open)))
        return [is_open for _, is_open in zip(range(SCREENED_A_BATCH), allowed, strict=False)]

    def _estimate(self, is_open: np.ndarray, unit_cost: np.ndarray) -> float:
        """Each customer at its nearest centre, and the centres equally full."""
        instance = self._instance
        used = np.flatnonzero(is_open[instance.centres])
        sites = instance.centres[used]
        capacity = instance.most_throughput[sites]
        if exceeds(instance.total_demand, capacity.sum()) or np.isinf(unit_cost[used]).any():
            return np.inf
        share = capacity / capacity.sum()
        load = share * instance.total_demand
        stock = instance.cycle_factor[used] @ np.sqrt(load)
        stock += instance.safety_factor[used] @ np.sqrt(share * instance.variance.sum())
        fixed = instance.sites.open_cost[sites].sum() + instance.levels.cost_at(sites, load).sum()
        return float(fixed + stock + unit_cost[used] @ load + self._access[used].min(axis=0).sum())
