"""Branch and price, best bound first."""

import heapq
import itertools
import math

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.matching.colgen.branching import Branching, highest, insist
from kpd.matching.colgen.master import WHOLE, Master, Node
from kpd.matching.colgen.network import Network
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.graph import Exchange

_WARM_UP_CAPS = (2, 3, 5, 10)
_NODES_BEFORE_PROBING = 100
_EFFORT_OF_A_NODE = 2e9  # arcs and entries visited: a few seconds, and far more than is usual
_SLOW = 1e7


class Search:
    """Weights are at most 1 in size, and matchings that differ do so by at least `step`."""

    def __init__(
        self, net: Network, caps: tuple[int, int], step: float, stop: Bools, bound: float = math.inf
    ) -> None:
        self.net, self.caps, self.step, self.stop = net, caps, step, stop
        self.master = Master(net, max(caps[0], caps[1] + 1))
        self.branching, self.effort = Branching(net), np.zeros(1)
        self.best: list[Exchange] = []
        self.value = 0.0
        self.nodes = 0
        self._next_dive = 0
        self._stuck = 0.0  # the best bound among nodes that rounding errors left unresolved
        self._order = itertools.count(0, -1)  # the newest of equal nodes goes first
        self._open: list[tuple[float, int, Node]] = []

        self.root = Node(self.master.everything, (), (), float(max(caps)))
        self._current = 0.0  # the bound of the node in hand
        self._stages = [cap for cap in _WARM_UP_CAPS if cap < max(caps)]
        best = np.zeros(net.size)
        highest(best, net.target, net.weight)
        self._push(min(bound, round_down(best.sum(), step)), self.root)

    @property
    def cutoff(self) -> float:
        """What a matching must reach to count as better."""
        return self.value + 0.9 * self.step

    @property
    def bound(self) -> float:
        return max(self._stuck, self._current, *(-first[0] for first in self._open[:1]))

    @property
    def proven(self) -> bool:
        return self.bound < self.cutoff

    @property
    def exhausted(self) -> bool:
        """Whether no node is left. That is a proof, unless rounding errors left one unresolved."""
        return not self._open or -self._open[0][0] < self.cutoff

    def close(self) -> None:
        """Take another solver's proof."""
        self._open, self._stuck = [], 0.0

    def run(self, max_nodes: float) -> None:
        """Search until the proof is complete, or `max_nodes` have been spent in all.

        A node that takes unusual effort counts as several, so that the limit holds at any caps.
        """
        while not (self.exhausted or self.stop[0]) and self.nodes < max_nodes:
            self.nodes += 1
            self.effort[0], self._current = _EFFORT_OF_A_NODE, -self._open[0][0]
            self._warm_up()
            self._expand(heapq.heappop(self._open)[2])
            self._current = 0.0

    def _warm_up(self) -> None:
        """Short exchanges make sparse bases and whole solutions, so long ones come in last."""
        while self._stages and not self._spent and self._current >= self.cutoff:
            cap = self._stages.pop(0)
            short = min(self.caps[0], cap), min(self.caps[1], cap)
            limits = Limits(*short, -math.inf, math.inf, self.step, self.effort, self.stop)
            self.master.solve(self.root, limits)
            if self.effort[0] >= _EFFORT_OF_A_NODE - _SLOW:
                continue  # no early answer is needed
            if self.branching.twinned:  # rounding does well on ties, and a dive spoils the basis
                self._round()
            else:
                self._dive(self.root, self._solve(self.root, self._current, short), short)

    @property
    def _spent(self) -> bool:
        return bool(self.effort[0] < 0 or self.stop[0])

    def _expand(self, node: Node) -> None:
        if self._current < self.cutoff:
            return
        bound = self._current = self._solve(node, self._current, self.caps)
        if bound < self.cutoff:
            return
        children = [(bound, node)]  # to go on with, if its LP was cut short
        if not self._spent:
            cover, flow = self.master.flows()
            if self.nodes > self._next_dive:
                self._next_dive = 2 * self.nodes + 8
                self._dive(node, bound, self.caps)
                if bound < self.cutoff:
                    return
            children = self._split(node, cover, flow)
        if not children:
            self._stuck = max(self._stuck, bound)
        for own, child in children:
            self._push(min(bound, round_down(own, self.step)), child)

    def _split(self, node: Node, cover: Floats, flow: Floats) -> list[tuple[float, Node]]:
        def solve(child: Node) -> float:
            self.nodes += 1
            limits = Limits(*self.caps, self.cutoff, math.inf, 1e-11, self.effort, self.stop)
            return self.master.solve(child, limits)

        children, branching = insist(node, cover), self.branching
        if not children and branching.twinned:
            children = branching.by_kind(node, cover)
            if not children and self.nodes <= _NODES_BEFORE_PROBING:
                children = branching.by_arc(node, flow)
        plain = [(math.inf, child) for child in children]
        return plain or branching.by_best_arc(node, flow, self.cutoff, solve)

    def root_prices(self) -> tuple[Floats, Floats]:
        """The price of each vertex in the first LP, and the flow on each arc."""
        self.effort[0] = 5 * _EFFORT_OF_A_NODE
        limits = Limits(*self.caps, -math.inf, math.inf, 1e-11, self.effort, self.stop)
        self.master.solve(self.root, limits)
        return self.master.lp.dual.clip(0), self.master.flows()[1]

    def _push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._open, (-bound, next(self._order), node))

    def _solve(self, node: Node, known: float, caps: tuple[int, int]) -> float:
        """Tighten a node's `known` bound, and keep the rounded solution if it is the best yet."""
        enough = known - min(1e-9, self.step / 20)
        limits = Limits(*caps, self.cutoff, enough, self.step, self.effort, self.stop)
        bound = self.master.solve(node, limits)
        self._round()
        return min(known, round_down(bound, self.step))

    def _round(self) -> None:
        self._columns, self._values, value = self.master.rounded()
        if value >= self.cutoff:
            self.best, self.value = self.master.exchanges(self._columns), value

    def _dive(self, node: Node, bound: float, caps: tuple[int, int]) -> None:
        """Fix the whole columns and the largest fractional one, and solve again, to the end.

        It has an allowance of its own, since a dive that is cut short has found nothing.
        """
        left, self.effort[0] = self.effort[0], _EFFORT_OF_A_NODE
        while bound >= self.cutoff and not self._spent:
            whole = int((self._values > 1 - WHOLE).sum())
            if whole == len(self._columns):
                break
            deeper = self.master.isolate(node, self._columns[: whole + 1])
            if np.array_equal(deeper.live, node.live):
                break
            node, bound = deeper, self._solve(deeper, bound, caps)
        self.effort[0] = left
