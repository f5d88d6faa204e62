"""Turns a chromosome of deliveries into flows, with the repair that the paper leaves out.

A gene lies in [0, 1] and belongs to one arc from a centre to a customer. The genes of one customer and product
split that demand in proportion, and the plants then supply the centres greedily.
"""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import kernel
from scnd_lib.models.production.instance import Instance
from scnd_lib.models.production.processes import ROUNDING, whole_below
from scnd_lib.models.production.tables import DC, PLANT

# What a unit's share of a plant's scarce limits counts for against its cost, in one attempt after another.
STRAIN_WEIGHTS = (0.0, 0.1, 0.3, 1.0, 1e6)


class Decoder(NamedTuple):
    # By arc. The cost of an arc from a plant includes production.
    origin: np.ndarray
    destination: np.ndarray
    product: np.ndarray
    process: np.ndarray
    unit_cost: np.ndarray
    # The arc of each gene, and where the genes of each customer and product start.
    gene_arc: np.ndarray
    group_start: np.ndarray
    # A row for each attempt: the plants' arcs in the order in which they are filled.
    supply_orders: np.ndarray
    # By site and product.
    demand: np.ndarray
    most_handled: np.ndarray
    # By site. `use_cost` is what a site costs more if it is used.
    capacity: np.ndarray
    use_cost: np.ndarray
    # By process or by site, and then by plant limit.
    per_unit: np.ndarray
    per_setup: np.ndarray
    limit: np.ndarray
    setup_cost: np.ndarray


def open_when_idle(instance: Instance) -> np.ndarray:
    sites = instance.sites
    return sites.must_open | ((sites.open_cost < 0) & ~sites.must_close)


def make_decoder(instance: Instance) -> Decoder:
    arcs, processes, sites = instance.arcs, instance.processes, instance.sites
    is_usable, tier = instance.most_flow > 0, sites.tier[arcs.origin]
    gene_arc, supply = np.flatnonzero(is_usable & (tier == DC)), np.flatnonzero(is_usable & (tier == PLANT))
    process_at = np.full(instance.demand.shape, -1)
    process_at[processes.site, processes.product] = np.arange(len(processes))
    process = process_at[arcs.origin, arcs.product]
    unit_cost = instance.flow_cost + np.append(processes.unit_cost, 0.0)[process]
    per_unit, per_setup, limit = (np.column_stack(part) for part in zip(*instance.plant_limits.values(), strict=True))

    strain = (per_unit / np.maximum(limit[processes.site], ROUNDING)).sum(axis=1)[process[supply]]
    strain *= unit_cost[supply].sum() / strain.sum() if strain.any() else 0.0
    # Bulky products choose their plants first.
    precedence = arcs.product[supply], -instance.volume[arcs.product[supply]]
    orders = [supply[np.lexsort((unit_cost[supply] + weight * strain, *precedence))] for weight in STRAIN_WEIGHTS]
    group = arcs.product[gene_arc] * len(sites) + arcs.destination[gene_arc]
    fields = Decoder(
        origin=arcs.origin,
        destination=arcs.destination,
        product=arcs.product,
        process=process,
        unit_cost=unit_cost,
        gene_arc=gene_arc,
        group_start=np.append(np.flatnonzero(np.diff(group, prepend=-1)), len(group)),
        supply_orders=np.array(orders),
        demand=instance.demand,
        most_handled=instance.most_handled,
        capacity=whole_below(instance.capacity),
        use_cost=np.where(open_when_idle(instance), 0.0, sites.open_cost),
        per_unit=per_unit,
        per_setup=per_setup,
        limit=limit * (1 + ROUNDING),
        setup_cost=processes.setup_cost,
    )
    # Writable copies in one layout, so that every instance shares one compiled kernel.
    return Decoder(*(np.array(field, order="C") for field in fields))


@kernel
def _deliver(decoder: Decoder, genes: np.ndarray, flow: np.ndarray, sent: np.ndarray, total: np.ndarray) -> None:
    """Splits each demand as its genes say. What a full centre cannot take goes to the next one with room."""
    for group in range(len(decoder.group_start) - 1):
        start, end = decoder.group_start[group], decoder.group_start[group + 1]
        first = decoder.gene_arc[start]
        product = decoder.product[first]
        demand = decoder.demand[decoder.destination[first], product]
        weight = 1e-300
        for gene in range(start, end):
            weight += genes[gene]
        placed, weight_so_far = 0.0, 0.0
        for step in range(2 * (end - start)):
            is_first_pass = start + step < end
            gene = start + step if is_first_pass else 2 * start + step - end
            if is_first_pass:
                weight_so_far += genes[gene]
            elif placed == demand:
                break
            due = np.rint(demand * weight_so_far / weight) if is_first_pass else demand
            arc = decoder.gene_arc[gene]
            centre = decoder.origin[arc]
            room = min(
                decoder.capacity[centre] - total[centre], decoder.most_handled[centre, product] - sent[centre, product]
            )
            units = min(due - placed, room)
            flow[arc] += units
            sent[centre, product] += units
            total[centre] += units
            placed += units


@kernel
def _supply(decoder: Decoder, order: np.ndarray, flow: np.ndarray, sent: np.ndarray, total: np.ndarray) -> float:
    """Fills the plants' arcs in order, within every limit, and returns the units made.

    `sent` and `total` come holding the centres' deliveries, and a centre's `sent` falls as it is supplied.
    """
    left = decoder.limit.copy()
    made = 0.0
    for arc in order:
        plant, centre, product = decoder.origin[arc], decoder.destination[arc], decoder.product[arc]
        flow[arc] = 0.0
        if sent[centre, product] == 0:
            continue
        process = decoder.process[arc]
        setups = 1.0 if sent[plant, product] == 0 else 0.0
        units = min(sent[centre, product], decoder.most_handled[plant, product] - sent[plant, product])
        units = min(units, decoder.capacity[plant] - total[plant])
        for kind in range(left.shape[1]):
            if decoder.per_unit[process, kind] > 0:
                free = left[plant, kind] - setups * decoder.per_setup[process, kind]
                units = min(units, np.floor(free / decoder.per_unit[process, kind]))
        if units <= 0:
            continue
        for kind in range(left.shape[1]):
            left[plant, kind] -= units * decoder.per_unit[process, kind] + setups * decoder.per_setup[process, kind]
        flow[arc] = units
        sent[centre, product] -= units
        sent[plant, product] += units
        total[plant] += units
        made += units
    return made


@kernel
def _cost(decoder: Decoder, flow: np.ndarray) -> float:
    is_used, is_made = np.zeros(len(decoder.use_cost)), np.zeros(len(decoder.setup_cost))
    cost = 0.0
    for arc in range(len(flow)):
        if flow[arc] > 0:
            site, process = decoder.origin[arc], decoder.process[arc]
            cost += flow[arc] * decoder.unit_cost[arc] + (1 - is_used[site]) * decoder.use_cost[site]
            is_used[site] = 1
            if process >= 0:
                cost += (1 - is_made[process]) * decoder.setup_cost[process]
                is_made[process] = 1
    return cost


@kernel
def decode(decoder: Decoder, genes: np.ndarray, flow: np.ndarray) -> tuple[float, float]:
    """Writes the flow of each arc into zeros, and returns its cost and the units that reach customers."""
    sent, total = np.zeros(decoder.demand.shape), np.zeros(len(decoder.capacity))
    _deliver(decoder, genes, flow, sent, total)
    delivered, made = total.sum(), 0.0
    for attempt in range(len(decoder.supply_orders)):
        made = _supply(decoder, decoder.supply_orders[attempt], flow, sent.copy(), total.copy())
        if made == delivered:
            break
    return _cost(decoder, flow), made
