"""Which recipients some cycle or chain within the caps can reach."""

from collections.abc import Iterable

import numpy as np

from kpd.arrays import Ints
from kpd.matching.graph import Graph


def _neighbours(size: int, ends: Ints, others: Ints) -> list[int]:
    """Return the other ends of each vertex's arcs, as the bits of one integer."""
    order = np.argsort(ends.astype(np.int32), kind="stable")
    found = []
    for own in np.split(others[order], np.bincount(ends, minlength=size).cumsum()[:-1]):
        bits = np.bincount(own).astype(np.bool_)
        found.append(int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little"))
    return found


def _within(out: list[int], start: int, steps: int, goal: int = 0) -> int:
    """Return the vertices within `steps` arcs of `start`, as bits. Stop early at any of `goal`."""
    reached = 0
    frontier = start
    for _ in range(steps):
        ahead = 0
        while frontier and not ahead & goal:
            vertex = frontier.bit_length() - 1
            ahead |= out[vertex]
            frontier ^= 1 << vertex
        frontier = ahead & ~reached
        reached |= ahead
        if reached & goal:
            break
    return reached


def reachable(graph: Graph, vertices: Iterable[int], max_cycle: int, max_chain: int) -> set[int]:
    """Return those of the vertices that lie on some cycle or chain within the caps.

    A shortest walk repeats no vertex, so a breadth-first search is enough.
    """
    out = _neighbours(graph.size, graph.source, graph.target)
    into = _neighbours(graph.size, graph.target, graph.source)
    altruists = (1 << graph.size) - (1 << graph.pairs)
    in_chains = _within(out, altruists, max_chain)

    def on_cycle(vertex: int) -> bool:
        return bool(_within(out, 1 << vertex, max_cycle - 1, into[vertex]) & into[vertex])

    return {vertex for vertex in vertices if in_chains >> vertex & 1 or on_cycle(vertex)}
