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
_CANDIDATES = 6
_TINY = 1e-6


@kernel
def highest(best: Floats, index: Ints, values: Floats) -> None:
    for place in range(len(index)):
        best[index[place]] = max(best[index[place]], values[place])


def insist(node: Node, cover: Floats) -> list[Node]:
    """Retry with a larger bonus if the LP would rather miss a lower limit."""
    missed = any(cover[v] < 1 - WHOLE for v in node.required) or any(
        cover[list(quota.vertices)].sum() < quota.least - WHOLE for quota in node.quotas
    )
    retry = missed and node.bonus < _LARGEST_BONUS
    return [node._replace(bonus=node.bonus * 8)] if retry else []


class Branching:
    def __init__(self, net: Network) -> None:
        self.net = net

    @cached_property
    def _worth(self) -> Floats:
        net = self.net
        worth, inner = np.full(net.size, -2.0), net.source < net.pairs
        highest(worth, net.target[inner], net.weight[inner])
        worth[net.pairs :] = 2
        return worth

    @cached_property
    def twinned(self) -> bool:
        """Whether weights belong to recipients, as a policy's do, more than to single arcs."""
        return bool((self.net.weight == self._worth[self.net.target]).mean() > _TWINNED)

    @cached_property
    def _kind(self) -> Ints:
        """Vertices of a kind are worth the same. The altruists are one kind."""
        return np.unique(self._worth, return_inverse=True)[1]

    @cached_property
    def _drops(self) -> Floats:
        """By arc, the bound's fall for each unit of flow, when banned and when fixed; or NaN."""
        return np.full((2, len(self.net.weight)), np.nan)

    def by_kind(self, node: Node, cover: Floats) -> list[Node]:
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

    def _halves(self, node: Node, arc: int) -> list[Node]:
        net, head = self.net, int(self.net.target[arc])
        without = node.live.copy()
        within = node.live & (net.source != net.source[arc]) & (net.target != head)
        without[arc], within[arc] = False, True
        if head in node.required and np.array_equal(within, node.live):
            return []
        fixed = node._replace(live=within, required=(*node.required, head))
        return [node._replace(live=without), fixed]

    def by_arc(self, node: Node, flow: Floats) -> list[Node]:
        """Branch on the most fractional arc. Once all flows are whole, so are the columns."""
        fraction = np.minimum(flow, 1 - flow) * node.live
        return self._halves(node, int(fraction.argmax())) if fraction.max() > WHOLE else []

    def by_best_arc(
        self, node: Node, flow: Floats, cutoff: float, solve: Callable[[Node], float]
    ) -> list[tuple[float, Node]]:
        """Branch where both bounds fall most. An arc's falls are measured once, and remembered.

        Each child comes with its bound, if that was worked out.
        """
        arcs = np.flatnonzero(np.minimum(flow, 1 - flow) * node.live > WHOLE)
        moves, seen = np.array([flow[arcs], 1 - flow[arcs]]), ~np.isnan(self._drops[0])
        usual = self._drops[:, seen].mean(1, keepdims=True) if seen.any() else 1.0
        hopes = (np.where(seen[arcs], self._drops[:, arcs], usual) * moves).clip(_TINY).prod(0)
        here, most, children = None, -1.0, []
        for place in np.argsort(-hopes, kind="stable")[:_CANDIDATES]:
            if not (halves := self._halves(node, arc := int(arcs[place]))):
                continue
            hope, bounds = hopes[place], [np.inf, np.inf]
            if not seen[arc]:
                here = solve(node) if here is None else here
                bounds = [solve(half) for half in halves]
                drops = np.clip(min(here, 1e9) - np.maximum(bounds, cutoff), _TINY, None)
                self._drops[:, arc], hope = drops / moves[:, place], drops.prod()
                if min(bounds) < cutoff:  # one child is closed already
                    return list(zip(bounds, halves, strict=True))
            if hope > most:
                most, children = hope, list(zip(bounds, halves, strict=True))
        return children
