"""Branch and price, best bound first."""

import heapq
import itertools
import math
from functools import cached_property

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.matching.colgen.master import WHOLE, Master, Node, Quota
from kpd.matching.colgen.network import Network
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.graph import Exchange

_WARM_UP_CAPS = (2, 3, 5, 10)
_LARGEST_BONUS = 1e4


class Search:
    """Weights are at most 1 in size, and matchings that differ do so by at least `step`."""

    def __init__(self, net: Network, max_cycle: int, max_chain: int, step: float) -> None:
        self.net, self.max_cycle, self.max_chain, self.step = net, max_cycle, max_chain, step
        self.master = Master(net, max(max_cycle, max_chain + 1))
        self.best: list[Exchange] = []
        self.value = 0.0
        self.nodes = 0
        self._next_dive = 0
        self._stuck = 0.0  # the best bound among nodes that rounding errors left unresolved
        self._order = itertools.count(0, -1)  # the newest of equal nodes goes first
        self._open: list[tuple[float, int, Node]] = []

        longest = max(max_cycle, max_chain)
        root = Node(np.ones(len(net.weight), np.bool_), (), (), float(longest))
        # Short exchanges make sparse bases and whole solutions, so long ones come in last.
        for cap in _WARM_UP_CAPS:
            if cap < longest:
                caps = min(max_cycle, cap), min(max_chain, cap)
                self.master.solve(root, Limits(*caps, -math.inf, math.inf, step))
        self._push(float(net.pairs), root)

    @property
    def cutoff(self) -> float:
        """What a matching must reach to count as better."""
        return self.value + 0.9 * self.step

    @property
    def bound(self) -> float:
        return max(self._stuck, -self._open[0][0] if self._open else 0.0)

    @property
    def proven(self) -> bool:
        return self.bound < self.cutoff

    def run(self, max_nodes: float) -> None:
        """Search until the proof is complete, or `max_nodes` have been spent in all."""
        while self._open and -self._open[0][0] >= self.cutoff and self.nodes < max_nodes:
            negated, _, node = heapq.heappop(self._open)
            self.nodes += 1
            bound = self._solve(node, -negated)
            if bound < self.cutoff:
                continue
            cover, flow = self.master.flows()
            if self.nodes > self._next_dive:
                self._next_dive = 2 * self.nodes + 8
                self._dive(node, bound)
                if bound < self.cutoff:
                    continue
            children = self._insist(node, cover) or self._split_kind(node, cover)
            children = children or self._split_arc(node, flow)
            if not children:
                self._stuck = max(self._stuck, bound)
            for child in children:
                self._push(bound, child)

    def _push(self, bound: float, node: Node) -> None:
        heapq.heappush(self._open, (-bound, next(self._order), node))

    def _solve(self, node: Node, known: float) -> float:
        """Tighten a node's `known` bound, and keep the rounded solution if it is the best yet."""
        limits = Limits(
            self.max_cycle,
            self.max_chain,
            self.cutoff,
            known - min(1e-9, self.step / 20),
            self.step,
        )
        bound = self.master.solve(node, limits)
        self._columns, self._values, value = self.master.rounded()
        if value >= self.cutoff:
            self.best, self.value = [self.master.exchange(c) for c in self._columns], value
        return min(known, round_down(bound, self.step))

    def _dive(self, node: Node, bound: float) -> None:
        """Fix the whole columns and the largest fractional one, and solve again, to the end."""
        while bound >= self.cutoff:
            whole = int((self._values > 1 - WHOLE).sum())
            if whole == len(self._columns):
                return
            deeper = self.master.isolate(node, self._columns[: whole + 1])
            if np.array_equal(deeper.live, node.live):
                return
            node, bound = deeper, self._solve(deeper, bound)

    @staticmethod
    def _insist(node: Node, cover: Floats) -> list[Node]:
        """Retry with a larger bonus if the LP would rather miss a lower limit."""
        missed = any(cover[v] < 1 - WHOLE for v in node.required) or any(
            cover[list(quota.vertices)].sum() < quota.least - WHOLE for quota in node.quotas
        )
        retry = missed and node.bonus < _LARGEST_BONUS
        return [node._replace(bonus=node.bonus * 8)] if retry else []

    @cached_property
    def _kind(self) -> Ints:
        """Vertices of a kind are worth the same. The altruists are one kind."""
        net = self.net
        worth, inner = np.full(net.size, -2.0), net.source < net.pairs
        np.maximum.at(worth, net.target[inner], net.weight[inner])
        worth[net.pairs :] = 2
        return np.unique(worth, return_inverse=True)[1]

    def _split_kind(self, node: Node, cover: Floats) -> list[Node]:
        """Branch on how many of a kind are covered. Banning one would only bring in its twin."""
        counts = np.bincount(self._kind, cover)
        fraction = abs(counts - counts.round())
        kind = int(fraction.argmax())
        vertices = tuple(np.flatnonzero(self._kind == kind).tolist())
        quotas = {quota.vertices: quota for quota in node.quotas}
        old, below = quotas.get(vertices, Quota(vertices, 0, len(vertices))), int(counts[kind])
        if fraction[kind] <= WHOLE or not old.least <= below < old.most:
            return []
        return [
            node._replace(quotas=tuple((quotas | {vertices: half}).values()))
            for half in (old._replace(most=below), old._replace(least=below + 1))
        ]

    def _split_arc(self, node: Node, flow: Floats) -> list[Node]:
        """Branch on an arc. Once all flows are whole, so are the columns."""
        net, fraction = self.net, np.minimum(flow, 1 - flow) * node.live
        arc = int(fraction.argmax())
        head = int(net.target[arc])
        without = node.live.copy()
        within = node.live & (net.source != net.source[arc]) & (net.target != head)
        without[arc], within[arc] = False, True
        forced = head in node.required and np.array_equal(within, node.live)
        if fraction[arc] <= WHOLE or forced:
            return []
        return [
            node._replace(live=without),
            node._replace(live=within, required=(*node.required, head)),
        ]
