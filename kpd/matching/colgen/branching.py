"""Ways to split a node whose LP is fractional. Each returns no children if it does not apply."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.master import INTEGER_TOLERANCE, Node, Quota
from kpd.matching.colgen.network import Network

_LARGEST_BONUS = 1e4
_SYMMETRIC = 0.3  # the share of arcs that weigh as much as the best one to their recipient
_ALIKE = 0.04  # of the largest weight
_CANDIDATES = 6
_TINY = 1e-6


@kernel
def maximum_at(best: Floats, index: Ints, values: Floats) -> None:
    """Do the work of `np.maximum.at`, faster."""
    for place in range(len(index)):
        best[index[place]] = max(best[index[place]], values[place])


def raise_bonus(node: Node, cover: Floats) -> list[Node]:
    """Return the node with a larger bonus, if its LP still misses a lower limit."""
    misses_vertex = any(cover[v] < 1 - INTEGER_TOLERANCE for v in node.required)
    misses_quota = any(
        quota.least and cover.take(quota.vertices).sum() < quota.least - INTEGER_TOLERANCE
        for quota in node.quotas
    )
    if (misses_vertex or misses_quota) and node.bonus < _LARGEST_BONUS:
        return [node._replace(bonus=node.bonus * 8)]
    return []


class Branching:
    """The branching rules for one network, and what they have learned about it."""

    def __init__(self, net: Network) -> None:
        self.net = net
        self.heavy_kinds_first = False

    @cached_property
    def _vertex_weight(self) -> Floats:
        """Each vertex's heaviest arc from a pair: 2 for an altruist, and -2 if there is none."""
        net = self.net
        vertex_weight = np.full(net.size, -2.0)
        from_pairs = int(net.source.searchsorted(np.uint32(net.pairs)))
        maximum_at(vertex_weight, net.target[:from_pairs], net.weight[:from_pairs])
        vertex_weight[net.pairs :] = 2
        return vertex_weight

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether weights mostly depend on the patient alone, so that many vertices tie."""
        at_best = np.count_nonzero(self.net.weight == self._vertex_weight.take(self.net.target))
        return bool(at_best > _SYMMETRIC * len(self.net.weight))

    @cached_property
    def _kind(self) -> Ints:
        """The class of each vertex. Those of one class have about the same weight."""
        lowest: list[float] = []  # of each kind
        for vertex_weight in sorted(set(self._vertex_weight.tolist())):
            if not lowest or vertex_weight > lowest[-1] + _ALIKE:
                lowest.append(vertex_weight)
        return np.searchsorted(lowest, self._vertex_weight, side="right") - 1

    @cached_property
    def _kind_weight(self) -> Floats:
        """What one more vertex of each class is worth. That is little if no pair gives to it."""
        size = abs(self._vertex_weight)
        weight = np.zeros(self._kind.max() + 1)
        np.maximum.at(weight, self._kind, np.where(size < 2, size, 0) + 0.01)
        return weight

    @cached_property
    def _pseudo_costs(self) -> Floats:
        """The bound's fall per unit of flow when each arc is banned and when fixed, or NaN."""
        return np.full((2, len(self.net.weight)), np.nan)

    def by_kind(self, node: Node, cover: Floats) -> list[Node]:
        """Branch on how many vertices of a class are covered, since any one has a substitute."""
        counts = np.bincount(self._kind, cover).tolist()
        fractions = [abs(count - round(count)) for count in counts]
        scores = fractions
        if self.heavy_kinds_first:
            is_fractional = np.array(fractions) > INTEGER_TOLERANCE
            scores = (self._kind_weight * fractions * is_fractional).tolist()
        kind = scores.index(max(scores))
        if fractions[kind] <= INTEGER_TOLERANCE:
            return []
        quotas = {quota.kind: quota for quota in node.quotas}
        old = quotas.get(kind)
        if old is None:
            vertices = np.flatnonzero(self._kind == kind)
            old = Quota(kind, vertices, 0, len(vertices))
        below = int(counts[kind])
        if not old.least <= below < old.most:
            return []
        halves = old._replace(most=below), old._replace(least=below + 1)
        return [node._replace(quotas=tuple((quotas | {kind: half}).values())) for half in halves]

    def _children(self, node: Node, arc: int) -> list[Node]:
        """Return the child that bans the arc, and the child that fixes it."""
        net = self.net
        head = int(net.target[arc])
        without = node.live.copy()
        without[arc] = False
        within = node.live & (net.source != net.source[arc]) & (net.target != head)
        within[arc] = True
        if head in node.required and np.array_equal(within, node.live):
            return []
        fixed = node._replace(live=within, required=(*node.required, head))
        return [node._replace(live=without), fixed]

    def by_arc(self, node: Node, flow: Floats) -> list[Node]:
        """Branch on the most fractional arc. Once all flows are integers, so are the columns."""
        fraction = np.minimum(flow, 1 - flow) * node.live
        return (
            self._children(node, int(fraction.argmax()))
            if fraction.max() > INTEGER_TOLERANCE
            else []
        )

    def _scores(self, arcs: Ints, moves: Floats) -> Floats:
        """Return the product of the two falls in the bound that each arc's pseudo-costs predict."""
        measured = ~np.isnan(self._pseudo_costs[0])
        usual = self._pseudo_costs[:, measured].mean(1, keepdims=True) if measured.any() else 1.0
        drops = np.where(measured[arcs], self._pseudo_costs[:, arcs], usual)
        return np.asarray((drops * moves).clip(_TINY).prod(0))

    def by_best_arc(
        self, node: Node, flow: Floats, here: float, cutoff: float, solve: Callable[[Node], float]
    ) -> list[tuple[float, Node]]:
        """Branch on the arc whose children's bounds fall furthest from `here`.

        This is strong branching the first time that an arc is a candidate, and pseudo-cost
        branching after that. Each child is returned with its bound, if that was computed.
        """
        arcs = np.flatnonzero(np.minimum(flow, 1 - flow) * node.live > INTEGER_TOLERANCE)
        moves = np.array([flow[arcs], 1 - flow[arcs]])
        scores = self._scores(arcs, moves)
        most = -1.0
        children: list[tuple[float, Node]] = []
        for place in np.argsort(-scores, kind="stable")[:_CANDIDATES]:
            arc = int(arcs[place])
            halves = self._children(node, arc)
            if not halves:
                continue
            score = scores[place]
            bounds = [np.inf, np.inf]
            if np.isnan(self._pseudo_costs[0, arc]):
                bounds = [solve(half) for half in halves]
                drops = np.clip(min(here, 1e9) - np.maximum(bounds, cutoff), _TINY, None)
                self._pseudo_costs[:, arc] = drops / moves[:, place]
                score = drops.prod()
                if min(bounds) < cutoff:  # one child is closed already
                    return list(zip(bounds, halves, strict=True))
            if score > most:
                most = score
                children = list(zip(bounds, halves, strict=True))
        return children
