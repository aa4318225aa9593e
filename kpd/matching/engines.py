"""Both engines behind one function."""

import math
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.matching.graph import Exchange, Graph, Solution, SolverError, check
from kpd.matching.network import prepare
from kpd.matching.search import Search

ENGINES = ("colgen", "picef")
NODES_BEFORE_CBC = 5000
NODES_BEFORE_BLOSSOM = 5
_WALKS_FOR_CBC = 1e6
_FINEST = 1e-8  # of the largest weight: smaller differences count as ties


def solve(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    engine: str = "colgen",
    work_limit: int | None = None,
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
        exchanges, proven = _cbc(graph, *caps, None)
        if not proven:
            raise SolverError("CBC stopped without an optimal solution")
        bound = None
    objective = graph.value(exchanges)
    solution = Solution(exchanges, objective, objective if bound is None else bound)
    check(graph, solution, max_cycle, max_chain)
    return solution


def _step(weight: Floats) -> float:
    """The largest number of which all weights are multiples, if they have few decimals."""
    values = np.unique(weight)
    largest = float(abs(values).max())
    scale = 10.0 ** (8 - math.floor(math.log10(largest)))
    whole = np.rint(values * scale)
    on_grid = abs(values * scale - whole).max() < 1e-5
    grid = float(np.gcd.reduce(whole.astype(np.int64))) / scale if on_grid else 0.0
    return max(grid, largest * _FINEST)


def _colgen(
    graph: Graph, max_cycle: int, max_chain: int, limit: float
) -> tuple[list[Exchange], float | None]:
    """The best matching found, and a bound unless it is proven optimal."""
    # An arc that loses more than any exchange can gain is never used, and would spoil the scale.
    useful = np.flatnonzero(graph.weight > -graph.weight.max() * max(max_cycle, max_chain))
    source, target, weight = graph.source[useful], graph.target[useful], graph.weight[useful]
    unit = float(abs(weight).max())
    net = prepare(graph.pairs, graph.size, source, target, weight / unit, max_cycle, max_chain)
    net = net._replace(original=useful.take(net.original))
    search = Search(net, max_cycle, max_chain, _step(weight) / unit)
    if max_cycle == 2 and max_chain <= 1 and limit > NODES_BEFORE_BLOSSOM:
        search.run(NODES_BEFORE_BLOSSOM)
        if not search.proven:  # Odd sets defeat branching here, and a polynomial method exists.
            from kpd.matching.pairwise import solve_pairwise

            return solve_pairwise(graph, max_chain, search.step * unit), None
    search.run(min(limit, NODES_BEFORE_CBC))
    found: list[Exchange] = []
    if not search.proven and limit > NODES_BEFORE_CBC:
        if _closed_walks(graph, max_cycle) > _WALKS_FOR_CBC:
            search.run(limit)
        else:
            left = int(limit - search.nodes) if limit < math.inf else None
            found, proven = _cbc(graph, max_cycle, max_chain, left)
            if proven:
                return max(search.best, found, key=graph.value), None
    best = max(search.best, found, key=graph.value)
    return best, None if search.proven else max(search.bound * unit, graph.value(best))


def _closed_walks(graph: Graph, cap: int) -> float:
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
    graph: Graph, max_cycle: int, max_chain: int, max_nodes: int | None
) -> tuple[list[Exchange], bool]:
    from kpd.matching.picef import solve_picef  # PuLP is slow to import, and seldom needed

    # CBC's tolerances are absolute, and it prunes better when the objective is whole.
    unit = max(_step(graph.weight), float(graph.weight.max()) * 1e-6)
    scaled = replace(graph, weight=(graph.weight / unit).round(6))
    return solve_picef(scaled, max_cycle, max_chain, max_nodes)
