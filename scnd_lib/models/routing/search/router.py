"""Finds routes for a given design."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scnd_lib.models.routing.design import Design, Tour, centre_of, donors_by_price
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import TOLERANCE
from scnd_lib.models.routing.search import ruin_recreate as kernels
from scnd_lib.models.routing.search.chains import anneal_chains
from scnd_lib.models.routing.search.ruin_recreate import Costs, Geography, State
from scnd_lib.stopping import Budget

NUM_NEIGHBOURS, NUM_SUCCESSORS = 100, 12
# Between two looks at the clock and the penalties. A step is a string removal, or chains that take about as long.
STEPS_A_ROUND = 100
FEASIBLE_SHARE = 0.3
PENALTY_STEP = 1.1
# A run starts hotter the more steps it has for each customer, up to this many.
STEPS_FOR_HOTTEST = 1_000
# Sums of demands must not fall outside a capacity that they equal on paper.
MARGIN = 1 + TOLERANCE / 2


class Pace(NamedTuple):
    # In a round.
    removals: int
    chains: int
    # Temperatures, in mean legs.
    coolest_start: float
    hottest_start: float
    final: float


METRIC_PACE, IRREGULAR_PACE = Pace(100, 200, 0.05, 0.8, 0.01), Pace(10, 15_000, 0.1, 0.5, 0.08)


class Routed(NamedTuple):
    tours: list[Tour]
    # 0 if all capacities hold; otherwise a rough price of making them.
    overload_cost: float


class Router:
    def __init__(self, instance: Instance, seed: int) -> None:
        self.instance = instance
        count, cost = instance.num_customers, instance.legs.cost
        self._prohibitive = 10 * _dearest_plan(instance)
        leg = np.where(np.isfinite(cost), cost, self._prohibitive)
        nearness = np.minimum(leg[:count, :count], leg[:count, :count].T)
        np.fill_diagonal(nearness, -1)
        self._successors = _nearest(leg[:, :count], NUM_SUCCESSORS)
        self._pace = METRIC_PACE if _is_metric(leg, self._successors[:count, 0]) else IRREGULAR_PACE
        self.geography = Geography(
            leg=leg,
            leg_into=leg.T.copy(),
            neighbours=_nearest(nearness, NUM_NEIGHBOURS),
            barred=(self._prohibitive * ~instance.may_serve.T).copy(),
            demand=instance.demand.copy(),
            variance=instance.variance.copy(),
            route_capacity=instance.route_capacity * MARGIN,
            route_cost=float(instance.settings.route_cost),
        )
        self.round_trip = leg[count:, :count] + leg[:count, count:].T + self.geography.barred.T
        kernels.seed_random(seed)

    def complete(self, design: Design, tours: Sequence[Tour]) -> list[Tour]:
        """With every customer inserted that the tours leave out."""
        costs = self._costs(design)
        state = self._state(costs, tours)
        missing = np.flatnonzero(centre_of(self.instance, tours) < 0)
        missing = missing[np.lexsort((-costs.remoteness[missing], -self.instance.demand[missing]))]
        # Without the roots, whose steep start would keep every customer out of an empty centre.
        linear = costs._replace(cycle_factor=0 * costs.cycle_factor, safety_factor=0 * costs.safety_factor)
        penalty = self._prohibitive / 100 / self.instance.demand.mean()
        kernels.insert(self.geography, linear, state, missing, np.full(2, penalty))
        return self._tours(state)

    def improve(self, design: Design, tours: Sequence[Tour], steps: int, budget: Budget) -> Routed:
        """Anneals for the steps or the budget's time, whichever ends first."""
        instance, costs, pace = self.instance, self._costs(design), self._pace
        current, trial, best = (self._state(costs, tours) for _ in range(3))
        states = current, trial, best
        cost, *excess = kernels.measure(self.geography, costs, current)
        best_cost = np.inf if any(excess) else cost
        # Missing legs and barred centres say nothing about the scale of the costs.
        cost %= self._prohibitive
        legs = current.leg_cost[(current.leg_cost > 0) & (current.leg_cost < self._prohibitive)]
        mean_leg = legs.mean() if len(legs) else cost / instance.num_customers / 10
        unit_price = (cost + 1e-9) / instance.total_demand
        penalties, done = np.full(2, unit_price), 0
        while (progress := max(done / steps, _share_spent(budget))) < 1:
            expected_steps = done / progress if done else 0
            heat = pace.hottest_start * expected_steps / instance.num_customers / STEPS_FOR_HOTTEST
            heat = min(max(heat, pace.coolest_start), pace.hottest_start)
            temperature = float(mean_leg * heat * (pace.final / heat) ** progress)
            best_cost, *within = kernels.anneal(
                self.geography, costs, states, best_cost, penalties, temperature, pace.removals
            )
            best_cost = anneal_chains(
                self.geography, costs, states, best_cost, penalties, temperature, self._successors, pace.chains
            )
            penalties *= np.where(np.array(within) < FEASIBLE_SHARE, PENALTY_STEP, 1 / PENALTY_STEP)
            penalties.clip(unit_price / 100, unit_price * 1e4, out=penalties)
            done += STEPS_A_ROUND
        if np.isfinite(best_cost):
            return Routed(self._tours(best), 0.0)
        return Routed(self._tours(current), unit_price * sum(kernels.measure(self.geography, costs, current)[1:]))

    def _state(self, costs: Costs, tours: Sequence[Tour]) -> State:
        instance, count = self.instance, self.instance.num_customers
        ample = max(40, 2 * instance.routes_needed(instance.total_demand) + len(costs.open_centres), len(tours) + 5)
        num_routes = min(instance.max_routes, ample)
        nodes = np.arange(count + num_routes)
        route = np.where(nodes < count, num_routes, nodes - count)
        counters = np.zeros(num_routes, np.int64), np.zeros(num_routes), *np.zeros((2, len(costs.capacity)))
        state = State(nodes.copy(), nodes.copy(), route, np.minimum(nodes, count), np.zeros(len(nodes)), *counters)
        for number, (centre, stops) in enumerate(tours):
            ring, stops = np.array([count + number, *stops]), list(stops)
            successors = np.roll(ring, -1)
            state.following[ring], state.preceding[successors], state.route[ring] = successors, ring, number
            state.place[count + number] = count + centre
            state.leg_cost[ring] = self.geography.leg[state.place[ring], state.place[successors]]
            state.size[number], state.route_load[number] = len(stops), instance.demand[stops].sum()
            state.load[[centre, costs.hub_row[centre]]] += state.route_load[number]
            state.variance[centre] += instance.variance[stops].sum()
        return state

    def _tours(self, state: State) -> list[Tour]:
        count, following, tours = self.instance.num_customers, state.following.tolist(), []
        for head in (count + np.flatnonzero(state.size)).tolist():
            stops = [following[head]]
            while following[stops[-1]] != head:
                stops.append(following[stops[-1]])
            tours.append(Tour(int(state.place[head]) - count, stops))
        return tours

    def _costs(self, design: Design) -> Costs:
        """The last row is a free hub for a network that has none; in one that has, it holds nothing."""
        instance, num_centres = self.instance, len(self.instance.centres)
        is_open, has_hub = design.is_open[instance.centres], design.hub_of >= 0
        unit_cost = instance.sites.unit_cost[instance.centres]
        unit_cost[has_hub] += instance.supply_cost[design.hub_of[has_hub], has_hub]
        free = np.array([[np.inf, 0.0, 0.0]])
        rows = [
            _curve(instance, site, 1.0, np.array([np.inf]), unit_cost[[centre]]) if is_open[centre] else (free, 0.0)
            for centre, site in enumerate(instance.centres)
        ]
        donors = donors_by_price(instance, design.feeds)
        for hub, site in enumerate(instance.hubs):
            own = donors[design.feeds[donors] == hub]
            amounts, prices = instance.most_throughput[instance.donors[own]], instance.collection_cost[own, hub]
            if not len(instance.donors):
                amounts, prices = np.array([np.inf]), np.zeros(1)
            rows.append(_curve(instance, site, instance.intake_factor, amounts, prices) if len(prices) else (free, 0.0))
        rows.append((free, 0.0 if len(instance.hubs) else np.inf))
        curves = np.zeros((len(rows), max(len(curve) for curve, _ in rows), 3))
        for row, (curve, _) in enumerate(rows):
            curves[row, : len(curve)] = curve
        return Costs(
            open_centres=np.flatnonzero(is_open),
            hub_row=np.where(has_hub, num_centres + design.hub_of, len(rows) - 1),
            curves=curves,
            # The constant absorbs the rounding that is left in an emptied site.
            capacity=np.array([capacity for _, capacity in rows]) * MARGIN + 1e-9 * instance.demand.min(),
            cycle_factor=instance.cycle_factor.copy(),
            safety_factor=instance.safety_factor.copy(),
            remoteness=self.round_trip[is_open].min(axis=0),
        )


def _nearest(cost: np.ndarray, most: int) -> np.ndarray:
    """For each row, its cheapest columns in order."""
    nearest = np.argpartition(cost, min(cost.shape[1], most) - 1, axis=1)[:, :most]
    by_cost = np.take_along_axis(cost, nearest, axis=1).argsort(axis=1, kind="stable")
    return np.take_along_axis(nearest, by_cost, axis=1).copy()


def _is_metric(leg: np.ndarray, successor: np.ndarray) -> bool:
    """Whether skipping a customer's nearest successor is seldom far dearer than driving through it."""
    first, third = np.arange(len(successor)), successor[successor]
    is_dear = (leg[first, third] > 2 * (leg[first, successor] + leg[successor, third])) & (third != first)
    return bool(is_dear.mean() < 0.1)


def _curve(
    instance: Instance, site: int, factor: float, amounts: np.ndarray, prices: np.ndarray
) -> tuple[np.ndarray, float]:
    """The cost and the capacity of a site that takes in `factor` × its load, from sources in the given order."""
    amounts = np.minimum(amounts, factor * instance.total_demand)
    filled, paid = amounts.cumsum(), (amounts * prices).cumsum()
    capacity = min(instance.most_throughput[site], filled[-1])
    ends = np.unique(np.concatenate([instance.levels.capacity[site], filled]).clip(max=capacity))
    source = np.searchsorted(filled, ends)
    intercepts = instance.levels.cost_at(site, ends) + paid[source] - prices[source] * filled[source]
    curve = np.column_stack([ends / factor * MARGIN, intercepts, prices[source] * factor])
    curve[-1, kernels.END] = np.inf
    return curve, capacity / factor


def _dearest_plan(instance: Instance) -> float:
    """More than any plan's cost, open sites aside."""

    def dearest(costs: np.ndarray) -> float:
        return float(costs.max(where=np.isfinite(costs), initial=0))

    unit = dearest(instance.collection_cost) * instance.intake_factor + dearest(instance.supply_cost)
    flows = instance.total_demand * (unit + dearest(instance.sites.unit_cost))
    stock = instance.cycle_factor * instance.total_demand**0.5 + instance.safety_factor * instance.variance.sum() ** 0.5
    routes = instance.num_customers * (2 * dearest(instance.legs.cost) + instance.settings.route_cost)
    return 1 + flows + float(stock.sum()) + routes + float(instance.levels.cost.max(axis=1).sum())


def _share_spent(budget: Budget) -> float:
    if budget.rule.seconds is None:
        return 0.0
    return budget.elapsed / budget.rule.seconds if budget.remaining > 0 else 1.0
