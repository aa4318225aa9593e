"""The state of the simplex method."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints

COLUMNS, BASIC = range(2)


class Lp(NamedTuple):
    """A set-packing LP and its basis. Every kernel keeps these invariants, unless it says not."""

    sizes: Ints  # the columns in use, at COLUMNS; the side of the square part, at BASIC
    # By column, up to sizes[COLUMNS]:
    rows: Ints  # the first `length` are the rows that it covers, once for each time
    arcs: Ints  # beside each of `rows`; carried along for the caller
    length: Ints
    cost: Floats
    reduced: Floats  # cost less its rows' duals, and 0 if basic; `update_duals` restores this
    norm: Floats  # an estimate, at least 1, of the squared length of its edge direction
    place: Ints  # basic[place[c]] == c, or -1 if not basic
    # By row:
    limit: Floats
    slack: Floats  # limit less the basic columns' cover: never negative, and 0 if tight
    dual: Floats  # 0 unless tight
    slack_norm: Floats  # as `norm`, for the slack of a tight row
    slot: Ints  # tight[slot[r]] == r, or -1 if not tight
    # The square part, up to sizes[BASIC], with room for one more during a pivot:
    basic: Ints
    value: Floats  # of each basic column; never negative
    tight: Ints
    inverse: Floats  # [place, slot]: of the basic columns on the tight rows


# Slightly different limits make every pivot a strict gain, so the method cannot cycle.
LIMITS = 1 + 1e-6 * np.modf(np.sqrt(np.arange(40_000) + 0.3) * 1234.567)[0]


def aligned_square(side: int) -> Floats:
    """Return an empty matrix whose lines start on cache lines, which makes a pivot faster."""
    stride = (side + 7) // 8 * 8
    memory = np.empty(side * stride + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + side * stride].reshape(side, stride)


def new_lp(rows: int, width: int, capacity: int, side: int) -> Lp:
    """Return an empty LP with room for `capacity` columns, of which `side` may be basic."""
    limit = LIMITS[:rows].copy()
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
        inverse=np.empty((side + 1, side + 1)),
    )
