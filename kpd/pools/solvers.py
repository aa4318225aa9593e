"""Solves a pool under its overrides, and answers in the arcs and weights of the whole graph.

The search runs in the background, so that a time limit or Ctrl-C can take its best matching so far.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from threading import Thread

import numpy as np

from kpd.arrays import Ints
from kpd.matching.alternatives import next_heaviest
from kpd.matching.engines import solve
from kpd.matching.graph import Alternatives, Monitor, Route, Solution, arcs_of
from kpd.matching.levels import MAX_VALUE, Details
from kpd.matching.ranked import next_ranked, solve_ranked
from kpd.parallel import cleaning_up_on_sigterm
from kpd.people.pool import best_donors, require
from kpd.pools.problem import Problem

Solver = Callable[[Monitor], Solution]
_NODES_FOR_TIES = 100
_SMALL_BONUS = 5  # times the largest weight
_MOST_EXTRA_POINTS = 4  # that any level gives a transplant, beyond its weight
Show = Callable[[Solution, float], None]
_TICK = 0.25
_GRACE = 0.5  # for the solver to stop by itself; after that it is left to stop in the background


def _restating(
    inner: Callable[..., Solution], restate: Callable[[Solution], Solution], ceiling: float
) -> Solver:
    def restated(found: Solution) -> Solution:
        proven = found.optimal
        found = restate(found)
        bound = max(found.objective, float(min(found.bound, ceiling)))
        return replace(found, bound=bound, settled=proven)

    def solver(monitor: Monitor) -> Solution:
        below = Monitor(monitor.stop)
        monitor.latest = lambda: restated(below.latest())
        return restated(inner(monitor=below))

    return solver


def _for_ranking(problem: Problem) -> tuple[Ints, Details]:
    """Return the arcs that a ranking gets, and their details. Any may count as a back-arc."""
    pool = problem.pool
    if "uk_score" in problem.options.objective:
        require((pool.donors, "age"), by=f"{pool.name}: the level uk_score")
    arcs = np.flatnonzero(problem.overrides.allowed & ~problem.overrides.closed)
    ages = pool.donors.fields.get("age")
    counted = np.ones(problem.graph.pairs, np.bool_)
    details = Details(pool.arc_donor, pool.donor_vertices, ages, counted, problem.functions)
    return arcs, details.part(arcs)


def _among(arcs: Ints, exchanges: list[Route]) -> list[Route]:
    """Return the exchanges in the numbers of the subgraph that has these arcs, in order."""
    return [tuple(arcs.searchsorted(exchange).tolist()) for exchange in exchanges]


def _by_ranking(problem: Problem, near: list[Route]) -> Solver:
    graph = problem.graph
    options = problem.options
    arcs, details = _for_ranking(problem)
    inner = partial(
        solve_ranked,
        graph.part(arcs),
        details,
        options.objective,
        problem.caps,
        forced=problem.overrides.forced[arcs],
        work_limit=options.work_limit,
        near=_among(arcs, near),
    )
    most = float(graph.weight.max(initial=0)) + _MOST_EXTRA_POINTS  # for one patient
    if options.objective[-1] in problem.functions:
        most = max(most, MAX_VALUE)
    return _restating(inner, lambda found: found.renumbered(arcs), graph.pairs * most)


def _with_bonus(problem: Problem, bonus: float) -> Solver:
    """Return a solver for the heaviest matching, once the forced arcs have this bonus."""
    graph = problem.graph
    overrides = problem.overrides
    usable = np.flatnonzero(overrides.usable)
    favoured = replace(graph, weight=graph.weight + bonus * overrides.forced)
    part, kept = best_donors(favoured.part(usable))
    arcs = usable[kept]

    def restate(found: Solution) -> Solution:
        whole = found.renumbered(arcs)
        if not bonus:
            return whole
        objective = graph.value(whole.exchanges)
        bound = objective if found.optimal else found.bound - bonus * problem.forced_recipients
        return replace(whole, objective=objective, bound=bound)

    options = problem.options
    inner = partial(solve, part, *problem.caps, options.engine, options.work_limit)
    return _restating(inner, restate, graph.ceiling())


def _by_weight(problem: Problem) -> Solver:
    """Return a solver for the heaviest matching with the forced arcs.

    A small bonus is tried before one that overrides all else, which can hide fine weights.
    """
    graph = problem.graph
    if not problem.overrides.forced.any():
        return _with_bonus(problem, 0.0)
    small = _SMALL_BONUS * float(abs(graph.weight).max())
    spread = graph.ceiling() + replace(graph, weight=-graph.weight).ceiling()
    overriding = 10.0 ** math.ceil(math.log10(200 * spread + 1))

    def solver(monitor: Monitor) -> Solution:
        found = _with_bonus(problem, small)(monitor)
        return found if problem.is_met_by(found) else _with_bonus(problem, overriding)(monitor)

    return solver


def _by_weight_near(problem: Problem, near: list[Route]) -> Solver:
    """Return a solver that then seeks, for a short while, a tie that is more like `near`."""
    graph = problem.graph
    least_gap = np.diff(np.unique(np.append(graph.weight, 0))).min(initial=1)
    weight = graph.weight.astype(float)
    weight[arcs_of(near)] += 10.0 ** math.floor(math.log10(least_gap / (graph.pairs + 1)))
    options = problem.options.model_copy(update={"engine": "colgen", "work_limit": _NODES_FOR_TIES})
    nudged = replace(problem, graph=replace(graph, weight=weight), options=options)

    def solver(monitor: Monitor) -> Solution:
        found = _by_weight(problem)(monitor)
        if not found.optimal or not problem.is_met_by(found):
            return found
        nearer = _by_weight(nudged)(Monitor(monitor.stop))
        if problem.is_met_by(nearer) and graph.value(nearer.exchanges) == found.objective:
            return replace(found, exchanges=nearer.exchanges)
        return found

    return solver


def solver_for(problem: Problem, near: list[Route] | None = None) -> Solver:
    """Return a solver that, among ties, prefers a matching with the transplants of `near`."""
    if problem.options.objective:
        return _by_ranking(problem, near or [])
    return _by_weight_near(problem, near) if near else _by_weight(problem)


def solver_for_next(problem: Problem, best: Solution, count: int, found: list[Solution]) -> Solver:
    """Return a solver that adds the matchings after the best to `found`, each once it is proven.

    Its own answer is the best again, which is marked as proven only if the list is complete.
    """
    options = problem.options
    if options.objective:
        arcs, details = _for_ranking(problem)
        search = partial(next_ranked, problem.graph.part(arcs), details, options.objective)
    else:
        arcs = np.flatnonzero(problem.overrides.usable)
        search = partial(next_heaviest, problem.graph.part(arcs))
    wanted = Alternatives(
        best=_among(arcs, best.exchanges),
        forced=problem.overrides.forced[arcs],
        count=count,
        report=lambda solution: found.append(solution.renumbered(arcs)),
        work_limit=options.work_limit,
    )

    def solver(monitor: Monitor) -> Solution:
        monitor.latest = lambda: replace(best, settled=False)
        return replace(best, settled=search(problem.caps, wanted, monitor.stop))

    return solver


@cleaning_up_on_sigterm()
def solve_until(
    solve: Callable[[Monitor], Solution], seconds: float | None, show: Show | None
) -> tuple[Solution, bool]:
    """Return the best solution within the time, and whether Ctrl-C ended the search."""
    monitor = Monitor()
    answer = Future[Solution]()
    start = time.monotonic()
    deadline = math.inf if seconds is None else start + seconds

    def work() -> None:
        try:
            answer.set_result(solve(monitor))
        except BaseException as error:
            answer.set_exception(error)

    interrupted = False
    try:
        Thread(target=work, name="kpd-solver", daemon=True).start()
        while time.monotonic() < deadline:
            left = max(deadline - time.monotonic(), 0)
            if wait([answer], min(left, _TICK)).done:
                break
            if show:
                show(monitor.latest(), time.monotonic() - start)
    except KeyboardInterrupt:
        interrupted = True
    monitor.stop[0] = True
    has_stopped = wait([answer], _GRACE).done
    solution = answer.result() if has_stopped else monitor.latest()
    return solution, interrupted
