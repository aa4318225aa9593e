"""The state of the simplex method, and the linear algebra on its basis.

Each row has a variable of its own, its activity, which makes it an equation: row - activity = 0.
These variables fill the first slots. The others hold a working set of the program's columns.
Most rows are loose, so only the inverse of the basic columns on the tight rows is kept.
"""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import inner_kernel

SLOTS, BASIC, MOVING = range(3)
_NOISE = 1e-11


class Tableau(NamedTuple):
    sizes: Ints  # the slots in use, the side of the inverse, and the length of `moving`
    # By slot:
    column: Ints  # its index in the program
    length: Ints
    rows: Ints
    entries: Floats
    cost: Floats
    least: Floats
    most: Floats
    low: Floats  # `least` and `most`, a little wider, so that no pivot is degenerate
    high: Floats
    value: Floats
    sense: Floats  # 1 if it may rise from `low`, -1 if it may fall, and 0 if basic or fixed
    reduced: Floats
    norm: Floats  # an estimate of the squared length of its edge
    effect: Floats  # of its rise on the leaving variable
    rate: Floats  # of its change as the entering variable rises; 0 unless it is in `moving`
    place: Ints  # a column's in `basic`, a row's in `tight`, or else -1
    moving: Ints
    # By place:
    basic: Ints
    tight: Ints
    inverse: Floats  # the effect of a tight row's activity (second index) on a basic column
    work: Floats  # two lines of scratch
    # By row, with a last 0 for the row -1:
    dual: Floats
    pivot_row: Floats
    overlap: Floats
    best: Ints  # the most promising column that is not loaded, or -1
    # By column of the program:
    loaded: Bools
    gain: Floats  # its reduced cost at the last pricing


def new_tableau(rows: int, columns: int, width: int, room: int) -> Tableau:
    """Return an empty tableau with slots for `room` of the columns."""
    slots = rows + room
    side = min(rows, room) + 1
    return Tableau(
        sizes=np.zeros(3, np.int64),
        column=np.empty(slots, np.int64),
        length=np.empty(slots, np.int64),
        rows=np.empty((slots, width), np.uint32),
        entries=np.empty((slots, width)),
        cost=np.zeros(slots),
        least=np.empty(slots),
        most=np.empty(slots),
        low=np.empty(slots),
        high=np.empty(slots),
        value=np.zeros(slots),
        sense=np.empty(slots),
        reduced=np.empty(slots),
        norm=np.empty(slots),
        effect=np.empty(slots),
        rate=np.zeros(slots),
        place=np.empty(slots, np.int64),
        moving=np.empty(slots, np.int64),
        basic=np.empty(side, np.int64),
        tight=np.empty(side, np.int64),
        inverse=np.empty((side, side)),
        work=np.empty((2, side)),
        dual=np.zeros(rows + 1),
        pivot_row=np.zeros(rows + 1),
        overlap=np.zeros(rows + 1),
        best=np.empty(rows + 1, np.int64),
        loaded=np.zeros(columns, np.bool_),
        gain=np.empty(columns),
    )


@inner_kernel
def solve_transposed(lp: Tableau, vector: Floats) -> None:
    """Set `vector` at the tight rows so that its product with each basic column is work[0]."""
    size = lp.sizes[BASIC]
    wanted, total = lp.work[0], lp.work[1]
    for t in range(size):
        vector[lp.tight[t]] = 0.0
        total[t] = 0.0
    for p in range(size):
        slot, missing = lp.basic[p], wanted[p]
        for i in range(np.uint64(lp.rows.shape[1])):
            missing -= vector[lp.rows[slot, i]] * lp.entries[slot, i]
        if abs(missing) > _NOISE:
            line = lp.inverse[p]
            for t in range(size):
                total[t] += missing * line[t]
    for t in range(size):
        vector[lp.tight[t]] = total[t]


@inner_kernel
def find_rates(lp: Tableau, entering: int) -> float:
    """Fill `rate` and `moving` for a rise of `entering`, and return the edge's squared length."""
    size, rows = lp.sizes[BASIC], len(lp.dual) - 1
    for i in range(lp.sizes[MOVING]):
        lp.rate[lp.moving[i]] = 0.0
    rates = lp.work[0]
    for p in range(size):
        rates[p] = 0.0
    for i in range(lp.length[entering]):
        row, entry = lp.rows[entering, i], lp.entries[entering, i]
        lp.rate[row] += entry
        t = lp.place[row]
        if t >= 0:
            for p in range(size):
                rates[p] -= entry * lp.inverse[p, t]
    count, norm = 0, 1.0
    for p in range(size):
        if abs(rates[p]) > _NOISE:
            slot = lp.moving[count] = lp.basic[p]
            count += 1
            lp.rate[slot] = rates[p]
            norm += rates[p] * rates[p]
            for i in range(lp.length[slot]):
                lp.rate[lp.rows[slot, i]] += rates[p] * lp.entries[slot, i]
    for row in range(rows):
        if abs(lp.rate[row]) > _NOISE and lp.place[row] < 0:
            lp.moving[count] = row
            count += 1
            norm += lp.rate[row] * lp.rate[row]
        else:
            lp.rate[row] = 0.0
    lp.sizes[MOVING] = count
    return norm


@inner_kernel
def eliminate(lp: Tableau, leaving: int, with_overlap: bool) -> None:
    """Update the inverse for a pivot, and leave its scaled row in work[0].

    In the same sweep it can fill `overlap`, whose product with a column is that of their edges.
    """
    size = lp.sizes[BASIC]
    lead = lp.work[0]
    total = lp.work[1]
    for row in range(len(lp.dual) - 1):
        lp.overlap[row] = -lp.rate[row]
    for t in range(size):
        lead[t], total[t] = lp.pivot_row[lp.tight[t]] / lp.rate[leaving], 0.0
    for p in range(size):
        slot, line = lp.basic[p], lp.inverse[p]
        rate = missing = lp.rate[slot]
        if with_overlap:
            for i in range(np.uint64(lp.rows.shape[1])):
                missing += lp.rate[lp.rows[slot, i]] * lp.entries[slot, i]
        if rate != 0.0:
            for t in range(size):
                total[t] += missing * line[t]
                line[t] -= rate * lead[t]
        elif abs(missing) > _NOISE:
            for t in range(size):
                total[t] += missing * line[t]
    for t in range(size):
        lp.overlap[lp.tight[t]] = total[t]


@inner_kernel
def exchange(lp: Tableau, entering: int, leaving: int) -> None:
    """After `eliminate`, swap the two variables, by which the inverse may grow or shrink."""
    size = lp.sizes[BASIC]
    rows = len(lp.dual) - 1
    inverse = lp.inverse
    element, lead = lp.rate[leaving], lp.work[0]
    p_free = lp.place[leaving] if leaving >= rows else size
    t_free = lp.place[entering] if entering < rows else size
    lp.place[entering] = lp.place[leaving] = -1
    if leaving < rows:
        for p in range(size):
            inverse[p, t_free] = lp.rate[lp.basic[p]] / element
        lp.tight[t_free], lp.place[leaving] = leaving, t_free
    if entering >= rows:
        for t in range(size):
            inverse[p_free, t] = -lead[t]
        lp.basic[p_free], lp.place[entering] = entering, p_free
        if leaving < rows:
            inverse[size, size] = 1 / element
            lp.sizes[BASIC] = size + 1
    elif leaving >= rows:  # the last place fills the two gaps
        last = lp.sizes[BASIC] = size - 1
        if p_free != last:
            for t in range(size):
                inverse[p_free, t] = inverse[last, t]
            lp.basic[p_free] = lp.basic[last]
            lp.place[lp.basic[last]] = p_free
        if t_free != last:
            for p in range(last):
                inverse[p, t_free] = inverse[p, last]
            lp.tight[t_free] = lp.tight[last]
            lp.place[lp.tight[last]] = t_free


@inner_kernel
def refresh_values(lp: Tableau) -> None:
    """Put each variable outside the basis at its nearer limit, and solve for the others."""
    size = lp.sizes[BASIC]
    rows = len(lp.dual) - 1
    activity = lp.overlap
    for row in range(rows):
        activity[row] = 0.0
    for slot in range(lp.sizes[SLOTS]):
        lp.sense[slot] = 0.0
        if (lp.place[slot] >= 0) == (slot < rows):
            at_top = slot < rows and 2 * lp.value[slot] > lp.low[slot] + lp.high[slot]
            lp.value[slot] = lp.high[slot] if at_top else lp.low[slot]
            if slot < rows or lp.least[slot] < lp.most[slot]:
                lp.sense[slot] = -1.0 if at_top else 1.0
            if lp.value[slot] != 0.0:
                for i in range(lp.length[slot]):
                    activity[lp.rows[slot, i]] += lp.value[slot] * lp.entries[slot, i]
    missing = lp.work[0]
    for t in range(size):
        missing[t] = -activity[lp.tight[t]]
    for p in range(size):
        slot = lp.basic[p]
        line = lp.inverse[p]
        value = 0.0
        for t in range(size):
            value += line[t] * missing[t]
        lp.value[slot] = value
        for i in range(lp.length[slot]):
            activity[lp.rows[slot, i]] += value * lp.entries[slot, i]
    for row in range(rows):
        if lp.place[row] < 0:
            lp.value[row] = activity[row]


@inner_kernel
def refresh_duals(lp: Tableau) -> None:
    """Compute the duals and the reduced costs afresh from the basis."""
    for row in range(len(lp.dual)):
        lp.dual[row] = 0.0
    for p in range(lp.sizes[BASIC]):
        lp.work[0, p] = lp.cost[lp.basic[p]]
    solve_transposed(lp, lp.dual)
    for slot in range(lp.sizes[SLOTS]):
        reduced = lp.cost[slot]
        for i in range(lp.length[slot]):
            reduced -= lp.dual[lp.rows[slot, i]] * lp.entries[slot, i]
        lp.reduced[slot] = reduced
