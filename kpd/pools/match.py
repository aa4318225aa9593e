"""Matches a user's pool, and answers their questions about the matching."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

from kpd.config.changes import changed
from kpd.config.settings import MatchingOptions, Settings
from kpd.errors import InputError
from kpd.matching.engines import load_engine, load_engine_for
from kpd.matching.graph import Solution
from kpd.matching.ranked import load_ranking
from kpd.people.pool import Policy, Pool
from kpd.policies.myopic import Myopic
from kpd.pools.exchange_levels import values_whole_exchanges
from kpd.pools.keep import keeping, read_earlier
from kpd.pools.naming import alternative_of, cost_of, matching_of, named_exchanges
from kpd.pools.overrides import Ends, overrides_of
from kpd.pools.problem import Problem, matching_options, problem_of
from kpd.pools.result import Matching
from kpd.pools.screening import screened
from kpd.pools.solvers import Solver, solve_until, solver_for, solver_for_next
from kpd.pools.why import recipient_named, why_of

Progress = Callable[[float, float, float], None]


@dataclass(frozen=True)
class Request:
    """What a user asks of one problem, beside its best matching."""

    keep: Matching | str | Path | None = None
    why: str | None = None
    alternatives: int | None = None
    time_limit: float | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"time_limit: {self.time_limit} is not a positive number of seconds")
        count = 0 if self.alternatives is None else self.alternatives
        if not (isinstance(count, Integral) and count >= 0):
            raise InputError(f"alternatives: {count!r} is not a whole number, 0 or more")


class _Searches:
    """Runs so many searches in turn, each within an equal share of the time that is left."""

    def __init__(self, request: Request, count: int) -> None:
        self.request = request
        self.count = count
        self.interrupted = False
        self.start = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.start

    def _show(self, best: Solution, seconds: float) -> None:
        if self.request.progress:
            self.request.progress(best.objective, best.bound, seconds)

    def run(self, solver: Solver) -> Solution:
        """Return a solver's answer. After Ctrl-C it is stopped at once."""
        limit = self.request.time_limit
        share = None if limit is None else (limit - self.seconds) / self.count
        self.count -= 1
        show = self._show if self.request.progress else None
        found, interrupted = solve_until(solver, 0 if self.interrupted else share, show)
        self.interrupted |= interrupted
        return found


def _best(problem: Problem, searches: _Searches) -> Solution:
    found = searches.run(solver_for(problem))
    if not problem.is_met_by(found):
        cause = "there is no" if found.optimal else "the search ended before it found a"
        kept = " and kept exchange" if problem.overrides.closed.any() else ""
        raise InputError(
            f"force: {cause} matching within the caps with every forced transplant{kept}"
        )
    return found


def _cost_of_rulings(problem: Problem, best: Solution, searches: _Searches) -> dict[str, float]:
    unrestricted = searches.run(solver_for(problem.without_rulings()))
    if not (best.optimal and unrestricted.optimal):
        warnings.warn("the cost is an estimate, since a search was cut short", stacklevel=5)
    return cost_of(best, unrestricted)


def _with_alternatives(
    problem: Problem, best: Solution, first: Matching, count: int, searches: _Searches
) -> Matching:
    if not (count and best.optimal):
        cause = "the best matching is not proven, so none can be called the next best"
        return replace(first, alternatives=[], fewer_alternatives=cause if count else None)
    found: list[Solution] = []
    is_complete = searches.run(solver_for_next(problem, best, count, found)).optimal
    others = [alternative_of(problem, each, best, first) for each in found.copy()]
    cause = "no other matching exists" if is_complete else "the search could not prove the next one"
    return replace(
        first, alternatives=others, fewer_alternatives=cause if len(others) < count else None
    )


def _answers(problem: Problem, request: Request) -> Matching:
    """Solve with the rulings and, to tell their cost, without them. Then answer the questions."""
    recipient = None if request.why is None else recipient_named(problem.pool, str(request.why))
    has_rulings = bool(problem.overrides.forced.any() or not problem.overrides.allowed.all())
    if problem.options.objective:
        load_ranking()
    elif problem.options.engine != "picef":
        load_engine(for_hard_pools=True)
        load_engine_for(problem.graph)
    further = [has_rulings, recipient is not None, bool(request.alternatives)]
    searches = _Searches(request, 1 + sum(further))
    best = _best(problem, searches)
    result = matching_of(problem, best, searches.seconds)
    if has_rulings and not searches.interrupted:
        result = replace(result, cost=_cost_of_rulings(problem, best, searches))
    if recipient is not None:
        result = replace(result, why=why_of(problem, recipient, best, result, searches.run))
    if request.alternatives is not None:
        result = _with_alternatives(problem, best, result, request.alternatives, searches)
    return replace(result, seconds=searches.seconds, interrupted=searches.interrupted)


def solve_pool(problem: Problem, request: Request) -> Matching:
    """Find a pool's best matching, beside any exchanges that are kept."""
    if request.keep is None:
        return _answers(problem, request)
    problem, kept, fallen = keeping(problem, read_earlier(request.keep))
    return replace(_answers(problem, request), kept=named_exchanges(problem, kept), fallen=fallen)


def _options(given: dict[str, Any], config: Settings | None) -> MatchingOptions:
    """Return the options that are given, and for the others the config's or the defaults.

    As on the command line, a ranking that is given has caps of its own, and the config's limit on
    work is for simulations.
    """
    alone = matching_options(given)
    if config is None or (alone.objective and not values_whole_exchanges(alone.objective)):
        return alone
    stated = {name: value for name, value in given.items() if value is not None}
    return matching_options(config.matching.model_dump() | {"work_limit": None} | stated)


def match(
    pool: Pool,
    policy: Policy | str | None = None,
    *,
    max_cycle: int | None = None,
    max_chain: int | None = None,
    engine: str | None = None,
    work_limit: int | None = None,
    objective: str | Sequence[str] = (),
    time_limit: float | None = None,
    force: Iterable[Ends] = (),
    forbid: Iterable[Ends] = (),
    withdraw: Iterable[str] = (),
    progress: Progress | None = None,
    limits: Sequence[str] = (),
    keep: Matching | str | Path | None = None,
    why: str | None = None,
    alternatives: int | None = None,
    config: Settings | None = None,
) -> Matching:
    """Find the heaviest cycles and chains under a policy, or else under the pool's own scores.

    `objective` is "uk", "expected", "FILE.py:NAME" or a list of levels. The caps default to 5/5, or
    under such an objective to 3/2. With no policy, "expected" counts 1 for each transplant. The
    result is proven optimal unless `work_limit`, `time_limit` or Ctrl-C ends the search first.
    `progress` is told the best value, the bound and the seconds as they go.

    Every transplant meets the `limits`, and its patient's own. `keep` is an earlier result, or a
    file of its JSON, whose exchanges are kept if they still stand. What it forbade or withdrew
    stays out. `why` names a recipient to ask about, and `alternatives` is how many of the next best
    matchings to find.

    A `config` is taken as `kpd match --config` takes it, with its policies, limits and mechanisms.
    """
    name = policy if isinstance(policy, str | None) else "a function"
    if isinstance(policy, str):
        from kpd.policies.naming import case_of  # it loads the simulator

        policy = case_of(policy, config).policy
    if objective == "transplants" and policy is None:  # as on the command line: not a ranking
        objective = "score"
        policy = Myopic()
    request = Request(keep, why, alternatives, time_limit, progress)
    given = {"max_cycle": max_cycle, "max_chain": max_chain, "work_limit": work_limit}
    options = _options(given | {"engine": engine, "objective": objective or None}, config)
    settings = config or Settings()
    further = changed(Settings(), {"limits": limits}, "the options").limits
    settings = settings.model_copy(update={"limits": (*settings.limits, *further)})
    rulings = overrides_of(pool, force, forbid, withdraw)
    left = screened(pool, settings, options)
    counting = Myopic() if policy is None else None
    problem = problem_of(pool, rulings, left, policy, options, settings.programme, counting)
    return solve_pool(problem.reporting(name, settings), request)
