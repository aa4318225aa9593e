"""A primal simplex for set packing, to which columns can be added at almost no cost.

    maximise cost @ x   such that each row is covered at most once, x >= 0

Most rows of a round are slack, so only the square part of the basis is kept: the basic columns
on the tight rows, as a dense inverse. Adding columns and changing costs keeps the basis feasible.
Only a branch can spoil it, and `dual.py` then chooses the pivots that mend it.
Bounds are derived from the duals
by pricing, so rounding errors here can cost time but not correctness.
"""

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.jit import inner_kernel, kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp
from kpd.matching.colgen.dual import dual_entering, dual_leaving, forget_basis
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


@inner_kernel
def _objective(lp: Lp) -> float:
    total = 0.0
    for p in range(lp.sizes[BASIC]):
        total += lp.cost[lp.basic[p]] * lp.value[p]
    return total


@inner_kernel
def _steepest(lp: Lp) -> tuple[int, bool]:
    """The best column, or `~row` for a slack, and whether it gains anything."""
    best, entering = 0.0, 0
    for column in range(lp.sizes[COLUMNS]):
        gain = max(lp.reduced[column] - _TOLERANCE, 0.0)
        if gain * gain > best * lp.norm[column]:
            best, entering = gain * gain / lp.norm[column], column
    for t in range(lp.sizes[BASIC]):
        row = lp.tight[t]
        gain = max(-lp.dual[row] - _TOLERANCE, 0.0)
        if gain * gain > best * lp.slack_norm[row]:
            best, entering = gain * gain / lp.slack_norm[row], ~row
    return entering, best > 0.0


@kernel
def optimise(lp: Lp, first_new: int, mend: bool, ample: float, effort: Floats, stop: Bools) -> bool:
    """Pivot to the optimum, given the reduced costs. Returns whether it got there.

    It does not if it is stopped, if rounding errors break it, or once the objective is `ample`.
    With `mend`, pivot only until the basis is feasible.
    """
    rows = len(lp.dual)
    down, slack_down, scratch = np.zeros(rows + 1), np.zeros(rows), np.zeros((3, rows + 1))
    for column in range(first_new, lp.sizes[COLUMNS]):
        lp.norm[column] = direction(lp, column, down, slack_down)
    for turn in range(1000 + 100 * rows):
        effort[0] -= lp.sizes[BASIC] ** 2 / 4 + rows
        if stop[0] or (effort[0] < 0 and not mend):
            break
        out = row_out = -1
        if mend:
            out, row_out = dual_leaving(lp)
            if out < 0:
                return True
            entering, found = dual_entering(lp, out, row_out, slack_down)
            if not found or turn > 4 * rows:
                break
        elif ample < 1e300 and _objective(lp) >= ample:
            break
        else:
            entering, found = _steepest(lp)
            if not found:
                return True
        if not pivot(lp, entering, out, row_out, down, slack_down, scratch):
            break
    if mend:
        forget_basis(lp)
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
