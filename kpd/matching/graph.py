"""The graph that every engine takes, the solution that it returns, and the check of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import SolverError

Route = tuple[int, ...]
"""The arcs of one cycle or chain, in order, as indices into the graph's arrays."""


def arcs_of(exchanges: list[Route]) -> list[int]:
    return [arc for exchange in exchanges for arc in exchange]


@dataclass(frozen=True)
class Graph:
    """A weighted digraph. Vertices below `pairs` are pairs; the altruists follow them.

    It has no self-loop and no arc into an altruist. Only ranked objectives take a repeated arc.
    An exchange may have no more patients than the cap of any of its vertices, the altruist's too.
    """

    pairs: int
    altruists: int
    source: Ints
    target: Ints
    weight: Floats
    cycle_caps: Ints | None = None  # by vertex
    chain_caps: Ints | None = None

    @property
    def size(self) -> int:
        return self.pairs + self.altruists

    def is_chain(self, exchange: Route) -> bool:
        return bool(self.source[exchange[0]] >= self.pairs)

    def own_caps(self, chain: bool) -> Ints | None:
        return self.chain_caps if chain else self.cycle_caps

    def caps_within(self, cap: int, chain: bool) -> Ints:
        """Return the lower of each vertex's own cap and `cap`."""
        own = self.own_caps(chain)
        return np.full(self.size, cap) if own is None else np.minimum(own, cap).astype(np.int64)

    def cap_table(self, caps: tuple[int, int]) -> Ints:
        """Return each vertex's cap on cycles in row 0, and on chains in row 1, within `caps`."""
        return np.array([self.caps_within(caps[0], False), self.caps_within(caps[1], True)])

    def part(self, arcs: Ints) -> "Graph":
        """Return the graph with only these arcs."""
        return Graph(
            self.pairs,
            self.altruists,
            self.source[arcs],
            self.target[arcs],
            self.weight[arcs],
            self.cycle_caps,
            self.chain_caps,
        )

    def leaving(self) -> list[dict[int, int]]:
        """Return the adjacency lists, in which [u][v] is the index of the arc from u to v."""
        out: list[dict[int, int]] = [{} for _ in range(self.size)]
        for arc, (u, v) in enumerate(zip(self.source.tolist(), self.target.tolist(), strict=True)):
            out[u][v] = arc
        return out

    def ceiling(self) -> float:
        """Return the upper bound that gives each patient their heaviest arc."""
        best = np.zeros(self.pairs)
        np.maximum.at(best, self.target, self.weight)
        return math.fsum(best.tolist())

    def value(self, exchanges: list[Route]) -> float:
        """Return the total weight of these exchanges."""
        return math.fsum(self.weight[arcs_of(exchanges)].tolist())


class ArcIndex:
    """Finds arcs by their ends, in memory that grows with the arcs alone."""

    def __init__(self, tails: Ints, heads: Ints, width: int) -> None:
        self.width = width
        keys = tails.astype(np.int64) * width + heads
        self.order = np.append(np.argsort(keys, kind="stable"), -1)
        self.keys = np.append(keys[self.order[:-1]], np.iinfo(np.int64).max)

    def find(self, tails: Ints, heads: Ints) -> Ints:
        """Return the index of each of these arcs, or -1 where there is none."""
        keys = tails * self.width + heads
        places = np.searchsorted(self.keys, keys)
        return np.where(self.keys[places] == keys, self.order[places], -1)


def renumber(exchanges: list[Route], arcs: Ints) -> list[Route]:
    """Return the exchanges of a subgraph in the whole graph's arcs, given its `arcs` there."""
    return [tuple(arcs[[*exchange]].tolist()) for exchange in exchanges]


@dataclass(frozen=True)
class Solution:
    """Disjoint exchanges, their weight, and a bound that no matching exceeds."""

    exchanges: list[Route]
    objective: float
    bound: float
    levels: dict[str, float] = field(default_factory=dict)  # of a ranked objective
    settled: bool = True  # false if a level before the objective's is not proven

    def renumbered(self, arcs: Ints) -> "Solution":
        return replace(self, exchanges=renumber(self.exchanges, arcs))

    @property
    def optimal(self) -> bool:
        return self.settled and self.bound <= self.objective


@dataclass(frozen=True)
class Alternatives:
    """A request for the `count` matchings that follow a proven best one."""

    best: list[Route]
    forced: Bools  # by arc
    count: int
    report: Callable[[Solution], None]  # is given each in order, once it is proven
    work_limit: int | None = None  # for each


def _checked_members(
    graph: Graph, givers: list[int], takers: list[int], max_cycle: int, max_chain: int
) -> list[int]:
    """Return one exchange's vertices, and raise unless it is a cycle or chain within the caps."""
    if not givers or givers[1:] != takers[:-1]:
        raise SolverError(f"the arcs from {givers} to {takers} do not form a path")
    is_chain = givers[0] >= graph.pairs
    if not is_chain and givers[0] != takers[-1]:
        raise SolverError(f"the arcs from {givers} neither close nor start at an altruist")
    members = [givers[0], *takers] if is_chain else takers
    if len(takers) > (max_chain if is_chain else max_cycle):
        raise SolverError(f"the vertices {members} exceed the cap")
    own_caps = graph.own_caps(is_chain)
    if own_caps is not None and len(takers) > own_caps[members].min():
        raise SolverError(f"the vertices {members} exceed the cap of one of them")
    return members


def check_exchanges(graph: Graph, exchanges: list[Route], max_cycle: int, max_chain: int) -> None:
    """Raise unless these are disjoint cycles and chains within the caps."""
    arcs = np.array(arcs_of(exchanges), np.int64)
    sources = graph.source[arcs].tolist()
    targets = graph.target[arcs].tolist()
    used: list[int] = []
    first = 0
    for exchange in exchanges:
        end = first + len(exchange)
        givers = sources[first:end]
        takers = targets[first:end]
        used += _checked_members(graph, givers, takers, max_cycle, max_chain)
        first = end
    if len(set(used)) < len(used):
        raise SolverError("a vertex is used twice")


def check(graph: Graph, solution: Solution, max_cycle: int, max_chain: int) -> None:
    """Raise unless `solution` is a feasible matching of its stated weight."""
    check_exchanges(graph, solution.exchanges, max_cycle, max_chain)
    if solution.objective != graph.value(solution.exchanges):
        raise SolverError("the objective is not the weight of the exchanges")
    if not np.isfinite(solution.bound) or solution.bound < solution.objective:
        raise SolverError("the bound is below the objective")


@dataclass
class Monitor:
    """Lets another thread stop a search, and read its best solution so far."""

    stop: Bools = field(default_factory=lambda: np.zeros(1, np.bool_))  # the kernels read it too
    latest: Callable[[], Solution] = lambda: Solution([], 0.0, math.inf)

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])
