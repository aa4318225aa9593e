"""Solves a pool under its overrides, and answers in the arcs and weights of the whole graph.

The search runs in the background, so that a time limit or Ctrl-C can take its best matching so far.
"""

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial
from threading import Thread

import numpy as np

from kpd.config.settings import MatchingOptions
from kpd.matching.engines import solve
from kpd.matching.graph import Graph, Monitor, Solution
from kpd.matching.levels import MAX_VALUE, Details, ValueFunction
from kpd.matching.ranked import solve_ranked
from kpd.parallel import cleaning_up_on_sigterm
from kpd.people.pool import Pool, best_donors, require
from kpd.pools.overrides import Overrides

Solver = Callable[[Monitor], Solution]
Functions = Mapping[str, ValueFunction]  # of the levels that value whole exchanges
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


def _by_ranking(
    pool: Pool, graph: Graph, overrides: Overrides, options: MatchingOptions, functions: Functions
) -> Solver:
    """Return a solver for a ranked objective. It gets every allowed arc, as a possible back-arc."""
    if "uk_score" in options.objective:
        require((pool.donors, "age"), by=f"{pool.name}: the level uk_score")
    arcs = np.flatnonzero(overrides.allowed)
    ages = pool.donors.fields.get("age")
    counted = np.ones(graph.pairs, np.bool_)
    inner = partial(
        solve_ranked,
        graph.part(arcs),
        Details(pool.arc_donor, pool.donor_vertices, ages, counted, functions).part(arcs),
        options.objective,
        (options.max_cycle, options.max_chain),
        forced=overrides.forced[arcs],
        work_limit=options.work_limit,
    )
    most = float(graph.weight.max(initial=0)) + _MOST_EXTRA_POINTS  # for one patient
    if options.objective[-1] in functions:
        most = max(most, MAX_VALUE)
    return _restating(inner, lambda found: found.renumbered(arcs), graph.pairs * most)


def _by_weight(graph: Graph, overrides: Overrides, options: MatchingOptions) -> Solver:
    """Return a solver for the heaviest matching. Forced arcs get an overriding bonus."""
    ceiling = graph.ceiling()
    spread = ceiling + replace(graph, weight=-graph.weight).ceiling()
    bonus = 10.0 ** math.ceil(math.log10(200 * spread + 1)) if overrides.forced.any() else 0.0
    usable = np.flatnonzero(overrides.usable)
    favoured = replace(graph, weight=graph.weight + bonus * overrides.forced)
    part, kept = best_donors(favoured.part(usable))

    def restate(found: Solution) -> Solution:
        whole = found.renumbered(usable[kept])
        if not bonus:
            return whole
        objective = graph.value(whole.exchanges)
        bound = objective if found.optimal else found.bound - bonus * overrides.forced.sum()
        return replace(whole, objective=objective, bound=bound)

    caps = options.max_cycle, options.max_chain
    inner = partial(solve, part, *caps, options.engine, options.work_limit)
    return _restating(inner, restate, ceiling)


def solver_for(
    pool: Pool, graph: Graph, overrides: Overrides, options: MatchingOptions, functions: Functions
) -> Solver:
    if options.objective:
        return _by_ranking(pool, graph, overrides, options, functions)
    return _by_weight(graph, overrides, options)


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
