"""The LP of a search node, and what can be read from its solution."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp, new_lp
from kpd.matching.colgen.network import Network, both_ways
from kpd.matching.colgen.pricing import Limits, finish_column, relax
from kpd.matching.graph import Exchange

WHOLE = 1e-3
"""A value this near to an integer counts as one."""


class Quota(NamedTuple):
    """Between `least` and `most` of these vertices must be covered."""

    vertices: tuple[int, ...]
    least: int
    most: int


class Node(NamedTuple):
    live: Bools  # by arc
    required: tuple[int, ...]  # vertices that must be covered
    quotas: tuple[Quota, ...]  # on disjoint sets of vertices
    bonus: float  # the reward for meeting a lower limit; the bound is valid for any size


@kernel
def _round(lp: Lp, net: Network) -> tuple[Ints, Floats, float]:
    """Pick disjoint columns, largest value first. Returns them, their values and their weight."""
    size = lp.sizes[BASIC]
    left, taken = lp.value[:size].copy(), np.zeros(len(lp.dual), np.bool_)
    picked, values = np.empty(size, np.int64), np.empty(size)
    count, weight = 0, 0.0
    for _ in range(size):
        best = 0
        for p in range(size):
            if left[p] > left[best]:
                best = p
        if left[best] < WHOLE:
            break
        left[best], column = 0.0, lp.basic[best]
        rows, length, free = lp.rows[column], lp.length[column], 0
        while free < length and rows[free] < net.size and not taken[rows[free]]:
            taken[rows[free]] = True
            free += 1
        if free == 0 or (free < length and rows[free] < net.size):
            for i in range(free):
                taken[rows[i]] = False
            continue
        for i in range(length):
            if lp.arcs[column, i] >= 0:
                weight += net.weight[lp.arcs[column, i]]
        picked[count], values[count] = column, lp.value[best]
        count += 1
    return picked[:count], values[:count], weight


@kernel
def _flows(lp: Lp, net: Network) -> tuple[Floats, Floats]:
    """How much of each vertex and of each arc the LP's solution uses."""
    cover, flow = np.zeros(len(lp.dual)), np.zeros(len(net.weight))
    for p in range(lp.sizes[BASIC]):
        column = lp.basic[p]
        for i in range(lp.length[column]):
            cover[lp.rows[column, i]] += lp.value[p]
            if lp.arcs[column, i] >= 0:
                flow[lp.arcs[column, i]] += lp.value[p]
    return cover[: net.size], flow


@kernel
def _isolate(lp: Lp, net: Network, live: Bools, columns: Ints) -> Bools:
    """Kill every other arc at the vertices of `columns`."""
    free = np.ones(len(lp.dual), np.bool_)
    for column in columns:
        for i in range(lp.length[column]):
            free[lp.rows[column, i]] = False
    rest = np.empty(len(live), np.bool_)
    for arc in range(len(live)):
        rest[arc] = live[arc] & free[net.source[arc]] & free[net.target[arc]]
    for column in columns:
        for i in range(lp.length[column]):
            if lp.arcs[column, i] >= 0:
                rest[lp.arcs[column, i]] = True
    return rest


@kernel
def _copy_columns(old: Lp, lp: Lp, quota_row: Ints) -> None:
    """Carry the promising columns over to an LP with other quotas."""
    for column in range(old.sizes[COLUMNS]):
        new, size = lp.sizes[COLUMNS], 0
        if old.arcs[column, 0] >= 0 and old.reduced[column] > -0.25 and new < len(lp.cost):
            while size < old.length[column] and old.rows[column, size] < len(quota_row):
                lp.rows[new, size] = old.rows[column, size]
                lp.arcs[new, size] = old.arcs[column, size]
                size += 1
            finish_column(lp, quota_row, size)


@kernel
def _arcs_of(arcs: Ints, length: Ints, original: Ints, columns: Ints) -> Ints:
    """Where each column's arcs start and the last one's end, and then all those arcs."""
    head = len(columns) + 1
    flat, count = np.zeros(head + len(columns) * arcs.shape[1], np.int64), 0
    for place in range(len(columns)):
        for i in range(length[columns[place]]):
            arc = arcs[columns[place], i]
            if arc >= 0:
                flat[head + count] = original[arc]
                count += 1
        flat[place + 1] = count
    return flat[: head + count]


class Master:
    """Solves nodes one after another, each from the columns of the last."""

    def __init__(self, net: Network, longest: int) -> None:
        self.net, self.longest = net, longest
        self.everything = self._live = np.ones(len(net.weight), np.bool_)
        self.lists = self._lists = both_ways(net, self.everything)
        self._reset(())

    def _reset(self, quotas: tuple[Quota, ...]) -> None:
        """A quota is two packing rows: covered + filler <= most, and filler <= most - least.

        The bonus on the first row makes it an equation.
        """
        size, count = self.net.size, len(quotas)
        width = self.longest * (2 if quotas else 1)
        self.lp = lp = new_lp(size + 2 * count, width, 6 * size + 500)
        self.quotas, self.quota_row = quotas, np.full(size, -1)
        for filler, quota in enumerate(quotas):
            row = size + 2 * filler
            self.quota_row[list(quota.vertices)] = row
            lp.limit[row : row + 2] += (quota.most - 1, quota.most - quota.least - 1)
            lp.rows[filler, :2], lp.arcs[filler, :2] = (row, row + 1), -1
            lp.length[filler], lp.place[filler], lp.norm[filler] = 2, -1, 3
        self._no_bonus = np.zeros(len(lp.dual))
        lp.slack[:], lp.sizes[COLUMNS] = lp.limit, count

    def solve(self, node: Node, limits: Limits) -> float:
        if node.quotas != self.quotas:
            old = self.lp
            self._reset(node.quotas)
            _copy_columns(old, self.lp, self.quota_row)
        bonus = self._no_bonus
        if node.required or node.quotas:
            bonus = bonus.copy()
            bonus[list(node.required)] = node.bonus
            bonus[self.net.size :: 2] = [node.bonus * (quota.least > 0) for quota in node.quotas]
        if node.live is not self._live:
            whole = node.live is self.everything
            self._live, self._lists = (
                node.live,
                self.lists if whole else both_ways(self.net, node.live),
            )
        return relax(self.lp, self.net, self._lists, self.quota_row, node.live, bonus, limits)

    def rounded(self) -> tuple[Ints, Floats, float]:
        return _round(self.lp, self.net)

    def flows(self) -> tuple[Floats, Floats]:
        return _flows(self.lp, self.net)

    def isolate(self, node: Node, columns: Ints) -> Node:
        return node._replace(live=_isolate(self.lp, self.net, node.live, columns))

    def exchanges(self, columns: Ints) -> list[Exchange]:
        """In the graph's own arcs."""
        flat = _arcs_of(self.lp.arcs, self.lp.length, self.net.original, columns)
        arcs, ends = flat[len(columns) + 1 :].tolist(), flat[: len(columns) + 1].tolist()
        return [tuple(arcs[first:end]) for first, end in pairwise(ends)]
