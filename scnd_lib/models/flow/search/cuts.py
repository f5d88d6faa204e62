"""Cuts that round the number of open sites in a cluster.

Take a cluster of sites in one tier, and a zone that lies downstream of it (or upstream: the two mirror each other).
The zone's rim can take in at most R, so the cluster's net flow z into the zone is at most R. If the k + 1 smallest
capacities in the cluster add up to R + μ, then k + 1 open sites leave at least μ unused, and each further one as much:

    z ≤ Σ capacity × open − μ × (Σ open − k).

For a cluster whose fractional openings add up to k + θ, the violation is z − θ R plus a constant, so the best zone
is a minimum cut. Lanes enter z with a positive sign only, so a cut stays valid for lanes outside the core.
"""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import as_int, inner_kernel, lean_kernel
from scnd_lib.models.flow.search.network import Network

MAX_CLUSTER = 8
# Of a site's capacity.
MIN_VIOLATION = 0.01
FRACTIONAL = 0.02


class Support(NamedTuple):
    """The fractional solution, with lanes listed by the site that they leave in the direction of search.

    Site s is node 2s on its near side and 2s + 1 on its far side. Edges are paired: e ^ 1 is the reverse of e.
    """

    opening: np.ndarray
    throughput: np.ndarray
    most: np.ndarray
    tier: np.ndarray
    is_free: np.ndarray
    is_terminal: np.ndarray
    edge_start: np.ndarray
    edges: np.ndarray
    edge_head: np.ndarray
    edge_capacity: np.ndarray
    # Every core lane, with or without flow.
    lane_start: np.ndarray
    lanes: np.ndarray
    lane_end: np.ndarray
    lane_flow: np.ndarray


class Scratch(NamedTuple):
    pushed: np.ndarray
    absorbed: np.ndarray
    reached: np.ndarray
    via: np.ndarray
    queue: np.ndarray
    touched: np.ndarray
    cluster: np.ndarray
    capacities: np.ndarray
    affinity: np.ndarray
    stamp: np.ndarray


class Rows(NamedTuple):
    """Cuts as Σ value × variable ≥ rhs. Variables are openings, then throughputs, then the core's flows."""

    start: np.ndarray
    variable: np.ndarray
    value: np.ndarray
    rhs: np.ndarray


def separate(network: Network, lanes: np.ndarray, solution: np.ndarray, is_downstream: bool, seeds: np.ndarray) -> Rows:
    """The most violated cut of a cluster grown from each seed."""
    support = _support(network, lanes, solution, is_downstream)
    num_sites, num_edges = network.num_sites, len(support.edges)
    scratch = Scratch(
        pushed=np.zeros(num_edges),
        absorbed=np.zeros(num_sites),
        reached=np.zeros(2 * num_sites, np.int64),
        via=np.zeros(2 * num_sites, np.int64),
        queue=np.zeros(2 * num_sites, np.int64),
        touched=np.zeros(4 * num_edges + 4 * num_sites, np.int64),
        cluster=np.zeros(MAX_CLUSTER, np.int64),
        capacities=np.zeros(MAX_CLUSTER),
        affinity=np.zeros(num_sites),
        stamp=np.zeros(1, np.int64),
    )
    room = 100 * len(seeds) + 2 * (len(lanes) + 2 * num_sites)
    rows = Rows(np.zeros(len(seeds) + 1, np.int64), np.zeros(room, np.int64), np.zeros(room), np.zeros(len(seeds)))
    count = _separate(support, scratch, seeds, rows)
    return Rows(
        rows.start[: count + 1], rows.variable[: rows.start[count]], rows.value[: rows.start[count]], rows.rhs[:count]
    )


def _support(network: Network, lanes: np.ndarray, solution: np.ndarray, is_downstream: bool) -> Support:
    sites, num_sites = network.sites, network.num_sites
    opening, throughput, flow = (part.copy() for part in np.split(solution, [num_sites, 2 * num_sites]))
    near, far = (end[lanes].astype(np.int64) for end in (network.lanes.origin, network.lanes.destination))
    if not is_downstream:
        near, far = far, near
    is_used = flow > 2e-3 * network.lane_limit(lanes)
    every_site = np.arange(num_sites)
    tails = np.concatenate([2 * every_site, 2 * near[is_used] + 1])
    heads = np.concatenate([2 * every_site + 1, 2 * far[is_used]])
    edge_tail, edge_head = np.column_stack([tails, heads]).ravel(), np.column_stack([heads, tails]).ravel()
    capacity = np.concatenate([throughput, flow[is_used]])

    def grouped(owner: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        return np.concatenate([[0], np.bincount(owner, minlength=count).cumsum()]), np.argsort(owner, kind="stable")

    return Support(
        opening,
        throughput,
        network.most.copy(),
        sites.tier.astype(np.int64),
        sites.needs_decision & (network.most > 0),
        ~sites.is_facility if is_downstream else sites.tier == 0,
        *grouped(edge_tail, 2 * num_sites),
        edge_head,
        np.column_stack([capacity, np.zeros(len(capacity))]).ravel(),
        *grouped(near, num_sites),
        far,
        flow,
    )


@inner_kernel
def _room(support: Support, scratch: Scratch, edge: int, share: float) -> float:
    """A site's edge is cut by counting the site into the rim, which costs its capacity × `share`."""
    capacity = support.edge_capacity[edge]
    if edge < 2 * len(support.most):
        capacity = min(capacity, share * support.most[edge >> 1])
    return capacity - scratch.pushed[edge]


@inner_kernel
def _push_to(support: Support, scratch: Scratch, node: int, share: float, num_touched: int) -> int:
    """Sends what the search tree's path to a terminal can still carry."""
    site = node >> 1
    amount, at = share * support.most[site] - scratch.absorbed[site], node
    while scratch.via[at] >= 0:
        amount = min(amount, _room(support, scratch, scratch.via[at], share))
        at = support.edge_head[scratch.via[at] ^ 1]
    if amount <= 1e-6 * support.most[site]:
        return num_touched
    scratch.absorbed[site] += amount
    scratch.touched[num_touched], at = ~site, node
    num_touched += 1
    while scratch.via[at] >= 0:
        edge = scratch.via[at]
        if scratch.pushed[edge] == 0:
            scratch.touched[num_touched] = edge
            num_touched += 1
        scratch.pushed[edge] += amount
        scratch.pushed[edge ^ 1] -= amount
        at = support.edge_head[edge ^ 1]
    return num_touched


@inner_kernel
def _find_zone(support: Support, scratch: Scratch, size: int, share: float) -> int:
    """By maximum flow. Returns how many nodes of `queue` are on the cluster's side, the cluster's own first."""
    num_touched, touched_before, count = as_int(0), -1, 0
    while touched_before < num_touched:
        touched_before = num_touched
        scratch.stamp[0] += 1
        stamp, count, scanned = scratch.stamp[0], size, 0
        for member in range(size):
            node = scratch.queue[member] = 2 * scratch.cluster[member] + 1
            scratch.reached[node], scratch.via[node] = stamp, -1
        while scanned < count:
            node = scratch.queue[scanned]
            scanned += 1
            is_terminal = node & 1 == 0 and support.is_terminal[node >> 1]
            if is_terminal and num_touched < len(scratch.touched) - len(scratch.queue):
                num_touched = _push_to(support, scratch, node, share, num_touched)
            for place in range(support.edge_start[node], support.edge_start[node + 1]):
                edge = support.edges[place]
                head = support.edge_head[edge]
                if scratch.reached[head] == stamp or (is_terminal and head == node + 1):
                    continue
                if _room(support, scratch, edge, share) > 1e-5 * support.most[head >> 1]:
                    scratch.reached[head], scratch.via[head], scratch.queue[count] = stamp, edge, head
                    count += 1
    for place in range(num_touched):
        item = scratch.touched[place]
        if item < 0:
            scratch.absorbed[~item] = 0.0
        else:
            scratch.pushed[item] = scratch.pushed[item ^ 1] = 0.0
    return count


@inner_kernel
def _add_term(rows: Rows, end: int, index: int, value: float) -> int:
    rows.variable[end], rows.value[end] = index, value
    return end + 1


@inner_kernel
def _write_zone(
    support: Support, scratch: Scratch, size: int, count: int, rows: Rows, end: int
) -> tuple[int, float, float]:
    """Writes −z from `end` on. Returns the new end, z, and what the rim can take."""
    num_sites, stamp, net_flow, rim = len(support.most), scratch.stamp[0], 0.0, 0.0
    for place in range(count):
        node = scratch.queue[place]
        site = node >> 1
        if node & 1 == 0:
            rim += support.most[site] * (scratch.reached[node + 1] != stamp)
            continue
        if place >= size:
            if scratch.reached[node - 1] != stamp:
                continue
            end = _add_term(rows, end, num_sites + site, 1.0)
            net_flow -= support.throughput[site]
        for position in range(support.lane_start[site], support.lane_start[site + 1]):
            lane = support.lanes[position]
            if scratch.reached[2 * support.lane_end[lane]] == stamp:
                end = _add_term(rows, end, 2 * num_sites + lane, -1.0)
                net_flow += support.lane_flow[lane]
    return end, net_flow, rim


@inner_kernel
def _best_rounding(
    support: Support, scratch: Scratch, size: int, net_flow: float, rim: float
) -> tuple[float, float, float]:
    """Returns the violation, μ, and a floor to which small capacities are raised, as that can make μ larger."""
    total = 0.0
    for member in range(size):
        total += support.opening[scratch.cluster[member]]
        place, capacity = member, support.most[scratch.cluster[member]]
        while place > 0 and scratch.capacities[place - 1] > capacity:
            scratch.capacities[place] = scratch.capacities[place - 1]
            place -= 1
        scratch.capacities[place] = capacity
    whole, best = int(total), (-np.inf, 0.0, 0.0)
    for lowest in range(size):
        floor, unused, held = scratch.capacities[lowest], -rim, 0.0
        for member in range(size):
            unused += max(floor, scratch.capacities[member]) * (member <= whole)
            held += max(floor, support.most[scratch.cluster[member]]) * support.opening[scratch.cluster[member]]
        unused = min(unused, floor)
        violation = net_flow - held + unused * (total - whole)
        if unused > 0 and violation > best[0]:
            best = (violation, unused, floor)
    return best


@inner_kernel
def _closest_peer(support: Support, scratch: Scratch, size: int) -> int:
    """The site of the cluster's tier that shares most of its partners with it, or -1."""
    best, best_score, tier, count = -1, 0.0, support.tier[scratch.cluster[0]], 0
    for member in range(size):
        node = 2 * scratch.cluster[member] + 1
        for edge in support.edges[support.edge_start[node] : support.edge_start[node + 1]]:
            partner = support.edge_head[edge]
            if partner == node - 1:
                continue
            share = support.edge_capacity[edge] / max(support.throughput[partner >> 1], 1e-12)
            for back in support.edges[support.edge_start[partner] : support.edge_start[partner + 1]]:
                peer = support.edge_head[back] >> 1
                if support.tier[peer] == tier and support.is_free[peer] and share * support.edge_capacity[back ^ 1] > 0:
                    if scratch.affinity[peer] == 0:
                        scratch.queue[count] = peer
                        count += 1
                    scratch.affinity[peer] += share * support.edge_capacity[back ^ 1]
    for member in range(size):
        scratch.affinity[scratch.cluster[member]] = 0.0
    for peer in scratch.queue[:count]:
        score = scratch.affinity[peer] / max(support.throughput[peer], 1e-12)
        if score > best_score:
            best, best_score = peer, score
        scratch.affinity[peer] = 0.0
    return best


@lean_kernel
def _separate(support: Support, scratch: Scratch, seeds: np.ndarray, rows: Rows) -> int:
    num_rows, longest = 0, len(support.lanes) + 2 * len(support.most)
    for seed in seeds:
        first = rows.start[num_rows]
        if first + 2 * longest > len(rows.variable):
            break
        best_score, last, total, peer = 0.0, first, 0.0, seed
        for size in range(1, len(scratch.cluster) + 1):
            scratch.cluster[size - 1] = peer
            total += support.opening[peer]
            whole = int(total)
            if FRACTIONAL < total - whole < 1 - FRACTIONAL:
                count = _find_zone(support, scratch, size, total - whole)
                # Written behind the best cut so far, and moved onto it if it is better.
                end, net_flow, rim = _write_zone(support, scratch, size, count, rows, last)
                violation, unused, floor = _best_rounding(support, scratch, size, net_flow, rim)
                score = violation / (end - last + size) ** 0.25
                if violation > MIN_VIOLATION * floor and score > best_score:
                    for site in scratch.cluster[:size]:
                        end = _add_term(rows, end, site, max(floor, support.most[site]) - unused)
                    for place in range(end - last):
                        _add_term(rows, first + place, rows.variable[last + place], rows.value[last + place])
                    best_score, last, rows.rhs[num_rows] = score, first + end - last, -whole * unused
            peer = _closest_peer(support, scratch, size)
            if peer < 0:
                break
        if last > first:
            num_rows += 1
            rows.start[num_rows] = last
    return num_rows
