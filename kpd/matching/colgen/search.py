"""Branch and price, best bound first."""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.matching.colgen.basis import Lp
from kpd.matching.colgen.branching import Branching, maximum_at, raise_bonus
from kpd.matching.colgen.master import INTEGER_TOLERANCE, Master, Node
from kpd.matching.colgen.network import Network, uncapped
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.graph import Route

WARM_UP_CAPS = (2, 3, 4, 5, 10)
_NODES_BEFORE_PROBING = 100
EFFORT_OF_A_NODE = 2e9  # arcs and entries visited: a few seconds, and far more than is usual
_SLOW = 1e7
_MOST_SAVED = 1e8  # entries of the open nodes' inverses: about 400 MB, since two nodes share one
FINEST = 1e-11


class _Open(NamedTuple):
    """An open node. The highest bound sorts first, and then the newest."""

    minus_bound: float
    order: int
    node: Node
    start: Lp | None  # None to go on from the current LP


class Search:
    """The search tree for one network.

    Weights are at most 1 in size, and matchings that differ do so by at least `step`.
    """

    def __init__(
        self, net: Network, caps: tuple[int, int], step: float, stop: Bools, bound: float = math.inf
    ) -> None:
        self.net = net
        self.caps = caps
        self.step = step
        self.stop = stop
        self.master = Master(net, max(caps[0], caps[1] + 1))
        self.branching = Branching(net)
        self.effort = np.zeros(1)
        self.best: list[Route] = []
        self.value = 0.0
        self.nodes = 0
        self.sufficient_caps = caps  # the shortest known to let the root's LP reach its bound
        self.slow = False  # whether the root's LP took long
        self.fractional = 0  # the number of fractional columns in the root's LP
        self._hard = False
        self.root = Node(self.master.everything, (), (), float(max(caps)))
        self.root_flow = np.zeros(len(net.weight))  # by arc, once the root's LP is solved
        self._root_lp: Lp | None = None
        self._next_dive = 0
        self._unresolved = 0.0  # the best bound among nodes that rounding errors left unresolved
        self._current = 0.0  # the bound of the current node
        self._order = itertools.count(0, -1)
        self._open: list[_Open] = []
        self._stages = [cap for cap in WARM_UP_CAPS if cap < max(caps)]
        best = np.zeros(net.size)
        maximum_at(best, net.target, net.weight)
        bound = min(bound, round_down(best.sum(), step))
        self._push(bound, self.root, None)

    @property
    def cutoff(self) -> float:
        """The value that a matching must reach to count as better."""
        return self.value + 0.9 * self.step

    @property
    def bound(self) -> float:
        return max(
            self._unresolved, self._current, *(-first.minus_bound for first in self._open[:1])
        )

    @property
    def proven(self) -> bool:
        return self.bound < self.cutoff

    @property
    def exhausted(self) -> bool:
        """Whether no node is left. That is a proof, unless rounding errors left one unresolved."""
        return not self._open or -self._open[0].minus_bound < self.cutoff

    def close(self) -> None:
        """Discard the open nodes, since another solver has proved the best matching optimal."""
        self._open = []
        self._unresolved = 0.0

    def run(self, max_nodes: float) -> None:
        """Search until the proof is complete, or `max_nodes` have been spent in all.

        A node that takes unusual effort counts as several, so that the limit holds at any caps.
        """
        while not (self.exhausted or self.stop[0]) and self.nodes < max_nodes:
            self.nodes += 1
            self.effort[0] = EFFORT_OF_A_NODE
            self._current = -self._open[0].minus_bound
            self._warm_up()
            self._expand(heapq.heappop(self._open))
            self._current = 0.0

    def _warm_up(self) -> None:
        """Solve the root at rising caps, since short exchanges give sparse, integral solutions."""
        while self._stages and not self.spent and self._current >= self.cutoff:
            cap = self._stages[0]
            if cap != 4 or self.slow:  # in a small pool, that stage costs more than it saves
                self._solve_stage((min(self.caps[0], cap), min(self.caps[1], cap)))
            if not self.spent:
                del self._stages[:1]

    def _solve_stage(self, caps: tuple[int, int]) -> None:
        """Solve the root at these caps. In a slow pool, also seek an early matching at them."""
        enough = self._current - min(1e-9, self.step / 20)
        step = max(self.step, self._current / 100) if self.slow else self.step  # skip the LP's tail
        limits = Limits(*caps, -math.inf, enough, step, self.effort, self.stop)
        self.master.solve(self.root, limits)
        if not self.slow and self.effort[0] >= EFFORT_OF_A_NODE - _SLOW:
            return  # no early answer is needed
        if not self.slow and self.branching.is_symmetric:
            self._current = min(self._current, round_down(uncapped(self.net), self.step))
        self.slow = True
        self._round()
        if self.spent:
            return
        if self.master.value() >= self._current - self.step / 20:
            self.sufficient_caps = caps
            self._stages.clear()
        elif not self.branching.is_symmetric:  # rounding does well on ties
            self._dive(self.root, self._solve(self.root, self._current, caps), caps)

    @property
    def root_is_solved(self) -> bool:
        return self._root_lp is not None

    @property
    def spent(self) -> bool:
        """Whether the current node has used up its effort, or the search has been stopped."""
        return bool(self.effort[0] < 0 or self.stop[0])

    def _expand(self, waiting: _Open) -> None:
        """Solve a node's LP, dive from it now and then, and add its children to the open nodes."""
        node = waiting.node
        if self._current < self.cutoff:
            return
        if waiting.start is not None:
            self.master.resume(waiting.start, node)
        bound = self._current = self._solve(node, self._current, self.caps)
        if bound < self.cutoff:
            return
        if self.spent:  # its LP was cut short
            self._push(bound, node, None if self._root_lp is None else self.master.save())
            return
        cover, flow = self.master.flows()
        saved = self.master.save()
        if self._root_lp is None:
            self._root_lp = saved
            self.root_flow = flow
            self.fractional = int((self.master.fractions() > INTEGER_TOLERANCE).sum())
        if self.nodes > self._next_dive:
            self._next_dive = 2 * self.nodes + 8
            self._dive(node, bound, self.sufficient_caps)
            if bound < self.cutoff:
                return
        children = [(bound, child) for child in self._split(node, cover, flow)]
        if not children:
            children, saved = self._probe(node, flow, saved)
        if not children:
            self._unresolved = max(self._unresolved, bound)
        for own, child in children:
            self._push(min(bound, round_down(own, self.step)), child, saved)

    def _split(self, node: Node, cover: Floats, flow: Floats) -> list[Node]:
        """Return the children from the first branching rule that applies and needs no more LPs."""
        children = raise_bonus(node, cover)
        if not children and self.branching.is_symmetric:
            children = self.branching.by_kind(node, cover)
            if not children and self.nodes <= _NODES_BEFORE_PROBING:
                children = self.branching.by_arc(node, flow)
        return children

    def _probe(self, node: Node, flow: Floats, saved: Lp) -> tuple[list[tuple[float, Node]], Lp]:
        """Split by strong branching. Return the children with their bounds, and their start."""
        limits = Limits(*self.caps, self.cutoff, math.inf, FINEST, self.effort, self.stop)
        self.master.resume(saved, node)
        here = self.master.solve(node, limits)
        start = self.master.save()

        def solve(child: Node) -> float:
            self.nodes += 1
            self.master.resume(start, child)
            return self.master.solve(child, limits)

        return self.branching.by_best_arc(node, flow, here, self.cutoff, solve), start

    def root_prices(self) -> Floats:
        """Return the dual price of each vertex in the root's LP."""
        self.effort[0] = 5 * EFFORT_OF_A_NODE
        limits = Limits(*self.caps, -math.inf, math.inf, FINEST, self.effort, self.stop)
        self.return_to_root()
        self.master.solve(self.root, limits)
        return self.master.lp.dual.clip(0)

    def return_to_root(self) -> None:
        """Make the root's LP the current one, if it has been solved."""
        if self._root_lp is not None:
            self.master.resume(self._root_lp, self.root)

    def take_as_hard(self) -> None:
        """Choose pivots and branches with more care, and leave the diving to the caller."""
        self._hard = self.branching.heavy_kinds_first = True
        self._next_dive = _NODES_BEFORE_PROBING  # plain dives resume only in a long search

    def restrict(self, arcs: Bools) -> None:
        """Search only among these arcs, since no better matching has any other."""
        self._open = [
            waiting._replace(node=waiting.node._replace(live=waiting.node.live & arcs))
            for waiting in self._open
        ]

    def _push(self, bound: float, node: Node, start: Lp | None) -> None:
        if bound < self.cutoff:
            return
        if start is not None and len(self._open) * start.inverse.size > _MOST_SAVED:
            start = self._root_lp
        heapq.heappush(self._open, _Open(-bound, next(self._order), node, start))

    def _solve(self, node: Node, known: float, caps: tuple[int, int]) -> float:
        """Tighten a node's `known` bound, and keep the rounded solution if it is the best yet."""
        enough = known - min(1e-9, self.step / 20)
        limits = Limits(*caps, self.cutoff, enough, self.step, self.effort, self.stop, self._hard)
        bound = min(known, round_down(self.master.solve(node, limits), self.step))
        if bound >= self.cutoff:
            self._round()
        return bound

    def _round(self) -> None:
        """Round the LP's solution, and keep that matching if it is the best yet."""
        self._columns, self._values, value = self.master.rounded()
        if value >= self.cutoff:
            self.best = self.master.exchanges(self._columns)
            self.value = value

    def _dive(self, node: Node, bound: float, caps: tuple[int, int]) -> None:
        """Fix the integral columns and the largest fractional one, solve again, and repeat.

        A dive has its own allowance of effort, since one that is cut short has found nothing.
        """
        left = self.effort[0]
        self.effort[0] = EFFORT_OF_A_NODE
        while bound >= self.cutoff and not self.spent:
            whole = int((self._values > 1 - INTEGER_TOLERANCE).sum())
            if whole == len(self._columns):
                break
            deeper = self.master.isolate(node, self._columns[: whole + 1])
            if np.array_equal(deeper.live, node.live):
                break
            node = deeper
            bound = self._solve(node, bound, caps)
        self.effort[0] = left
