"""Moves columns between the program and the working set, and derives bounds from multipliers."""

from kpd.arrays import Floats
from kpd.jit import inner_kernel
from kpd.matching.packing.program import Program
from kpd.matching.packing.simplex import TOLERANCE, jitter
from kpd.matching.packing.tableau import SLOTS, Tableau, find_rates

_MARGIN = 1e-7
_ROUNDING = 1e-14  # of the sum of the terms' sizes: more than their addition can lose


@inner_kernel
def set_limits(lp: Tableau, slot: int, least: float, most: float) -> None:
    """Set a variable's limits, and the slightly wider ones that the simplex method uses."""
    lp.least[slot], lp.most[slot] = least, most
    if slot < len(lp.dual) - 1:
        margin = _MARGIN * jitter(slot)
        lp.low[slot], lp.high[slot] = least - margin, most + margin
    else:  # a column's rows keep it below 2, so all duals belong to rows
        lp.low[slot], lp.high[slot] = least, 2 * most


@inner_kernel
def load(lp: Tableau, program: Program, slot: int, column: int) -> None:
    """Fill a slot with a column, or given -1, with the activity of the row of its number."""
    length = 0
    for i in range(lp.rows.shape[1]):
        lp.rows[slot, i], lp.entries[slot, i] = 0, 0.0
        if column >= 0 and program.rows[column, i] >= 0 and program.entries[column, i] != 0:
            lp.rows[slot, length] = program.rows[column, i]
            lp.entries[slot, length] = program.entries[column, i]
            length += 1
    lp.column[slot] = column
    lp.place[slot] = -1
    lp.norm[slot] = length + 2.0
    if column >= 0:
        lp.length[slot], lp.loaded[column] = length, True
        lp.cost[slot] = program.cost[column]
        least, most = 0.0, 1.0
    else:
        lp.length[slot] = 1
        lp.rows[slot, 0] = slot
        lp.entries[slot, 0] = -1.0
        least, most = program.lower[slot], program.upper[slot]
    set_limits(lp, slot, least, most)


@inner_kernel
def working_bound(lp: Tableau, multipliers: Floats, scale: float) -> float:
    """Return the Lagrangian bound on `scale` times the objective, over the working set alone."""
    bound = 0.0
    for slot in range(lp.sizes[SLOTS]):
        gain = scale * lp.cost[slot]
        for i in range(lp.length[slot]):
            gain -= multipliers[lp.rows[slot, i]] * lp.entries[slot, i]
        term = gain * (lp.most[slot] if gain > 0 else lp.least[slot])
        bound += term + _ROUNDING * abs(term)
    return bound


@inner_kernel
def price(lp: Tableau, program: Program, multipliers: Floats, scale: float) -> float:
    """Return what the other columns add to that bound, and put each row's best into `lp.best`."""
    score, total = lp.overlap, 0.0
    for row in range(len(score)):
        score[row], lp.best[row] = 0.0, -1
    for column in range(len(program.cost)):
        gain = scale * program.cost[column]
        for i in range(program.rows.shape[1]):
            gain -= multipliers[program.rows[column, i]] * program.entries[column, i]
        lp.gain[column] = gain
        if gain > 0 and not lp.loaded[column]:
            total += gain
            if gain <= 2 * TOLERANCE:
                continue
            merit = gain * (9 + jitter(column))
            for i in range(program.rows.shape[1]):
                row = program.rows[column, i]
                if merit > score[row]:
                    score[row], lp.best[row] = merit, column
    return total


@inner_kernel
def admit(lp: Tableau, program: Program) -> int:
    """Load the columns in `lp.best`, if need be over the least promising. Return how many."""
    rows = len(lp.dual) - 1
    total, idle = 0.0, 0
    for slot in range(rows, lp.sizes[SLOTS]):
        if lp.sense[slot] > 0:
            total += lp.reduced[slot]
            idle += 1
    poor = total / max(idle, 1) + TOLERANCE
    spare, count = rows, 0
    for row in range(rows):
        column = lp.best[row]
        if column < 0 or lp.loaded[column]:
            continue
        slot = lp.sizes[SLOTS]
        if slot < len(lp.cost):
            lp.sizes[SLOTS] += 1
        else:
            while spare < slot and (lp.sense[spare] <= 0 or lp.reduced[spare] > poor):
                spare += 1
            if spare == slot:
                break
            slot = spare
            lp.loaded[lp.column[slot]] = False
        load(lp, program, slot, column)
        lp.sense[slot] = 0.0
        lp.norm[slot] = find_rates(lp, slot)
        count += 1
    return count
