"""The heaviest matchings after the best, from one tree of branch and price.

Two matchings differ if they have different arcs. So parallel arcs count, and so do a part of the
best matching, the empty matching, and the best with an exchange that weighs nothing or less.

Lawler and Murty's method solves a new problem for each arc of each matching that it reports. Here
those problems are nodes of one tree, which is pruned at the weight of the last matching wanted. A
node is split in their way only if its LP is integral, and its children start from its basis.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.colgen.basis import Lp
from kpd.matching.colgen.master import INTEGER_TOLERANCE, Node
from kpd.matching.colgen.network import Network, subnetwork
from kpd.matching.colgen.promising import Promising
from kpd.matching.colgen.search import FINEST, Search
from kpd.matching.engines import useful_network
from kpd.matching.graph import Alternatives, Graph, Route, Solution, arcs_of, check_exchanges
from kpd.matching.scale import Scale, rescale


def _others(net: Network, node: Node, arcs: Ints) -> Iterator[Node]:
    """Partition a node's matchings, other than the one with these arcs.

    Each child treats some recipients as that matching does, and the next one differently.
    """
    live = node.live.copy()
    required = set(node.required)
    for arc in arcs.tolist():
        vertex = int(net.target[arc])
        into = net.target == vertex
        live[arc] = False
        if vertex not in required or live[into].any():
            yield node._replace(live=live.copy(), required=tuple(required))
        live[into | (net.source == net.source[arc])] = False
        live[arc] = True
        required.add(vertex)
    for vertex in sorted(set(net.target[live].tolist()) - required):
        yield node._replace(live=live.copy(), required=(*required, vertex))
        live[net.target == vertex] = False


class _Enumeration(Search):
    """A search that keeps the heaviest matchings that it meets, other than the best."""

    def __init__(
        self, net: Network, caps: tuple[int, int], step: float, stop: Bools, wanted: Alternatives
    ) -> None:
        super().__init__(net, caps, step, stop)
        self.wanted = wanted
        self.found: list[tuple[float, list[Route]]] = []  # heaviest first
        self.seen = {frozenset(arcs_of(wanted.best))}
        self.value = -net.pairs - 2.0  # below every matching, until enough are found
        self._unresolved = -math.inf
        self._by_original = net.original.argsort()
        self._best_arcs = self._in_network(wanted.best)
        self._best_value = math.fsum(net.weight[self._best_arcs].tolist())
        required = net.target[wanted.forced[net.original]]
        self.root = self.root._replace(required=tuple(required.tolist()))
        self._open.clear()
        self._push(float(net.pairs), self.root, None)

    def _in_network(self, exchanges: list[Route]) -> Ints:
        """Return the network's arcs of these exchanges, in their order."""
        order = self._by_original
        return order[self.net.original.searchsorted(arcs_of(exchanges), sorter=order)]

    def _is_proven(self, rank: int) -> bool:
        """Return whether no matching that is yet to be met can beat the one found at this rank."""
        bounds = [self._unresolved, *(-first.minus_bound for first in self._open[:1])]
        value = self.found[rank][0] if rank < len(self.found) else self.value
        return min(max(bounds), self._best_value) < value + 0.9 * self.step

    def prove(self, rank: int) -> bool:
        """Search until the matching of this rank is proven, or that there is none, if it can be."""
        limit = self.nodes + (self.wanted.work_limit or math.inf)
        while not self._is_proven(rank):
            if self.exhausted or self.stop[0] or self.nodes >= limit:
                return False
            self.run(self.nodes + 1)
        return True

    def try_neighbours(self) -> None:
        """Round the LP of each part around the best matching, from the nearest, until all tie.

        That gives a cutoff, and among ties it gives those that differ little from the best.
        """
        self.run(1)
        for node in reversed(list(_others(self.net, self.root, self._best_arcs))):
            if self._root_lp is None or self.stop[0] or self._is_proven(self.wanted.count - 1):
                break
            self.master.resume(self._root_lp, node)
            self._solve(node, self._best_value, self.caps)

    def narrowed(self) -> "_Enumeration":
        """Return a search without the arcs whose reduced costs keep them below the cutoff."""
        last = self.wanted.count - 1
        if len(self.found) <= last or self._is_proven(last) or not self.root_is_solved:
            return self
        price = self.root_prices()
        price[[*self.root.required]] -= self.root.bonus
        arcs = Promising(self.master, self.caps, price, self.value).arcs()
        if arcs is None:
            return self
        net = subnetwork(self.net, np.union1d(arcs, self._best_arcs), self.caps)
        search = _Enumeration(net, self.caps, self.step, self.stop, self.wanted)
        search.found = self.found
        search.seen = self.seen
        search.value = self.value
        search.branching.is_symmetric = self.branching.is_symmetric
        return search

    def _has_required(self, arcs: Ints, node: Node) -> bool:
        return set(node.required) <= set(self.net.target[arcs].tolist())

    def _round(self) -> None:
        """Round the LP's solution, and keep that matching if it is new and among the heaviest."""
        self._columns, self._values, value = self.master.rounded()
        if value < self.cutoff:
            return
        exchanges = self.master.exchanges(self._columns)
        arcs = frozenset(arcs_of(exchanges))
        if arcs in self.seen or not self._has_required(self._in_network(exchanges), self.root):
            return
        self.seen.add(arcs)
        rank = sum(value < other + 0.9 * self.step for other, _ in self.found)
        self.found.insert(rank, (value, exchanges))
        del self.found[self.wanted.count :]
        if len(self.found) == self.wanted.count:
            self.value = self.found[-1][0]

    def _probe(self, node: Node, flow: Floats, saved: Lp) -> tuple[list[tuple[float, Node]], Lp]:
        """Split a node whose LP gives a matching around that matching, which has now been met."""
        arcs = np.flatnonzero(flow > 0.5)
        if abs(flow - flow.round()).max() > INTEGER_TOLERANCE or not self._has_required(arcs, node):
            return super()._probe(node, flow, saved)
        children = [(math.inf, child) for child in _others(self.net, node, arcs)]
        return children or [(-math.inf, node)], saved  # with no child it would count as unresolved


def _scale(net: Network) -> Scale:
    if not net.weight.any():
        return Scale(net.weight, step=1.0, on_grid=True, exact=True, unit=1.0, tiers=[])
    return rescale(net.target, net.weight, FINEST)


def next_heaviest(graph: Graph, caps: tuple[int, int], wanted: Alternatives, stop: Bools) -> bool:
    """Report the next heaviest matchings, and return whether all that were wanted are proven.

    A forced arc must be the graph's only arc to its recipient.
    """
    caps = min(caps[0], graph.pairs), min(caps[1], graph.pairs)
    # At equal weights the network keeps the arcs that lose, which an alternative may need.
    net = useful_network(replace(graph, weight=np.ones(len(graph.weight))), caps)
    net = net._replace(weight=graph.weight[net.original].astype(float))
    if not len(net.weight):
        return True
    scale = _scale(net)
    if not scale.exact:
        return False
    search = _Enumeration(net._replace(weight=scale.weight), caps, scale.step, stop, wanted)
    search.try_neighbours()
    search = search.narrowed()
    for rank in range(wanted.count):
        if not search.prove(rank):
            return False
        if rank == len(search.found):
            break
        exchanges = search.found[rank][1]
        check_exchanges(graph, exchanges, *caps)
        value = graph.value(exchanges)
        wanted.report(Solution(exchanges, value, value))
    return True
