"""One step of the simplex method, in stages."""

import numpy as np

from kpd.arrays import Floats
from kpd.jit import inner_kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp

_SMALLEST_PIVOT = 1e-7


@inner_kernel
def direction(lp: Lp, entering: int, down: Floats, slack_down: Floats) -> float:
    """Compute how fast basic columns and slacks fall as `entering` rises.

    Return the squared length of that edge. A negative `entering` is the slack of row `~entering`.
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


@inner_kernel
def _ratio_test(lp: Lp, down: Floats, slack_down: Floats) -> tuple[float, int, int]:
    """Return the longest feasible step, the leaving place, and its row if it is a slack.

    A leaving slack's place is the spare one. The place is -1 if nothing can leave.
    """
    size = lp.sizes[BASIC]
    step, out, row_out = np.inf, -1, -1
    for p in range(size):
        if down[p] > _SMALLEST_PIVOT and lp.value[p] < step * down[p]:
            step, out = lp.value[p] / down[p], p
    for row in range(len(slack_down)):
        if slack_down[row] > _SMALLEST_PIVOT and lp.slack[row] < step * slack_down[row]:
            step = lp.slack[row] / slack_down[row]
            out = size
            row_out = row
    return step, out, row_out


@inner_kernel
def _tighten(lp: Lp, row_out: int, down: Floats, slack_down: Floats) -> None:
    """Add a leaving slack and its row to the square part, so that it can leave like a column."""
    size, inverse = lp.sizes[BASIC], lp.inverse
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
    down[size] = slack_down[row_out]
    slack_down[row_out] = 0.0
    lp.slack[row_out] = 0.0
    lp.tight[size], lp.slot[row_out] = row_out, size


@inner_kernel
def _update_inverse(
    lp: Lp, size: int, out: int, down: Floats, slack_down: Floats, scratch: Floats
) -> None:
    """Eliminate on place `out`, in a square part of `size`, and prepare the edge update.

    `scratch` gets the new line `out` by row and, last, by slot; between them is the transposed
    solve of the direction by slot, which also goes into `slack_down` at the tight rows.
    """
    old_size, inverse = lp.sizes[BASIC], lp.inverse
    ratio = scratch[0]
    cross = scratch[1]
    lead = scratch[2]
    element = down[out]
    for t in range(size):
        lead[t] = inverse[out, t] / element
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


@inner_kernel
def _update_prices(
    lp: Lp, size: int, gain: float, norm: float, slack_down: Floats, scratch: Floats
) -> None:
    """Update the duals, reduced costs and steepest-edge norms, and clear scratch[0]."""
    ratio = scratch[0]
    cross = scratch[1]
    lead = scratch[2]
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


@inner_kernel
def _loosen(lp: Lp, row: int, size: int, out: int) -> None:
    """Remove an entering slack's row, and place `out`, from the square part, leaving `size`."""
    inverse = lp.inverse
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
    lp.slot[row], lp.dual[row] = -1, 0.0


@inner_kernel
def pivot(
    lp: Lp, entering: int, out: int, row_out: int, down: Floats, slack_down: Floats, scratch: Floats
) -> bool:
    """Bring `entering` into the basis. Return False if rounding errors left nothing to leave it.

    What leaves is given as by `_ratio_test`, or is left to that test by an `out` of -1.
    The stages in between do not keep the invariants of `Lp`; the whole does.
    """
    norm = direction(lp, entering, down, slack_down)
    lowest = 0.0 if out < 0 else -1e300
    if out < 0:
        step, out, row_out = _ratio_test(lp, down, slack_down)
    elif abs(slack_down[row_out] if row_out >= 0 else down[out]) < _SMALLEST_PIVOT:
        return False
    else:
        step = (
            lp.slack[row_out] / slack_down[row_out] if row_out >= 0 else lp.value[out] / down[out]
        )
    if out < 0:
        return False
    for p in range(lp.sizes[BASIC]):
        lp.value[p] = max(lowest, lp.value[p] - step * down[p])
    for row in range(len(slack_down)):
        lp.slack[row] = max(lowest, lp.slack[row] - step * slack_down[row])
    if row_out >= 0:
        _tighten(lp, row_out, down, slack_down)
    size, element = lp.sizes[BASIC] + (row_out >= 0), down[out]
    gain = lp.reduced[entering] if entering >= 0 else -lp.dual[~entering]
    _update_inverse(lp, size, out, down, slack_down, scratch)
    _update_prices(lp, size, gain, norm, slack_down, scratch)
    if row_out >= 0:
        lp.slack_norm[row_out] = norm / (element * element)
    else:
        column = lp.basic[out]
        lp.place[column], lp.reduced[column] = -1, -gain / element
        lp.norm[column] = norm / (element * element)
    if entering >= 0:
        lp.basic[out], lp.value[out] = entering, step
        lp.place[entering], lp.reduced[entering] = out, 0.0
    else:
        size -= 1
        _loosen(lp, ~entering, size, out)
        lp.slack[~entering] = step
    lp.sizes[BASIC] = size
    return True
