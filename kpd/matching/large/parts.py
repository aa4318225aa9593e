"""A matching of a large pool, which improves as parts of the pool are solved one at a time."""

import math

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.colgen.network import Network, subnetwork
from kpd.matching.colgen.pricing import round_down
from kpd.matching.colgen.promising import NOISE
from kpd.matching.colgen.search import Search
from kpd.matching.graph import Route
from kpd.matching.large.arcs import Adjacency
from kpd.matching.large.assignment import Assignment

_NODES = 3  # for a part
_LONGEST = 10  # longer exchanges add next to nothing to a part, and make its pricing slow


class Parts:
    """The best matching so far, in the network's arcs.

    A group is the vertices of one of its exchanges, or else one unmatched vertex.
    """

    def __init__(
        self, net: Network, caps: tuple[int, int], step: float, stop: Bools, relaxed: Assignment
    ) -> None:
        self.original = net.original
        self.net = net._replace(original=np.arange(len(net.weight), dtype=np.uint32))
        self.caps = caps
        self.step = step
        self.stop = stop
        self.relaxed = relaxed
        self.adjacency = Adjacency(net)
        self._keep([])

    def _keep(self, exchanges: list[Route]) -> None:
        """Make these exchanges the matching."""
        net = self.net
        self.best = exchanges
        self.arcs = np.array([arc for exchange in exchanges for arc in exchange], np.int64)
        self.value = math.fsum(net.weight[self.arcs].tolist())
        numbers = np.repeat(np.arange(len(exchanges)), [len(exchange) for exchange in exchanges])
        self.group = len(exchanges) + np.arange(net.size)
        self.group[net.source[self.arcs]] = numbers
        self.group[net.target[self.arcs]] = numbers

    def losses(self) -> Floats:
        """Return how far each group's weight falls short of its vertices' prices."""
        surplus = self.relaxed.price.copy()
        surplus[self.net.target[self.arcs]] -= self.net.weight[self.arcs]
        return np.bincount(self.group, surplus).astype(np.float64)

    def whole_groups(self, vertices: Bools) -> Bools:
        """Return these vertices, and the others of their groups."""
        return np.isin(self.group, self.group[vertices])

    def promising(self, arcs: Ints, gap: float | None = None) -> Ints:
        """Return those of the arcs whose slack is within `gap`, by default the whole matching's."""
        if gap is None:
            gap = self.relaxed.price.sum() - self.value
        return np.asarray(arcs[self.relaxed.slack[arcs] <= gap + NOISE])

    def solve(self, free: Bools) -> None:
        """Match these vertices again, which are whole groups.

        A matching of the same weight is taken too, since it may move a loss to an easier vertex.
        """
        net = self.net
        before = float(net.weight[self.arcs[free[net.source[self.arcs]]]].sum())
        prices = float(self.relaxed.price[free].sum())
        arcs = self.promising(self.adjacency.among(free), prices - before)
        caps = min(self.caps[0], _LONGEST), min(self.caps[1], _LONGEST)
        part = subnetwork(net, arcs, caps)
        if not (part.weight > 0).any():
            return
        search = Search(part, caps, self.step, self.stop, round_down(prices, self.step))
        search.value = before - self.step
        search.run(_NODES)
        if search.best:
            fixed = [exchange for exchange in self.best if not free[net.source[exchange[0]]]]
            self._keep(fixed + search.best)
