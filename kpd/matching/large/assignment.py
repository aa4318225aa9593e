"""The round with no caps, which is an assignment problem, and its dual prices.

Each vertex has a donor and a slot, and each slot gets one donor. A pair's slot is its patient, who
keeps their own donor if unmatched. An altruist's slot takes any donor, and so ends a chain.
"""

import heapq
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.network import Network
from kpd.matching.graph import ArcIndex

_DEGREE = 8  # about this many arcs at each slot and donor join the sparse problem in a pass
_ROUNDING = 1e-14  # of the largest weight
_FINEST_GRID = 1e-9  # a smaller step is a tolerance, and no divisor of the weights


class Assignment(NamedTuple):
    """An optimal assignment. No exchange weighs more than the prices of its vertices."""

    donor: Ints  # by slot
    price: Floats  # by vertex, and never negative
    slack: Floats  # by arc: an exchange falls short of its prices by at least its arcs' slacks


@kernel
def _augment(
    first: Ints, giver: Ints, weight: Floats, donor: Ints, price: Floats, stop: Bools
) -> None:
    """Fill each slot whose `donor` is -1 by a shortest augmenting path, raising donors' prices.

    The arcs into slot v run from first[v] to first[v + 1]. A filled slot must have a donor whose
    weight less price is the largest there, and that stays so.
    """
    size = len(donor)
    slot = np.full(size, -1)
    for v in range(size):
        if donor[v] >= 0:
            slot[donor[v]] = v
    distance = np.empty(size)
    before = np.empty(size, np.int64)
    for root in range(size):
        if donor[root] >= 0 or stop[0]:
            continue
        distance[:] = np.inf
        done = np.zeros(size, np.bool_)
        heap = [(0.0, 0, 0)][:0]
        v = root
        reached = 0.0
        while v >= 0:
            best = -np.inf
            for i in range(first[v], first[v + 1]):
                best = max(best, weight[i] - price[giver[i]])
            for i in range(first[v], first[v + 1]):
                u = giver[i]
                through = reached + (best - (weight[i] - price[u]))
                if through < distance[u] and not done[u]:
                    distance[u] = through
                    before[u] = v
                    heapq.heappush(heap, (through, len(heap) if slot[u] >= 0 else -1, u))
            reached, _, last = heapq.heappop(heap)
            while done[last]:
                reached, _, last = heapq.heappop(heap)
            done[last] = True
            v = slot[last]
        for u in range(size):
            if done[u]:
                price[u] += reached - distance[u]
        while last >= 0:
            v = slot[last] = before[last]
            donor[v], last = last, donor[v]


def tightened(net: Network, caps: tuple[int, int]) -> Network:
    """Return a network with the same exchanges and their weights, and perhaps a lower assignment.

    If pairs can only swap, an arc between pairs needs its reverse, and they can share their weight.
    """
    if caps[0] > 2 or caps[1] > 1:
        return net
    source = net.source.astype(np.int64)
    target = net.target.astype(np.int64)
    back = ArcIndex(source, target, net.size).find(target, source)
    weight = np.where(back >= 0, (net.weight + net.weight[back]) / 2, net.weight)
    arcs = np.flatnonzero((back >= 0) | (source >= net.pairs))
    return net._replace(
        source=net.source[arcs],
        target=net.target[arcs],
        weight=weight[arcs],
        original=net.original[arcs],
    )


def _sample(giver: Ints, taker: Ints, rng: np.random.Generator) -> Bools:
    """Choose arcs at random, so that each donor and each slot keeps a few of its own."""
    degree = np.minimum(np.bincount(giver)[giver], np.bincount(taker)[taker])
    return np.asarray(rng.random(len(degree)) * degree < _DEGREE)


def assign(net: Network, step: float, stop: Bools) -> Assignment | None:
    """Return the best assignment, or None if it is stopped.

    It is solved on a few of the arcs, to which those that the prices favour are added in turn.
    """
    everyone = np.arange(net.size, dtype=np.uint32)
    ends = everyone[net.pairs :]
    giver = np.concatenate((everyone, net.source, np.tile(everyone, len(ends))))
    taker = np.concatenate((everyone, net.target, ends.repeat(net.size)))
    weight = np.zeros(len(giver))
    arcs = slice(net.size, net.size + len(net.weight))
    unit = step / 2  # `tightened` may halve a step
    weight[arcs] = net.weight / unit
    if step >= _FINEST_GRID:
        weight = weight.round()  # whole numbers keep ties exact
    rng = np.random.default_rng(0)
    kept = np.union1d(everyone, np.flatnonzero(_sample(giver, taker, rng)))
    donor = np.full(net.size, -1)
    donor_price = np.zeros(net.size)
    while True:
        kept = kept[taker[kept].argsort(kind="stable")]
        first = taker[kept].searchsorted(np.arange(net.size + 1))
        _augment(first, giver[kept].astype(np.int64), weight[kept], donor, donor_price, stop)
        if stop[0]:
            return None
        gain = weight - donor_price.take(giver)
        slot_price = np.maximum.reduceat(gain[kept], first[:-1])
        better = np.flatnonzero(gain > (slot_price + _ROUNDING / unit).take(taker))
        if not len(better):
            break
        added = better[_sample(giver[better], taker[better], rng)]
        donor[taker[added]] = -1
        kept = np.concatenate((kept, added))
    # The prices are made feasible for the true weights, so the bound relies on nothing above.
    donor_price *= unit
    gain = net.weight - donor_price.take(net.source)
    slot_price = -donor_price
    slot_price[net.pairs :] = -donor_price.min()
    np.maximum.at(slot_price, net.target, gain)
    return Assignment(donor, donor_price + slot_price, slot_price.take(net.target) - gain)


def load_assignment() -> None:
    """Compile or load the kernel, so that no time limit is spent on that."""
    stop = np.zeros(1, np.bool_)
    _augment(np.arange(2), np.arange(1), np.zeros(1), np.full(1, -1), np.zeros(1), stop)
