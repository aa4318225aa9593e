"""Solves a program's LP, and then looks for integer solutions among the columns it allows.

A solution is worth the LP's bound, less the losses of its columns, less the prices of the rows that
it leaves unfilled. None of those is negative, so none can exceed the gap to the bound.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.matching.packing.parity import odd_set, with_cut
from kpd.matching.packing.program import Answer, Program
from kpd.matching.packing.tableau import BASIC, SLOTS, Tableau, new_tableau
from kpd.matching.packing.tree import Basis, Goal, explore

TIE = 2e-6  # values this close count as equal
NODES_IN_ONE = 50  # they are so light that this many count as one against a work limit
_NO_INDICES = np.arange(0)
NO_BASIS = Basis(_NO_INDICES, _NO_INDICES, np.zeros(0), np.zeros((0, 0)))


def _tableau(program: Program, basis: Basis) -> Tableau:
    columns, width = program.rows.shape
    rows = len(program.lower)
    room = min(columns, max(3 * rows + 100, len(basis.columns)))
    return new_tableau(rows, columns, width, room)


def _basis(lp: Tableau, rows: int) -> Basis:
    """Return the tableau's basis, from which a later solve can start."""
    size = lp.sizes[BASIC]
    slots = slice(rows, lp.sizes[SLOTS])
    others = lp.column[slots][lp.place[slots] < 0]
    columns = np.concatenate((lp.column[lp.basic[:size]], others))
    tight = lp.tight[:size]
    return Basis(columns, tight, lp.value[tight], lp.inverse[:size, :size].copy())


class Relaxation(NamedTuple):
    """A program's solved LP relaxation."""

    program: Program
    integral: bool  # whether all costs are integers
    basis: Basis
    top: float  # no solution is worth more
    loss: Floats  # by column
    price: Floats  # by row
    largest_first: Ints  # the basic columns, by their values in the LP
    rounded: Ints | None  # the LP's solution, if rounding it breaks no row

    @property
    def ceiling(self) -> float:
        """The LP's bound, rounded down if all costs are integers."""
        return math.floor(self.top + TIE) if self.integral else self.top

    @property
    def is_met(self) -> bool:
        """Whether the rounded solution is as good as the LP's."""
        if self.rounded is None:
            return False
        return bool(self.program.cost.take(self.rounded).sum() >= self.top - 1e-3)

    def within(self, value: float) -> tuple[Program, Basis, Ints]:
        """Return the program cut down for solutions of this value, its basis, and its columns."""
        program = self.program
        gap = self.top - value + TIE
        kept = self.loss <= gap
        kept[self.largest_first] = True
        columns = kept.nonzero()[0]
        lower = np.where((self.price > gap) & (program.upper == 1), 1.0, program.lower)
        old = self.basis.columns
        working = columns.searchsorted(old[kept[old]])
        part = program.part(columns)._replace(lower=lower)
        return part, self.basis._replace(columns=working), columns


def relax(program: Program, integral: bool, basis: Basis, stop: Bools) -> Relaxation | None:
    """Solve the LP. Return None if it is stopped, infeasible or defeated by rounding errors."""
    lp = _tableau(program, basis)
    rows = len(program.lower)
    goal = Goal(-math.inf, math.inf, 0.0, rows, 0)
    chosen, count, _, top = explore(lp, program, basis, goal, np.array([math.inf]), stop)
    if not math.isfinite(top):
        return None
    basic = lp.basic[: lp.sizes[BASIC]]
    largest_first = lp.column[basic[np.argsort(-lp.value[basic], kind="stable")]]
    return Relaxation(
        program=program,
        integral=integral,
        basis=_basis(lp, rows),
        top=top,
        loss=-lp.gain,
        price=lp.dual[:-1],
        largest_first=largest_first,
        rounded=chosen[:count] if count >= 0 else None,
    )


def relax_and_cut(
    program: Program, integral: bool, basis: Basis, most_cuts: int, stop: Bools
) -> Relaxation | None:
    """Solve the LP, adding a cut for each odd set that rules out all of its best solutions."""
    relaxed = relax(program, integral, basis, stop)
    for _ in range(most_cuts):
        if relaxed is None or relaxed.is_met:
            break
        part, basis, _columns = relaxed.within(relaxed.top)
        chosen = odd_set(part, basis.columns[: len(basis.tight)])
        if chosen is None:
            break
        relaxed = relax(with_cut(relaxed.program, chosen), integral, relaxed.basis, stop)
    return relaxed


def _with_counts(program: Program, tallies: Ints) -> Program:
    """Return the program with a row that counts the columns in each tally."""
    rows = len(program.lower)
    counts = int(tallies.max(initial=-1)) + 1
    return program.with_rows(
        rows=np.where(tallies < 0, -1, rows + tallies),
        entries=np.ones(tallies.shape),
        lower=np.zeros(counts),
        upper=np.full(counts, float(rows)),
    )


def branch(
    program: Program,
    basis: Basis,
    integral: bool,
    wanted: tuple[float, float],
    tallies: Ints,
    nodes: int,
    stop: Bools,
) -> Answer:
    """Return the best solution worth at least `wanted[0]`, given that none exceeds `wanted[1]`.

    `tallies` has a line for each column, with the counts that it adds 1 to, or -1. The search
    branches on those first, since a single column that is banned usually has a substitute.
    """
    least, ceiling = wanted
    slack = 1e-3 if integral else TIE / 4
    gain = 1 - slack if integral else TIE
    goal = Goal(least - slack, float(ceiling), gain, len(program.lower), nodes)
    program = _with_counts(program, tallies)
    lp = _tableau(program, basis)
    effort = np.array([1e7 + 20 * len(program.cost) ** 1.5])  # about what HiGHS needs to start
    chosen, count, spent, left = explore(lp, program, basis, goal, effort, stop)
    return Answer(chosen[:count] if count >= 0 else None, left == -math.inf, spent)


Seek = Callable[[float, float], tuple[float, bool]]
"""Looks for the best solution between a value and a bound.

Returns the best value known after that, and whether the search was complete.
"""


def descend(bound: float, integral: bool, value: float, seek: Seek) -> tuple[float, bool]:
    """Seek a solution at the bound, and then at ever lower values, from a known `value`.

    The higher the value sought, the fewer columns can take part, and the sooner a search turns
    back. Return the best bound found, and whether a solution meets it.
    """
    unit = 1.0 if integral else 0.0
    reach = 0.0 if integral else abs(bound) / 2000
    while value < bound - TIE:
        least = max(bound - reach, value + (unit or TIE))
        value, complete = seek(least, bound)
        if not complete and value < bound - TIE:
            return bound, False
        bound = max(value, least - (unit or TIE / 2))
        reach = 3 * reach + (3 * unit or TIE)
    return value, True
