"""The exchanges that can be part of a matching within a gap of the LP's bound.

This is reduced-cost fixing. An exchange's loss is the negative of its reduced cost at the LP's dual
prices. A matching weighs the bound, less its exchanges' losses, less the prices of the vertices
that it leaves out. No loss is negative, so none can exceed the gap.
"""

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.master import Master
from kpd.matching.colgen.network import Lists, Network
from kpd.matching.colgen.pricing import gains_to_close, gains_to_extend

NOISE = 1e-8  # a smaller loss or gain is a rounding error
LONGEST_LISTED = 6
_MOST_CYCLES = 500_000


@kernel
def list_walks(
    net: Network,
    lists: tuple[Lists, Lists],
    price: Floats,
    gap: float,
    cap: int,
    chains: bool,
    found: Ints,
) -> int:
    """Write each promising cycle or chain as a row of arcs. Return how many, or -1 if too many."""
    if not cap:
        return 0
    out, into = lists
    togo = np.empty((cap, net.size))
    count = 0
    at = np.empty(cap, np.int64)
    path = np.empty(cap + 1, np.int64)
    gain = np.empty(cap + 1)
    if chains:
        gains_to_extend(into, price, cap, togo)
    for i in range(net.size - net.pairs if chains else len(net.starts)):
        origin = path[0] = net.pairs + i if chains else net.starts[i]
        if not chains:
            gains_to_close(into, price, origin, cap, togo)
        depth = 0
        at[0] = out.first[origin]
        gain[0] = -price[origin] if chains else 0.0
        while depth >= 0:
            if at[depth] == out.first[path[depth] + 1]:
                depth -= 1
                continue
            v = out.other[at[depth]]
            total = gain[depth] + out.weight[at[depth]] - price[v]
            at[depth] += 1
            fresh = total + togo[cap - depth - 1, v] >= -gap
            if fresh:
                for step in range(1, depth + 1):
                    fresh &= path[step] != v
            allowed = fresh and (chains or v == origin) and total >= -gap
            if allowed:
                own_caps = net.caps[int(chains)]
                allowed = own_caps[v] > depth
                for step in range(depth + 1):
                    allowed &= own_caps[path[step]] > depth
            if allowed:
                if count == len(found):
                    return -1
                for step in range(found.shape[1]):
                    found[count, step] = out.arc[at[step] - 1] if step <= depth else -1
                count += 1
            if fresh and v != origin and depth + 1 < cap:
                depth += 1
                at[depth] = out.first[v]
                path[depth] = v
                gain[depth] = total
    return count


def _tier_steps(net: Network, price: Floats, gap: float, cap: int) -> Bools:
    """Return, by [place, arc], whether a promising chain within `cap` can have the arc there."""
    gain = net.weight - price[net.target]
    togo = np.zeros((max(cap, 1), net.size))
    for left in range(1, cap):
        np.maximum.at(togo[left], net.source, gain + togo[left - 1][net.target])
    so_far = np.where(np.arange(net.size) < net.pairs, -np.inf, -price)
    kept = np.zeros((cap, len(gain)), np.bool_)
    for place in range(cap):
        reached = so_far[net.source] + gain
        kept[place] = reached + togo[cap - place - 1][net.target] >= -gap
        so_far = np.full(net.size, -np.inf)
        np.maximum.at(so_far, net.target, reached)
    return kept


def chain_steps(net: Network, price: Floats, gap: float, cap: int) -> tuple[Ints, Ints]:
    """Return the arcs of the promising chains, and the place of each in its chain, from 0."""
    kept = np.zeros((cap, len(net.weight)), np.bool_)
    for tier in np.unique(net.caps[1]).tolist():
        tier_price = np.where(net.caps[1] >= tier, price, np.inf)
        kept[:tier] |= _tier_steps(net, tier_price, gap, tier)
    places, arcs = kept.nonzero()
    return arcs, places


class Promising:
    """The exchanges that can be in a matching of at least `value`.

    `cycles` is None if they are too many to list, or if the prices are not optimal.
    """

    def __init__(self, master: Master, caps: tuple[int, int], price: Floats, value: float) -> None:
        self.net = master.net
        self.lists = master.lists
        self.price = price
        self.caps = caps
        self.gap = price.sum() - value + NOISE * (self.net.size + 1)
        # The prices must leave no exchange with a gain. They may, if their LP was cut short.
        gains = self.walks(False, 0, -NOISE) is None or len(self.steps(-NOISE)[0]) > 0
        self.cycles = None if gains else self.walks(False, _MOST_CYCLES, self.gap)

    def walks(self, chains: bool, most: int, gap: float) -> Ints | None:
        """Return the cycles or chains as rows of arcs padded with -1, or None if over `most`."""
        cap = self.caps[chains]
        if cap > LONGEST_LISTED:
            return None
        found = np.empty((most, min(max(self.caps), LONGEST_LISTED)), np.int32)
        count = list_walks(self.net, self.lists, self.price, gap, cap, chains, found)
        return None if count < 0 else found[:count]

    def steps(self, gap: float) -> tuple[Ints, Ints]:
        return chain_steps(self.net, self.price, gap, self.caps[1])

    def arcs(self) -> Ints | None:
        """Return the arcs of all the promising exchanges, or None if those are not known."""
        if self.cycles is None:
            return None
        return np.union1d(self.cycles[self.cycles >= 0], self.steps(self.gap)[0])
