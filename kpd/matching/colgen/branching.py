"""Ways to split a node whose LP is fractional. Each returns no children if it does not apply."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.master import WHOLE, Node, Quota
from kpd.matching.colgen.network import Network

_LARGEST_BONUS = 1e4
_TWINNED = 0.3  # the share of arcs that weigh as much as the best one to their recipient
_ALIKE = 0.04  # of the largest weight
_CANDIDATES = 6
_TINY = 1e-6


@kernel
def highest(best: Floats, index: Ints, values: Floats) -> None:
    for place in range(len(index)):
        best[index[place]] = max(best[index[place]], values[place])


def insist(node: Node, cover: Floats) -> list[Node]:
    """Retry with a larger bonus if the LP would rather miss a lower limit."""
    misses_vertex = any(cover[v] < 1 - WHOLE for v in node.required)
    misses_quota = any(
        quota.least and cover.take(quota.vertices).sum() < quota.least - WHOLE
        for quota in node.quotas
    )
    if (misses_vertex or misses_quota) and node.bonus < _LARGEST_BONUS:
        return [node._replace(bonus=node.bonus * 8)]
    return []


class Branching:
    def __init__(self, net: Network) -> None:
        self.net = net

    @cached_property
    def _worth(self) -> Floats:
        """By vertex, its best arc from a pair. Altruists and the unreachable stand apart."""
        net = self.net
        worth = np.full(net.size, -2.0)
        from_pairs = int(net.source.searchsorted(np.uint32(net.pairs)))
        highest(worth, net.target[:from_pairs], net.weight[:from_pairs])
        worth[net.pairs :] = 2
        return worth

    @cached_property
    def twinned(self) -> bool:
        """Whether weights belong to recipients, as a policy's do, more than to single arcs."""
        at_best = np.count_nonzero(self.net.weight == self._worth.take(self.net.target))
        return bool(at_best > _TWINNED * len(self.net.weight))

    @cached_property
    def _kind(self) -> Ints:
        """Vertices of a kind are worth about the same."""
        lowest: list[float] = []  # of each kind
        for worth in sorted(set(self._worth.tolist())):
            if not lowest or worth > lowest[-1] + _ALIKE:
                lowest.append(worth)
        return np.searchsorted(lowest, self._worth, side="right") - 1

    @cached_property
    def _drops(self) -> Floats:
        """By arc, the bound's fall for each unit of flow, when banned and when fixed; or NaN."""
        return np.full((2, len(self.net.weight)), np.nan)

    def by_kind(self, node: Node, cover: Floats) -> list[Node]:
        """Branch on how many of a kind are covered. Banning one would only bring in its twin."""
        counts = np.bincount(self._kind, cover).tolist()
        fractions = [abs(count - round(count)) for count in counts]
        kind = fractions.index(max(fractions))
        if fractions[kind] <= WHOLE:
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

    def _halves(self, node: Node, arc: int) -> list[Node]:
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
        """Branch on the most fractional arc. Once all flows are whole, so are the columns."""
        fraction = np.minimum(flow, 1 - flow) * node.live
        return self._halves(node, int(fraction.argmax())) if fraction.max() > WHOLE else []

    def _hopes(self, arcs: Ints, moves: Floats) -> Floats:
        """The product of the two falls that each arc's branch can be expected to bring."""
        measured = ~np.isnan(self._drops[0])
        usual = self._drops[:, measured].mean(1, keepdims=True) if measured.any() else 1.0
        drops = np.where(measured[arcs], self._drops[:, arcs], usual)
        return np.asarray((drops * moves).clip(_TINY).prod(0))

    def by_best_arc(
        self, node: Node, flow: Floats, here: float, cutoff: float, solve: Callable[[Node], float]
    ) -> list[tuple[float, Node]]:
        """Branch where both bounds fall most from `here`. An arc's falls are measured only once.

        Each child comes with its bound, if that was worked out.
        """
        arcs = np.flatnonzero(np.minimum(flow, 1 - flow) * node.live > WHOLE)
        moves = np.array([flow[arcs], 1 - flow[arcs]])
        hopes = self._hopes(arcs, moves)
        most = -1.0
        children: list[tuple[float, Node]] = []
        for place in np.argsort(-hopes, kind="stable")[:_CANDIDATES]:
            arc = int(arcs[place])
            halves = self._halves(node, arc)
            if not halves:
                continue
            hope = hopes[place]
            bounds = [np.inf, np.inf]
            if np.isnan(self._drops[0, arc]):
                bounds = [solve(half) for half in halves]
                drops = np.clip(min(here, 1e9) - np.maximum(bounds, cutoff), _TINY, None)
                self._drops[:, arc] = drops / moves[:, place]
                hope = drops.prod()
                if min(bounds) < cutoff:  # one child is closed already
                    return list(zip(bounds, halves, strict=True))
            if hope > most:
                most = hope
                children = list(zip(bounds, halves, strict=True))
        return children
