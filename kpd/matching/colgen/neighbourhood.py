"""Large neighbourhood search, which frees a part of the best matching and solves it again."""

from itertools import compress

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.matching.colgen.master import INTEGER_TOLERANCE
from kpd.matching.colgen.network import Network, subnetwork
from kpd.matching.colgen.search import Search

_NODES = 12


def _related(group: Ints, ends: tuple[Ints, Ints], count: int, rng: np.random.Generator) -> Bools:
    """Return the vertices of `count` groups that these arcs link, grown from a random one."""
    tail = group[ends[0]]
    head = group[ends[1]]
    free = np.zeros(group.max() + 1, np.bool_)
    while free.sum() < count:
        crossing = free[tail] != free[head]
        if crossing.any():
            near = np.where(free[tail], head, tail)[crossing]
        else:
            near = np.flatnonzero(~free)
        free[rng.choice(near, min(count - free.sum(), 1 + crossing.sum() // 3))] = True
    return np.asarray(free[group])


def _groups(net: Network, matching: list[list[int]]) -> Ints:
    """Return each vertex's group: the number of its exchange, or else a later one of its own."""
    group = len(matching) + np.arange(net.size)
    for number, arcs in enumerate(matching):
        group[net.source[arcs]] = number
        group[net.target[arcs]] = number
    return np.unique(group, return_inverse=True)[1]


def _search_again(search: Search, matching: list[list[int]], free: Bools) -> Search:
    """Search among the free vertices, and let `search` keep what is better."""
    net = search.net
    arcs = np.flatnonzero(free[net.source] & free[net.target])
    caps = search.sufficient_caps
    inner = Search(subnetwork(net, arcs, caps), caps, search.step, search.stop)
    freed = [free[net.source[exchange[0]]] for exchange in matching]
    before = float(sum(net.weight[exchange].sum() for exchange in compress(matching, freed)))
    inner.value = before
    inner.run(_NODES)
    search.nodes += inner.nodes
    if inner.best:
        search.best = [*compress(search.best, np.logical_not(freed)), *inner.best]
        search.value += inner.value - before
    return inner


def improve(search: Search, patience: int, max_nodes: float) -> None:
    """Solve parts of the matching again, until `patience` tries in a row bring nothing.

    The next part is larger if the last was solved to optimality, and smaller if it was not.
    """
    net = search.net
    rng = np.random.default_rng(search.nodes)
    in_order = np.argsort(net.original)
    originals = net.original[in_order]
    in_lp = search.root_flow > INTEGER_TOLERANCE
    links = net.source[in_lp], net.target[in_lp]
    share = 0.3
    idle = 0
    while idle < patience and search.nodes < max_nodes and not (search.stop[0] or search.proven):
        matching = [
            in_order[originals.searchsorted(np.array(exchange, originals.dtype))].tolist()
            for exchange in search.best
        ]
        group = _groups(net, matching)
        count = max(1, int(share * (group.max() + 1)))
        free = _related(group, links, count, rng) | (group >= len(matching))
        inner = _search_again(search, matching, free)
        share = min(1.0, share * 1.1) if inner.proven else share / 1.1
        idle = 0 if inner.best else idle + 1
