"""The paper's MILP in Pyomo, one function for each family of constraints."""

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import LinearExpression

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.plan import Plan, make_plan
from scnd_lib.site_constraints import add_site_decisions, solved_open_sites

# Building the model and loading it into HiGHS, which cannot be interrupted.
SECONDS_PER_LANE = 6e-5
MAX_LANES = 2_000_000


def can_build(instance: Instance, seconds: float) -> bool:
    return len(instance.lanes) <= min(MAX_LANES, seconds / SECONDS_PER_LANE)


class Milp:
    """Over the given lanes, by index. `flow[k]` is the flow on `lanes[k]`."""

    def __init__(self, instance: Instance, lanes: np.ndarray) -> None:
        self.instance = instance
        self.lanes = lanes
        self.model = pyo.ConcreteModel()
        capacity = [None if limit == np.inf else limit for limit in instance.lanes.capacity[lanes].tolist()]
        self.model.flow = pyo.Var(range(len(lanes)), bounds=lambda _, lane: (0, capacity[lane]))
        self.flow = list(self.model.flow.values())
        self._outflow = self._sums_by_site(instance.lanes.origin[lanes])
        self._inflow = self._sums_by_site(instance.lanes.destination[lanes])

        site_cost = add_site_decisions(self.model, instance.sites, instance.sites.needs_decision)
        flow_cost = LinearExpression(linear_coefs=instance.flow_cost[lanes].tolist(), linear_vars=self.flow)
        self.model.cost = pyo.Objective(expr=site_cost + flow_cost)
        self._add_capacity()
        self._add_demand()
        self._add_balance()

    def _sums_by_site(self, site_of_lane: np.ndarray) -> list[Any]:
        members: list[list[Any]] = [[] for _ in range(len(self.instance.sites))]
        for site, flow in zip(site_of_lane.tolist(), self.flow, strict=True):
            members[site].append(flow)
        return [LinearExpression(flows) for flows in members]

    def _add_capacity(self) -> None:
        sites = self.instance.sites
        self.model.capacity = pyo.ConstraintList()
        limits = self.instance.most_throughput
        for site in np.flatnonzero(sites.is_facility).tolist():
            is_open = self.model.is_open[site] if sites.needs_decision[site] else 1
            self.model.capacity.add(self._outflow[site] <= float(limits[site]) * is_open)

    def _add_demand(self) -> None:
        self.model.demand = pyo.ConstraintList()
        for site in self.instance.sites.in_tier(-1).tolist():
            self.model.demand.add(self._inflow[site] == float(self.instance.demand[site]))

    def _add_balance(self) -> None:
        sites = self.instance.sites
        self.model.balance = pyo.ConstraintList()
        for site in np.flatnonzero(sites.is_facility & (sites.tier > 0)).tolist():
            self.model.balance.add(self._inflow[site] - self._outflow[site] == 0)

    def plan(self) -> Plan:
        quantity = np.array([flow.value or 0.0 for flow in self.flow])
        is_open = solved_open_sites(self.model, self.instance.sites)
        return make_plan(self.instance, is_open, self.lanes, quantity)
