"""A graph in the shape that pricing needs."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel

_MOST_ASSIGNED = 2500


class Network(NamedTuple):
    """The arcs that an exchange can use, sorted by source, on their renumbered vertices.

    The lowest vertex of every cycle is one of `starts`. The altruists come last.
    """

    pairs: int
    size: int
    starts: Ints
    source: Ints
    target: Ints
    weight: Floats
    original: Ints  # each arc's index in the graph
    caps: Ints  # [0, v] for cycles through v, and [1, v] for chains


class Lists(NamedTuple):
    """Adjacency lists: those of vertex v run from first[v] to first[v + 1]."""

    first: Ints
    other: Ints
    weight: Floats
    arc: Ints


@kernel
def adjacency(size: int, key: Ints, other: Ints, weight: Floats, live: Bools) -> Lists:
    """Group the live arcs by `key`, in reverse order within each group."""
    first = np.zeros(size + 1, np.uint32)
    for arc in range(len(key)):
        first[key[arc]] += live[arc]
    for v in range(size):
        first[v + 1] += first[v]
    count = first[size]
    lists = Lists(first, np.empty(count, np.uint32), np.empty(count), np.empty(count, np.uint32))
    for arc in range(len(key)):
        if live[arc]:
            first[key[arc]] -= 1
            i = first[key[arc]]
            lists.other[i] = other[arc]
            lists.weight[i] = weight[arc]
            lists.arc[i] = arc
    return lists


@kernel
def _feedback_vertices(pairs: int, out: Lists, into: Lists) -> tuple[Ints, Ints]:
    """Return an order of the pairs, and a small set of them that meets every cycle.

    Pairs with no arcs left in or out are removed first. When there is none, the pair with the
    largest product of degrees joins the set and is removed.
    """
    degree = np.zeros((2, pairs), np.int64)
    for v in range(pairs):
        for i in range(out.first[v], out.first[v + 1]):
            degree[0, v] += 1
            degree[1, out.other[i]] += 1
    rank = np.full(pairs, -1, np.int64)
    starts, order = np.empty(pairs, np.int64), np.empty(pairs, np.int64)
    ranked = found = 0
    while ranked < pairs:
        busiest = 0
        most = 0
        before = ranked
        for turn in range(pairs + 1):
            v = turn
            if turn == pairs:
                if ranked > before:
                    break
                v = starts[found] = busiest
                found += 1
            elif rank[v] >= 0:
                continue
            elif degree[0, v] * degree[1, v] > 0:
                if degree[0, v] * degree[1, v] > most:
                    busiest, most = v, degree[0, v] * degree[1, v]
                continue
            rank[v], order[ranked] = ranked, v
            ranked += 1
            for i in range(out.first[v], out.first[v + 1]):
                degree[1, out.other[i]] -= 1
            for i in range(into.first[v], into.first[v + 1]):
                if into.other[i] < pairs:
                    degree[0, into.other[i]] -= 1
    return order, starts[:found]


@kernel
def _distances(out: Lists, origins: Ints, most: int) -> Ints:
    """Return the number of arcs from the nearest origin to each vertex, up to `most`."""
    distance = np.full(len(out.first) - 1, most, np.int64)
    for v in origins:
        distance[v] = 0
    for level in range(most - 1):
        for v in range(len(distance)):
            if distance[v] == level:
                for i in range(out.first[v], out.first[v + 1]):
                    distance[out.other[i]] = min(distance[out.other[i]], level + 1)
    return distance


@kernel
def prepare(
    pairs: int, source: Ints, target: Ints, weight: Floats, caps: tuple[int, int], own_caps: Ints
) -> Network:
    """Return the network of the arcs that can lie on an exchange. `own_caps` is by vertex."""
    max_cycle, max_chain = caps
    size = own_caps.shape[1]
    tail, head = source.astype(np.uint32), target.astype(np.uint32)
    live = np.ones(len(source), np.bool_)
    out, into = adjacency(size, tail, head, weight, live), adjacency(size, head, tail, weight, live)
    ranked, origins = _feedback_vertices(pairs, out, into)
    origins = origins[: len(origins) if max_cycle >= 2 else 0]
    ahead, back = _distances(out, origins, max_cycle), _distances(into, origins, max_cycle)
    from_altruist = _distances(out, np.arange(pairs, size), max_chain)
    used = np.zeros(size, np.bool_)
    for arc in range(len(live)):
        u, v = tail[arc], head[arc]
        live[arc] = (from_altruist[u] < max_chain) | (ahead[u] + back[v] < max_cycle)
        used[u] |= live[arc]
        used[v] |= live[arc]
    number = np.zeros(size, np.uint32)
    count = 0
    kept_pairs = 0
    kept_starts = 0
    for place in range(size):
        v = ranked[place] if place < pairs else place
        number[v] = count
        count += used[v]
        kept_pairs += used[v] and place < pairs
    for v in origins:
        origins[kept_starts] = number[v]
        kept_starts += used[v]
    for arc in range(len(live)):
        tail[arc], head[arc] = number[tail[arc]], number[head[arc]]
    lists = adjacency(count, tail, head, weight, live)
    first = np.empty(len(lists.arc), np.uint32)
    for place in range(len(first)):
        first[place] = tail[lists.arc[place]]
    starts = origins[:kept_starts]
    kept_caps = np.empty((2, count), np.int64)
    for v in range(size):
        if used[v]:
            kept_caps[0, number[v]] = own_caps[0, v]
            kept_caps[1, number[v]] = own_caps[1, v]
    return Network(
        kept_pairs, count, starts, first, lists.other, lists.weight, lists.arc, kept_caps
    )


@kernel
def both_ways(net: Network, live: Bools) -> tuple[Lists, Lists]:
    """Return the adjacency lists of the live arcs out of each vertex, and into it."""
    out = adjacency(net.size, net.source, net.target, net.weight, live)
    return out, adjacency(net.size, net.target, net.source, net.weight, live)


def uncapped(net: Network) -> float:
    """Return the bound with no caps, which is an assignment problem and quicker than the LP."""
    if net.size > _MOST_ASSIGNED:
        return np.inf
    from scipy.optimize import linear_sum_assignment  # slow to import

    gain = np.full((net.size, net.size), -np.inf)
    gain[:, net.pairs :] = 0  # an altruist's slot ends a chain
    np.fill_diagonal(gain, 0)
    gain[net.source, net.target] = net.weight
    return float(gain[linear_sum_assignment(gain, maximize=True)].sum())


def subnetwork(net: Network, arcs: Ints, caps: tuple[int, int]) -> Network:
    """Return the network of only these arcs."""
    ends = net.source[arcs].astype(np.int64), net.target[arcs].astype(np.int64)
    part = prepare(net.pairs, *ends, net.weight[arcs], caps, net.caps)
    return part._replace(original=net.original[arcs[part.original]])
