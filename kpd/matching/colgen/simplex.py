"""A primal simplex for set packing, to which columns can be added at almost no cost.

    maximise cost @ x   such that each row is covered at most once, x >= 0

Most rows of a round are slack, so only the square part of the basis is kept: the basic columns
on the tight rows, as a dense inverse. Callers only add columns and change costs, which keeps the
basis feasible, so there is no first phase and no dual simplex. Bounds are derived from the duals
by pricing, so rounding errors here can cost time but not correctness.
"""

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.jit import inner_kernel, kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp
from kpd.matching.colgen.pivot import direction, pivot

_TOLERANCE = 1e-10


@kernel
def update_duals(lp: Lp) -> None:
    """Compute the duals and reduced costs from the costs."""
    size = lp.sizes[BASIC]
    total = np.zeros(size)
    for p in range(size):
        cost = lp.cost[lp.basic[p]]
        for t in range(size):
            total[t] += cost * lp.inverse[p, t]
    for t in range(size):
        lp.dual[lp.tight[t]] = total[t]
    for column in range(lp.sizes[COLUMNS]):
        reduced = lp.cost[column]
        for i in range(lp.length[column]):
            reduced -= lp.dual[lp.rows[column, i]]
        lp.reduced[column] = reduced if lp.place[column] < 0 else 0.0


@kernel
def optimise(lp: Lp, first_new: int, effort: Floats, stop: Bools) -> bool:
    """Pivot to the optimum, given the reduced costs; false if stopped, or if rounding broke it."""
    rows = len(lp.dual)
    down, slack_down, scratch = np.zeros(rows + 1), np.zeros(rows), np.zeros((3, rows + 1))
    for column in range(first_new, lp.sizes[COLUMNS]):
        lp.norm[column] = direction(lp, column, down, slack_down)
    for _ in range(1000 + 100 * rows):
        effort[0] -= lp.sizes[BASIC] ** 2 / 4 + rows
        if effort[0] < 0 or stop[0]:
            return False
        best, entering = 0.0, 0
        for column in range(lp.sizes[COLUMNS]):
            gain = lp.reduced[column]
            if gain > _TOLERANCE and gain * gain > best * lp.norm[column]:
                best, entering = gain * gain / lp.norm[column], column
        for t in range(lp.sizes[BASIC]):
            row = lp.tight[t]
            gain = -lp.dual[row]
            if gain > _TOLERANCE and gain * gain > best * lp.slack_norm[row]:
                best, entering = gain * gain / lp.slack_norm[row], ~row
        if best == 0.0:
            return True
        if not pivot(lp, entering, down, slack_down, scratch):
            return False
    return False


@inner_kernel
def drop_columns(lp: Lp, keep: int, pinned: int) -> None:
    """Keep the basis, the first `pinned` columns, and the `keep` closest to entering."""
    cut, count = 1.0, lp.sizes[COLUMNS]
    kept = count
    while kept > keep and cut > 1e-3:
        cut, kept = cut / 2, 0
        for column in range(count):
            kept += lp.place[column] < 0 and lp.reduced[column] > -cut
    spare, free = kept - keep, 0
    for column in range(count):
        if lp.place[column] >= 0:
            lp.basic[lp.place[column]] = free
        elif column < pinned:
            pass
        elif lp.reduced[column] <= -cut:
            continue
        elif spare > 0:
            spare -= 1
            continue
        for i in range(lp.length[column]):
            lp.rows[free, i], lp.arcs[free, i] = lp.rows[column, i], lp.arcs[column, i]
        lp.length[free], lp.cost[free] = lp.length[column], lp.cost[column]
        lp.reduced[free], lp.norm[free] = lp.reduced[column], lp.norm[column]
        lp.place[free] = lp.place[column]
        free += 1
    lp.sizes[COLUMNS] = free
