"""What opening, closing or swapping sites would save, estimated at the prices of the present design's LP."""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.flow.multi.relaxation import Relaxation, Relaxed
from scnd_lib.models.flow.program import NO_SITE


class Moves(NamedTuple):
    """Either site of a move may be NO_SITE."""

    opened: np.ndarray
    closed: np.ndarray
    change: np.ndarray


class Shipments(NamedTuple):
    """What one tier sends now, sorted by the open site that sends it."""

    # Where each open site's shipments begin; then an empty run, for closing nothing.
    first: np.ndarray
    units: np.ndarray
    load: np.ndarray
    product: np.ndarray
    # What the shipment would cost more from the next best open site.
    fallback: np.ndarray


class Estimator:
    def __init__(self, pricer: Relaxation) -> None:
        self._pricer, program = pricer, pricer.program
        self._program, instance = program, program.instance
        self._shipping = np.append(program.flows, program.assigns)
        use = instance.products.capacity_use
        # By column. An assignment is of all products, and counts as 0 units of the first.
        self._product, self._load = np.zeros(program.num_columns, int), np.zeros(program.num_columns)
        self._product[program.flows], self._load[program.flows] = program.flow_product, use[program.flow_product]
        self._load[program.assigns] = (instance.products.demand @ use)[program.customer]
        cheapest_size = np.where(instance.has_levels, np.inf, 0)
        np.minimum.at(cheapest_size, instance.levels.site, instance.levels.fixed_cost)
        self._opening_cost = instance.sites.open_cost + cheapest_size
        self._row_site = np.full(pricer.matrix.rows.shape[0], NO_SITE)
        self._row_site[: len(program.row_site)] = program.row_site
        self._design_rows = pricer.matrix.rows[:, : program.num_design]

    def moves(self, relaxed: Relaxed, values: np.ndarray) -> Moves:
        program, instance, matrix = self._program, self._program.instance, self._pricer.matrix
        is_open = values[program.opens] > 0.5
        reduced = self._prices(relaxed.duals, is_open)
        # What a site costs, less the rent that its capacity earns.
        earned = relaxed.duals * (self._design_rows @ values[: program.num_design])
        net_cost = instance.sites.open_cost - np.bincount(self._row_site + 1, earned, len(instance.sites) + 1)[1:]
        np.add.at(net_cost, instance.levels.site, instance.levels.fixed_cost * values[program.sizes])
        is_free = np.append((matrix.lower < matrix.upper)[program.opens], True)
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for tier in np.unique(instance.sites.tier[program.opens][is_free[:-1]]).tolist():
            members = instance.sites.in_tier(tier)
            standing, candidates = members[is_open[members]], members[~is_open[members] & is_free[members]]
            change = self._flow_changes(members, standing, candidates, reduced, values)
            change += np.append(self._opening_cost[candidates], 0)[:, None] - np.append(net_cost[standing], 0)
            opened, closed = np.meshgrid(np.append(candidates, NO_SITE), np.append(standing, NO_SITE), indexing="ij")
            is_move = is_free[closed] & (opened != closed)
            found.append((opened[is_move], closed[is_move], change[is_move]))
        return Moves(*(np.concatenate(parts) for parts in zip(*found, strict=True)))

    def _prices(self, duals: np.ndarray, is_open: np.ndarray) -> np.ndarray:
        """Reduced costs in which a closed site has room to spare and is supplied in the cheapest way."""
        program = self._program
        is_closed = np.append(~is_open, False)
        duals = np.where(is_closed[self._row_site], 0, duals)
        inbound = np.flatnonzero(is_closed[program.destination] & ~is_closed[program.origin])
        made = program.made[is_closed[program.origin[program.made]]]
        is_balance = is_closed[self._row_site] & (self._pricer.matrix.row_lower == 0)
        duals[is_balance] = self._pricer.penalty
        # Materials first, then what is made of them, then what is made of that.
        for feeding in (inbound, made, made):
            if len(feeding):
                least = np.full(len(duals), np.inf)
                np.minimum.at(least, program.fed_row[feeding], self._pricer.reduced_costs(duals)[feeding])
                duals += np.where(np.isfinite(least), least, 0)
        return self._pricer.reduced_costs(duals)

    def _flow_changes(
        self, members: np.ndarray, standing: np.ndarray, candidates: np.ndarray, reduced: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """By candidate and open site, each with a last place for none."""
        program, instance = self._program, self._program.instance
        origin = program.origin[self._shipping]
        columns = self._shipping[(origin >= members[0]) & (origin <= members[-1])]
        moving = columns[values[columns] > 1e-9]
        moving = moving[np.argsort(program.origin[moving], kind="stable")]
        rows, row_of_shipment = np.unique(program.fed_row[moving], return_inverse=True)
        columns = columns[np.isin(program.fed_row[columns], rows, kind="table")]
        by_row = np.full((len(members), len(rows)), np.inf)
        by_row[program.origin[columns] - members[0], np.searchsorted(rows, program.fed_row[columns])] = reduced[columns]
        ceiling = self._pricer.penalty * np.maximum(self._load[moving], 1)
        extra = np.minimum(by_row[:, row_of_shipment] - reduced[moving], ceiling) * values[moving]
        is_other = standing[:, None] != program.origin[moving]
        fallback = np.where(is_other, extra[standing - members[0]], ceiling * values[moving]).min(
            axis=0, initial=np.inf
        )
        shipments = Shipments(
            np.append(np.searchsorted(program.origin[moving], standing), [len(moving)] * 2),
            values[moving] * (moving < program.num_design + len(program.flows)),
            values[moving] * self._load[moving],
            self._product[moving],
            np.maximum(fallback, 0),
        )
        change = np.zeros((len(candidates) + 1, len(standing) + 1))
        limits = instance.largest_capacity[candidates], instance.products.capacity[candidates]
        _subtract_savings(shipments, np.ascontiguousarray(extra[candidates - members[0]]), *limits, change)
        return change + np.diff(np.append(0, shipments.fallback.cumsum())[shipments.first])


@kernel
def _subtract_savings(
    shipments: Shipments, extra: np.ndarray, capacity: np.ndarray, product_capacity: np.ndarray, change: np.ndarray
) -> None:
    """Each candidate takes the shipments that save most for their load, from the closing site and from the rest."""
    num_shipments = len(shipments.load)
    cheaper, item = np.empty(num_shipments, np.int64), np.empty(num_shipments, np.int64)
    saving, key = np.empty(num_shipments), np.empty(num_shipments)
    for candidate in range(len(capacity)):
        num_cheaper = 0
        for shipment in range(num_shipments):
            if extra[candidate, shipment] < 0:
                cheaper[num_cheaper] = shipment
                num_cheaper += 1
        for closing in range(len(shipments.first) - 1):
            first, end, count = shipments.first[closing], shipments.first[closing + 1], 0
            for shipment in cheaper[:num_cheaper]:
                if not first <= shipment < end:
                    item[count], saving[count] = shipment, -extra[candidate, shipment]
                    count += 1
            for shipment in range(first, end):
                if extra[candidate, shipment] < shipments.fallback[shipment]:
                    item[count], saving[count] = shipment, shipments.fallback[shipment] - extra[candidate, shipment]
                    count += 1
            for place in range(count):
                key[place] = -saving[place] / (shipments.load[item[place]] + 1e-12)
            room, product_room = capacity[candidate], product_capacity[candidate].copy()
            for place in np.argsort(key[:count]):
                load, units, product = (
                    shipments.load[item[place]],
                    shipments.units[item[place]],
                    shipments.product[item[place]],
                )
                share = min(1.0, room / load if load > 0 else 1.0, product_room[product] / units if units > 0 else 1.0)
                change[candidate, closing] -= share * saving[place]
                room -= share * load
                product_room[product] -= share * units


def warm_up() -> None:
    numbers, indices, grid = np.zeros(0), np.zeros(0, int), np.zeros((0, 0))
    _subtract_savings(Shipments(indices, numbers, numbers, indices, numbers), grid, numbers, grid, grid)
