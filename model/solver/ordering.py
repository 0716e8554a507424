"""The order in which a cluster's nodes are eliminated: fewest neighbours first, which keeps it sparse."""

from collections.abc import Iterable, Sequence
from heapq import heapify, heappop, heappush


def elimination_order(nodes: Sequence[str], pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Each node, in order, with the nodes that it is joined to when its turn comes."""
    neighbours: dict[str, set[str]] = {node: set() for node in nodes}
    for first, second in pairs:
        if first in neighbours and second in neighbours:
            neighbours[first].add(second)
            neighbours[second].add(first)
    queue = [(len(others), node) for node, others in neighbours.items()]
    heapify(queue)
    order: dict[str, list[str]] = {}
    while queue:
        count, node = heappop(queue)
        if node in order or count != len(neighbours[node]):
            continue
        order[node] = sorted(neighbours[node])
        for other in order[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {node, other}
            heappush(queue, (len(neighbours[other]), other))
    return order
