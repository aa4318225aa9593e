"""`solve`, through which all three matching engines are called and checked."""

import math
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from kpd.arrays import Ints
from kpd.errors import InputError
from kpd.matching.colgen.driver import Driver, load_later_kernels
from kpd.matching.colgen.network import Network, prepare
from kpd.matching.graph import Graph, Monitor, Route, Solution, check, renumber
from kpd.matching.scale import Scale, cbc_factor, rescale

if TYPE_CHECKING:
    from kpd.matching.colgen.search import Search
    from kpd.matching.large.search import LargeSearch

ENGINES = ("colgen", "picef", "cbc")
NODES_BEFORE_BLOSSOM = 5
LARGE_VERTICES = 1200  # a pool with this many, and as many arcs as below, is solved in parts
LARGE_ARCS = 100_000
_FINEST = 1e-11  # of the largest weight: the least difference that the search sees
_FINEST_IN_CBC = 1e-10


def solve(
    graph: Graph,
    max_cycle: int,
    max_chain: int,
    engine: str = "colgen",
    work_limit: int | None = None,
    monitor: Monitor | None = None,
) -> Solution:
    """Return the heaviest matching, having checked it. `work_limit` counts search nodes."""
    if engine not in ENGINES:
        raise InputError(f"engine: {engine!r} is not one of {', '.join(ENGINES)}")
    caps = int(min(max_cycle, graph.pairs)), int(min(max_chain, graph.pairs))
    if not (graph.weight > 0).any() or (caps[0] < 2 and caps[1] < 1):
        return Solution([], 0.0, 0.0)
    if engine == "colgen":
        exchanges, bound = _colgen(graph, caps, work_limit or math.inf, monitor or Monitor())
    elif engine == "cbc":
        exchanges, bound = _cbc(graph, caps, work_limit, monitor or Monitor())
    else:
        exchanges, bound = _picef(graph, caps, work_limit, monitor)
    return _checked(graph, exchanges, bound, caps)


def _checked(
    graph: Graph, exchanges: list[Route], bound: float | None, caps: tuple[int, int]
) -> Solution:
    """Return an engine's exchanges as a checked solution. A bound of None means proven."""
    objective = graph.value(exchanges)
    above = math.nextafter(objective, math.inf)
    solution = Solution(exchanges, objective, objective if bound is None else max(bound, above))
    check(graph, solution, *caps)
    return solution


def _useful(graph: Graph, arcs: Ints, caps: tuple[int, int]) -> Ints:
    """Drop the arcs that lose more than an exchange can gain. They would only spoil the scale."""
    weight = graph.weight[arcs]
    return np.asarray(arcs[weight > -weight.max(initial=0) * max(caps)])


def _prepared(graph: Graph, caps: tuple[int, int]) -> Network:
    """Return the graph's network. Its arrays get one layout, or Numba would compile for each."""
    source = np.require(graph.source, np.int64, ["C", "W"])
    target = np.require(graph.target, np.int64, ["C", "W"])
    weight = np.require(graph.weight, np.float64, ["C", "W"])
    return prepare(int(graph.pairs), source, target, weight, caps, graph.cap_table(caps))


def useful_network(graph: Graph, caps: tuple[int, int]) -> Network:
    """Return the network without the arcs that no exchange can use, or would gain by."""
    net = _prepared(graph, caps)
    while net.weight.min(initial=0) < 0:
        kept = _useful(graph, net.original, caps)
        if len(kept) == len(net.original):
            break
        net = _prepared(graph.part(kept), caps)
        net = net._replace(original=kept.take(net.original).astype(np.uint32))
    return net


def _bound(scale: Scale, bound: float, proven: bool) -> float | None:
    """Return an engine's bound on the original weights, or None if its matching is proven."""
    return None if proven and scale.exact else scale.bound(bound)


def _so_far(scale: Scale, bound: float, value: float) -> float | None:
    """Return the bound of a search that may still be running, or None if it is proven.

    Read the search's bound and value before its matching, which can only improve meanwhile.
    """
    return _bound(scale, max(bound, value), bound < value + 0.9 * scale.step)


def _part(graph: Graph, arcs: Ints, scale: Scale, factor: float) -> Graph:
    """Return the graph of these arcs, with the scaled weights times `factor`."""
    return replace(graph.part(arcs), weight=scale.weight * factor)


def _is_large(vertices: int, arcs: int) -> bool:
    return vertices >= LARGE_VERTICES and arcs >= LARGE_ARCS


def _colgen(
    graph: Graph, caps: tuple[int, int], limit: float, monitor: Monitor
) -> tuple[list[Route], float | None]:
    """Return the best matching that branch and price finds, and a bound unless it is proven."""
    net = useful_network(graph, caps)
    if not (net.weight > 0).any():
        return [], None
    scale = rescale(net.target, net.weight, _FINEST)
    net = net._replace(weight=scale.weight)

    def found_by(search: "Search | LargeSearch") -> tuple[list[Route], float | None]:
        bound = _so_far(scale, search.bound, search.value)
        return search.best, bound

    if caps[0] >= 2 and _is_large(net.size, len(net.weight)):
        from kpd.matching.large.search import LargeSearch

        large = LargeSearch(net, caps, scale.step, monitor.stop)
        monitor.latest = lambda: _checked(graph, *found_by(large), caps)
        driver = large.run(limit)
        if driver is None:
            return found_by(large)
    else:
        # It gets its own monitor, since a reference cycle would keep each round's arrays alive.
        driver = Driver(net, caps, scale.step, Monitor(monitor.stop))

    def latest() -> tuple[list[Route], float | None]:
        return found_by(driver.search)

    monitor.latest = lambda: _checked(graph, *latest(), caps)
    if caps[0] == 2 and caps[1] <= 1 and limit > NODES_BEFORE_BLOSSOM:
        driver.search.run(NODES_BEFORE_BLOSSOM)
        if not (driver.search.proven or monitor.stopped):  # A polynomial method exists.
            from kpd.matching.pairwise import solve_pairwise

            part = _part(graph, net.original, scale, 1)
            found = solve_pairwise(part, caps[1], scale.step, limit - driver.search.nodes, monitor)
            if found is not None:
                return renumber(found, net.original), _bound(scale, part.value(found), True)
    driver.run(limit)
    return latest()


def _cbc(
    graph: Graph, caps: tuple[int, int], limit: int | None, monitor: Monitor
) -> tuple[list[Route], float | None]:
    """Return the best matching that CBC finds on a shortlist, and a bound unless it is proven."""
    from kpd.matching.shortlist import Shortlist  # PuLP is slow to import

    net = useful_network(graph, caps)
    if not (net.weight > 0).any():
        return [], None
    scale = rescale(net.target, net.weight, _FINEST_IN_CBC)
    shortlist = Shortlist(
        net._replace(weight=scale.weight), caps, scale.step, Monitor(monitor.stop)
    )

    def latest() -> tuple[list[Route], float | None]:
        bound = _so_far(scale, shortlist.bound, shortlist.value)
        return renumber(shortlist.best, net.original), bound

    monitor.latest = lambda: _checked(graph, *latest(), caps)
    shortlist.run(limit)
    return latest()


def _picef(
    graph: Graph, caps: tuple[int, int], limit: int | None, monitor: Monitor | None
) -> tuple[list[Route], float | None]:
    """Return the best matching that CBC finds in the full model, and a bound unless proven."""
    from kpd.matching.picef import solve_picef  # PuLP is slow to import

    arcs = _useful(graph, np.arange(len(graph.weight)), caps)
    scale = rescale(graph.target[arcs], graph.weight[arcs], _FINEST_IN_CBC)
    factor = cbc_factor(scale.step)
    part = _part(graph, arcs, scale, factor)
    found, proven = solve_picef(replace(part, weight=part.weight.round(6)), *caps, limit, monitor)
    bound = part.value(found) / factor if proven else graph.pairs
    return renumber(found, arcs), _bound(scale, bound, proven)


@cache
def load_engine(for_hard_pools: bool = False) -> None:
    """Compile or load the kernels, on a triangle, which takes branching to solve."""
    source, target = np.array([[0, 0, 1, 1, 2, 2], [1, 2, 0, 2, 0, 1]])
    triangle = Graph(3, 0, source, target, np.ones(6))
    solve(triangle, 2, 0)
    if for_hard_pools:
        load_later_kernels(useful_network(triangle, (2, 0)))


def load_engine_for(graph: Graph) -> None:
    """Compile or load the kernel that only large pools need, if this may be one."""
    if _is_large(graph.size, len(graph.weight)):
        from kpd.matching.large.assignment import load_assignment

        load_assignment()
