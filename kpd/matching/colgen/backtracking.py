"""A dive that backtracks, for a pool whose LP is very fractional.

A plain dive takes the LP's largest column again and again, and in such a pool a few of those steps
cost far more than the rest. This one also keeps the alternative to each step, which is to ban the
column's weakest arc, and always goes on from the branch with the best estimate. That estimate is
the LP's value, less a penalty for what is still fractional.
"""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.colgen.master import INTEGER_TOLERANCE
from kpd.matching.colgen.pricing import Limits, round_down
from kpd.matching.colgen.search import EFFORT_OF_A_NODE, Search
from kpd.matching.graph import Route

_LPS = 40  # after this many, the dive goes on to its end without backtracking
_NOISE = 0.2  # added at random to the columns' values, so that dives differ
_SURE = 0.3  # columns are taken together while their values fall short of 1 by this in all
# These are shares of the largest weight:
_LOSS_BY_FRACTION = 0.04  # what a dive usually loses for each unit that is fractional
_LOSS_BY_RANK = 0.05  # by how much each child is expected to be worse than the one before
_ACCURACY = 0.2  # to which each LP is solved


class _Branch(NamedTuple):
    """A partial matching, and the arcs that are left for the rest. The best sorts first."""

    minus_estimate: float
    order: int
    bound: float
    exchanges: list[Route]
    weight: float
    live: Bools


class Diver:
    """Dives from a search's root, and lets the search keep any better matching."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.master = search.master
        self._rng = np.random.default_rng(0)
        self._order = itertools.count(0, -1)

    def dive(self, live: Bools) -> None:
        """Look for a better matching among the live arcs."""
        search = self.search
        search.return_to_root()
        search.effort[0] = EFFORT_OF_A_NODE
        branches = [_Branch(0.0, next(self._order), search.bound, [], 0.0, live)]
        solved = 0
        while branches and not (search.proven or search.spent):
            branch = heapq.heappop(branches)
            if branch.bound < search.cutoff:
                continue
            children = self._expand(branch)
            solved += 1
            if solved >= _LPS:
                branches = children[:1]
                continue
            for child in children:
                heapq.heappush(branches, child)

    def _expand(self, branch: _Branch) -> list[_Branch]:
        """Solve a branch's LP and round it. Return its children, with the most hopeful first."""
        search = self.search
        cutoff = search.cutoff - branch.weight
        enough = branch.bound - branch.weight - 1e-9
        step = max(search.step, _ACCURACY)
        limits = Limits(*search.caps, cutoff, enough, step, search.effort, search.stop)
        if self.master.solve(search.root._replace(live=branch.live), limits) < cutoff:
            return []
        columns, values, _ = self.master.rounded()
        gains = self.master.lp.cost[columns] > 0  # an LP that stops early may keep banned columns
        columns = columns[gains]
        weight = branch.weight + float(self.master.lp.cost[columns].sum())
        if weight >= search.cutoff:
            search.best = branch.exchanges + self.master.exchanges(columns)
            search.value = weight
        bound = min(branch.bound, round_down(branch.weight + self.master.value(), search.step))
        if bound < search.cutoff:
            return []
        return self._children(branch._replace(bound=bound), columns, values[gains])

    def _children(self, branch: _Branch, columns: Ints, values: Floats) -> list[_Branch]:
        """Take the whole columns, with all that are nearly whole, or the largest, or no more."""
        whole = int((values > 1 - INTEGER_TOLERANCE).sum())
        if whole == len(columns):
            return []
        noisy = values[whole:] + _NOISE * self._rng.random(len(columns) - whole)
        largest_first = whole + np.argsort(-noisy, kind="stable")
        columns = np.concatenate((columns[:whole], columns[largest_first]))
        sure = int((np.cumsum(1 - values[largest_first]) < _SURE).sum())
        counts = [sure, 1, 0] if sure > 1 else [1, 0]

        estimate = branch.bound - _LOSS_BY_FRACTION * float(self.master.fractions().sum())
        exchanges = self.master.exchanges(columns[: whole + counts[0]])
        children = []
        for rank, count in enumerate(counts):
            taken = columns[: whole + count]
            child = _Branch(
                minus_estimate=rank * _LOSS_BY_RANK - estimate,
                order=next(self._order),
                bound=branch.bound,
                exchanges=branch.exchanges + exchanges[: len(taken)],
                weight=branch.weight + float(self.master.lp.cost[taken].sum()),
                live=self.master.remove(branch.live, taken),
            )
            children.append(child)
        children[-1].live[self._weakest_arc(columns[whole])] = False
        return children

    def _weakest_arc(self, column: int) -> int:
        """Return the column's arc with the least flow in the LP."""
        lp = self.master.lp
        arcs = lp.arcs[column, : lp.length[column]]
        arcs = arcs[arcs >= 0]
        _, flow = self.master.flows()
        return int(arcs[flow[arcs].argmin()])
