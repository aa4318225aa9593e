"""The paper's integer program, in PuLP with CBC: all cycles listed, chains by position."""

from collections.abc import Iterator

import numpy as np

from kpd.errors import InputError
from kpd.matching.cbc import CbcModel, Stopped
from kpd.matching.graph import Graph, Monitor, Route

_MOST_CYCLES = 5_000_000


def cycles_of(graph: Graph, cap: int) -> Iterator[Route]:
    """Each cycle once, from its lowest vertex."""
    out = graph.leaving()

    def extend(path: list[int], arcs: Route) -> Iterator[Route]:
        here = out[path[-1]]
        if path[0] in here:
            yield (*arcs, here[path[0]])
        if len(path) < cap:
            for v, arc in here.items():
                if v > path[0] and v not in path and (len(path) + 1 < cap or path[0] in out[v]):
                    yield from extend([*path, v], (*arcs, arc))

    for start in range(graph.pairs):
        yield from extend([start], ())


def solve_picef(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    max_nodes: int | None = None,
    monitor: Monitor | None = None,
) -> tuple[list[Route], bool]:
    """The best matching that CBC finds, and whether it proved it optimal."""
    model = CbcModel(graph, monitor or Monitor())
    cap_by_arc = graph.caps_within(max_cycle, chain=False)[graph.target].tolist()
    try:
        for number, cycle in enumerate(cycles_of(graph, max_cycle)):
            if number == _MOST_CYCLES:
                raise InputError(
                    f"picef cannot list more than {number:,} cycles; use colgen or cbc"
                )
            if all(cap_by_arc[arc] >= len(cycle) for arc in cycle):
                model.add_exchange(cycle)
        model.add_chains(np.ones((max_chain, len(graph.weight)), np.bool_))
    except Stopped:
        return [], False
    return model.solve(max_nodes)
