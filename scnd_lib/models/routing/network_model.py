"""The parts from which every MILP of this model is put together, routes aside."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo

from scnd_lib.mip import MipRun, MipSolver
from scnd_lib.models.routing.design import Design, hub_intakes
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.levels import exceeds
from scnd_lib.site_constraints import add_site_decisions, solved_open_sites, start_from
from scnd_lib.stopping import Budget, StopRule

Choices = dict[tuple[int, int], Any]

# Shares of a centre's most throughput between which chords stand in for √load. They are within 1.5% from 1/8 up.
CHORD_ENDS = np.array([1 / 32, 1 / 8, 1 / 4, 1 / 2, 3 / 4])
# The thesis's tolerance for its subproblems. The relaxation lies further than this below the optimum anyway.
SUBPROBLEM_GAP_PCT = 0.1


def phase(budget: Budget, share: float) -> Budget:
    """A share of the time left, for a MILP that is only a part of the problem and has a gap of its own."""
    return Budget(StopRule(budget.share(share).rule.seconds, budget.rule.iterations, SUBPROBLEM_GAP_PCT))


def pairs(mask: np.ndarray) -> list[tuple[int, int]]:
    return [(row, column) for row, column in np.argwhere(mask).tolist()]


def chosen(choices: Choices) -> list[tuple[int, int]]:
    return [pair for pair, variable in choices.items() if (variable.value or 0) > 0.5]


def choose(choices: Choices, wanted: Iterable[tuple[int, int]]) -> None:
    wanted = set(wanted)
    for pair, variable in choices.items():
        variable.set_value(int(pair in wanted))


def by_first(choices: Choices, count: int) -> np.ndarray:
    """For each first member of a pair, the chosen second one, or -1."""
    partner = np.full(count, -1)
    for first, second in chosen(choices):
        partner[first] = second
    return partner


def sums(terms: Iterable[tuple[int, Any]]) -> Mapping[int, Any]:
    """The sum of the terms for each key, and 0 for any other."""
    groups = defaultdict(list)
    for key, term in terms:
        groups[key].append(term)
    return defaultdict(int, {key: pyo.quicksum(group) for key, group in groups.items()})


class NetworkModel:
    """Starts with the sites' open decisions. Each `add_…` brings its constraints and its costs."""

    def __init__(self, instance: Instance, usable_centres: np.ndarray | None = None) -> None:
        self.instance = instance
        self.model = pyo.ConcreteModel()
        self.model.binaries = pyo.VarList(domain=pyo.Binary)
        self.model.amounts = pyo.VarList(domain=pyo.NonNegativeReals)
        self.model.rules = pyo.ConstraintList()
        self.costs = [add_site_decisions(self.model, instance.sites, instance.sites.is_facility)]
        self.is_open = self.model.is_open
        self.most = instance.most_throughput.copy()
        if usable_centres is not None:
            self.most[instance.centres[~usable_centres]] = 0
        self.load = [self.amount(most) for most in self.most[instance.centres]]
        # By (centre, customer), (centre, hub) and (donor, hub).
        self.serves: Choices = {}
        self.supplied_by: Choices = {}
        self.feeds: Choices = {}
        self._sizes: dict[int, list[tuple[float, Any]]] = {}
        self._solver: MipSolver | None = None

    def binary(self) -> Any:
        return self.model.binaries.add()

    def amount(self, most: float | None = None) -> Any:
        variable = self.model.amounts.add()
        variable.setub(None if most is None else float(most))
        return variable

    def whole(self, most: int) -> Any:
        variable = self.amount(most)
        variable.domain = pyo.NonNegativeIntegers
        return variable

    def require(self, relation: Any) -> None:
        """Takes also the True or False that a relation between empty sums comes to."""
        if not isinstance(relation, bool | np.bool_):
            self.model.rules.add(relation)
        elif not relation:
            self.model.rules.add(self.amount(0) >= 1)

    def add_size(self, site: int, throughput: Any, has_chords: bool = False) -> Any:
        """An open site takes one size, which holds its throughput. Returns a lower estimate of √throughput."""
        levels, most = self.instance.levels, self.most[site]
        ends = np.minimum(levels.capacity[site], most)
        ends = np.unique(np.concatenate([ends, CHORD_ENDS * most]) if has_chords else ends)
        picks = [self.binary() for _ in ends]
        self._sizes[site] = list(zip(ends.tolist(), picks, strict=True))
        self.require(pyo.quicksum(picks) == self.is_open[site])
        self.costs += [cost * pick for cost, pick in zip(levels.cost_at(site, ends).tolist(), picks, strict=True)]
        if not has_chords or most == 0:
            self.require(throughput <= pyo.quicksum(end * pick for end, pick in self._sizes[site]))
            return 0
        parts, chords, start = [], [], 0.0
        for end, pick in self._sizes[site]:
            if end > 0:
                parts.append(part := self.amount(end))
                self.require(part <= end * pick)
                chords.append((part + (start * end) ** 0.5 * pick) / (start**0.5 + end**0.5))
            start = end
        self.require(throughput == pyo.quicksum(parts))
        return pyo.quicksum(chords)

    def add_centres(self, with_cycle_stock: bool = False) -> list[Any]:
        """Levels and handling. Returns a lower estimate of each centre's cycle cost, for the caller to charge."""
        instance, estimates = self.instance, []
        for centre, site in enumerate(instance.centres.tolist()):
            factor = float(instance.cycle_factor[centre]) * with_cycle_stock
            estimates.append(factor * self.add_size(site, self.load[centre], factor > 0))
            self.costs.append(float(instance.sites.unit_cost[site]) * self.load[centre])
        return estimates

    def add_assignments(self, may_serve: np.ndarray) -> None:
        """Each customer has one centre, whose load it adds to."""
        instance, demand = self.instance, self.instance.demand.tolist()
        fits = ~exceeds(instance.demand, self.most[instance.centres, None])
        self.serves = {pair: self.binary() for pair in pairs(may_serve & fits)}
        served = sums((customer, serves) for (_, customer), serves in self.serves.items())
        loads = sums((centre, demand[customer] * serves) for (centre, customer), serves in self.serves.items())
        for customer in range(instance.num_customers):
            self.require(served[customer] == 1)
        for centre, load in enumerate(self.load):
            self.require(load == loads[centre])

    def _add_exclusive_flows(
        self, owners: np.ndarray, partners: np.ndarray, unit_cost: np.ndarray, most: np.ndarray
    ) -> tuple[Choices, Choices]:
        """Each open owner deals with at most one open partner. Returns the choices and their flows."""
        choices, flows = {}, {}
        for owner, partner in pairs(np.isfinite(unit_cost) & (most > 0)):
            limit = float(most[owner, partner])
            choices[owner, partner], flows[owner, partner] = choice, flow = self.binary(), self.amount(limit)
            self.require(flow <= limit * choice)
            self.require(choice <= self.is_open[int(partners[partner])])
            self.costs.append(float(unit_cost[owner, partner]) * flow)
        for owner, count in sums((owner, choice) for (owner, _), choice in choices.items()).items():
            self.require(count <= self.is_open[int(owners[owner])])
        return choices, flows

    def add_hubs(self) -> list[Any]:
        """Each centre draws its load from one hub. Returns the hubs' intakes."""
        instance, factor = self.instance, self.instance.intake_factor
        if not len(instance.hubs):
            return []
        most = np.minimum(self.most[instance.centres, None], self.most[instance.hubs] / factor)
        self.supplied_by, flows = self._add_exclusive_flows(
            instance.centres, instance.hubs, instance.supply_cost.T, most
        )
        received = sums((centre, flow) for (centre, _), flow in flows.items())
        sent = sums((hub, flow) for (_, hub), flow in flows.items())
        for centre, load in enumerate(self.load):
            self.require(load == received[centre])
        intakes = [self.amount(most) for most in self.most[instance.hubs]]
        for hub, site in enumerate(instance.hubs.tolist()):
            self.require(intakes[hub] == factor * sent[hub])
            self.add_size(site, intakes[hub])
        return intakes

    def add_donors(self, receivers: np.ndarray, needs: list[Any], unit_cost: np.ndarray) -> None:
        """Each donor sends to one of the receiving sites."""
        donors = self.instance.donors
        if not len(donors):
            return
        most = np.minimum(self.most[donors, None], self.instance.intake_factor * self.most[receivers])
        self.feeds, flows = self._add_exclusive_flows(donors, receivers, unit_cost, most)
        received = sums((receiver, flow) for (_, receiver), flow in flows.items())
        for receiver, need in enumerate(needs):
            self.require(need == received[receiver])

    def add_upstream(self) -> None:
        self.add_donors(self.instance.hubs, self.add_hubs(), self.instance.collection_cost)

    def fix_open(self, sites: np.ndarray, is_open: np.ndarray) -> None:
        for site in sites.tolist():
            self.require(self.is_open[site] == int(is_open[site]))

    def start_from(self, design: Design, load: np.ndarray) -> None:
        instance = self.instance
        start_from(self.model, design.is_open)
        choose(self.supplied_by, ((centre, hub) for centre, hub in enumerate(design.hub_of.tolist()) if load[centre]))
        choose(self.feeds, enumerate(design.feeds.tolist()))
        amount = np.zeros(len(instance.sites))
        amount[instance.centres], amount[instance.hubs] = load, hub_intakes(instance, design.hub_of, load)
        level_cost = instance.levels.cost_at(np.arange(len(amount)), amount)
        for site, sizes in self._sizes.items():
            ends = np.array([end for end, _ in sizes])
            fitting = ~exceeds(amount[site], ends) & (instance.levels.cost_at(site, ends) <= level_cost[site])
            for size, (_, pick) in enumerate(sizes):
                pick.set_value(int(design.is_open[site] and size == fitting.argmax()))

    @contextmanager
    def holding_all_but(self, supply: np.ndarray, collection: np.ndarray) -> Iterator[None]:
        """For a while, only these lanes and the sizes at their ends may leave the values that `start_from` gave.

        The masks are by centre and hub, and by donor and hub.
        """
        instance = self.instance
        held = [choice for pair, choice in self.supplied_by.items() if not supply[pair]]
        held += [choice for pair, choice in self.feeds.items() if not collection[pair]]
        sites = (*instance.centres[~supply.any(axis=1)], *instance.hubs[~supply.any(axis=0)])
        held += [pick for site in sites for _, pick in self._sizes[site]]
        for variable in held:
            variable.bounds = variable.value, variable.value
        yield
        for variable in held:
            variable.bounds = 0, 1

    def solve(self, budget: Budget, seed: int, **options: Any) -> MipRun:
        """Costs are fixed by the first call; constraints may be added between calls."""
        if budget.remaining <= 0:
            return MipRun("time_limit")
        if self._solver is None:
            self.model.cost = pyo.Objective(expr=pyo.quicksum(self.costs))
            self._solver = MipSolver(self.model, seed)
        return self._solver.solve(budget, **options)

    def open_sites(self) -> np.ndarray:
        return solved_open_sites(self.model, self.instance.sites)

    def loads(self) -> np.ndarray:
        return np.array([load.value or 0.0 for load in self.load])

    def design(self) -> Design:
        instance = self.instance
        hub_of, feeds = by_first(self.supplied_by, len(instance.centres)), by_first(self.feeds, len(instance.donors))
        return Design(self.open_sites(), hub_of, feeds)


def supply_for(
    instance: Instance, is_open: np.ndarray, load: np.ndarray, budget: Budget, seed: int, start: Design | None = None
) -> Design | None:
    """The cheapest hubs and donors for given centres and loads, if any are found."""
    if not len(instance.hubs):
        return Design(is_open, np.full(len(load), -1), np.zeros(0, int))
    network = NetworkModel(instance, load > 0)
    network.most[instance.centres] = load
    for variable, amount in zip(network.load, load.tolist(), strict=True):
        variable.bounds = amount, amount
    network.fix_open(instance.centres, is_open)
    network.add_upstream()
    if start is not None:
        network.start_from(start, load)
    run = network.solve(budget, seed, warm_start=start is not None)
    return None if run.objective is None else network.design()
