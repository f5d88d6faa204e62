"""Why an instance has no plan: each cause with its size."""

import math
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from scnd_lib.models.flow.instance import Instance
from scnd_lib.models.flow.plan import TOLERANCE
from scnd_lib.models.flow.reach import Reach, least_output, reach, useful_arcs
from scnd_lib.sites import MAX_NAMED, listing, quantity


def shortfalls(instance: Instance) -> list[str]:
    """Causes that need no solve to see."""
    reached = reach(instance, [instance.lanes])
    conflicts = list(instance.sites.conflicts())
    if without_source := list(_sources(instance, reached)):
        return [*conflicts, *_first_few(without_source)]
    cut_off = list(_cut_off(instance, reached))
    too_large = [] if cut_off or not instance.single_source else _first_few(list(_single_sources(instance)))
    return [*conflicts, *cut_off, *_first_few(list(_short_tiers(instance))), *too_large]


def explain(instance: Instance, seconds: float) -> list[str]:
    # Every command imports this module, and few need SciPy and HiGHS.
    from scnd_lib.models.flow.elastic import remedies

    return remedies(instance, seconds)


def _first_few(causes: list[str]) -> list[str]:
    more = len(causes) - MAX_NAMED
    return [*causes[:MAX_NAMED], f"and {more:,} more of this kind"] if more > 0 else causes


def _sources(instance: Instance, reached: Reach) -> Iterator[str]:
    """Demanded products that exist nowhere, traced down their bills to the cause."""
    sites, products = instance.sites, instance.products
    if len(products) == 1:
        return
    recipes = {recipe.product: recipe for recipe in products.recipes}
    is_missing = reached.sends.sum(axis=0) == 0
    queue = np.flatnonzero(is_missing & products.demand.any(axis=0)).tolist()
    for product in queue:
        name, needed = products.ids[product], f"{quantity(products.required[product])} units are needed"
        makers = products.makes[:, product] & (instance.most_output[:, product] > 0)
        if product not in recipes:
            users = [products.ids[made] for made, materials, _ in products.recipes if product in materials]
            role = f", a material of {listing(users)}" if users else ""
            yield f"no {sites.tiers[0]} site supplies {name}{role}: {needed}"
        elif not makers.any():
            yield f"no site can make {name}: {needed}"
        elif len(lacking := [m for m in recipes[product].materials.tolist() if is_missing[m]]):
            queue += [material for material in lacking if material not in queue]
        else:
            materials = listing(products.ids[recipes[product].materials])
            yield f"no site that makes {name} ({listing(sites.ids[makers])}) can get all of {materials}: {needed}"


def _cut_off(instance: Instance, reached: Reach) -> Iterator[str]:
    sites, products = instance.sites, instance.products
    is_unmet = (products.demand > 0) & ~reached.receives
    if not is_unmet.any():
        return
    customers = np.flatnonzero(is_unmet.any(axis=1))
    what = f" with {listing(products.ids[is_unmet.any(axis=0)])}" if len(products) > 1 else ""
    has_lane = np.bincount(instance.lanes.destination, minlength=len(sites))[customers] > 0
    for group, start in (
        (customers[~has_lane], "no lane leads to"),
        (customers[has_lane], "no supplied lane leads to"),
    ):
        if len(group):
            units = quantity(products.demand[group][is_unmet[group]].sum())
            yield f"{start} {listing(sites.ids[group])}{what}: {units} units of demand are out of reach"
    for tier in np.flatnonzero(np.isfinite(sites.max_distance)).tolist():
        if (distance := _distance_that_reaches(instance, tier)) is not None:
            limit = f"max_distance of tier {sites.tiers[tier]} is {quantity(sites.max_distance[tier])}"
            yield f"{limit}; {quantity(math.ceil(distance * 100 - 1e-9) / 100)} would reach every customer"


def _distance_that_reaches(instance: Instance, tier: int) -> float | None:
    """The least `max_distance` of one tier under which no customer is cut off."""
    longer = instance.too_long[instance.too_long.span(instance.sites.in_tier(tier))]
    distances = np.unique(longer.distance)

    def reaches(distance: float) -> bool:
        receives = reach(instance, [instance.lanes, longer[longer.distance <= distance]]).receives
        return bool(receives[instance.products.demand > 0].all())

    least = bisect_left(distances, True, key=reaches)
    return float(distances[least]) if least < len(distances) else None


def _short_tiers(instance: Instance) -> Iterator[str]:
    sites, products, least = instance.sites, instance.products, least_output(instance)
    for tier in range(len(sites.tiers) - 1):
        shortages = [
            _shortage(instance, tier, instance.most_output[:, product], least[tier, product], products.of_name(product))
            for product in np.flatnonzero(least[tier]).tolist()
            if len(products) > 1
        ]
        needed = least[tier] @ products.capacity_use
        in_all = _shortage(instance, tier, instance.most_throughput, needed, "")
        yield from filter(None, shortages if any(shortages) and _holds(instance, tier, needed) else [in_all])


def _holds(instance: Instance, tier: int, needed: float) -> bool:
    """Whether the tier's capacities would do, if no product had a limit of its own."""
    return not _shortage(instance, tier, instance.hard_capacity, needed, "")


def _shortage(instance: Instance, tier: int, limit: np.ndarray, needed: float, of_product: str) -> str:
    sites = instance.sites
    here = sites.in_tier(tier)
    most_open = int(min(sites.max_open[tier], len(here)))
    # Sites that must open come first, then the largest.
    ranked = limit[here][np.lexsort((-limit[here], ~sites.must_open[here]))]
    held = np.cumsum([0, *ranked])
    enough = needed * (1 - TOLERANCE)
    if held[most_open] >= enough:
        return ""
    most, condition, remedy = held[-1], "", ""
    if most >= enough:
        most, condition = held[most_open], f"with max_open {most_open} "
        remedy = f", which takes at least {np.searchsorted(held, enough)} sites"
    size = f"tier {sites.tiers[tier]} is short by {quantity(needed - most)}{of_product}"
    return f"{size}: {condition}it can handle {quantity(most)} of {quantity(needed)}{remedy}"


def _single_sources(instance: Instance) -> Iterator[str]:
    """Customers that no one site can serve whole."""
    sites, products, arcs = instance.sites, instance.products, useful_arcs(instance)
    last = np.flatnonzero(~sites.is_facility[arcs.destination])
    pairs, pair = np.unique(instance.lanes.keys[arcs.lane[last]], return_inverse=True)
    origin, customer = pairs >> 32, pairs & 0xFFFFFFFF
    wanted = products.demand[arcs.destination[last], arcs.product[last]] * (1 - TOLERANCE)
    fits = wanted <= products.capacity[arcs.origin[last], arcs.product[last]]
    has_all = np.bincount(pair, fits, len(pairs)) == (products.demand > 0).sum(axis=1)[customer]
    room = np.full(len(sites), -np.inf)
    np.maximum.at(room, customer[has_all], instance.hard_capacity[origin[has_all]])
    load = products.demand @ products.capacity_use
    for site in np.flatnonzero((instance.demand > 0) & (load * (1 - TOLERANCE) > room)).tolist():
        start = f"{sites.ids[site]} must come from one site (single_source)"
        if room[site] < 0:
            yield f"{start}, but none that reaches it can send the whole of each product that it demands"
        else:
            excess = f"{quantity(load[site] - room[site])} more than the largest that reaches it"
            yield f"{start}, but it takes {quantity(load[site])}: {excess}, which holds {quantity(room[site])}"
