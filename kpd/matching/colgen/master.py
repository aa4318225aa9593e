"""The restricted master problem: the LP of a search node, and its solution."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, LIMITS, Lp, aligned_square, new_lp
from kpd.matching.colgen.network import Network, both_ways
from kpd.matching.colgen.pricing import Limits, finish_column, relax
from kpd.matching.graph import Route

INTEGER_TOLERANCE = 1e-3
"""A value this near to an integer counts as one."""


class Quota(NamedTuple):
    """Between `least` and `most` of the vertices of one kind must be covered."""

    kind: int
    vertices: Ints
    least: int
    most: int


class Node(NamedTuple):
    """A node of the search tree, as the branching decisions that lead to it."""

    live: Bools  # by arc
    required: tuple[int, ...]  # vertices that must be covered
    quotas: tuple[Quota, ...]  # of different kinds; a child has its parent's kinds first
    bonus: float  # the Lagrange multiplier of each lower limit; any size gives a valid bound


@kernel
def _round(lp: Lp, net: Network) -> tuple[Ints, Floats, float]:
    """Pick disjoint columns, largest value first. Return them, their values and their weight."""
    size = lp.sizes[BASIC]
    left, taken = lp.value[:size].copy(), np.zeros(len(lp.dual), np.bool_)
    picked, values = np.empty(size, np.int64), np.empty(size)
    count, weight = 0, 0.0
    for _ in range(size):
        best = 0
        for p in range(size):
            if left[p] > left[best]:
                best = p
        if left[best] < INTEGER_TOLERANCE:
            break
        left[best], column = 0.0, lp.basic[best]
        rows = lp.rows[column]
        length = lp.length[column]
        free = 0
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
    """Return how much of each vertex and of each arc the LP's solution uses."""
    cover, flow = np.zeros(len(lp.dual)), np.zeros(len(net.weight))
    for p in range(lp.sizes[BASIC]):
        column = lp.basic[p]
        for i in range(lp.length[column]):
            cover[lp.rows[column, i]] += lp.value[p]
            if lp.arcs[column, i] >= 0:
                flow[lp.arcs[column, i]] += lp.value[p]
    return cover[: net.size], flow


@kernel
def _isolate(lp: Lp, net: Network, live: Bools, columns: Ints, kept: bool) -> Bools:
    """Return the live arcs that miss the vertices of `columns`, and their own arcs if `kept`."""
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
                rest[lp.arcs[column, i]] = kept
    return rest


@kernel
def _inherit(old: Lp, lp: Lp, quota_row: Ints) -> None:
    """Copy the columns and the basis to an LP with other limits, and perhaps more quotas."""
    vertices, size = len(quota_row), old.sizes[BASIC]
    had, fillers = (len(old.dual) - vertices) // 2, (len(lp.dual) - vertices) // 2
    lp.sizes[COLUMNS], lp.sizes[BASIC] = 0, size
    for column in range(old.sizes[COLUMNS] + fillers - had):
        source = column if column < fillers else column - fillers + had
        length = 0
        while column >= fillers and length < old.length[source]:
            if old.rows[source, length] >= vertices:
                break
            lp.rows[column, length] = old.rows[source, length]
            lp.arcs[column, length] = old.arcs[source, length]
            length += 1
        finish_column(lp, quota_row, length)
        if column < fillers:
            lp.length[column], lp.reduced[column] = 2, 0.0
            for i in range(2):
                lp.rows[column, i], lp.arcs[column, i] = vertices + 2 * column + i, -1
        if not had <= column < fillers:
            lp.reduced[column], lp.norm[column] = old.reduced[source], old.norm[source]
            lp.place[column] = old.place[source]
            if old.place[source] >= 0:
                lp.basic[old.place[source]] = column
    for row in range(len(lp.dual)):
        lp.slack[row] = lp.limit[row]
        lp.dual[row] = 0.0
        lp.slack_norm[row] = 1.0
        lp.slot[row] = -1
    for t in range(size):
        row = lp.tight[t] = old.tight[t]
        lp.dual[row] = old.dual[row]
        lp.slack_norm[row] = old.slack_norm[row]
        lp.slot[row] = t
    for p in range(size):
        value, column = 0.0, lp.basic[p]
        for t in range(size):
            lp.inverse[p, t] = old.inverse[p, t]
            value += old.inverse[p, t] * lp.limit[lp.tight[t]]
        lp.value[p] = value
        for i in range(lp.length[column]):
            lp.slack[lp.rows[column, i]] -= value
    for t in range(size):
        lp.slack[lp.tight[t]] = 0.0


@kernel
def _arcs_of(arcs: Ints, length: Ints, original: Ints, columns: Ints) -> Ints:
    """Return one array with the columns' offsets, and then all of their arcs."""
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
    """Solves the nodes' LPs, each starting from the current basis or from a saved one."""

    def __init__(self, net: Network, longest: int) -> None:
        self.net = net
        self.longest = longest
        self.everything = np.ones(len(net.weight), np.bool_)
        self.lists = both_ways(net, self.everything)
        self._live = self.everything
        self._live_lists = self.lists
        self._lps: dict[int, Lp] = {}  # by the number of quotas, to be used again
        self._take_quotas(())

    def _take_quotas(self, quotas: tuple[Quota, ...]) -> None:
        """Switch to an LP with rows for these quotas.

        A quota is two packing rows: covered + filler <= most, and filler <= most - least. A bonus
        on the first row makes it an equation. The fillers are the first columns.
        """
        size = self.net.size
        count = len(quotas)
        if count not in self._lps:
            rows = size + 2 * count
            width = self.longest * (2 if quotas else 1)
            lp = new_lp(rows, width, 6 * size + 500 + count, 0)
            self._lps[count] = lp._replace(inverse=aligned_square(rows + 1))
        self.lp = self._lps[count]
        self._quota_row = np.full(size, -1)
        for number, quota in enumerate(quotas):
            row = size + 2 * number
            self._quota_row[quota.vertices] = row
            self.lp.limit[row] = LIMITS[row] - 1 + quota.most
            self.lp.limit[row + 1] = LIMITS[row + 1] - 1 + quota.most - quota.least

    def save(self) -> Lp:
        """Return a compact copy of the current LP."""
        columns, side = self.lp.sizes.tolist()
        copy = new_lp(len(self.lp.dual), self.lp.rows.shape[1], columns, side)
        _inherit(self.lp, copy, self._quota_row)
        return copy

    def resume(self, saved: Lp, node: Node) -> None:
        """Prepare for a node, from an LP that was saved at it or at an ancestor."""
        self._take_quotas(node.quotas)
        _inherit(saved, self.lp, self._quota_row)

    def solve(self, node: Node, limits: Limits) -> float:
        """Return an upper bound on a node's LP. The node must have the current LP's quotas."""
        bonus = np.zeros(len(self.lp.dual))
        if node.required:
            bonus[list(node.required)] = node.bonus
        for number, quota in enumerate(node.quotas):
            bonus[self.net.size + 2 * number] = node.bonus if quota.least else 0.0
        if node.live is not self._live:
            self._live = node.live
            is_all = node.live is self.everything
            self._live_lists = self.lists if is_all else both_ways(self.net, node.live)
        return relax(self.lp, self.net, self._live_lists, self._quota_row, node.live, bonus, limits)

    def value(self) -> float:
        """Return the current LP's objective. It must have no quotas or bonuses."""
        size = self.lp.sizes[BASIC]
        return math.fsum((self.lp.cost[self.lp.basic[:size]] * self.lp.value[:size]).tolist())

    def rounded(self) -> tuple[Ints, Floats, float]:
        return _round(self.lp, self.net)

    def flows(self) -> tuple[Floats, Floats]:
        return _flows(self.lp, self.net)

    def isolate(self, node: Node, columns: Ints) -> Node:
        return node._replace(live=_isolate(self.lp, self.net, node.live, columns, True))

    def remove(self, live: Bools, columns: Ints) -> Bools:
        """Return the live arcs among the vertices that these columns leave."""
        return _isolate(self.lp, self.net, live, columns, False)

    def fractions(self) -> Floats:
        """Return how far the value of each basic column is from a whole number."""
        values = self.lp.value[: self.lp.sizes[BASIC]]
        return np.minimum(values, 1 - values)

    def exchanges(self, columns: Ints) -> list[Route]:
        """Return these columns as exchanges, in the original graph's arcs."""
        flat = _arcs_of(self.lp.arcs, self.lp.length, self.net.original, columns)
        ends = flat[: len(columns) + 1].tolist()
        arcs = flat[len(columns) + 1 :].tolist()
        return [tuple(arcs[first:end]) for first, end in pairwise(ends)]
