"""The dual simplex method, to become feasible, and the primal one, to become optimal.

Nothing here is trusted: bounds are derived from the duals by plain arithmetic, in `sifting`.
"""

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.jit import inner_kernel
from kpd.matching.packing.tableau import (
    BASIC,
    MOVING,
    SLOTS,
    Tableau,
    eliminate,
    exchange,
    find_rates,
    solve_transposed,
)

OPTIMAL, FEASIBLE, INFEASIBLE, CUT_OFF, FAILED = range(5)
TOLERANCE = 1e-9
_SMALLEST_PIVOT = 1e-6
_NUDGE = 1e-6


@inner_kernel
def jitter(number: int) -> float:
    """Return a pseudo-random number between 1 and 2."""
    mixed = (number + 1) * 2654435761 & 0xFFFFFFF
    return 1 + ((mixed ^ mixed >> 13) * 1274126177 >> 11 & 0xFFFFF) / 0x100000


@inner_kernel
def _most_infeasible(lp: Tableau) -> int:
    """Return the variable that is furthest outside its limits for its norm, or -1."""
    rows = len(lp.dual) - 1
    worst, leaving = 0.0, -1
    for i in range(rows + lp.sizes[BASIC]):
        slot = i if i < rows else lp.basic[i - rows]
        excess = max(lp.low[slot] - lp.value[slot], lp.value[slot] - lp.high[slot])
        if excess > TOLERANCE and excess * excess > worst * lp.norm[slot]:
            worst, leaving = excess * excess / lp.norm[slot], slot
    return leaving


@inner_kernel
def _steepest(lp: Tableau) -> int:
    """Return the steepest-edge entering variable, or -1 if none gains."""
    best, entering = 0.0, -1
    for slot in range(lp.sizes[SLOTS]):
        gain = max(lp.reduced[slot] * lp.sense[slot] - TOLERANCE, 0.0)
        if gain * gain > best * lp.norm[slot]:
            best, entering = gain * gain / lp.norm[slot], slot
    return entering


@inner_kernel
def _find_effects(lp: Tableau, leaving: int) -> None:
    """Fill `pivot_row` and `effect`."""
    rows = len(lp.dual) - 1
    for row in range(rows):
        lp.pivot_row[row] = 0.0
    if leaving < rows:
        lp.pivot_row[leaving] = -1.0
        for p in range(lp.sizes[BASIC]):
            lp.work[0, p] = 0.0
        solve_transposed(lp, lp.pivot_row)
    else:
        for t in range(lp.sizes[BASIC]):
            lp.pivot_row[lp.tight[t]] = lp.inverse[lp.place[leaving], t]
    for row in range(rows):
        lp.effect[row] = lp.pivot_row[row]
    for slot in range(np.uint64(rows), np.uint64(lp.sizes[SLOTS])):
        effect = 0.0
        for i in range(np.uint64(lp.rows.shape[1])):
            effect -= lp.pivot_row[lp.rows[slot, i]] * lp.entries[slot, i]
        lp.effect[slot] = effect


@inner_kernel
def _dual_ratio_test(lp: Tableau, way: float) -> int:
    """Return the variable that moves the leaving one this way at least loss, or -1.

    Among near ties it is the one with the largest pivot.
    """
    limit = np.inf
    for slot in range(lp.sizes[SLOTS]):
        speed = way * lp.effect[slot] * lp.sense[slot]
        loss = max(-lp.reduced[slot] * lp.sense[slot], 0.0) + TOLERANCE
        if (speed > _SMALLEST_PIVOT) & (loss < limit * speed):
            limit = loss / speed
    if limit == np.inf:
        return -1
    fastest, entering = _SMALLEST_PIVOT, -1
    for slot in range(lp.sizes[SLOTS]):
        speed = way * lp.effect[slot] * lp.sense[slot]
        if (speed > fastest) & (-lp.reduced[slot] * lp.sense[slot] <= limit * speed):
            fastest, entering = speed, slot
    return entering


@inner_kernel
def _primal_ratio_test(lp: Tableau, entering: int) -> int:
    """Return the first variable to reach a limit, which may be `entering` itself.

    Among near ties it is the one with the largest pivot.
    """
    span = limit = lp.high[entering] - lp.low[entering]
    fastest, leaving = 0.0, entering
    for turn in range(2):
        for i in range(lp.sizes[MOVING]):
            slot = lp.moving[i]
            rate = lp.rate[slot] * lp.sense[entering]
            room = lp.high[slot] - lp.value[slot] if rate > 0 else lp.value[slot] - lp.low[slot]
            speed = abs(rate)
            if speed > _SMALLEST_PIVOT and room <= limit * speed:
                if turn == 0:
                    limit = min(limit, (max(room, 0.0) + TOLERANCE / 10) / speed)
                elif speed > fastest and limit < span:
                    fastest, leaving = speed, slot
    return leaving


@inner_kernel
def _update_norms(lp: Tableau, leaving: int, norm: float) -> None:
    """Update the edges' lengths as Goldfarb and Reid do. `norm` is the entering variable's."""
    scale = 1 / lp.rate[leaving]
    for slot in range(np.uint64(lp.sizes[SLOTS])):
        share = lp.effect[slot] * scale
        if abs(share * lp.sense[slot]) > TOLERANCE:
            overlap = 0.0
            for i in range(np.uint64(lp.rows.shape[1])):
                overlap += lp.overlap[lp.rows[slot, i]] * lp.entries[slot, i]
            moved = lp.norm[slot] + share * (share * norm + 2 * overlap)
            lp.norm[slot] = max(moved, 1 + share * share)


@inner_kernel
def optimise(lp: Tableau, cutoff: float, effort: Floats, stop: Bools) -> int:
    """Pivot until feasible if the basis is not, or else until optimal.

    The values and duals must be fresh. After INFEASIBLE, `pivot_row` has multipliers that show it.
    CUT_OFF means that the objective fell below `cutoff` on the way to feasibility.
    """
    rows = len(lp.dual) - 1
    dual = _most_infeasible(lp) >= 0
    objective = 0.0
    if dual:
        for slot in range(lp.sizes[SLOTS]):
            objective += lp.cost[slot] * lp.value[slot]
            if lp.sense[slot] == 0:  # basic variables use `norm` as Devex weights
                lp.norm[slot] = 1.0
            else:  # perturb its cost, so that it is dual feasible and ties with no other
                loss = max(-lp.reduced[slot] * lp.sense[slot], 0.0) + _NUDGE * jitter(slot)
                lp.reduced[slot] = -lp.sense[slot] * loss
    for _ in range(1000 + 30 * rows):
        effort[0] -= lp.sizes[SLOTS] + lp.sizes[BASIC] * lp.sizes[MOVING] / 16
        if effort[0] < 0 or stop[0]:
            break
        if dual:
            leaving = _most_infeasible(lp)
            if leaving < 0:
                return FEASIBLE
            if objective < cutoff:
                return CUT_OFF
            at_top = lp.value[leaving] > lp.high[leaving]
            _find_effects(lp, leaving)
            entering = _dual_ratio_test(lp, -1.0 if at_top else 1.0)
            if entering < 0:
                if at_top:
                    for row in range(rows):
                        lp.pivot_row[row] *= -1.0
                return INFEASIBLE
        else:
            entering = _steepest(lp)
            if entering < 0:
                return OPTIMAL
        norm = find_rates(lp, entering)
        if not dual:
            leaving = _primal_ratio_test(lp, entering)
            at_top = lp.sense[entering] * (1.0 if leaving == entering else lp.rate[leaving]) > 0
        element = 1.0 if leaving == entering else lp.rate[leaving]
        if abs(element) < _SMALLEST_PIVOT / 2:
            break
        end = lp.high[leaving] if at_top else lp.low[leaving]
        step = (end - lp.value[leaving]) / element
        for i in range(lp.sizes[MOVING]):
            slot = lp.moving[i]
            lp.value[slot] += step * lp.rate[slot]
            if dual and slot != leaving:
                share = lp.rate[slot] / element
                lp.norm[slot] = max(lp.norm[slot], share * share * lp.norm[leaving])
        objective += step * lp.reduced[entering]
        lp.value[entering] += step
        lp.value[leaving] = end
        if leaving != entering:
            if not dual:
                _find_effects(lp, leaving)
            eliminate(lp, leaving, not dual)
            if dual:
                lp.norm[entering] = max(1.0, lp.norm[leaving] / (element * element))
            else:
                _update_norms(lp, leaving, norm)
            price = lp.reduced[entering] / element
            if dual and lp.reduced[entering] * lp.sense[entering] > 0:
                price = 0.0
            for slot in range(lp.sizes[SLOTS]):
                lp.reduced[slot] -= price * lp.effect[slot]
            lp.reduced[leaving], lp.norm[leaving] = price, norm / (element * element)
            lp.sense[entering] = 0.0
            exchange(lp, entering, leaving)
        if leaving < rows or lp.least[leaving] < lp.most[leaving]:
            lp.sense[leaving] = -1.0 if at_top else 1.0
    return FAILED
