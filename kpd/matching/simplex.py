"""A primal simplex for set packing, to which columns can be added at almost no cost.

    maximise cost @ x   such that each row is covered at most once, x >= 0

Most rows of a round are slack, so only the square part of the basis is kept: the basic columns
on the tight rows, as a dense inverse. Callers only add columns and change costs, which keeps the
basis feasible, so there is no first phase and no dual simplex. Bounds are derived from the duals
by pricing, so rounding errors here can cost time but not correctness.
"""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.jit import kernel

COLUMNS, BASIC = range(2)
_TOLERANCE = 1e-10
_SMALLEST_PIVOT = 1e-7


class Lp(NamedTuple):
    sizes: Ints  # indexed by COLUMNS and BASIC
    # By column:
    rows: Ints
    arcs: Ints  # carried along for the caller
    length: Ints  # how many of `rows` are in use
    cost: Floats
    reduced: Floats
    norm: Floats  # squared length of the column's edge direction
    place: Ints  # index into `basic`, or -1
    # By row:
    limit: Floats
    slack: Floats
    dual: Floats
    slack_norm: Floats
    slot: Ints  # index into `tight`, or -1
    # The square part:
    basic: Ints
    value: Floats
    tight: Ints
    inverse: Floats  # [place, slot]


def new_lp(rows: int, width: int, capacity: int) -> Lp:
    # Slightly different limits make every pivot a strict gain, so the method cannot cycle.
    limit = 1 + 1e-6 * np.modf(np.sqrt(np.arange(rows) + 0.3) * 1234.567)[0]
    return Lp(
        sizes=np.zeros(2, np.int64),
        rows=np.empty((capacity, width), np.uint32),
        arcs=np.empty((capacity, width), np.int32),
        length=np.empty(capacity, np.int64),
        cost=np.empty(capacity),
        reduced=np.empty(capacity),
        norm=np.empty(capacity),
        place=np.empty(capacity, np.int64),
        limit=limit,
        slack=limit.copy(),
        dual=np.zeros(rows),
        slack_norm=np.ones(rows),
        slot=np.full(rows, -1, np.int64),
        basic=np.empty(rows + 1, np.int64),
        value=np.empty(rows + 1),
        tight=np.empty(rows + 1, np.int64),
        inverse=np.empty((rows + 1, rows + 1)),
    )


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
def _direction(lp: Lp, entering: int, down: Floats, slack_down: Floats) -> float:
    """How fast basic columns and slacks fall as `entering` rises; returns the squared length.

    A negative `entering` is the slack of row `~entering`.
    """
    size = lp.sizes[BASIC]
    for p in range(size):
        down[p] = 0.0
    for row in range(len(slack_down)):
        slack_down[row] = 0.0
    for i in range(lp.length[entering] if entering >= 0 else 1):
        row = lp.rows[entering, i] if entering >= 0 else ~entering
        slack_down[row] += 1.0
        t = lp.slot[row]
        if t >= 0:
            for p in range(size):
                down[p] += lp.inverse[p, t]
    norm = 1.0
    for p in range(size):
        if abs(down[p]) < 1e-11:
            down[p] = 0.0
            continue
        norm += down[p] * down[p]
        column = lp.basic[p]
        for i in range(lp.length[column]):
            slack_down[lp.rows[column, i]] -= down[p]
    for t in range(size):
        slack_down[lp.tight[t]] = 0.0
    for row in range(len(slack_down)):
        norm += slack_down[row] * slack_down[row]
    return norm


@kernel
def _pivot(lp: Lp, entering: int, down: Floats, slack_down: Floats, scratch: Floats) -> bool:
    """Bring `entering` into the basis; false if rounding errors left nothing to leave it."""
    norm = _direction(lp, entering, down, slack_down)
    size, inverse = lp.sizes[BASIC], lp.inverse
    step, out, row_out = np.inf, -1, -1
    for p in range(size):
        if down[p] > _SMALLEST_PIVOT and lp.value[p] < step * down[p]:
            step, out = lp.value[p] / down[p], p
    for row in range(len(slack_down)):
        if slack_down[row] > _SMALLEST_PIVOT and lp.slack[row] < step * slack_down[row]:
            step, out, row_out = lp.slack[row] / slack_down[row], size, row
    if out < 0:
        return False
    for p in range(size):
        lp.value[p] = max(0.0, lp.value[p] - step * down[p])
    for row in range(len(slack_down)):
        lp.slack[row] = max(0.0, lp.slack[row] - step * slack_down[row])

    # A leaving slack first joins the square part, with its row, and then leaves like a column.
    if row_out >= 0:
        for t in range(size):
            inverse[size, t] = 0.0
            inverse[t, size] = 0.0
        for p in range(size):
            column = lp.basic[p]
            for i in range(lp.length[column]):
                if lp.rows[column, i] == row_out:
                    for t in range(size):
                        inverse[size, t] -= inverse[p, t]
        inverse[size, size] = 1.0
        down[size], slack_down[row_out], lp.slack[row_out] = slack_down[row_out], 0.0, 0.0
        lp.tight[size], lp.slot[row_out] = row_out, size
    old_size, size = size, size + (row_out >= 0)

    # `slack_down` becomes the transposed solve of the direction, for the steepest-edge update.
    ratio, cross, lead = scratch[0], scratch[1], scratch[2]
    pivot = down[out]
    for t in range(size):
        lead[t] = inverse[out, t] / pivot
        cross[t] = 0.0
    for p in range(size):
        scale, factor = down[p], down[p]
        if p < old_size:
            column = lp.basic[p]
            for i in range(lp.length[column]):
                scale -= slack_down[lp.rows[column, i]]
        if abs(scale) > 1e-9 or factor != 0.0:
            line = inverse[p]
            for t in range(size):
                cross[t] += scale * line[t]
                line[t] -= factor * lead[t]
    for t in range(size):
        inverse[out, t] = lead[t]
        ratio[lp.tight[t]], slack_down[lp.tight[t]] = lead[t], cross[t]

    gain = lp.reduced[entering] if entering >= 0 else -lp.dual[~entering]
    for column in range(lp.sizes[COLUMNS]):
        if lp.place[column] < 0:
            share, overlap = 0.0, 0.0
            for i in range(lp.length[column]):
                share += ratio[lp.rows[column, i]]
                overlap += slack_down[lp.rows[column, i]]
            lp.reduced[column] -= gain * share
            moved = lp.norm[column] + share * (share * norm - 2 * overlap)
            lp.norm[column] = max(moved, 1 + share * share)
    for t in range(size):
        row, share = lp.tight[t], lead[t]
        lp.dual[row] += gain * share
        moved = lp.slack_norm[row] + share * (share * norm - 2 * cross[t])
        lp.slack_norm[row] = max(moved, 1 + share * share)
        ratio[row] = 0.0
    if row_out >= 0:
        lp.slack_norm[row_out] = norm / (pivot * pivot)
    else:
        column = lp.basic[out]
        lp.place[column], lp.reduced[column] = -1, -gain / pivot
        lp.norm[column] = norm / (pivot * pivot)

    if entering >= 0:
        lp.basic[out], lp.value[out] = entering, step
        lp.place[entering], lp.reduced[entering] = out, 0.0
    else:  # An entering slack takes its row out of the square part.
        row = ~entering
        size -= 1
        gone = lp.slot[row]
        if out != size:
            lp.basic[out], lp.value[out] = lp.basic[size], lp.value[size]
            lp.place[lp.basic[out]] = out
            for t in range(size + 1):
                inverse[out, t] = inverse[size, t]
        for p in range(size):
            inverse[p, gone] = inverse[p, size]
        lp.tight[gone] = lp.tight[size]
        lp.slot[lp.tight[gone]] = gone
        lp.slot[row], lp.slack[row], lp.dual[row] = -1, step, 0.0
    lp.sizes[BASIC] = size
    return True


@kernel
def optimise(lp: Lp, first_new: int) -> bool:
    """Pivot to the optimum, given the reduced costs; false if the arithmetic broke down."""
    rows = len(lp.dual)
    down, slack_down, scratch = np.zeros(rows + 1), np.zeros(rows), np.zeros((3, rows + 1))
    for column in range(first_new, lp.sizes[COLUMNS]):
        lp.norm[column] = _direction(lp, column, down, slack_down)
    for _ in range(1000 + 100 * rows):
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
        if not _pivot(lp, entering, down, slack_down, scratch):
            return False
    return False


@kernel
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
