"""A graph in the shape that pricing needs."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel


class Network(NamedTuple):
    """The arcs that an exchange can use, sorted by source, on renumbered vertices.

    The lowest vertex of every cycle is one of `starts`. The altruists come last.
    """

    pairs: int
    size: int
    starts: Ints
    source: Ints
    target: Ints
    weight: Floats
    original: Ints  # each arc's index in the graph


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
            lists.other[i], lists.weight[i], lists.arc[i] = other[arc], weight[arc], arc
    return lists


@kernel
def _peel(pairs: int, out: Lists, into: Lists) -> tuple[Ints, Ints]:
    """Rank the pairs so that few starts cover all cycles: busiest first, dead ends for free."""
    degree = np.zeros((2, pairs), np.int64)
    for v in range(pairs):
        for i in range(out.first[v], out.first[v + 1]):
            degree[0, v] += 1
            degree[1, out.other[i]] += 1
    rank = np.full(pairs, -1, np.int64)
    starts = np.empty(pairs, np.int64)
    ranked = found = 0
    while ranked < pairs:
        busiest, most, before = 0, 0, ranked
        for turn in range(pairs + 1):
            v = turn
            if turn == pairs:
                if ranked > before:
                    break
                v, starts[found] = busiest, ranked
                found += 1
            elif rank[v] >= 0:
                continue
            elif degree[0, v] * degree[1, v] > 0:
                if degree[0, v] * degree[1, v] > most:
                    busiest, most = v, degree[0, v] * degree[1, v]
                continue
            rank[v] = ranked
            ranked += 1
            for i in range(out.first[v], out.first[v + 1]):
                degree[1, out.other[i]] -= 1
            for i in range(into.first[v], into.first[v + 1]):
                if into.other[i] < pairs:
                    degree[0, into.other[i]] -= 1
    return rank, starts[:found]


@kernel
def _distances(out: Lists, origins: Ints, most: int) -> Ints:
    """Arcs from the nearest origin to each vertex, or `most` if that is less."""
    distance = np.full(len(out.first) - 1, most, np.int64)
    for v in origins:
        distance[v] = 0
    for level in range(most - 1):
        for v in range(len(distance)):
            if distance[v] == level:
                for i in range(out.first[v], out.first[v + 1]):
                    distance[out.other[i]] = min(distance[out.other[i]], level + 1)
    return distance


def prepare(
    pairs: int,
    size: int,
    source: Ints,
    target: Ints,
    weight: Floats,
    max_cycle: int,
    max_chain: int,
) -> Network:
    source, target = source.astype(np.uint32), target.astype(np.uint32)
    live = np.ones(len(source), np.bool_)
    out = adjacency(size, source, target, weight, live)
    into = adjacency(size, target, source, weight, live)
    rank, starts = _peel(pairs, out, into)
    if max_cycle < 2:
        starts = starts[:0]
    origins, altruists = np.argsort(rank)[starts], np.arange(pairs, size)
    ahead, back = _distances(out, origins, max_cycle), _distances(into, origins, max_cycle)
    in_chain = _distances(out, altruists, max_chain) < max_chain
    live = in_chain.take(source) | (ahead.take(source) + back.take(target) < max_cycle)
    rank = np.concatenate((rank, altruists)).astype(np.uint32)
    source, target = rank.take(source), rank.take(target)
    lists = adjacency(size, source, target, weight, live)
    return Network(
        pairs, size, starts, source.take(lists.arc), lists.other, lists.weight, lists.arc
    )
