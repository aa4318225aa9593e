"""Both engines behind one function."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from kpd.arrays import Ints
from kpd.errors import InputError
from kpd.matching.colgen.network import Network, prepare
from kpd.matching.colgen.search import Search
from kpd.matching.graph import Exchange, Graph, Solution, check, renumber
from kpd.matching.scale import Scale, rescale
from kpd.matching.watch import Watch

ENGINES = ("colgen", "picef")
NODES_BEFORE_CBC = 5000
NODES_BEFORE_BLOSSOM = 5
_WALKS_FOR_CBC = 1e6
_FINEST = 1e-11  # of the largest weight: the least difference that the search sees
_FINEST_IN_CBC = 1e-10


def solve(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    engine: str = "colgen",
    work_limit: int | None = None,
    watch: Watch | None = None,
) -> Solution:
    """The heaviest matching, checked. `work_limit` counts the search nodes of `colgen`."""
    if engine not in ENGINES:
        raise InputError(f"engine: {engine!r} is not one of {', '.join(ENGINES)}")
    caps = int(min(max_cycle, graph.pairs)), int(min(max_chain, graph.pairs))
    if not (graph.weight > 0).any() or (caps[0] < 2 and caps[1] < 1):
        return Solution([], 0.0, 0.0)
    if engine == "colgen":
        exchanges, bound = _colgen(graph, *caps, work_limit or math.inf)
    else:
        exchanges, bound = _cbc(graph, _useful(graph, np.arange(len(graph.weight)), caps), caps)
    objective = graph.value(exchanges)
    above = math.nextafter(objective, math.inf)
    solution = Solution(exchanges, objective, objective if bound is None else max(bound, above))
    check(graph, solution, max_cycle, max_chain)
    return solution


def _useful(graph: Graph, arcs: Ints, caps: tuple[int, int]) -> Ints:
    """An arc that loses more than any exchange can gain is never used, and spoils the scale."""
    weight = graph.weight[arcs]
    return np.asarray(arcs[weight > -weight.max(initial=0) * max(caps)])


def _network(graph: Graph, caps: tuple[int, int]) -> Network:
    """Without the arcs that no exchange can use, or would."""
    net = prepare(graph.pairs, graph.size, graph.source, graph.target, graph.weight, *caps)
    while len(kept := _useful(graph, net.original, caps)) < len(net.original):
        arrays = graph.source[kept], graph.target[kept], graph.weight[kept]
        net = prepare(graph.pairs, graph.size, *arrays, *caps)
        net = net._replace(original=kept.take(net.original))
    return net


def _bound(scale: Scale, bound: float, proven: bool) -> float | None:
    return None if proven and scale.exact else scale.bound(bound)


def _part(graph: Graph, arcs: Ints, scale: Scale, factor: float) -> Graph:
    weight = scale.weight * factor
    return replace(graph, source=graph.source[arcs], target=graph.target[arcs], weight=weight)


def _colgen(
    graph: Graph, max_cycle: int, max_chain: int, limit: float
) -> tuple[list[Exchange], float | None]:
    """The best matching found, and a bound unless it is proven optimal."""
    net = _network(graph, caps := (max_cycle, max_chain))
    if not (net.weight > 0).any():
        return [], None
    scale = rescale(net.target, net.weight, _FINEST)
    search = Search(net._replace(weight=scale.weight), max_cycle, max_chain, scale.step)
    if max_cycle == 2 and max_chain <= 1 and limit > NODES_BEFORE_BLOSSOM:
        search.run(NODES_BEFORE_BLOSSOM)
        if not search.proven:  # Odd sets defeat branching here, and a polynomial method exists.
            from kpd.matching.pairwise import solve_pairwise

            part = _part(graph, net.original, scale, 1)
            found = solve_pairwise(part, max_chain, scale.step)
            return renumber(found, net.original), _bound(scale, part.value(found), True)
    search.run(min(limit, NODES_BEFORE_CBC))
    found = []
    if not search.proven and limit > NODES_BEFORE_CBC:
        if closed_walks(graph, max_cycle) > _WALKS_FOR_CBC:
            search.run(limit)
        else:
            left = int(limit - search.nodes) if limit < math.inf else None
            found, bound = _cbc(graph, net.original, caps, left)
            if bound is None:
                return max(search.best, found, key=graph.value), None
    best = max(search.best, found, key=graph.value)
    return best, _bound(scale, max(search.bound, search.value), search.proven)


def closed_walks(graph: Graph, cap: int) -> float:
    """An upper estimate of how many cycles CBC would have to be given."""
    adjacent = np.zeros((graph.size, graph.size))
    adjacent[graph.source, graph.target] = 1
    power, total = adjacent, 0.0
    for length in range(2, cap + 1):
        power = power @ adjacent
        total += float(power.trace()) / length
        if total > _WALKS_FOR_CBC:
            break
    return total


def _cbc(
    graph: Graph, arcs: Ints, caps: tuple[int, int], max_nodes: int | None = None
) -> tuple[list[Exchange], float | None]:
    from kpd.matching.picef import solve_picef  # PuLP is slow to import, and seldom needed

    scale = rescale(graph.target[arcs], graph.weight[arcs], _FINEST_IN_CBC)
    # CBC's tolerances are absolute, and it prunes better when the objective is whole.
    factor = min(1 / scale.step, 1e7)
    part = _part(graph, arcs, scale, factor)
    found, proven = solve_picef(replace(part, weight=part.weight.round(6)), *caps, max_nodes)
    bound = part.value(found) / factor if proven else graph.pairs
    return renumber(found, arcs), _bound(scale, bound, proven)


@cache
def load_engine() -> None:
    """Compile or load every kernel, on a triangle, which takes branching to solve."""
    source, target = np.array([[0, 0, 1, 1, 2, 2], [1, 2, 0, 2, 0, 1]])
    solve(Graph(3, 0, source, target, np.ones(6)), 2, 0)
