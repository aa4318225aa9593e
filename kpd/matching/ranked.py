"""Ranked objectives: each level in turn, with the optima before it as constraints.

A level's LP bounds it, and shows which exchanges cannot be in an optimum. Those are dropped for
good, so that each level is smaller than the last. HiGHS is asked only where our search gives up.

All exchanges are listed first, each with its best choice of donors. A level then takes these steps,
and stops as soon as a matching meets its bound.

1. The LP goes on from the last level's basis. At the UK's size it is nearly always integral.
2. Cuts remove odd sets, as `packing/parity.py` explains. They stay for the later levels.
3. A depth-first search asks for the bound, and then for less and less. It branches on the numbers
   of cycles and of chains before single exchanges. Fifty of its nodes count as one against the work
   limit.
4. HiGHS takes over if that search uses up a fixed amount of arithmetic. Its nodes count in full.

The result is not called proven if a level's largest value is below 0.01 or above 100,000.
"""

import math
from collections.abc import Sequence
from functools import cache, partial
from itertools import islice

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import SolverError
from kpd.matching.enumeration import all_matchings, greedy, in_rank
from kpd.matching.graph import (
    Alternatives,
    Graph,
    Monitor,
    Route,
    Solution,
    arcs_of,
    check_exchanges,
)
from kpd.matching.levels import FORCED, Details, Level, level_of, sense
from kpd.matching.listing import Listing, list_exchanges
from kpd.matching.packing.program import Answer, Program
from kpd.matching.packing.solver import (
    NO_BASIS,
    NODES_IN_ONE,
    TIE,
    Relaxation,
    branch,
    descend,
    relax_and_cut,
)

_SIZES = 1e-2, 1e5  # of a level's largest value: beyond these, the tolerances hide too much
_NO_LIMIT = 2**31 - 1
_FEW = 8  # so many exchanges are quicker to try than to search
_FEW_MATCHINGS = 1000  # beyond those wanted; so many are quicker to sort
_MOST_ENTRIES = 50_000_000  # in the rows that cut off matchings: 600 MB
_MOST_CUTS = 12  # at one level; each makes every column longer
_OWN_NODES = 2000  # in one search, before HiGHS takes over


def _without(program: Program, matchings: Sequence[frozenset[int]]) -> Program:
    """Return the program with a row for each solution, which cuts off that one alone."""
    entries = np.full((len(program.cost), len(matchings)), -1.0)
    for place, matching in enumerate(matchings):
        entries[[*matching], place] = 1
    first = len(program.lower)  # a solution has fewer columns than that
    rows = np.broadcast_to(first + np.arange(len(matchings)), entries.shape)
    upper = np.array([len(matching) - 1.0 for matching in matchings])
    return program.with_rows(rows, entries, np.full(len(matchings), -first), upper)


def _shapes(listing: Listing, columns: Ints) -> Ints:
    """Return 0 for each cycle and 1 for each chain. Levels often fix the parity of their counts."""
    arcs = (listing.arcs.take(columns, axis=0) >= 0).sum(1, keepdims=True)
    members = (listing.members.take(columns, axis=0) >= 0).sum(1, keepdims=True)
    return np.asarray(members - arcs)


def _divisor(values: Floats) -> int:
    """Return the values' greatest common divisor, or 0 unless they are all integers."""
    if abs(values).max() > 2**53:
        return 0
    integers = values.astype(np.int64)
    if (integers != values).any():
        return 0
    if abs(integers[0]) == 1:  # the usual case, which needs no pass over the rest
        return 1
    return int(np.gcd.reduce(integers)) or 1


class _Ranking:
    """A lexicographic search. `best` is optimal before `level`, at which `bound` holds."""

    def __init__(self, listing: Listing, stop: Bools, work_limit: int | None) -> None:
        self.listing = listing
        self.stop = stop
        self.nodes_left = min(work_limit or _NO_LIMIT, _NO_LIMIT)
        self.best: Ints = np.arange(0)
        self.level = 0
        self.bound = math.inf

    def run(self, excluded: Sequence[frozenset[int]] = ()) -> bool:
        """Optimise the levels in turn, and return whether every one was proven.

        Some matching must be left beside the `excluded` ones.
        """
        listing = self.listing
        others = (matching for matching in all_matchings(listing) if matching not in excluded)
        if len(listing.arcs) <= _FEW:
            self.best = in_rank(listing, others)[0]
            return True
        self.best = np.array(sorted(next(others)), np.int64)
        self._columns: Ints = np.arange(len(listing.arcs))  # those not yet ruled out
        self._basis = NO_BASIS
        self._program = Program(
            cost=listing.values[0],
            rows=listing.members,
            entries=np.ones(listing.members.shape),
            lower=np.zeros(listing.vertices),
            upper=np.ones(listing.vertices),
        )
        if excluded:
            self._program = _without(self._program, excluded)
        return all(self._optimise_level(level) for level in range(len(listing.values)))

    def _optimise_level(self, level: int) -> bool:
        """Optimise one level, and constrain the later ones by it. Return False if cut short."""
        self.bound = math.inf
        self.level = level
        if not len(self._columns):
            return True
        cost = self.listing.values[level].take(self._columns)
        divisor = _divisor(cost)
        self._unit = unit = divisor or 1
        program = self._program._replace(cost=cost / unit)
        most_cuts = min(_MOST_CUTS, self.nodes_left)
        relaxed = relax_and_cut(program, divisor > 0, self._basis, most_cuts, self.stop)
        if relaxed is None:
            return False
        self.nodes_left -= len(relaxed.program.lower) - len(program.lower)  # one for each cut
        self.bound = unit * relaxed.ceiling
        self._offer(relaxed.rounded)
        seek = partial(self._seek, relaxed)
        bound, proven = descend(relaxed.ceiling, relaxed.integral, self._value(self.best), seek)
        self.bound = unit * bound
        if not proven and not len(self.best):
            self.best = greedy(self.listing, self._columns[relaxed.largest_first])
        if proven and level + 1 < len(self.listing.values):
            self._bind(relaxed, bound)
        return proven

    def _value(self, exchanges: Ints) -> float:
        """Return these exchanges' value at this level, in the units of its program."""
        return math.fsum(self.listing.values[self.level].take(exchanges).tolist()) / self._unit

    def _offer(self, chosen: Ints | None) -> None:
        """Keep these columns as the best matching, if they beat it."""
        if chosen is None:
            return
        exchanges = self._columns.take(chosen)
        if self._value(exchanges) > self._value(self.best):
            self.best = exchanges

    def _seek(self, relaxed: Relaxation, least: float, bound: float) -> tuple[float, bool]:
        """Try the methods in turn, until one ends its search or meets the bound."""
        for method in (self._own_search, self._highs_on_a_few, self._highs_on_all):
            if self.nodes_left <= 0 or self.stop[0]:
                break
            answer = method(relaxed, least, bound)
            self.nodes_left -= max(answer.nodes, 1)
            self._offer(answer.chosen)
            if answer.proven or self._value(self.best) >= bound - TIE:
                return self._value(self.best), True
        return self._value(self.best), False

    def _own_search(self, relaxed: Relaxation, least: float, bound: float) -> Answer:
        """Search by our own branch and bound."""
        nodes = int(min(_OWN_NODES + len(relaxed.price), self.nodes_left * NODES_IN_ONE))
        program, basis, columns = relaxed.within(least)
        shapes = _shapes(self.listing, self._columns.take(columns))
        answer = branch(program, basis, relaxed.integral, (least, bound), shapes, nodes, self.stop)
        return answer.renumbered(columns)._replace(nodes=answer.nodes // NODES_IN_ONE)

    def _highs_on_a_few(self, relaxed: Relaxation, least: float, bound: float) -> Answer:
        """Give HiGHS only the LP's working set, which is small and often meets the bound."""
        program, basis, columns = relaxed.within(least)
        few = basis.columns
        answer = self._ask_highs(relaxed, program.part(few), columns[few], 1)
        return answer._replace(proven=answer.proven and len(few) == len(columns))

    def _highs_on_all(self, relaxed: Relaxation, least: float, bound: float) -> Answer:
        """Give HiGHS every column that a solution worth `least` can use."""
        program, _, columns = relaxed.within(least)
        return self._ask_highs(relaxed, program, columns, self.nodes_left)

    def _ask_highs(self, relaxed: Relaxation, part: Program, columns: Ints, nodes: int) -> Answer:
        """Solve `part` with HiGHS. It has these `columns` of the relaxed program."""
        from kpd.matching import highs  # slow to import, and seldom needed

        tolerance = 0.99 if relaxed.integral else TIE / 2
        answer = highs.solve_integer(part, tolerance, Monitor(self.stop), mip_max_nodes=nodes)
        return answer.renumbered(columns)

    def _bind(self, relaxed: Relaxation, optimum: float) -> None:
        """Make this level's optimum a constraint, and drop the columns that it rules out."""
        program, self._basis, kept = relaxed.within(optimum)
        self._columns = self._columns.take(kept)
        margin = 0.0 if relaxed.integral else TIE
        self._program = program.with_value(optimum - margin, optimum + 2 * margin)


def _is_exact(listing: Listing) -> bool:
    """Return whether every level's values are of a size at which the tolerances can be trusted."""
    sizes = abs(listing.values).max(1, initial=0).tolist()
    return all(size == 0 or _SIZES[0] <= size <= _SIZES[1] for size in sizes)


def _routes(listing: Listing, columns: Ints) -> list[Route]:
    return [tuple(arc for arc in row if arc >= 0) for row in listing.arcs[columns].tolist()]


def _solution(
    ranking: _Ranking, names: Sequence[str], last: int, exact: bool, proven: bool
) -> Solution:
    """Return the best matching so far. The named levels end at `last`; any other breaks ties."""
    listing = ranking.listing
    proven = exact and (proven or ranking.level > last)
    bound = ranking.bound if ranking.level == last and exact else math.inf
    best = ranking.best
    totals = [round(math.fsum(level), 9) for level in listing.values[: last + 1, best].tolist()]
    objective = totals[-1]
    if proven:
        bound = objective
    else:
        most = float(listing.values[last].max(initial=0)) * (listing.vertices // 2)
        bound = max(objective, min(bound, most))
    asked = zip(names, totals[-len(names) :], strict=True)
    levels = {name: sense(name) * total + 0.0 for name, total in asked}
    return Solution(_routes(listing, best), objective, bound, levels, proven)


def _levels(names: Sequence[str], details: Details, forced: Bools | None) -> list[Level]:
    """Return the named levels, after one that counts the forced arcs if there are any."""
    levels = [level_of(name, details) for name in names]
    return [Level(FORCED), *levels] if forced is not None and forced.any() else levels


def _preferring(listing: Listing, near: list[Route]) -> Listing:
    """Add a last level, which wants the most transplants of the matching `near`."""
    shared = np.isin(listing.arcs, arcs_of(near)).sum(1)
    return listing._replace(values=np.vstack((listing.values, shared)))


def solve_ranked(
    graph: Graph,
    details: Details,
    names: Sequence[str],
    caps: tuple[int, int],
    monitor: Monitor | None = None,
    forced: Bools | None = None,
    work_limit: int | None = None,
    near: list[Route] | None = None,
) -> Solution:
    """Return the matching that is best at each named level in turn, and among ties like `near`.

    Its objective is the last level's value, negated if that level asks for the fewest.
    """
    monitor = monitor or Monitor()
    levels = _levels(names, details, forced)
    listing = list_exchanges(graph, details, levels, caps, forced, monitor.stop)
    if listing is None:
        return Solution([], 0.0, math.inf, dict.fromkeys(names, 0.0), settled=False)
    exact = _is_exact(listing)
    ranking = _Ranking(_preferring(listing, near) if near else listing, monitor.stop, work_limit)
    solution = partial(_solution, ranking, names, len(levels) - 1, exact)
    monitor.latest = partial(solution, proven=False)
    proven = ranking.run()
    if not proven and exact and ranking.nodes_left > 0 and not monitor.stopped:
        raise SolverError("a level of the ranking could not be solved")
    found = solution(proven)
    check_exchanges(graph, found.exchanges, *caps)
    return found


def next_ranked(
    graph: Graph,
    details: Details,
    names: Sequence[str],
    caps: tuple[int, int],
    wanted: Alternatives,
    stop: Bools,
) -> bool:
    """Report the next matchings in rank, and return whether all that were wanted are proven.

    Each is the optimum once those before it are cut off.
    """
    forced = wanted.forced
    levels = _levels(names, details, forced)
    listing = list_exchanges(graph, details, levels, caps, forced, stop, every=True)
    if listing is None or not _is_exact(listing):
        return False
    listing = _preferring(listing, wanted.best)
    shared = np.flatnonzero(listing.values[-1])
    routes = zip(shared.tolist(), _routes(listing, shared), strict=True)
    best = frozenset(column for column, route in routes if route in wanted.best)
    most = 1 + wanted.count + _FEW_MATCHINGS
    few = list(islice(all_matchings(listing), most + 1))
    others = in_rank(listing, (each for each in few if each != best)) if len(few) <= most else None
    excluded = [best]
    for rank in range(min(wanted.count, len(few) - 1)):
        ranking = _Ranking(listing, stop, wanted.work_limit)
        if others is not None:
            ranking.best = others[rank]
        elif len(excluded) * len(listing.arcs) > _MOST_ENTRIES or not ranking.run(excluded):
            return False
        found = _solution(ranking, names, len(levels) - 1, exact=True, proven=True)
        if forced[arcs_of(found.exchanges)].sum() < forced.sum():
            break
        check_exchanges(graph, found.exchanges, *caps)
        wanted.report(found)
        excluded.append(frozenset(ranking.best.tolist()))
    return True


@cache
def load_ranking() -> None:
    """Compile or load the kernels, on pairs who all suit each other."""
    size = 5
    source, target = np.nonzero(~np.eye(size, dtype=np.bool_))
    graph = Graph(size, 0, source, target, np.ones(len(source)))
    details = Details(source, np.arange(size), None, np.ones(size, np.bool_))
    solve_ranked(graph, details, ["score"], (2, 0))
