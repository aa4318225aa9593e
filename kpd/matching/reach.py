"""Which recipients some cycle or chain within the caps can reach."""

from collections.abc import Iterable

import numpy as np

from kpd.matching.graph import Graph


def _within(out: list[int], start: int, steps: int, goal: int = 0) -> int:
    """The vertices at most `steps` arcs on from `start`, as bits. Stops once it meets `goal`."""
    reached, frontier = 0, start
    for _ in range(steps):
        ahead = 0
        while frontier and not ahead & goal:
            ahead |= out[vertex := frontier.bit_length() - 1]
            frontier ^= 1 << vertex
        frontier, reached = ahead & ~reached, reached | ahead
        if reached & goal:
            break
    return reached


def reachable(graph: Graph, vertices: Iterable[int], max_cycle: int, max_chain: int) -> set[int]:
    """A shortest walk repeats no vertex, so it is an exchange."""
    adjacent = np.zeros((graph.size, graph.size), np.bool_)
    adjacent[graph.source, graph.target] = True
    rows = np.packbits(adjacent, 1, bitorder="little")
    out = [int.from_bytes(row.tobytes(), "little") for row in rows]
    in_chains = _within(out, (1 << graph.size) - (1 << graph.pairs), max_chain)
    return {
        v
        for v in vertices
        if in_chains >> v & 1 or _within(out, 1 << v, max_cycle, 1 << v) >> v & 1
    }
