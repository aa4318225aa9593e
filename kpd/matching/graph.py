"""What every engine takes and gives, and the check of its answer."""

import math
from dataclasses import dataclass

import numpy as np

from kpd.arrays import Floats, Ints

Exchange = tuple[int, ...]
"""The arcs of one cycle or chain, in order, as indices into the graph's arrays."""


@dataclass(frozen=True)
class Graph:
    """A weighted digraph. Vertices below `pairs` are pairs; the altruists follow them.

    It has no self-loop, no repeated arc and no arc into an altruist.
    """

    pairs: int
    altruists: int
    source: Ints
    target: Ints
    weight: Floats

    @property
    def size(self) -> int:
        return self.pairs + self.altruists

    def is_chain(self, exchange: Exchange) -> bool:
        return bool(self.source[exchange[0]] >= self.pairs)

    def value(self, exchanges: list[Exchange]) -> float:
        return math.fsum(self.weight[[arc for arcs in exchanges for arc in arcs]].tolist())


@dataclass(frozen=True)
class Solution:
    """Disjoint exchanges, their weight, and a bound that no matching exceeds."""

    exchanges: list[Exchange]
    objective: float
    bound: float

    @property
    def optimal(self) -> bool:
        return self.bound <= self.objective


class SolverError(RuntimeError):
    """An engine gave no answer, or a wrong one."""


def check(graph: Graph, solution: Solution, max_cycle: int, max_chain: int) -> None:
    """Raise unless `solution` is a feasible matching of its stated weight."""
    used: list[int] = []
    for exchange in solution.exchanges:
        givers = graph.source[list(exchange)].tolist()
        takers = graph.target[list(exchange)].tolist()
        if not exchange or givers[1:] != takers[:-1]:
            raise SolverError(f"arcs {exchange} do not form a path")
        chain = givers[0] >= graph.pairs
        if not chain and givers[0] != takers[-1]:
            raise SolverError(f"arcs {exchange} neither close nor start at an altruist")
        if len(exchange) > (max_chain if chain else max_cycle):
            raise SolverError(f"arcs {exchange} exceed the cap")
        used += [givers[0], *takers] if chain else takers
    if len(set(used)) < len(used):
        raise SolverError("a vertex is used twice")
    if solution.objective != graph.value(solution.exchanges):
        raise SolverError("the objective is not the weight of the exchanges")
    if not np.isfinite(solution.bound) or solution.bound < solution.objective:
        raise SolverError("the bound is below the objective")
