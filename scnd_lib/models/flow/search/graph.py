"""The residual graph of a flow on the core lanes, with a journal that undoes a rejected change.

Site s has node 2s, where goods enter, and node 2s + 1, where they leave. Arc s joins the two; for a first-tier
site it starts at the root instead, and for a customer it brings unmet demand from the root at a high cost. The
other arcs are lanes. The root, the last node, has no balance to keep, and its price is always 0.

Invariant: on an arc between open sites, flow is 0 if the reduced cost is positive and at capacity if it is
negative. `totals[VALUE]` is then a lower bound on the cost of the flows, and equals it once no node has excess.
"""

from typing import NamedTuple

import numpy as np

from scnd_lib.kernels import as_int, inner_kernel
from scnd_lib.models.flow.search.network import Network

VALUE, TOLERANCE, SAVED_VALUE = range(3)
NUM_PENDING, NUM_SAVED_ARCS, NUM_SAVED_NODES, TRIAL, SEARCH, WORK = range(6)

ARC = np.dtype([("cost", "f8"), ("capacity", "f8"), ("flow", "f8"), ("tail", "u4"), ("head", "u4")], align=True)
NODE = np.dtype(
    [
        ("price", "f8"),
        ("excess", "f8"),
        # Of the search numbered `reached`; `via` is the arc that it came by, or -1 at its start.
        ("distance", "f8"),
        ("reached", "i8"),
        ("via", "i4"),
        # Its lanes lie in `entries`: first those with flow, then the others to open sites, then the rest.
        ("first", "u4"),
        ("used_end", "u4"),
        ("active_end", "u4"),
        ("end", "u4"),
        ("is_pending", "u1"),
        ("saved", "i8"),
    ],
    align=True,
)
ENTRY = np.dtype([("cost", "f8"), ("arc", "u4"), ("other", "u4")], align=True)
PAIR = np.dtype([("value", "f8"), ("index", "i8")], align=True)


class Graph(NamedTuple):
    arcs: np.ndarray
    nodes: np.ndarray
    entries: np.ndarray
    # Where an arc lies in `entries`, at its head (column 0) and its tail (column 1).
    place: np.ndarray
    is_open: np.ndarray
    pending: np.ndarray
    # The journal: each arc's flow and node's price before the present trial first changed it.
    arc_saved: np.ndarray
    saved_flows: np.ndarray
    saved_prices: np.ndarray
    # Room for a search.
    heap: np.ndarray
    settled: np.ndarray
    totals: np.ndarray
    counts: np.ndarray


def make_graph(network: Network, lanes: np.ndarray) -> Graph:
    """With no flow and no lane active."""
    sites, num_sites = network.sites, network.num_sites
    num_nodes, num_arcs = 2 * num_sites + 1, num_sites + len(lanes)
    every_site = np.arange(num_sites)
    arcs = np.zeros(num_arcs, ARC)
    site_tail = np.where(sites.is_facility & (sites.tier > 0), 2 * every_site, num_nodes - 1)
    arcs["tail"] = np.concatenate([site_tail, 2 * network.lanes.origin[lanes] + 1])
    arcs["head"] = np.concatenate([2 * every_site + sites.is_facility, 2 * network.lanes.destination[lanes]])
    arcs["cost"] = np.concatenate([np.where(sites.is_facility, 0, network.shortage_cost), network.lanes.cost[lanes]])
    arcs["capacity"] = np.concatenate([network.most, network.lane_limit(lanes)])

    owner = np.concatenate([arcs["head"][num_sites:], arcs["tail"][num_sites:]])
    order = np.argsort(owner, kind="stable")
    entries = np.zeros(len(owner), ENTRY)
    entries["arc"] = np.tile(np.arange(num_sites, num_arcs), 2)[order]
    entries["other"] = np.roll(owner, len(lanes))[order]
    entries["cost"] = arcs["cost"][entries["arc"]]
    place = np.zeros((num_arcs, 2), np.uint32)
    place[entries["arc"], owner[order] % 2] = np.arange(len(owner))

    nodes = np.zeros(num_nodes, NODE)
    nodes["end"] = np.searchsorted(owner[order], np.arange(num_nodes), side="right")
    nodes["first"] = nodes["used_end"] = nodes["active_end"] = np.searchsorted(owner[order], np.arange(num_nodes))
    counts = np.zeros(6, np.int64)
    counts[TRIAL] = 1
    return Graph(
        arcs,
        nodes,
        entries,
        place,
        is_open=np.zeros(num_sites, bool),
        pending=np.zeros(num_nodes, np.int64),
        arc_saved=np.zeros(num_arcs, np.int64),
        saved_flows=np.zeros(num_arcs, PAIR),
        saved_prices=np.zeros(num_nodes, PAIR),
        heap=np.zeros(2 * num_arcs + num_nodes, PAIR),
        settled=np.zeros(num_nodes, np.int64),
        totals=np.array([0.0, network.tolerance, 0.0]),
        counts=counts,
    )


@inner_kernel
def _move_entry(graph: Graph, arc: int, side: int, target: int) -> None:
    source = graph.place[arc, side]
    moved, displaced = graph.entries[source], graph.entries[target]
    graph.place[displaced.arc, side], graph.place[arc, side] = source, target
    moved.cost, displaced.cost = displaced.cost, moved.cost
    moved.arc, displaced.arc = displaced.arc, moved.arc
    moved.other, displaced.other = displaced.other, moved.other


@inner_kernel
def set_active(graph: Graph, arc: int, is_active: bool) -> None:
    """For a lane without flow, whose state this changes."""
    for side in range(2):
        node = graph.nodes[graph.arcs[arc].tail if side else graph.arcs[arc].head]
        target = as_int(node.active_end) - (not is_active)
        _move_entry(graph, arc, side, target)
        node.active_end = target + is_active


@inner_kernel
def write_flow(graph: Graph, arc: int, flow: float) -> None:
    """Keeps the lists of lanes with flow in step, but neither the journal nor the excesses."""
    is_used = flow > 0
    if arc >= len(graph.is_open) and is_used != (graph.arcs[arc].flow > 0):
        for side in range(2):
            node = graph.nodes[graph.arcs[arc].tail if side else graph.arcs[arc].head]
            target = as_int(node.used_end) - (not is_used)
            _move_entry(graph, arc, side, target)
            node.used_end = target + is_used
    graph.arcs[arc].flow = flow


@inner_kernel
def change_flow(graph: Graph, arc: int, flow: float) -> None:
    """Leaves the excesses to the caller."""
    if graph.arc_saved[arc] != graph.counts[TRIAL]:
        graph.arc_saved[arc] = graph.counts[TRIAL]
        saved = graph.saved_flows[graph.counts[NUM_SAVED_ARCS]]
        saved.index, saved.value = arc, graph.arcs[arc].flow
        graph.counts[NUM_SAVED_ARCS] += 1
    write_flow(graph, arc, flow)


@inner_kernel
def change_price(graph: Graph, index: int, price: float) -> None:
    node = graph.nodes[index]
    if node.saved != graph.counts[TRIAL]:
        node.saved = graph.counts[TRIAL]
        saved = graph.saved_prices[graph.counts[NUM_SAVED_NODES]]
        saved.index, saved.value = index, node.price
        graph.counts[NUM_SAVED_NODES] += 1
    node.price = price


@inner_kernel
def add_excess(graph: Graph, index: int, amount: float) -> None:
    node = graph.nodes[index]
    if index == len(graph.nodes) - 1:
        return
    node.excess += amount
    if not node.is_pending:
        node.is_pending = True
        graph.pending[graph.counts[NUM_PENDING]] = index
        graph.counts[NUM_PENDING] += 1


@inner_kernel
def reduced_cost(graph: Graph, index: int) -> float:
    arc = graph.arcs[index]
    return arc.cost + graph.nodes[arc.tail].price - graph.nodes[arc.head].price


@inner_kernel
def force_flow(graph: Graph, index: int, flow: float) -> None:
    """Sets one arc's flow, which leaves excess at its ends."""
    arc = graph.arcs[index]
    change = flow - arc.flow
    if change != 0:
        graph.totals[VALUE] += change * reduced_cost(graph, index)
        change_flow(graph, index, flow)
        add_excess(graph, as_int(arc.tail), -change)
        add_excess(graph, as_int(arc.head), change)


@inner_kernel
def commit(graph: Graph) -> None:
    graph.counts[TRIAL] += 1
    graph.counts[NUM_SAVED_ARCS] = graph.counts[NUM_SAVED_NODES] = 0
    graph.totals[SAVED_VALUE] = graph.totals[VALUE]


@inner_kernel
def roll_back(graph: Graph) -> None:
    """To the last commit, which had no excess. Every lane that had flow then must be active."""
    for count in range(graph.counts[NUM_SAVED_ARCS]):
        write_flow(graph, graph.saved_flows[count].index, graph.saved_flows[count].value)
    for count in range(graph.counts[NUM_SAVED_NODES]):
        graph.nodes[graph.saved_prices[count].index].price = graph.saved_prices[count].value
    for count in range(graph.counts[NUM_PENDING]):
        node = graph.nodes[graph.pending[count]]
        node.excess, node.is_pending = 0.0, False
    graph.counts[NUM_PENDING] = 0
    graph.totals[VALUE] = graph.totals[SAVED_VALUE]
    commit(graph)
