"""Improves a matching by freeing a part of it, and searching that part again."""

from itertools import compress

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.matching.colgen.network import subnetwork
from kpd.matching.colgen.search import Search

_NODES = 12


def _related(group: Ints, ends: tuple[Ints, Ints], count: int, rng: np.random.Generator) -> Ints:
    """Groups that are linked by arcs of the LP's solution, from a random one outwards."""
    tail, head = group[ends[0]], group[ends[1]]
    free = np.zeros(group.max() + 1, np.bool_)
    while (short := count - free.sum()) > 0:
        crossing = free[tail] != free[head]
        near = (
            np.where(free[tail], head, tail)[crossing] if crossing.any() else np.flatnonzero(~free)
        )
        free[rng.choice(near, min(short, 1 + crossing.sum() // 3))] = True
    return np.asarray(free[group])


def improve(search: Search, flow: Floats, patience: int, max_nodes: float) -> None:
    """Go on until `patience` tries in a row bring nothing. `flow` is the first LP's, by arc.

    A part grows while it is solved to the end, and shrinks while it is not.
    """
    net, rng = search.net, np.random.default_rng(search.nodes)
    arc_of = dict(zip(net.original.tolist(), range(len(net.original)), strict=True))
    ends, share, idle = (net.source[flow > 1e-3], net.target[flow > 1e-3]), 0.3, 0
    while idle < patience and search.nodes < max_nodes and not (search.stop[0] or search.proven):
        best = [[arc_of[arc] for arc in exchange] for exchange in search.best]
        group = len(best) + np.arange(net.size)  # a vertex's exchange, or one of its own
        for number, arcs in enumerate(best):
            group[net.source[arcs]] = group[net.target[arcs]] = number
        group = np.unique(group, return_inverse=True)[1]
        count = max(1, int(share * (group.max() + 1)))
        free = _related(group, ends, count, rng) | (group >= len(best))
        part = subnetwork(net, np.flatnonzero(free[net.source] & free[net.target]), search.caps)
        freed = [free[net.source[arcs[0]]] for arcs in best]
        inner = Search(part, search.caps, search.step, search.stop)
        before = inner.value = float(sum(net.weight[arcs].sum() for arcs in compress(best, freed)))
        inner.run(_NODES)
        search.nodes += inner.nodes
        share = min(1.0, share * 1.1) if inner.proven else share / 1.1
        idle = 0 if inner.best else idle + 1
        if inner.best:
            kept = compress(search.best, np.logical_not(freed))
            search.best, search.value = [*kept, *inner.best], search.value + inner.value - before
