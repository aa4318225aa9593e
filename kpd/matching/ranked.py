"""Ranked objectives: each level in turn, with the optima before it as constraints.

A level's LP bounds it, and shows which exchanges cannot be in an optimum. Those are dropped for
good, so that each level is smaller than the last. HiGHS branches only if the LP is fractional.
"""

import math
from collections.abc import Sequence

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import SolverError
from kpd.matching import highs
from kpd.matching.graph import Graph, Solution, check_exchanges
from kpd.matching.highs import Program
from kpd.matching.levels import LEVELS, Details, Level
from kpd.matching.listing import Listing, list_exchanges
from kpd.matching.watch import Watch

_TIE = 2e-6  # values this close count as equal
_SIZES = 1e-2, 1e5  # of a level's largest value: beyond these, HiGHS's tolerances hide too much
_NO_LIMIT = 2**31 - 1
_FEW = 8  # so many exchanges are quicker to try than to hand over


def _relax(program: Program, watch: Watch | None) -> tuple[float, Floats, Floats, Floats] | None:
    """A bound, what each column and each free row would lose from it, and the LP's solution.

    The bound follows from the duals by plain arithmetic, so it holds even if they are inexact.
    """
    solver = highs.load(program, False, presolve="off")
    if highs.run(solver, watch) != highs.OPTIMAL:
        return None
    found = solver.getSolution()
    dual = np.array(found.row_dual)
    side = np.where(dual > 0, program.upper, program.lower)
    dual[~np.isfinite(side)] = side[~np.isfinite(side)] = 0
    gain = program.cost - (np.append(dual, 0)[program.rows] * program.entries).sum(1)
    return float(dual @ side + gain.clip(0).sum()), -gain, dual, np.array(found.col_value)


def _within(program: Program, loss: Floats, dual: Floats, gap: float) -> tuple[Program, Ints]:
    """All that a solution within `gap` of the bound can use, with the rows that it must fill."""
    columns = np.flatnonzero(loss <= gap + _TIE)
    lower = np.where((dual > gap + _TIE) & (program.upper == 1), 1.0, program.lower)
    return program.part(columns)._replace(lower=lower), columns


def _dive(program: Program, least: float, watch: Watch | None) -> Ints | None:
    """Look for a solution worth `least`, by fixing the largest fraction and solving again."""
    solver = highs.load(program, False, presolve="off")
    status, last = highs.run(solver, watch), -1
    for _ in range(200):
        if status == highs.OPTIMAL and solver.getObjectiveValue() >= least - _TIE:
            x = np.array(solver.getSolution().col_value)
            if not (split := (x > 1e-7) & (x < 1 - 1e-7)).any():
                return np.flatnonzero(x > 0.5)
            last = int((x * split).argmax())
            solver.changeColBounds(last, 1, 1)
        elif last < 0:
            break
        else:
            solver.changeColBounds(last, 0, 0)
            last = -1
        if watch and watch.stopped:
            break
        status = highs.run(solver, None)
    return None


def _greedy(listing: Listing, order: Ints) -> Ints:
    """Something to show, should a limit end the search before it has a matching."""
    used: set[int] = set()
    chosen = []
    for column in order[: 10 * (listing.members.max() + 1)]:
        members = set(listing.members[column].tolist()) - {-1}
        if used.isdisjoint(members):
            used |= members
            chosen.append(column)
    return np.array(chosen, np.int64)


class _Ranking:
    def __init__(self, listing: Listing, size: int, watch: Watch | None, nodes: int) -> None:
        self.listing, self.watch = listing, watch
        self.columns = np.arange(len(listing.values))  # those still in the running
        entries = np.ones(listing.members.shape)
        rows = np.zeros(size), np.ones(size)
        self.program = Program(listing.values[:, 0], listing.members, entries, *rows)
        self.nodes_left = nodes
        self.best: Ints = np.arange(0)
        self.level, self.bound = 0, math.inf

    def value(self, columns: Ints) -> float:
        return math.fsum(self.listing.values[columns, self.level])

    def offer(self, columns: Ints) -> None:
        if self.value(columns) > self.value(self.best):
            self.best = columns

    def settle(self, level: int) -> bool:
        """Optimise one level, and bind the later ones to it. False if it was stopped."""
        self.level, self.bound = level, math.inf
        program = self.program._replace(cost=self.listing.values[self.columns, level])
        if (relaxed := _relax(program, self.watch)) is None:
            return False
        (top, loss, dual, x), whole = relaxed, bool((program.cost % 1 == 0).all())
        self.bound = math.floor(top + _TIE) if whole else top
        if abs(x - x.round()).max() < 1e-7:
            self.offer(self.columns[x > 0.5])
        if whole and self.value(self.best) < self.bound:
            part, columns = _within(program, loss, dual, top - self.bound)
            if (found := _dive(part, self.bound, self.watch)) is not None:
                self.offer(self.columns[columns[found]])
        # Try for the bound among few columns, and then for less among more.
        gap, wider = top - self.bound if whole else abs(top) / 2000, 1
        while self.value(self.best) < self.bound - _TIE:
            gap = min(gap, top - self.value(self.best))
            part, columns = _within(program, loss, dual, gap)
            names = self.columns[columns]
            known = np.flatnonzero(np.isin(names, self.best))
            start = known if top - gap <= self.value(self.best) + _TIE else None
            if self.nodes_left <= 0:
                return False
            tolerance = 0.99 if whole else _TIE / 2
            answer = highs.solve_whole(
                part, tolerance, self.watch, start, mip_max_nodes=self.nodes_left
            )
            self.nodes_left -= max(answer.nodes, 1)
            if answer.chosen is not None:
                self.offer(names[answer.chosen])
            if not answer.proven:
                if not len(self.best):
                    self.offer(_greedy(self.listing, self.columns[np.argsort(-x, kind="stable")]))
                return False
            self.bound = max(self.value(self.best), top - gap - whole)
            gap, wider = gap + wider if whole else 4 * gap + _TIE, 4 * wider
        self.bound = self.value(self.best)
        part, columns = _within(program, loss, dual, top - self.bound)
        self.columns = self.columns[columns]
        self.program = Program(
            part.cost,
            np.column_stack((part.rows, np.full(len(columns), len(part.lower)))),
            np.column_stack((part.entries, part.cost)),
            np.append(part.lower, self.bound - (0 if whole else _TIE)),
            np.append(part.upper, np.inf),
        )
        return True


def _try_all(listing: Listing) -> Ints:
    options: list[tuple[set[int], list[int]]] = [(set(), [])]
    for column, row in enumerate(listing.members.tolist()):
        members = set(row) - {-1}
        options += [(used | members, [*c, column]) for used, c in options if not used & members]
    best = max((c for _, c in options), key=lambda c: listing.values[c].sum(0).round(7).tolist())
    return np.array(best, np.int64)


def solve_ranked(
    graph: Graph,
    details: Details,
    names: Sequence[str],
    caps: tuple[int, int],
    watch: Watch | None = None,
    forced: Bools | None = None,
    work_limit: int | None = None,
) -> Solution:
    """The objective is the last level's value, negated if it asks for the fewest."""
    levels = [LEVELS[name] for name in names]
    if forced is not None and forced.any():  # as a level above the others
        levels.insert(0, Level(lambda batch: forced[batch.arcs].sum(1)))
    listing = list_exchanges(graph, details, levels, caps)
    # The watch will hold the search. Were it held in turn, the listing would linger.
    nodes = min(work_limit or _NO_LIMIT, _NO_LIMIT)
    search = _Ranking(listing, graph.size, watch and Watch(watch.stop), nodes)
    last = len(levels) - 1
    sizes = abs(listing.values).max(0, initial=0)
    exact = all(size == 0 or _SIZES[0] <= size <= _SIZES[1] for size in sizes)

    def solution(proven: bool = False) -> Solution:
        best, bound = search.best, search.bound if search.level == last and exact else math.inf
        totals = [round(math.fsum(column), 9) for column in listing.values[best].T]
        most = float(listing.values[:, -1].max(initial=0)) * (graph.size // 2)
        exchanges = [tuple(row[row >= 0].tolist()) for row in listing.arcs[best]]
        asked = zip(names, totals[-len(names) :], strict=True)
        values = {name: LEVELS[name].sense * total + 0.0 for name, total in asked}
        bound = totals[-1] if proven else max(totals[-1], min(bound, most))
        return Solution(exchanges, totals[-1], bound, values, proven)

    if watch:
        watch.latest = solution
    if len(listing.values) <= _FEW:
        search.best, proven = _try_all(listing), True
    else:
        proven = all(search.settle(level) for level in range(len(levels)) if len(search.columns))
        if not proven and exact and search.nodes_left > 0 and not (watch and watch.stopped):
            raise SolverError("HiGHS could not solve a level of the ranking")
    found = solution(proven and exact)
    check_exchanges(graph, found.exchanges, *caps)
    return found
