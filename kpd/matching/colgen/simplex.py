"""A primal simplex for set packing, to which columns can be added at almost no cost.

    maximise cost @ x   such that each row is covered at most once, x >= 0

Most rows of a round are slack, so only the square part of the basis is kept: the basic columns
on the tight rows, as a dense inverse. Adding columns and changing costs keeps the basis feasible.
Only a branch can make it infeasible, and the dual simplex method then repairs it. Bounds are
derived from the duals by pricing, so rounding errors here can cost time but not correctness.
"""

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.jit import inner_kernel, kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp
from kpd.matching.colgen.pivot import direction, pivot

_TOLERANCE = 1e-10
_FEASIBLE = 1e-9
_SMALLEST_DUAL_PIVOT = 1e-5
_NUDGE = 1e-6  # added to every loss, so that the largest pivot wins a tie


@inner_kernel
def _dual_leaving(lp: Lp) -> tuple[int, int]:
    """Return the place with the most negative value, or -1, and its row if it is a slack."""
    worst = _FEASIBLE
    out = -1
    row_out = -1
    for p in range(lp.sizes[BASIC]):
        if -lp.value[p] > worst:
            worst, out = -lp.value[p], p
    for row in range(len(lp.slack)):
        if -lp.slack[row] > worst:
            worst = -lp.slack[row]
            out = lp.sizes[BASIC]
            row_out = row
    return out, row_out


@inner_kernel
def _steepest_leaving(lp: Lp, out: int, row_out: int) -> tuple[int, int]:
    """Return the steepest edge among the columns that are nearly as negative as `out`."""
    size = lp.sizes[BASIC]
    least = -(lp.value[out] if row_out < 0 else lp.slack[row_out]) / 4
    best = 0.0
    for p in range(size):
        if -lp.value[p] > least:
            line = lp.inverse[p]
            even = odd = 0.0  # two sums are twice as fast as one
            for t in range(size // 2):
                even += line[2 * t] ** 2
                odd += line[2 * t + 1] ** 2
            slope = lp.value[p] ** 2 / (1 + even + odd)
            if slope > best:
                best, out, row_out = slope, p, -1
    return out, row_out


@inner_kernel
def _dual_entering(lp: Lp, out: int, row_out: int, speed: Floats) -> tuple[int, bool]:
    """Return the column, or `~row`, that brings `out` to 0 at least loss, and whether one does.

    `speed` is scratch, by row.
    """
    size = lp.sizes[BASIC]
    for row in range(len(speed)):
        speed[row] = 0.0
    if row_out >= 0:
        speed[row_out] = -1.0
    for p in range(size):
        times = -1.0 if p == out else 0.0
        column = lp.basic[p]
        if row_out >= 0:
            for i in range(lp.length[column]):
                times += lp.rows[column, i] == row_out
        if times:
            for t in range(size):
                speed[lp.tight[t]] += times * lp.inverse[p, t]
    best, entering = 1e300, 0
    for column in range(lp.sizes[COLUMNS]):
        total, loss = 0.0, max(-lp.reduced[column], 0.0) + _NUDGE
        for i in range(lp.length[column]):
            total += speed[lp.rows[column, i]]
        if total > _SMALLEST_DUAL_PIVOT and loss < best * total and lp.place[column] < 0:
            best, entering = loss / total, column
    for t in range(size):
        row = lp.tight[t]
        loss = max(lp.dual[row], 0.0) + _NUDGE
        if speed[row] > _SMALLEST_DUAL_PIVOT and loss < best * speed[row]:
            best, entering = loss / speed[row], ~row
    return entering, best < 1e300


@inner_kernel
def _forget_basis(lp: Lp) -> None:
    """Start again from the empty matching, which is always feasible."""
    for column in range(lp.sizes[COLUMNS]):
        lp.place[column], lp.norm[column] = -1, lp.length[column] + 1.0
    for row in range(len(lp.dual)):
        lp.slack[row] = lp.limit[row]
        lp.dual[row] = 0.0
        lp.slot[row] = -1
    lp.sizes[BASIC] = 0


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
    """Return the steepest-edge column, or `~row` for a slack, and whether it gains anything."""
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
def optimise(
    lp: Lp, first_new: int, repair: bool, sufficient: float, effort: Floats, stop: Bools, hard: bool
) -> bool:
    """Pivot to the optimum, given the reduced costs, and return whether it was reached.

    It is not if `stop` is set, if rounding errors break a pivot, or once the objective is
    `sufficient`. With `repair`, use the dual method, and only until the basis is feasible. In a
    `hard` pool that takes many pivots, so each is chosen with more care.
    """
    rows = len(lp.dual)
    down = np.zeros(rows + 1)
    slack_down = np.zeros(rows)
    scratch = np.zeros((3, (rows + 8) // 8 * 8))
    for column in range(first_new, lp.sizes[COLUMNS]):
        lp.norm[column] = direction(lp, column, down, slack_down)
    for turn in range(1000 + 100 * rows):
        effort[0] -= lp.sizes[BASIC] ** 2 / 4 + rows
        if stop[0] or (effort[0] < 0 and not repair):
            break
        out = row_out = -1
        if repair:
            out, row_out = _dual_leaving(lp)
            if out < 0:
                return True
            if hard:
                out, row_out = _steepest_leaving(lp, out, row_out)
            entering, found = _dual_entering(lp, out, row_out, slack_down)
            if not found or turn > 4 * rows:
                break
        elif sufficient < 1e300 and _objective(lp) >= sufficient:
            break
        else:
            entering, found = _steepest(lp)
            if not found:
                return True
        if not pivot(lp, entering, out, row_out, down, slack_down, scratch):
            break
    if repair:
        _forget_basis(lp)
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
