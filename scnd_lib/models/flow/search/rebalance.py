"""Successive shortest paths: removes all excess from a graph at least cost.

Each path raises a lower bound on the final cost, so a change that cannot pay is given up early. A search starts at
the excess and ends at the root or at an opposite excess, so its work does not grow with the size of the network.
"""

import numpy as np

from scnd_lib.kernels import as_int, inner_kernel, lean_kernel
from scnd_lib.models.flow.search.graph import (
    NUM_PENDING,
    SEARCH,
    TOLERANCE,
    VALUE,
    WORK,
    Graph,
    change_flow,
    change_price,
)

BALANCED, TOO_DEAR, UNFINISHED = range(3)
# Searching from several nodes at once raises the bound faster, but each path then pays for all of them.
MAX_SOURCES = 32


@inner_kernel
def push(heap: np.ndarray, size: int, value: float, index: int) -> int:
    """Onto a min-heap of PAIR records. Returns the new size."""
    place = size
    while place > 0 and heap[(place - 1) >> 1].value > value:
        parent = (place - 1) >> 1
        heap[place].value, heap[place].index = heap[parent].value, heap[parent].index
        place = parent
    heap[place].value, heap[place].index = value, index
    return size + 1


@inner_kernel
def pop(heap: np.ndarray, size: int) -> int:
    """Removes heap[0]. Returns the new size."""
    size -= 1
    value, index, place = heap[size].value, heap[size].index, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and heap[child + 1].value < heap[child].value
        if heap[child].value >= value:
            break
        heap[place].value, heap[place].index = heap[child].value, heap[child].index
        place = child
    heap[place].value, heap[place].index = value, index
    return size


@inner_kernel
def _search(graph: Graph, num_sources: int, sign: float, reach: float) -> tuple[int, float, int]:
    """Dijkstra from settled[:num_sources], downstream from a surplus (sign 1) or upstream from a lack (sign -1).

    Returns the nearest terminal within `reach` or -1, its distance, and the number of settled nodes.
    """
    nodes, arcs, entries, heap, settled = graph.nodes, graph.arcs, graph.entries, graph.heap, graph.settled
    stamp, tolerance, root = graph.counts[SEARCH], graph.totals[TOLERANCE], len(nodes) - 1
    num_settled, num_scanned, size, terminal, radius, work = num_sources, 0, 0, -1, 0.0, 0
    while reach > radius:
        if num_scanned == num_settled:
            if size == 0 or heap[0].value >= reach:
                break
            radius, index = heap[0].value, heap[0].index
            size = pop(heap, size)
            if nodes[index].distance < radius:
                continue
            settled[num_settled] = index
            num_settled += 1
        index = settled[num_scanned]
        num_scanned += 1
        node = nodes[np.uint64(index)]
        # Either all of a node's lanes gain flow on such a path or all lose it, and its site arc does the opposite.
        lanes_gain = (index & 1 == 1) == (sign > 0)
        end = as_int(node.active_end if lanes_gain else node.used_end)
        base = radius + sign * node.price
        work += 4 + end - node.first
        for place in range(as_int(node.first) - 1, end):
            if place < node.first:
                via, gains = index >> 1, not lanes_gain
                cost, other = arcs[via].cost, as_int(arcs[via].tail) + as_int(arcs[via].head) - index
                # A customer's arc of unmet demand leads in, as its lanes do.
                if arcs[via].tail == root and index & 1 == 0:
                    gains = lanes_gain
            else:
                entry = entries[np.uint64(place)]
                via, gains, cost, other = as_int(entry.arc), lanes_gain, entry.cost, as_int(entry.other)
            neighbour = nodes[np.uint64(other)]
            distance = base + (cost if gains else -cost) - sign * neighbour.price
            if distance >= reach or (neighbour.reached == stamp and neighbour.distance <= max(distance, radius)):
                continue
            arc = arcs[np.uint64(via)]
            if (arc.capacity - arc.flow if gains else arc.flow) <= 0:
                continue
            # Rounding must not send a node that is really as near as this one through the heap.
            if distance <= radius + 1e-13 * (abs(base) + cost):
                distance = radius
            neighbour.reached, neighbour.distance, neighbour.via = stamp, distance, via
            if other == root or sign * neighbour.excess < -tolerance:
                terminal, reach = other, distance
            elif distance == radius:
                settled[num_settled] = other
                num_settled += 1
            else:
                size = push(heap, size, distance, other)
    graph.counts[WORK] += work
    return terminal, reach, num_settled


@inner_kernel
def _augment(graph: Graph, terminal: int, sign: float) -> None:
    nodes, arcs, tolerance = graph.nodes, graph.arcs, graph.totals[TOLERANCE]
    is_root = terminal == len(nodes) - 1
    amount, index = np.inf if is_root else -sign * nodes[terminal].excess, terminal
    while nodes[index].via >= 0:
        arc = arcs[nodes[index].via]
        amount = min(amount, arc.capacity - arc.flow if (arc.head == index) == (sign > 0) else arc.flow)
        index = as_int(arc.tail) + as_int(arc.head) - index
    amount = min(amount, sign * nodes[index].excess)
    nodes[index].excess -= sign * amount
    if not is_root:
        nodes[terminal].excess += sign * amount
    index = terminal
    while nodes[index].via >= 0:
        arc = arcs[nodes[index].via]
        flow = arc.flow + amount if (arc.head == index) == (sign > 0) else arc.flow - amount
        # Crumbs of flow or of room would each cost a search.
        flow = 0.0 if flow <= tolerance / 8 else arc.capacity if flow >= arc.capacity - tolerance / 8 else flow
        change_flow(graph, as_int(nodes[index].via), flow)
        index = as_int(arc.tail) + as_int(arc.head) - index


@inner_kernel
def _start_search(graph: Graph) -> tuple[int, float, float]:
    """Labels the last few pending nodes whose excess has one sign. Returns their number, sign and total excess."""
    graph.counts[SEARCH] += 1
    num_sources, sign, total = 0, 0.0, 0.0
    place = graph.counts[NUM_PENDING] - 1
    while place >= 0 and graph.counts[NUM_PENDING] - place <= 2 * MAX_SOURCES and num_sources < MAX_SOURCES:
        index = graph.pending[place]
        node = graph.nodes[index]
        if abs(node.excess) <= graph.totals[TOLERANCE]:
            node.excess, node.is_pending = 0.0, False
            graph.counts[NUM_PENDING] -= 1
            graph.pending[place] = graph.pending[graph.counts[NUM_PENDING]]
        elif sign * node.excess >= 0:
            sign = 1.0 if node.excess > 0 else -1.0
            node.reached, node.distance, node.via = graph.counts[SEARCH], 0.0, -1
            graph.settled[num_sources] = index
            num_sources += 1
            total += abs(node.excess)
        place -= 1
    return num_sources, sign, total


@lean_kernel
def rebalance(graph: Graph, most_value: float, most_work: float) -> int:
    """Gives up with TOO_DEAR once the cost must exceed `most_value`. After UNFINISHED, it can be called again."""
    last_work = graph.counts[WORK] + most_work
    while graph.totals[VALUE] <= most_value:
        num_sources, sign, total = _start_search(graph)
        if num_sources == 0:
            return BALANCED
        if graph.counts[WORK] > last_work:
            return UNFINISHED
        terminal, distance, num_settled = _search(graph, num_sources, sign, (most_value - graph.totals[VALUE]) / total)
        if terminal < 0:
            break
        for count in range(num_settled if distance > 0 else 0):
            node = graph.nodes[graph.settled[count]]
            if node.distance < distance:
                graph.totals[VALUE] += sign * node.excess * (distance - node.distance)
                change_price(graph, graph.settled[count], node.price - sign * (distance - node.distance))
        _augment(graph, terminal, sign)
    return TOO_DEAR
