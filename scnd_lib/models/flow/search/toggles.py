"""Opens and closes sites in a graph, keeping its invariant."""

import numpy as np

from scnd_lib.kernels import as_bool, as_int, inner_kernel, lean_kernel
from scnd_lib.models.flow.search.graph import (
    VALUE,
    WORK,
    Graph,
    add_excess,
    change_price,
    commit,
    force_flow,
    reduced_cost,
    roll_back,
    set_active,
)
from scnd_lib.models.flow.search.rebalance import BALANCED, pop, push, rebalance


@inner_kernel
def _set_open(graph: Graph, site: int, is_open: bool) -> None:
    """For a site without flow."""
    graph.is_open[site] = is_open
    for index in range(2 * site, 2 * site + 2):
        node = graph.nodes[index]
        graph.counts[WORK] += node.end - node.first
        if is_open:
            for place in range(node.first, node.end):
                if graph.is_open[graph.entries[place].other >> 1]:
                    set_active(graph, as_int(graph.entries[place].arc), is_open)
        else:
            while node.active_end > node.first:
                set_active(graph, as_int(graph.entries[node.active_end - 1].arc), is_open)


@inner_kernel
def _drain(graph: Graph, site: int) -> None:
    for index in range(2 * site, 2 * site + 2):
        node = graph.nodes[index]
        while node.used_end > node.first:
            force_flow(graph, as_int(graph.entries[node.used_end - 1].arc), 0.0)
    force_flow(graph, site, 0.0)


@inner_kernel
def _fill(graph: Graph, site: int) -> None:
    """Gives a site that has just opened the flow that pays at its neighbours' prices, and prices to match.

    It buys from the cheapest lanes in and sells to the dearest lanes out, while that gains and there is room.
    """
    half = len(graph.heap) // 2
    offers, bids, num_offers, num_bids = graph.heap[:half], graph.heap[half:], as_int(0), as_int(0)
    for place in range(graph.nodes[2 * site].first, graph.nodes[2 * site].active_end):
        entry = graph.entries[place]
        num_offers = push(offers, num_offers, graph.nodes[entry.other].price + entry.cost, as_int(entry.arc))
    for place in range(graph.nodes[2 * site + 1].first, graph.nodes[2 * site + 1].active_end):
        entry = graph.entries[place]
        num_bids = push(bids, num_bids, entry.cost - graph.nodes[entry.other].price, as_int(entry.arc))

    own = graph.arcs[site]
    is_first_tier = own.tail != 2 * site
    bought_at, sold_at, room = -np.inf, np.inf, own.capacity
    while True:
        offer = 0.0 if is_first_tier else offers[0].value if num_offers else np.inf
        bid = -bids[0].value if num_bids else -np.inf
        if room <= 0 or offer + own.cost >= bid:
            break
        inbound, outbound = graph.arcs[site if is_first_tier else offers[0].index], graph.arcs[bids[0].index]
        room_in = np.inf if is_first_tier else inbound.capacity - inbound.flow
        room_out = outbound.capacity - outbound.flow
        amount = min(room, room_in, room_out)
        bought_at, sold_at, room = offer, bid, room - amount
        # The site stays in balance, so its stale prices cancel out of the value.
        force_flow(graph, site, own.capacity - room)
        force_flow(graph, bids[0].index, outbound.capacity if amount == room_out else outbound.flow + amount)
        if amount == room_out:
            num_bids = pop(bids, num_bids)
        if not is_first_tier:
            force_flow(graph, offers[0].index, inbound.capacity if amount == room_in else inbound.flow + amount)
            if amount == room_in:
                num_offers = pop(offers, num_offers)

    # Any prices in bought_at..offer and bid..sold_at keep the invariant on the lanes.
    if room <= 0 and own.capacity > 0:
        entering, leaving = bought_at, sold_at
    else:
        low, high = max(bought_at, bid - own.cost), min(offer, sold_at - own.cost)
        entering = 0.0 if is_first_tier else high if high < np.inf else low if low > -np.inf else 0.0
        leaving = entering + own.cost if own.capacity > 0 else max(bid, entering)
    change_price(graph, 2 * site, entering)
    change_price(graph, 2 * site + 1, leaving)


@lean_kernel
def try_toggles(graph: Graph, sites: np.ndarray, most_value: float) -> bool:
    """Opens or closes each site and re-optimises the flows. If they would cost more than given, nothing changes."""
    # Until the end, a site that closes is marked by its complement.
    for count in range(len(sites)):
        if graph.is_open[sites[count]]:
            _drain(graph, sites[count])
            _set_open(graph, sites[count], as_bool(False))
            sites[count] = ~sites[count]
    for site in sites:
        if site >= 0:
            _set_open(graph, site, as_bool(True))
            _fill(graph, site)
    is_kept = rebalance(graph, most_value, np.inf) == BALANCED
    if is_kept:
        commit(graph)
    else:
        for site in sites:
            if site < 0:
                _set_open(graph, ~site, as_bool(True))
        roll_back(graph)
    for count in range(len(sites)):
        if sites[count] < 0:
            sites[count] = ~sites[count]
        elif not is_kept:
            _set_open(graph, sites[count], as_bool(False))
    return is_kept


@lean_kernel
def load(graph: Graph, is_open: np.ndarray, flows: np.ndarray, demand: np.ndarray) -> None:
    """Puts any flows into a new graph that has any prices, and changes them as little as the invariant allows."""
    for site in range(len(is_open)):
        if is_open[site]:
            _set_open(graph, site, as_bool(True))
        add_excess(graph, 2 * site, -demand[site])
        graph.totals[VALUE] += demand[site] * graph.nodes[2 * site].price
    for index in range(len(flows)):
        arc = graph.arcs[index]
        if is_open[arc.head >> 1] and (index < len(is_open) or is_open[arc.tail >> 1]):
            reduced, noise = reduced_cost(graph, index), 1e-12 * (arc.cost + abs(graph.nodes[arc.head].price))
            force_flow(graph, index, arc.capacity if reduced < -noise else 0.0 if reduced > noise else flows[index])


@lean_kernel
def settle(graph: Graph) -> None:
    """Makes a balanced graph the state that a rejected trial returns to, with its cost free of rounding drift."""
    graph.totals[VALUE] = 0.0
    for arc in graph.arcs:
        graph.totals[VALUE] += arc.cost * arc.flow
    commit(graph)
