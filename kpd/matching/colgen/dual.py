"""The choices of the dual simplex method, which mends a basis after a change of quotas."""

from kpd.arrays import Floats
from kpd.jit import inner_kernel
from kpd.matching.colgen.basis import BASIC, COLUMNS, Lp

_FEASIBLE = 1e-9
_SMALLEST_PIVOT = 1e-5
_NUDGE = 1e-6  # added to every loss, so that the largest pivot wins a tie


@inner_kernel
def dual_leaving(lp: Lp) -> tuple[int, int]:
    """The place with the most negative value, or -1, and its row if it is a slack."""
    worst, out, row_out = _FEASIBLE, -1, -1
    for p in range(lp.sizes[BASIC]):
        if -lp.value[p] > worst:
            worst, out = -lp.value[p], p
    for row in range(len(lp.slack)):
        if -lp.slack[row] > worst:
            worst, out, row_out = -lp.slack[row], lp.sizes[BASIC], row
    return out, row_out


@inner_kernel
def dual_entering(lp: Lp, out: int, row_out: int, speed: Floats) -> tuple[int, bool]:
    """The column, or `~row`, that brings place `out` to 0 at the least loss, and if there is one.

    `speed` is scratch, by row.
    """
    size = lp.sizes[BASIC]
    for row in range(len(speed)):
        speed[row] = 0.0
    if row_out >= 0:
        speed[row_out] = -1.0
    for p in range(size):
        times, column = -1.0 if p == out else 0.0, lp.basic[p]
        for i in range(lp.length[column] if row_out >= 0 else 0):
            times += lp.rows[column, i] == row_out
        for t in range(size if times else 0):
            speed[lp.tight[t]] += times * lp.inverse[p, t]
    best, entering = 1e300, 0
    for column in range(lp.sizes[COLUMNS]):
        total, loss = 0.0, max(-lp.reduced[column], 0.0) + _NUDGE
        for i in range(lp.length[column]):
            total += speed[lp.rows[column, i]]
        if total > _SMALLEST_PIVOT and loss < best * total and lp.place[column] < 0:
            best, entering = loss / total, column
    for t in range(size):
        row = lp.tight[t]
        loss = max(lp.dual[row], 0.0) + _NUDGE
        if speed[row] > _SMALLEST_PIVOT and loss < best * speed[row]:
            best, entering = loss / speed[row], ~row
    return entering, best < 1e300


@inner_kernel
def forget_basis(lp: Lp) -> None:
    """Start again from the empty matching, which is always feasible."""
    for column in range(lp.sizes[COLUMNS]):
        lp.place[column], lp.norm[column] = -1, lp.length[column] + 1.0
    for row in range(len(lp.dual)):
        lp.slack[row], lp.dual[row], lp.slot[row] = lp.limit[row], 0.0, -1
    lp.sizes[BASIC] = 0
