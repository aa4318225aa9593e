"""Matches a user's pool, and names the result in the pool's own ids."""

import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kpd.config.changes import validate
from kpd.config.settings import MatchingOptions
from kpd.errors import InputError
from kpd.matching.engines import load_engine
from kpd.matching.graph import Graph, Solution
from kpd.matching.levels import sense
from kpd.matching.ranked import load_ranking
from kpd.matching.reach import reachable
from kpd.mechanisms.failures import FailureOptions
from kpd.people.pool import Policy, Pool, weigh
from kpd.policies.myopic import Myopic
from kpd.pools.exchange_levels import level_functions
from kpd.pools.overrides import Ends, Overrides, overrides_of
from kpd.pools.result import Matching, Transplant
from kpd.pools.solvers import Functions, Show, solve_until, solver_for

Progress = Callable[[float, float, float], None]


def pool_graph(pool: Pool, policy: Policy | None) -> Graph:
    """Return the graph of every donor's arcs, weighed by the policy or else by their scores."""
    if not pool.has_arcs:
        raise InputError(
            f"{pool.name}: no arcs are given, and kpd does not invent them; "
            "add the compatible donors and recipients, as a second table or as matches, or work "
            "them out from HLA typings and unacceptable antigens with --virtual-crossmatch"
        )
    try:
        weights = pool.arc_fields["score"] if policy is None else weigh(policy, pool.arcs)
    except InputError as error:
        raise InputError(f"{pool.name}: {error}") from None
    sizes = len(pool.patients.ids), int((pool.owner < 0).sum())
    return Graph(*sizes, pool.donor_vertices[pool.arc_donor], pool.arc_patient, weights)


def _reasons(
    pool: Pool, graph: Graph, overrides: Overrides, found: Solution, options: MatchingOptions
) -> dict[str, str]:
    matched = {int(graph.target[arc]) for exchange in found.exchanges for arc in exchange}
    left = sorted(set(range(graph.pairs)) - matched)
    part = graph.part(np.flatnonzero(overrides.allowed))
    offered = np.bincount(part.target, minlength=graph.pairs) > 0
    with_donors = [v for v in left if offered[v]]
    possible = reachable(part, with_donors, options.max_cycle, options.max_chain)

    def reason(v: int) -> str:
        if overrides.withdrawn[v]:
            return "withdrawn"
        if not offered[v]:
            return "no compatible donor"
        if v not in possible:
            return "on no cycle or chain within the caps"
        return "outweighed" if found.optimal else "left out when the search stopped"

    return {str(pool.patients.ids[v]): reason(v) for v in left}


def _named(pool: Pool, graph: Graph, found: Solution, chains: bool) -> list[list[Transplant]]:
    """Return the cycles or chains by id, in the pool's order, each cycle from its first pair."""

    def transplant(arc: int) -> Transplant:
        donor = pool.donors.ids[pool.arc_donor[arc]]
        patient = pool.patients.ids[graph.target[arc]]
        return Transplant(str(donor), str(patient), float(graph.weight[arc]))

    named = []
    for exchange in sorted(found.exchanges, key=lambda arcs: graph.source[[*arcs]].min()):
        if graph.is_chain(exchange) == chains:
            first = 0 if chains else int(graph.source[[*exchange]].argmin())
            named.append([transplant(arc) for arc in exchange[first:] + exchange[:first]])
    return named


def _totals(found: Solution) -> dict[str, float]:
    values = found.levels or {"objective": found.objective}
    return {"transplants": sum(map(len, found.exchanges))} | values


class _Outcome(NamedTuple):
    found: Solution
    cost: dict[str, float]  # what the overrides lose, in each total
    interrupted: bool
    seconds: float


def _check_forced(found: Solution, overrides: Overrides) -> None:
    made = sum(overrides.forced[[*exchange]].sum() for exchange in found.exchanges)
    if made < overrides.forced.sum():
        cause = "there is no" if found.optimal else "the search ended before it found a"
        raise InputError(f"force: {cause} matching within the caps with every forced transplant")


def _cost(found: Solution, unrestricted: Solution) -> dict[str, float]:
    if not (found.optimal and unrestricted.optimal):
        warnings.warn("the cost is an estimate, since a search was cut short", stacklevel=5)
    ours = _totals(found)
    return {name: round(value - ours[name], 9) for name, value in _totals(unrestricted).items()}


def _solve(
    pool: Pool,
    graph: Graph,
    overrides: Overrides,
    options: MatchingOptions,
    functions: Functions,
    time_limit: float | None,
    show: Show | None,
) -> _Outcome:
    """Solve with the overrides and, to tell their cost, without them. Each gets half the time."""
    has_overrides = bool(overrides.forced.any() or not overrides.allowed.all())
    if has_overrides and time_limit:
        time_limit /= 2
    solver = solver_for(pool, graph, overrides, options, functions)
    if options.objective:
        load_ranking()
    elif options.engine != "picef":
        load_engine(for_hard_pools=True)
    start = time.perf_counter()
    found, interrupted = solve_until(solver, time_limit, show)
    _check_forced(found, overrides)
    cost = {}
    if has_overrides and not interrupted:
        solver = solver_for(pool, graph, overrides_of(pool, (), (), ()), options, functions)
        unrestricted, interrupted = solve_until(solver, time_limit, show)
        cost = _cost(found, unrestricted)
    return _Outcome(found, cost, interrupted, time.perf_counter() - start)


def _matching(
    pool: Pool, graph: Graph, overrides: Overrides, options: MatchingOptions, outcome: _Outcome
) -> Matching:
    found = outcome.found
    sign = sense(options.objective[-1]) if options.objective else 1
    return Matching(
        cycles=_named(pool, graph, found, chains=False),
        chains=_named(pool, graph, found, chains=True),
        objective=sign * found.objective + 0.0,
        bound=sign * found.bound + 0.0,
        optimal=found.optimal,
        seconds=outcome.seconds,
        levels=found.levels,
        unmatched=_reasons(pool, graph, overrides, found, options),
        cost=outcome.cost,
        interrupted=outcome.interrupted,
    )


def solve_pool(
    pool: Pool,
    graph: Graph,
    overrides: Overrides,
    options: MatchingOptions,
    functions: Functions,
    time_limit: float | None,
    progress: Progress | None,
) -> Matching:
    """Find the best matching in a pool's graph."""
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"time_limit: {time_limit} is not a positive number of seconds")

    def show(best: Solution, seconds: float) -> None:
        if progress:
            progress(best.objective, best.bound, seconds)

    shown = show if progress else None
    outcome = _solve(pool, graph, overrides, options, functions, time_limit, shown)
    return _matching(pool, graph, overrides, options, outcome)


def match(
    pool: Pool,
    policy: Policy | str | None = None,
    *,
    max_cycle: int | None = None,
    max_chain: int | None = None,
    engine: str = "colgen",
    work_limit: int | None = None,
    objective: str | Sequence[str] = (),
    time_limit: float | None = None,
    force: Iterable[Ends] = (),
    forbid: Iterable[Ends] = (),
    withdraw: Iterable[str] = (),
    progress: Progress | None = None,
) -> Matching:
    """Find the heaviest cycles and chains under a policy, or else under the pool's own scores.

    `objective` is "uk", "expected", "FILE.py:NAME" or a list of levels. The caps default to 5/5, or
    under such an objective to 3/2. With no policy, "expected" counts 1 for each transplant. The
    result is proven optimal unless `work_limit`, `time_limit` or Ctrl-C ends the search first.
    `progress` is told the best value, the bound and the seconds as they go.
    """
    if isinstance(policy, str):
        from kpd.policies.naming import case_of  # it loads the simulator

        policy = case_of(policy, None).policy
    if objective == "transplants" and policy is None:  # as on the command line: not a ranking
        objective = ()
        policy = Myopic()
    given = {"max_cycle": max_cycle, "max_chain": max_chain, "work_limit": work_limit}
    options = matching_options(given | {"engine": engine, "objective": objective})
    overrides = overrides_of(pool, force, forbid, withdraw)
    graph = pool_graph(pool, policy)
    weight = np.ones(len(graph.weight)) if policy is None else graph.weight
    functions = level_functions(pool, options.objective, weight, FailureOptions())
    return solve_pool(pool, graph, overrides, options, functions, time_limit, progress)


def matching_options(given: Mapping[str, object]) -> MatchingOptions:
    ranked = given["objective"] not in ((), [], None, "score")
    known = {name: value for name, value in given.items() if value is not None}
    defaults = {"max_cycle": 3, "max_chain": 2} if ranked else {}
    chosen = {"work_limit": given["work_limit"], "objective": given["objective"] if ranked else ()}
    return validate(MatchingOptions, defaults | known | chosen, "the options")
