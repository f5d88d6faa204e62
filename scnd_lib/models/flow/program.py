"""The whole model as one sparse mixed-integer program, with one method for each family of constraints."""

from typing import Any

import numpy as np
from scipy import sparse

from scnd_lib.matrix import Matrix, entries, one_each
from scnd_lib.models.flow.evaluate import evaluate
from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.levels import NO_LEVEL
from scnd_lib.models.flow.plan import Plan, built_capacity, make_plan, site_output, throughput
from scnd_lib.models.flow.reach import useful_arcs
from scnd_lib.stopping import Budget, StopRule

NO_SITE = -1


class Program:
    """`opens`, `counts`, `sizes`, `flows`, `assigns`, `made` and `overflows` index the columns of `matrix`.

    A node is a site and a product, numbered site × products + product. Every facility has an `opens`
    column, in the order of the sites, and it is fixed where there is nothing to decide.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.arcs = useful_arcs(instance)
        self._add_columns()
        self._add_expressions()
        self._blocks: list[tuple[sparse.csr_array, np.ndarray, np.ndarray, np.ndarray]] = []
        self._add_demand_and_balance()
        self._add_capacity()
        self._add_product_capacity()
        self._add_lane_capacity()
        self._add_site_limits()
        rows, row_lower, row_upper, row_site = zip(*self._blocks, strict=True)
        # The site whose output a row limits or balances, or NO_SITE.
        self.row_site = np.concatenate(row_site)
        self.matrix = Matrix(
            self._costs(),
            self._lower,
            self._upper,
            self._is_integer,
            sparse.vstack(rows, format="csr"),
            np.concatenate(row_lower),
            np.concatenate(row_upper),
            instance.sites.all_closed_cost,
        )
        del self._blocks

    def _add_columns(self) -> None:
        instance, sites, arcs = self.instance, self.instance.sites, self.arcs
        facilities = np.flatnonzero(sites.is_facility)
        self._is_delivery = ~sites.is_facility[arcs.destination] & instance.single_source
        self._find_assignments()
        self._made_nodes = np.flatnonzero(instance.products.makes & (instance.most_output > 0))
        self.soft_sites = np.flatnonzero(instance.may_overflow & sites.is_facility)
        may_open = ~sites.must_close[facilities]
        is_forced = sites.must_open[facilities] | (may_open & ~instance.needs_decision[facilities])
        most_open = np.minimum(sites.max_open[:-1], np.bincount(sites.tier[facilities]))
        free = ~self._is_delivery
        # Lower and upper bounds, whether whole, and the sites at either end that must be open.
        groups: list[tuple[Any, np.ndarray, bool, Any, Any]] = [
            (is_forced, may_open, True, NO_SITE, NO_SITE),
            (sites.min_open[:-1], most_open, True, NO_SITE, NO_SITE),
            (0, np.ones(len(instance.levels)), True, NO_SITE, NO_SITE),
            (0, self._most_flow(free), False, arcs.origin[free], arcs.destination[free]),
            (0, np.ones(len(self.customer)), True, self.source, NO_SITE),
            (
                0,
                instance.most_output.flat[self._made_nodes],
                False,
                self._made_nodes // len(instance.products),
                NO_SITE,
            ),
            (0, instance.most_throughput[self.soft_sites], False, self.soft_sites, NO_SITE),
        ]
        lengths = [len(group[1]) for group in groups]
        lower, upper, self._is_integer, self.origin, destination = (
            np.concatenate([np.broadcast_to(value, length) for value, length in zip(values, lengths, strict=True)])
            for values in zip(*groups, strict=True)
        )
        self._lower, self._upper = lower.astype(float), upper.astype(float)
        self.destination = np.where(destination < len(facilities), destination, NO_SITE)
        self.num_columns = sum(lengths)
        columns = np.split(np.arange(self.num_columns), np.cumsum(lengths)[:-1])
        self.opens, self.counts, self.sizes, self.flows, self.assigns, self.made, self.overflows = columns
        self.flow_product = arcs.product[free]
        self.flow_capacity = instance.lanes.capacity[arcs.lane[free]]
        # The leading columns, which make up a design.
        self.num_design = sum(lengths[:3])

    def _find_assignments(self) -> None:
        """One for each pair of a customer and a site that can send all its products."""
        instance, deliveries = self.instance, np.flatnonzero(self._is_delivery)
        pairs, pair = np.unique(instance.lanes.keys[self.arcs.lane[deliveries]], return_inverse=True)
        source, customer = pairs >> 32, pairs & 0xFFFFFFFF
        has_all = np.bincount(pair, minlength=len(pairs)) == (instance.products.demand > 0).sum(axis=1)[customer]
        self.source, self.customer = source[has_all], customer[has_all]
        self._assigned_arcs = deliveries[has_all[pair]]
        self._assignment_of_arc = (np.cumsum(has_all) - 1)[pair[has_all[pair]]]

    def _most_flow(self, chosen: np.ndarray) -> np.ndarray:
        instance, products = self.instance, self.instance.products
        lane, product, origin, destination = (values[chosen] for values in self.arcs)
        intake = products.demand + instance.most_output + products.consumed(instance.most_output)
        most = np.minimum(instance.most_output[origin, product], intake[destination, product])
        return np.minimum(most, instance.lanes.capacity[lane])

    def _add_expressions(self) -> None:
        """`carried` by arc and `output` by node, as matrices over the columns."""
        products, arcs, assigned = self.instance.products, self.arcs, self._assigned_arcs
        num_nodes, by_arc = products.demand.size, (len(arcs.lane), self.num_columns)
        whole_demand = products.demand[arcs.destination[assigned], arcs.product[assigned]]
        self.carried = entries(np.flatnonzero(~self._is_delivery), self.flows, 1.0, by_arc)
        self.carried += entries(assigned, self.assigns[self._assignment_of_arc], whole_demand, by_arc)
        self._sent = self.summed(arcs.origin.astype(int) * len(products) + arcs.product, num_nodes) @ self.carried
        self._making = entries(self._made_nodes, self.made, 1.0, (num_nodes, self.num_columns))
        self.output = sparse.diags_array(1.0 - products.makes.ravel()) @ self._sent + self._making
        site, product = np.divmod(np.arange(num_nodes), len(products))
        by_site = entries(site, np.arange(num_nodes), products.capacity_use[product], (len(products.demand), num_nodes))
        self.throughput = by_site @ self.output

    @staticmethod
    def summed(group: np.ndarray, num_groups: int) -> sparse.csr_array:
        """Adds up the rows of a matrix by group, when multiplied with it."""
        return entries(group, np.arange(len(group)), 1.0, (num_groups, len(group)))

    def _costs(self) -> np.ndarray:
        instance, sites, products, arcs = self.instance, self.instance.sites, self.instance.products, self.arcs
        cost = self.carried.T @ instance.lanes.cost_of(arcs.lane, products.weight[arcs.product])
        cost += self.output.T @ (sites.unit_cost[:, None] + products.unit_cost).ravel()
        cost[self.opens] = sites.open_cost[self.opens]
        cost[self.sizes] = instance.levels.fixed_cost
        cost[self.overflows] = instance.overflow_cost[self.soft_sites]
        return cost

    def _add_rows(self, rows: sparse.csr_array, lower: Any, upper: Any, site: Any = NO_SITE) -> np.ndarray:
        first, count = sum(block[0].shape[0] for block in self._blocks), rows.shape[0]
        self._blocks.append((rows, np.full(count, lower, float), np.full(count, upper, float), np.full(count, site)))
        return np.arange(first, first + count)

    def _add_demand_and_balance(self) -> None:
        """What a node receives or makes is what it sends, uses up or demands."""
        instance, sites, products = self.instance, self.instance.sites, self.instance.products
        free, shape = ~self._is_delivery, self._sent.shape
        ends = self.arcs.destination[free].astype(int) * len(products) + self.arcs.product[free]
        balance = entries(ends, self.flows, 1.0, shape) + self._making - self._sent - self._consumption()
        site = np.arange(shape[0]) // len(products)
        row_of_node = np.full(shape[0], -1)
        if instance.single_source:
            self.demand_site = np.flatnonzero(instance.demand)
            self.demand_units = instance.demand[self.demand_site]
            choices = entries(self.customer, self.assigns, 1.0, (len(sites), self.num_columns))
            self.demand_rows = self._add_rows(choices[self.demand_site], 1, 1)
            row_of_node[self.demand_site * len(products)] = self.demand_rows
        else:
            nodes = np.flatnonzero(products.demand)
            self.demand_site, self.demand_units = site[nodes], products.demand.flat[nodes]
            self.demand_rows = self._add_rows(balance[nodes], self.demand_units, self.demand_units)
            row_of_node[nodes] = self.demand_rows
        nodes = np.flatnonzero((sites.is_facility & (sites.tier > 0))[site] & (np.diff(balance.indptr) > 0))
        rows = self._add_rows(balance[nodes], 0, 0, site[nodes])
        # The rows through which goods from further upstream come in.
        self.supply_rows = rows[~products.makes.flat[nodes]]
        # By column: the demand or balance row that it feeds, or -1.
        self.fed_row = np.full(self.num_columns, -1)
        row_of_node[nodes] = rows
        self.fed_row[self.flows], self.fed_row[self.made] = row_of_node[ends], row_of_node[self._made_nodes]
        self.fed_row[self.assigns] = row_of_node[self.customer * len(products)]

    def _consumption(self) -> sparse.csr_array:
        products = self.instance.products
        site, made = np.divmod(self._made_nodes, len(products))
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for product, materials, quantities in products.recipes:
            makers = np.flatnonzero(made == product)
            nodes = (site[makers, None] * len(products) + materials).ravel()
            parts.append((nodes, np.repeat(self.made[makers], len(materials)), np.tile(quantities, len(makers))))
        nodes, columns, amounts = (np.concatenate(values) for values in zip(*parts, strict=True))
        return entries(nodes, columns, amounts, self._sent.shape)

    def held(self, limit: np.ndarray) -> sparse.csr_array:
        """By site: the capacity that a design gives it, counted up to `limit`."""
        instance, levels, shape = self.instance, self.instance.levels, self.throughput.shape
        own = np.where(instance.has_levels, 0, np.minimum(instance.sites.capacity, limit))[self.opens]
        sized = entries(levels.site, self.sizes, np.minimum(levels.capacity, limit[levels.site]), shape)
        return entries(self.opens, self.opens, own, shape) + sized

    def _add_capacity(self) -> None:
        instance, soft = self.instance, self.soft_sites
        overflow = entries(soft, self.overflows, 1.0, self.throughput.shape)
        excess = self.throughput - overflow - self.held(instance.most_throughput)
        self._add_rows(excess[self.opens], -np.inf, 0, self.opens)
        self._add_rows(self.links(self.overflows, soft), -np.inf, 0, soft)

    def _add_product_capacity(self) -> None:
        """A product that takes no room needs such a row too, or a closed site could send it."""
        instance, products = self.instance, self.instance.products
        is_limited = (products.capacity < products.required) | (products.capacity_use == 0)
        nodes = np.flatnonzero(is_limited.ravel() & (np.diff(self.output.indptr) > 0))
        site = nodes // len(products)
        allowed = one_each(site, instance.most_output.flat[nodes], self.num_columns)
        self._add_rows(self.output[nodes] - allowed, -np.inf, 0, site)

    def _add_lane_capacity(self) -> None:
        """A lane with one flow column has its capacity as that column's bound."""
        lanes = self.instance.lanes
        if len(self.instance.products) > 1 or self.instance.single_source:
            limited = np.flatnonzero(np.isfinite(lanes.capacity))
            self._add_rows(
                self.summed(self.arcs.lane, len(lanes))[limited] @ self.carried, -np.inf, lanes.capacity[limited]
            )

    def _add_site_limits(self) -> None:
        instance, sites = self.instance, self.instance.sites
        in_tier = entries(sites.tier[self.opens], self.opens, 1.0, (len(self.counts), self.num_columns))
        self._add_rows(in_tier - one_each(self.counts, 1.0, self.num_columns), 0, 0)
        sized = np.flatnonzero(instance.has_levels)
        sizes = entries(instance.levels.site, self.sizes, 1.0, self.throughput.shape)
        self._add_rows(sizes[sized] - one_each(sized, 1.0, self.num_columns), 0, 0)
        if sites.max_changes is not None:
            changes, if_all_closed = self.changes()
            self._add_rows(changes, -np.inf, sites.max_changes - if_all_closed)

    def changes(self) -> tuple[sparse.csr_array, int]:
        """The number of sites opened or closed, as a row and a constant."""
        sites = self.instance.sites
        tracked = np.flatnonzero(sites.is_tracked)
        row = entries(np.zeros_like(tracked), tracked, 1.0 - 2 * sites.existing[tracked], (1, self.num_columns))
        return row, int(sites.existing[tracked].sum())

    def links(self, columns: np.ndarray, sites: np.ndarray) -> sparse.csr_array:
        """Rows that are at most 0: a column is within its upper bound × open."""
        return one_each(columns, 1.0, self.num_columns) - one_each(sites, self._upper[columns], self.num_columns)

    def plan(self, values: np.ndarray) -> Plan:
        return self.relaxed_plan(np.where(self._is_integer, values.round(), values))

    def relaxed_plan(self, values: np.ndarray) -> Plan:
        """With the assignments as they are, whole or not."""
        is_open = np.zeros(len(self.instance.sites), bool)
        is_open[self.opens] = values[self.opens] > 0.5
        return make_plan(self.instance, is_open, self.arcs.lane, self.carried @ values, self.arcs.product)

    def settled_plan(self, values: np.ndarray) -> Plan:
        """For a MIP solver's values, in which a site that is open by a millionth can carry a few units."""
        plan = self.plan(values)
        if evaluate(self.instance, plan).is_feasible:
            return plan
        whole = self.matrix.fixing(np.flatnonzero(self._is_integer), values[self._is_integer].round())
        repriced = whole.solve(Budget(StopRule())).values
        return plan if repriced is None else self.plan(repriced)

    def values(self, plan: Plan) -> np.ndarray:
        """A feasible plan's columns."""
        instance, lanes, num_products = self.instance, self.instance.lanes, len(self.instance.products)
        values = np.zeros(self.num_columns)
        values[self.opens] = np.maximum(plan.is_open[self.opens], self._lower[self.opens])
        values[self.counts] = np.bincount(instance.sites.tier[self.opens], values[self.opens])
        values[self.sizes[plan.level[plan.level != NO_LEVEL]]] = 1
        lane = lanes.find(plan.origin, plan.destination, plan.product)
        moved = entries(lane, plan.product, plan.quantity, (len(lanes), num_products))
        if len(self.flows):
            values[self.flows] = moved[self.arcs.lane[~self._is_delivery], self.arcs.product[~self._is_delivery]]
        values[self.assigns] = np.isin(self.source << 32 | self.customer, lanes.keys[lane])
        values[self.made] = site_output(instance, plan).flat[self._made_nodes]
        values[self.overflows] = np.maximum(0, throughput(instance, plan) - built_capacity(instance, plan))[
            self.soft_sites
        ]
        return values
