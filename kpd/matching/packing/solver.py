"""Solves a program's LP, and then looks for whole solutions among the columns that it allows.

A solution is worth the LP's bound, less the losses of its columns, less the prices of the rows that
it leaves unfilled. None of those is negative, so none can exceed the gap to the bound.
"""

import math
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
    size = lp.sizes[BASIC]
    slots = slice(rows, lp.sizes[SLOTS])
    others = lp.column[slots][lp.place[slots] < 0]
    columns = np.concatenate((lp.column[lp.basic[:size]], others))
    tight = lp.tight[:size]
    return Basis(columns, tight, lp.value[tight], lp.inverse[:size, :size].copy())


class Relaxation(NamedTuple):
    program: Program
    whole: bool  # whether all costs are whole numbers
    basis: Basis
    top: float  # no solution is worth more
    loss: Floats  # by column
    price: Floats  # by row
    largest_first: Ints  # the basic columns, by their values in the LP
    rounded: Ints | None  # the LP's solution, if rounding it breaks no row

    @property
    def ceiling(self) -> float:
        return math.floor(self.top + TIE) if self.whole else self.top

    @property
    def is_met(self) -> bool:
        """Whether the rounded solution is as good as the LP's."""
        if self.rounded is None:
            return False
        return bool(self.program.cost.take(self.rounded).sum() >= self.top - 1e-3)

    def within(self, value: float) -> tuple[Program, Basis, Ints]:
        """The program without what no solution of this value can use, and the columns kept."""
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


def relax(program: Program, whole: bool, basis: Basis, stop: Bools) -> Relaxation | None:
    """None if the LP was stopped, has no solution, or was defeated by rounding errors."""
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
        whole=whole,
        basis=_basis(lp, rows),
        top=top,
        loss=-lp.gain,
        price=lp.dual[:-1],
        largest_first=largest_first,
        rounded=chosen[:count] if count >= 0 else None,
    )


def relax_and_cut(
    program: Program, whole: bool, basis: Basis, most_cuts: int, stop: Bools
) -> Relaxation | None:
    """The same, with a cut for each odd set that rules out all of the LP's best solutions."""
    relaxed = relax(program, whole, basis, stop)
    for _ in range(most_cuts):
        if relaxed is None or relaxed.is_met:
            break
        part, basis, _columns = relaxed.within(relaxed.top)
        chosen = odd_set(part, basis.columns[: len(basis.tight)])
        if chosen is None:
            break
        relaxed = relax(with_cut(relaxed.program, chosen), whole, relaxed.basis, stop)
    return relaxed


def _with_counts(program: Program, tallies: Ints) -> Program:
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
    whole: bool,
    wanted: tuple[float, float],
    tallies: Ints,
    nodes: int,
    stop: Bools,
) -> Answer:
    """The best solution worth at least `wanted[0]`, given that none exceeds `wanted[1]`.

    `tallies` has a line for each column, with the counts that it adds 1 to, or -1. The search
    branches on those first: where many columns are alike, banning one only brings in its twin.
    """
    least, ceiling = wanted
    slack = 1e-3 if whole else TIE / 4
    gain = 1 - slack if whole else TIE
    goal = Goal(least - slack, float(ceiling), gain, len(program.lower), nodes)
    program = _with_counts(program, tallies)
    lp = _tableau(program, basis)
    effort = np.array([1e7 + 20 * len(program.cost) ** 1.5])  # about what HiGHS needs to start
    chosen, count, spent, left = explore(lp, program, basis, goal, effort, stop)
    return Answer(chosen[:count] if count >= 0 else None, left == -math.inf, spent)
