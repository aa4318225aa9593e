"""Depth-first branch and bound."""

from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import inner_kernel, kernel
from kpd.matching.packing.program import Program
from kpd.matching.packing.sifting import admit, load, price, set_limits, working_bound
from kpd.matching.packing.simplex import CUT_OFF, FAILED, FEASIBLE, INFEASIBLE, OPTIMAL, optimise
from kpd.matching.packing.tableau import BASIC, SLOTS, Tableau, refresh_duals, refresh_values

_INTEGER_TOLERANCE = 1e-3
_MOST_PASSES = 1000
_SLOT, _LEAST, _MOST, _OTHER_LEAST, _OTHER_MOST, _SIDES_LEFT = range(6)


class Basis(NamedTuple):
    """Enough of a tableau to go on from, in a program with other costs, limits or rows."""

    columns: Ints  # the working set, with the basic ones first
    tight: Ints
    activity: Floats  # of the tight rows
    inverse: Floats


class Goal(NamedTuple):
    """What a search is to find, and how long it may take."""

    least: float  # what a solution must be worth
    ceiling: float  # what none exceeds
    gain: float  # by how much it must beat the last one found
    first_count: int  # rows from this one on are counts, and are branched on before any column
    nodes: int  # 0 to solve the LP, and only round its solution


@inner_kernel
def _start(lp: Tableau, program: Program, basis: Basis) -> None:
    """Load the basis and its working set into the tableau."""
    rows, size = len(program.lower), len(basis.tight)
    lp.sizes[SLOTS], lp.sizes[BASIC] = rows + len(basis.columns), size
    for slot in range(lp.sizes[SLOTS]):
        load(lp, program, slot, -1 if slot < rows else basis.columns[slot - rows])
    for p in range(size):
        row = basis.tight[p]
        lp.basic[p], lp.place[rows + p] = rows + p, p
        lp.tight[p] = row
        lp.place[row] = p
        lp.value[row] = basis.activity[p]
        for t in range(size):
            lp.inverse[p, t] = basis.inverse[p, t]


@inner_kernel
def _choose(lp: Tableau, first_count: int) -> int:
    """Return the most fractional count, or else the largest fractional column, or -1."""
    best, choice = _INTEGER_TOLERANCE, -1
    for row in range(first_count, len(lp.dual) - 1):
        fraction = abs(lp.value[row] - np.rint(lp.value[row]))
        if fraction > best:
            best, choice = fraction, row
    if choice >= 0:
        return choice
    for p in range(lp.sizes[BASIC]):
        if best < lp.value[lp.basic[p]] < 1 - _INTEGER_TOLERANCE:
            best, choice = lp.value[lp.basic[p]], lp.basic[p]
    return choice


@inner_kernel
def _rounded_value(lp: Tableau, program: Program) -> float:
    """Return the rounded solution's value, or -inf if it breaks a row of the program."""
    activity, value = lp.overlap, 0.0
    for row in range(len(activity)):
        activity[row] = 0.0
    for slot in range(len(program.lower), lp.sizes[SLOTS]):
        if lp.value[slot] > 0.5:
            value += program.cost[lp.column[slot]]
            for i in range(lp.length[slot]):
                activity[lp.rows[slot, i]] += lp.entries[slot, i]
    for row in range(len(program.lower)):
        if not program.lower[row] <= activity[row] <= program.upper[row]:
            return -np.inf
    return value


@inner_kernel
def _branch_on(lp: Tableau, slot: int, branch: Floats) -> None:
    """Take a column, or round a count to the nearer side, and note the other side in `branch`."""
    least = lp.least[slot]
    most = lp.most[slot]
    split = np.floor(lp.value[slot])
    down = slot < len(lp.dual) - 1 and lp.value[slot] - split < 0.51
    branch[_SLOT] = slot
    branch[_LEAST] = least
    branch[_MOST] = most
    branch[_SIDES_LEFT] = 1
    branch[_OTHER_LEAST], branch[_OTHER_MOST] = (split + 1, most) if down else (least, split)
    set_limits(lp, slot, least if down else split + 1, split if down else most)


@kernel
def explore(
    lp: Tableau, program: Program, basis: Basis, goal: Goal, effort: Floats, stop: Bools
) -> tuple[Ints, int, int, float]:
    """Look for the best solution that meets the goal.

    Return its columns, how many (-1 for no solution), the nodes spent, and a bound on what was
    left unexplored, which is -inf after a complete search.
    """
    _start(lp, program, basis)
    rows = len(program.lower)
    chosen, count = np.empty(len(lp.cost), np.int64), -1
    path = np.empty((len(lp.cost), 6))
    least = goal.least
    depth = 0
    nodes = 0
    unresolved = -np.inf
    while True:
        # Solve the node. While the working set alone reaches `least`, no pricing is needed.
        cutoff = least - 1e-2
        refresh_duals(lp)
        for _ in range(_MOST_PASSES):
            bound, is_open = np.inf, False
            refresh_values(lp)
            outcome = optimise(lp, cutoff, effort, stop)
            if outcome == FAILED:
                break
            refresh_duals(lp)
            if outcome == FEASIBLE:
                continue
            multipliers, scale = (lp.pivot_row, 0.0) if outcome == INFEASIBLE else (lp.dual, 1.0)
            reached = working_bound(lp, multipliers, scale)
            if scale > 0 and reached >= least and goal.nodes > 0:
                is_open, cutoff = outcome == OPTIMAL, -np.inf
                if is_open:
                    break
                continue
            reached += price(lp, program, multipliers, scale)
            effort[0] -= len(program.cost)
            if not abs(reached) < 1e300:
                break
            if scale > 0:
                bound = reached
            elif reached < -1e-5:  # the multipliers prove the node infeasible
                bound = -np.inf
            if bound < least or (admit(lp, program) == 0 and outcome != CUT_OFF):
                break
            cutoff = -np.inf
            refresh_duals(lp)
        nodes += 1

        slot = _choose(lp, goal.first_count) if is_open else -1
        is_integral = is_open and slot < 0
        value = _rounded_value(lp, program) if is_integral or goal.nodes == 0 else -np.inf
        if value >= least and value > -np.inf:
            least, count = value + goal.gain, 0
            for slot in range(rows, lp.sizes[SLOTS]):
                chosen[count] = lp.column[slot]
                count += lp.value[slot] > 0.5
            if least > goal.ceiling:
                return chosen, count, nodes, -np.inf
            if is_integral:
                continue  # the node may hold a better one
        if goal.nodes == 0:
            return chosen, count, nodes, bound
        if slot >= 0 and depth < len(path):
            _branch_on(lp, slot, path[depth])
            depth += 1
        else:
            if bound >= least:
                unresolved = np.inf
            while depth > 0 and path[depth - 1, _SIDES_LEFT] == 0:
                depth -= 1
                set_limits(lp, int(path[depth, _SLOT]), path[depth, _LEAST], path[depth, _MOST])
            if depth == 0:
                return chosen, count, nodes, unresolved
            branch = path[depth - 1]
            branch[_SIDES_LEFT] = 0
            set_limits(lp, int(branch[_SLOT]), branch[_OTHER_LEAST], branch[_OTHER_MOST])
        if nodes >= goal.nodes or effort[0] < 0 or stop[0]:
            return chosen, count, nodes, np.inf
