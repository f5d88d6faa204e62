"""The MILP as sparse rows, one named family of constraints at a time. `auto` and `exact` both solve it."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.plan import Activity, Plan, make_plan
from scnd_lib.models.production.processes import whole_below
from scnd_lib.models.production.tables import CUSTOMER

# Dear arcs carry no flow in the relaxation, so their links would only slow it down.
LINKS_PER_DEMAND = 6


class Rows(NamedTuple):
    """low ≤ matrix × columns ≤ high."""

    matrix: sparse.csr_array
    low: np.ndarray
    high: np.ndarray


class Milp:
    """`flow`, `good`, `is_made` and `is_open` hold the column numbers of usable arcs, processes and sites."""

    def __init__(self, instance: Instance) -> None:
        sites, processes = instance.sites, instance.processes
        self.instance = instance
        self.arcs = np.flatnonzero(instance.most_flow > 0)
        self.origin, self.destination = instance.arcs.origin[self.arcs], instance.arcs.destination[self.arcs]
        self.product = instance.arcs.product[self.arcs]
        ends = np.cumsum([len(self.arcs), len(processes), len(processes), sites.is_facility.sum()])
        self.flow, self.good, self.is_made, self.is_open = np.split(np.arange(ends[-1]), ends[:-1])

        # Facilities come first among the sites, so their numbers index `is_open`.
        facilities = sites.is_facility
        self.cost = np.concatenate(
            [instance.flow_cost[self.arcs], processes.unit_cost, processes.setup_cost, sites.open_cost[facilities]]
        )
        self.offset = sites.all_closed_cost
        self.upper = np.concatenate(
            [instance.most_flow[self.arcs], instance.most_good, instance.most_good > 0, ~sites.must_close[facilities]]
        )
        self.lower = np.zeros(len(self.upper))
        self.lower[self.is_open] = (sites.must_open | (~sites.needs_decision & ~sites.must_close))[facilities]
        self.constraints = {
            "balance": self._balance(),
            "setup": self._setups(),
            "site_capacity": self._site_capacity(),
            "product_capacity": self._product_capacity(),
            "lane_capacity": self._lane_capacity(),
            **{name.replace(" ", "_"): self._plant_limit(*limit) for name, limit in instance.plant_limits.items()},
            "links": self._links(),
            "open_limits": self._open_limits(),
        }

    def plan(self, values: np.ndarray) -> Plan:
        flow, is_open = np.zeros(len(self.instance.arcs)), np.zeros(len(self.instance.sites), bool)
        flow[self.arcs] = values[self.flow]
        is_open[: len(self.is_open)] = values[self.is_open] > 0.5
        return make_plan(self.instance, flow, is_open)

    def values(self, plan: Plan) -> np.ndarray:
        """The columns of a feasible plan."""
        activity = Activity.of(self.instance, plan)
        flow = np.bincount(activity.arc, plan.quantity, len(self.instance.arcs))[self.arcs]
        values = np.concatenate([flow, activity.good, activity.good > 0, plan.is_open[: len(self.is_open)]])
        return np.maximum(values, self.lower)

    def _rows(self, high: np.ndarray, *terms: tuple[Any, Any, Any], low: Any = -np.inf, only: Any = True) -> Rows:
        """A term is (row, column, coefficient), broadcast. Rows without a limit or outside `only` are dropped."""
        row, column, value = np.hstack([np.broadcast_arrays(*term) for term in terms])
        matrix = sparse.csr_array((value, (row.astype(int), column.astype(int))), (len(high), len(self.cost)), float)
        matrix.eliminate_zeros()
        low = np.broadcast_to(low, len(high))
        kept = np.flatnonzero(only & (np.isfinite(high) | np.isfinite(low)))
        return Rows(matrix[kept], low[kept], high[kept])

    def _cell(self, site: np.ndarray, product: np.ndarray) -> np.ndarray:
        return site * len(self.instance.products) + product

    def _balance(self) -> Rows:
        """A row for each site and product: what arrives or is made, less what leaves, is its demand."""
        processes, demand = self.instance.processes, self.instance.demand.ravel()
        return self._rows(
            demand,
            (self._cell(self.destination, self.product), self.flow, 1),
            (self._cell(self.origin, self.product), self.flow, -1),
            (self._cell(processes.site, processes.product), self.good, 1),
            low=demand,
        )

    def _setups(self) -> Rows:
        """Output needs a set-up, and a set-up an open plant."""
        count = len(self.good)
        needs_setup, needs_plant = np.arange(count), count + np.arange(count)
        return self._rows(
            np.zeros(2 * count),
            (needs_setup, self.good, 1),
            (needs_setup, self.is_made, -self.instance.most_good),
            (needs_plant, self.is_made, 1),
            (needs_plant, self.is_open[self.instance.processes.site], -1),
        )

    def _site_capacity(self) -> Rows:
        """`shortfalls` checks that of customers, which no decision changes."""
        site = np.arange(len(self.is_open))
        capacity, most = whole_below(self.instance.capacity[site]), self.instance.most_handled[site].sum(axis=1)
        terms = (self.origin, self.flow, 1), (site, self.is_open, -np.minimum(capacity, most))
        return self._rows(np.zeros(len(site)), *terms, only=capacity < most)

    def _product_capacity(self) -> Rows:
        """A plant's is in the bound on its good output."""
        instance = self.instance
        most = instance.most_handled[: len(self.is_open)]
        site, product = np.indices(most.shape).reshape(2, -1)
        binds = instance.sites.needs_decision[site] | (most < instance.demand.sum(axis=0)).ravel()
        return self._rows(
            np.zeros(most.size),
            (self._cell(self.origin, self.product), self.flow, 1),
            (self._cell(site, product), self.is_open[site], -most.ravel()),
            only=binds & (instance.sites.tier[site] > 0),
        )

    def _lane_capacity(self) -> Rows:
        arcs = self.instance.arcs
        _, first, lane = np.unique(arcs.lane[self.arcs], return_index=True, return_inverse=True)
        return self._rows(whole_below(arcs.capacity[self.arcs[first]]), (lane, self.flow, 1))

    def _plant_limit(self, per_unit: np.ndarray, per_setup: np.ndarray, limit: np.ndarray) -> Rows:
        """Scaled to about one unit a coefficient, as HiGHS's tolerances are absolute and run times can be tiny."""
        site = self.instance.processes.site
        largest = np.zeros(len(limit))
        np.maximum.at(largest, site, per_unit)
        scale = 1 / np.where(largest > 0, largest, 1.0)
        terms = (site, self.good, per_unit * scale[site]), (site, self.is_made, per_setup * scale[site])
        return self._rows(limit * scale, *terms, only=largest > 0)

    def _links(self) -> Rows:
        """A delivery is at most its demand × open. Whole plans meet this anyway; it tightens the relaxation."""
        sites, cell = self.instance.sites, self._cell(self.destination, self.product)
        useful = np.flatnonzero(sites.needs_decision[self.origin] & (sites.tier[self.destination] == CUSTOMER))
        useful = useful[np.lexsort((self.cost[useful], cell[useful]))]
        useful = useful[np.arange(len(useful)) - np.searchsorted(cell[useful], cell[useful]) < LINKS_PER_DEMAND]
        row = np.arange(len(useful))
        terms = (row, useful, 1), (row, self.is_open[self.origin[useful]], -self.upper[useful])
        return self._rows(np.zeros(len(useful)), *terms)

    def _open_limits(self) -> Rows:
        """A row for each tier of facilities, and one for `max_changes`."""
        sites, site = self.instance.sites, np.arange(len(self.is_open))
        change = np.where(sites.existing, -1, 1) * sites.is_tracked
        most_changes = np.inf if sites.max_changes is None else sites.max_changes - (change < 0).sum()
        return self._rows(
            np.append(sites.max_open[:CUSTOMER], most_changes),
            (sites.tier[site], self.is_open, 1),
            (CUSTOMER, self.is_open, change[site]),
            low=np.append(sites.min_open[:CUSTOMER], -np.inf),
        )
