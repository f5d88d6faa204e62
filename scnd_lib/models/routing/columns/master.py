"""The linear program of the network with a column for each route that is known so far."""

from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from scnd_lib.matrix import entries, one_each
from scnd_lib.matrix_pyomo import as_matrix
from scnd_lib.models.routing.columns.capacity_cuts import vehicles_for, violated_sets
from scnd_lib.models.routing.design import Design, Tour
from scnd_lib.models.routing.divisible import divisible_network
from scnd_lib.models.routing.instance import Instance
from scnd_lib.models.routing.network_model import NetworkModel

MAX_NEW_ROWS = 30
LEAST_EXCESS = 0.05
ROUTES_KEPT_PER_ROW = 2


class Master:
    """A path has the customers' numbers, and the number after the last of them for its centre, at both ends.

    Slack at a penalty stands in for the routes that are not known yet, so the program is infeasible only if
    the network is.
    """

    def __init__(self, instance: Instance, penalty: float, seed: int) -> None:
        self._instance = instance
        count, num_centres = instance.num_customers, len(instance.centres)
        self._network = network = divisible_network(instance)
        opened, routes, totals = _add_counts(network)
        matrix, self._variables = as_matrix(network.model, pyo.quicksum(network.costs))
        numbers = {id(variable): number for number, variable in enumerate(self._variables)}

        def column_of(variables: list[Any]) -> np.ndarray:
            return np.array([numbers[id(variable)] for variable in variables])

        self.opened, self.routes, load = column_of(opened), column_of(routes), column_of(network.load)
        self.fleet = int(column_of(totals)[0])
        # The decisions that move the bound most.
        self.leading = np.concatenate([column_of(totals), self.opened, self.routes])

        width = len(matrix.cost)
        self._visit_rows = matrix.rows.shape[0] + np.arange(count)
        self._count_rows = self._visit_rows[-1] + 1 + np.arange(num_centres)
        self._load_rows = self._count_rows + num_centres
        matrix = matrix.with_rows(sparse.csr_array((count, width)), 1, np.inf)
        matrix = matrix.with_rows(one_each(self.routes, -1, width), 0, 0)
        matrix = matrix.with_rows(one_each(load, -1 / instance.route_capacity, width), -np.inf, 0)
        self.matrix = matrix.with_slack(np.append(self._visit_rows, self._count_rows), 1, penalty)
        self.highs = self.matrix.load(seed, is_relaxed=True)
        self.highs.setOptionValue("presolve", "off")
        # HiGHS's own choice: the primal simplex after new columns, and the dual after new rows or bounds.
        self.highs.setOptionValue("simplex_strategy", 0)
        self._cut_slack = len(self.matrix.cost)
        self.highs.addCol(penalty, 0, np.inf, 0, [], [])
        self._first_route = self._cut_slack + 1

        self._leg_costs = self._open_costs = [_leg_costs(instance, centre) for centre in range(num_centres)]
        self._centres, self._paths = np.zeros(0, int), np.zeros((0, 2), int)
        self._sets, self._set_rows = np.zeros((0, count + 1), bool), np.zeros(0, int)
        # By centre and customer: the row that lets it be visited only as far as the centre is open, or -1.
        self._link_rows = np.full((num_centres, count), -1)

    def _visits(self, paths: np.ndarray) -> np.ndarray:
        """By path and customer."""
        places = self._instance.num_customers + 1
        flat = (paths + places * np.arange(len(paths))[:, None]).ravel()
        return np.bincount(flat, minlength=places * len(paths)).reshape(len(paths), places)[:, :-1]

    def add_routes(self, centres: np.ndarray, paths: np.ndarray) -> None:
        instance, home = self._instance, self._instance.num_customers
        width = max(self._paths.shape[1], int((paths != home).sum(axis=1).max()) + 2)
        paths, self._paths = (
            np.pad(some[:, :width], ((0, 0), (0, max(0, width - some.shape[1]))), constant_values=home)
            for some in (paths, self._paths)
        )
        visits, new = self._visits(paths), np.arange(len(paths))
        # The last row takes the links that are not there.
        columns = np.zeros((len(paths), self.highs.getNumRow() + 1))
        columns[new[:, None], self._link_rows[centres]] = visits
        columns[:, self._visit_rows] = visits
        columns[new, self._count_rows[centres]] = 1
        columns[new, self._load_rows[centres]] = visits @ instance.demand / instance.route_capacity
        columns[:, self._set_rows] = _entries_into(self._sets, paths).T
        packed = sparse.csr_array(columns[:, :-1])
        cost = [self._leg_costs[centre][path[:-1], path[1:]].sum() for centre, path in zip(centres, paths, strict=True)]
        bounds = np.zeros(len(new)), np.full(len(new), np.inf)
        self.highs.addCols(len(new), np.array(cost), *bounds, packed.nnz, packed.indptr, packed.indices, packed.data)
        self._centres, self._paths = np.append(self._centres, centres), np.vstack([self._paths, paths])

    def drop_dear_routes(self) -> None:
        """Of the solved program, once they are twice too many. None of them is in its basis."""
        most = ROUTES_KEPT_PER_ROW * self.highs.getNumRow()
        if len(self._paths) <= 2 * most:
            return
        reduced = np.array(self.highs.getSolution().col_dual)[self._first_route :]
        is_dropped = reduced > max(np.sort(reduced)[most], 1e-6)
        self.highs.deleteCols(int(is_dropped.sum()), (self._first_route + np.flatnonzero(is_dropped)).astype(np.int32))
        self._centres, self._paths = self._centres[~is_dropped], self._paths[~is_dropped]

    def bar(self, visits: np.ndarray, legs: np.ndarray) -> None:
        """Rules out the routes with these visits, by centre and place, or legs, in place of the last ones."""
        paths, count = self._paths, len(self._paths)
        is_barred = visits[self._centres[:, None], paths].any(axis=1) | legs[paths[:, :-1], paths[:, 1:]].any(axis=1)
        columns = self._first_route + np.arange(count, dtype=np.int32)
        self.highs.changeColsBounds(count, columns, np.zeros(count), np.where(is_barred, 0, np.inf))
        self._open_costs = [
            np.where(legs | out, np.inf, cost) for cost, out in zip(self._leg_costs, visits, strict=True)
        ]

    def reduced_leg_costs(self, duals: np.ndarray, centres: np.ndarray) -> list[np.ndarray]:
        """For each of the centres. A route's reduced cost is the sum over its legs."""
        instance, duals = self._instance, np.append(duals, 0)
        for_entering = (~self._sets).T @ (duals[self._set_rows, None] * self._sets)
        share = instance.demand / instance.route_capacity
        for_visit = duals[self._visit_rows] + duals[self._link_rows] + duals[self._load_rows, None] * share
        for_arrival = np.column_stack([for_visit, duals[self._count_rows]])
        return [self._open_costs[centre] - for_entering - for_arrival[centre] for centre in centres]

    def rounded(self, values: np.ndarray) -> tuple[Design, list[Tour]]:
        """Of a solution that is whole but for its routes. Each customer stays on the most used of its routes."""
        for variable, value in zip(self._variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)
        amounts, waiting, tours = values[self._first_route :], set(range(self._instance.num_customers)), []
        for route in np.argsort(-amounts, kind="stable")[: round(values[self.fleet])]:
            if stops := [stop for stop in dict.fromkeys(self._paths[route].tolist()) if stop in waiting]:
                tours.append(Tour(int(self._centres[route]), stops))
                waiting -= set(stops)
        return self._network.design(), tours

    def usage(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each centre serves each customer, and each leg is driven."""
        used = np.flatnonzero(values[self._first_route :] > 1e-9)
        amounts, paths = values[self._first_route + used], self._paths[used]
        served = np.zeros(self._link_rows.shape)
        np.add.at(served, self._centres[used], amounts[:, None] * self._visits(paths))
        flow = np.zeros(self._leg_costs[0].shape)
        np.add.at(flow, (paths[:, :-1], paths[:, 1:]), amounts[:, None])
        return served, flow

    def add_violated_rows(self, values: np.ndarray) -> bool:
        (served, flow), before = self.usage(values), self.highs.getNumRow()
        self._add_links(np.where(self._link_rows < 0, served - values[self.opened, None], 0))
        # Slack would make the same sets look violated again and again.
        if values[self._cut_slack] < 1e-6:
            self._add_sets(violated_sets(self._instance, flow, MAX_NEW_ROWS))
        return bool(self.highs.getNumRow() > before)

    def _add_links(self, excess: np.ndarray) -> None:
        worst = np.argsort(-excess, axis=None, kind="stable")[:MAX_NEW_ROWS]
        centres, customers = np.unravel_index(worst[excess.ravel()[worst] > LEAST_EXCESS], excess.shape)
        by_route = self._visits(self._paths).T[customers] * (self._centres == centres[:, None])
        others = one_each(self.opened[centres], -1, self._first_route)
        self._link_rows[centres, customers] = self._add_rows(others, by_route, -np.inf, 0)

    def _add_sets(self, sets: np.ndarray) -> None:
        needed, new = vehicles_for(self._instance, sets), np.arange(len(sets))
        slack = entries(new, np.full(len(new), self._cut_slack), 1, (len(new), self._first_route))
        rows = self._add_rows(slack, _entries_into(sets, self._paths), needed, np.inf)
        self._sets, self._set_rows = np.vstack([self._sets, sets]), np.append(self._set_rows, rows)

    def _add_rows(self, others: sparse.csr_array, by_route: np.ndarray, *bounds: float | np.ndarray) -> np.ndarray:
        rows, count = sparse.hstack([others, sparse.csr_array(by_route)], format="csr"), len(by_route)
        lower, upper = (np.full(count, bound, float) for bound in bounds)
        self.highs.addRows(count, lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        return self.highs.getNumRow() - count + np.arange(count)


def _add_counts(network: NetworkModel) -> tuple[list[Any], list[Any], list[Any]]:
    """Variables to branch on: by centre, whether it is open and its routes; then all routes, open centres and hubs."""
    instance = network.instance
    opened = [network.whole(1) for _ in instance.centres]
    routes = [network.whole(instance.max_routes) for _ in instance.centres]
    for site, is_open, number, load in zip(instance.centres.tolist(), opened, routes, network.load, strict=True):
        network.require(is_open == network.is_open[site])
        network.require(number <= instance.max_routes * is_open)
        network.require(load <= instance.route_capacity * number)
    network.require(pyo.quicksum(network.load) == instance.total_demand)
    hubs = [network.is_open[site] for site in instance.hubs.tolist()]
    totals = [network.whole(most) for most in (instance.max_routes, len(opened), len(hubs))]
    for total, parts in zip(totals, (routes, opened, hubs), strict=True):
        network.require(total == pyo.quicksum(parts))
    return opened, routes, totals


def _leg_costs(instance: Instance, centre: int) -> np.ndarray:
    count = instance.num_customers
    places = np.append(np.arange(count), count + centre)
    cost = instance.legs.cost[np.ix_(places, places)]
    cost[count] += instance.settings.route_cost
    cost[:, np.flatnonzero(~instance.may_serve[centre])] = np.inf
    cost[count, count] = 0
    return cost


def _entries_into(sets: np.ndarray, paths: np.ndarray) -> np.ndarray:
    """By set and path."""
    is_inside = sets[:, paths]
    return (is_inside[:, :, 1:] & ~is_inside[:, :, :-1]).sum(axis=2)
