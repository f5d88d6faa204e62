"""Branches on the network's decisions and then on the routes', always below the node with the lowest bound."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from scnd_lib.matrix import run_lp
from scnd_lib.models.routing.columns.master import Master
from scnd_lib.models.routing.columns.pricing import Pricer
from scnd_lib.models.routing.columns.route_choices import Choice, barred, most_undecided
from scnd_lib.models.routing.design import Design, Incumbent, Tour, decisions_of
from scnd_lib.stopping import Budget

NEW_ROUTES_PER_CENTRE = 20
TRIALS_PER_NODE, TRIALS_PER_COLUMN = 6, 3
# Pricing stops this close to the node's optimum, and each bound is lowered by the second share for rounding.
CLOSE_ENOUGH, ROUNDING = 2e-4, 1e-6
# Rounds of cuts go on while each closes this share of the node's gap.
LEAST_PROGRESS = 0.02
# Beyond these, with the stops as a mean over the routes, the columns converge too slowly.
MAX_CUSTOMERS, MAX_STOPS = 300, 30
# Of the first node, in customers² × centres × stops.
WORK_PER_SECOND = 100_000


class _Stopped(Exception):
    """The budget is spent, or the program cannot be solved."""


@dataclass(order=True)
class Node:
    bound: float
    # Of the network's columns.
    lower: np.ndarray = field(compare=False)
    upper: np.ndarray = field(compare=False)
    choices: tuple[Choice, ...] = field(default=(), compare=False)

    def children(self, column: int, value: float) -> list["Node"]:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column], upper[column] = np.ceil(value), np.floor(value)
        return [replace(self, upper=upper), replace(self, lower=lower)]

    def either(self, choice: Choice) -> list["Node"]:
        return [replace(self, choices=(*self.choices, choice._replace(is_taken=way))) for way in (False, True)]


class _Tree:
    def __init__(self, incumbent: Incumbent, tours: list[Tour], budget: Budget, seed: int) -> None:
        instance = incumbent.instance
        self._incumbent, self._budget, self._rounds = incumbent, budget, 0
        self._master, self._pricer = Master(instance, incumbent.cost, seed), Pricer(instance)
        # By column: how often a split was tried, and the sum of what each child's bound gained for a step of 1.
        self._trials = np.zeros(len(self._master.matrix.cost), int)
        self._rates = np.zeros((len(self._trials), 2))
        paths = np.full((len(tours), instance.num_customers + 2), instance.num_customers)
        for path, tour in zip(paths, tours, strict=True):
            path[1 : 1 + len(tour.stops)] = tour.stops
        self._master.add_routes(np.array([tour.centre for tour in tours]), paths)

    def designs(self) -> Iterator[tuple[Design, list[Tour]]]:
        """Raises the incumbent's bound, and yields each network that it finds, and each solution that is whole.

        The stock costs of a whole solution are still estimates. Once it has the lowest bound, nothing can lift that.
        """
        incumbent, master = self._incumbent, self._master
        nodes, seen = [Node(-np.inf, master.matrix.lower, master.matrix.upper)], set()
        while nodes and not incumbent.is_proven:
            node = heapq.heappop(nodes)
            others = min(nodes[0].bound if nodes else np.inf, incumbent.cost)
            try:
                values = self._solve(node)
                split = None if values is None else self._choose_split(node, values)
            except _Stopped:
                incumbent.raise_bound(min(node.bound, others))
                return
            incumbent.raise_bound(min(node.bound, others))
            if values is None:
                continue
            if split is not None:
                children = node.children(*split)
            else:
                choice = most_undecided(incumbent.instance, *master.usage(values))
                design, tours = master.rounded(values)
                if (network := b"".join(part.tobytes() for part in design)) not in seen or choice is None:
                    seen.add(network)
                    yield design, tours
                if choice is None and node.bound <= others:
                    return
                children = [node] if choice is None else node.either(choice)
            for child in children:
                heapq.heappush(nodes, child)

    def _optimum(self, node: Node) -> float:
        """Over the routes that are known."""
        highs = self._master.highs
        highs.changeColsBounds(len(node.lower), np.arange(len(node.lower), dtype=np.int32), node.lower, node.upper)
        reason = run_lp(highs, self._budget)
        if reason not in ("optimal", "infeasible"):
            raise _Stopped
        return float(highs.getObjectiveValue()) if reason == "optimal" else np.inf

    def _solve(self, node: Node) -> np.ndarray | None:
        """Lifts the node's bound. Returns the columns' values, or None if the node holds no cheaper plan."""
        self._master.bar(*barred(self._incumbent.instance, node.choices))
        before = -np.inf
        while (values := self._generate_routes(node)) is not None:
            has_stalled = node.bound - before < LEAST_PROGRESS * (self._incumbent.cost - node.bound)
            if has_stalled or not self._master.add_violated_rows(values):
                break
            before = node.bound
        return values

    def _generate_routes(self, node: Node) -> np.ndarray | None:
        master = self._master
        centres = np.flatnonzero(node.upper[master.opened] * node.upper[master.routes] > 0)
        while True:
            if self._budget.exhausted(self._rounds):
                raise _Stopped
            self._rounds += 1
            if (optimum := self._optimum(node)) == np.inf:
                node.bound = np.inf
                return None
            solution = master.highs.getSolution()
            least, homes, paths = self._price(np.array(solution.row_dual), centres)
            # No plan has more routes than the fleet, and none of them saves more than the best one.
            bound = optimum + node.upper[master.fleet] * least
            node.bound = max(node.bound, bound - ROUNDING * abs(optimum))
            if node.bound >= self._incumbent.cost:
                return None
            if optimum - node.bound <= CLOSE_ENOUGH * abs(optimum) or not len(homes):
                return np.array(solution.col_value)
            master.drop_dear_routes()
            master.add_routes(homes, np.array(paths))

    def _price(self, duals: np.ndarray, centres: np.ndarray) -> tuple[float, np.ndarray, list[np.ndarray]]:
        """The lowest reduced cost of any route, or 0; and the centres and paths of the best ones."""
        least, homes, paths = 0.0, [], []
        for centre, cost in zip(centres, self._master.reduced_leg_costs(duals, centres), strict=True):
            totals, found = self._pricer.cheapest(cost)
            least = min(least, float(totals.min()))
            if least == -np.inf or self._budget.remaining <= 0:
                raise _Stopped
            best = np.argsort(totals, kind="stable")[:NEW_ROUTES_PER_CENTRE]
            best = best[totals[best] < -max(1e-6, 1e-8 * self._incumbent.cost)]
            homes += [centre] * len(best)
            paths += list(found[best])
        return least, np.array(homes), paths

    def _choose_split(self, node: Node, values: np.ndarray) -> tuple[int, float] | None:
        """The fractional column that lifts both children most, by what trials on the known routes have shown."""
        master, values = self._master, values[: len(node.lower)]
        # To each child.
        steps = np.column_stack([values - np.floor(values), np.ceil(values) - values])
        promise = np.where(master.matrix.is_integer & (steps.min(axis=1) > 1e-5), steps.min(axis=1), 0)
        promise[master.leading] *= 10
        fractional = np.argsort(-promise, kind="stable")[: np.count_nonzero(promise)]
        if not len(fractional):
            return None
        gap = self._incumbent.cost - node.bound
        for column in fractional[self._trials[fractional] < TRIALS_PER_COLUMN][:TRIALS_PER_NODE]:
            gains = [self._optimum(child) - node.bound for child in node.children(column, values[column])]
            self._rates[column] += np.clip(gains, 0, gap) / steps[column].clip(0.05)
            self._trials[column] += 1
        expected = steps * self._rates / self._trials[:, None].clip(1)
        best = fractional[expected[fractional].clip(1e-3 * gap, gap).prod(axis=1).argmax()]
        return int(best), float(values[best])


def branch_and_price(incumbent: Incumbent, budget: Budget, seed: int) -> Iterator[tuple[Design, list[Tour]]]:
    """Raises the incumbent's bound, and yields designs to search from. An iteration is a round of pricing.

    Does nothing if the first node would hardly be solved in time.
    """
    instance = incumbent.instance
    if incumbent.plan is None or incumbent.is_proven or instance.num_customers > MAX_CUSTOMERS:
        return
    _, tours = decisions_of(instance, incumbent.plan)
    stops = instance.num_customers / len(tours)
    work = instance.num_customers**2 * np.count_nonzero(instance.most_throughput[instance.centres]) * stops
    if stops <= MAX_STOPS and work < WORK_PER_SECOND * budget.remaining:
        yield from _Tree(incumbent, tours, budget, seed).designs()
