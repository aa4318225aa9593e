"""Puts a solver's answer in a pool's own ids, and compares it with another."""

from dataclasses import replace

import numpy as np

from kpd.arrays import Bools
from kpd.matching.graph import Route, Solution, arcs_of
from kpd.matching.levels import sense
from kpd.matching.reach import reachable
from kpd.people.rules import measure_values
from kpd.pools.problem import Problem
from kpd.pools.result import Alternative, Matching, Transplant


def _on_exchanges(problem: Problem, arcs: Bools, recipients: list[int]) -> set[int]:
    return reachable(problem.graph.part(np.flatnonzero(arcs)), recipients, *problem.caps)


def _reasons(problem: Problem, found: Solution) -> dict[str, str]:
    """Return why each recipient whom a matching leaves out is left out."""
    graph = problem.graph
    overrides = problem.overrides
    left = sorted(set(range(graph.pairs)) - set(graph.target[arcs_of(found.exchanges)].tolist()))
    offered = np.bincount(graph.target[overrides.allowed], minlength=graph.pairs) > 0
    listed = np.bincount(problem.whole.arc_patient[problem.rulings.allowed], minlength=graph.pairs)
    possible = free = _on_exchanges(problem, overrides.allowed, [v for v in left if offered[v]])
    if overrides.closed.any():
        free = _on_exchanges(problem, overrides.allowed & ~overrides.closed, list(possible))

    def reason(v: int) -> str:
        if overrides.withdrawn[v]:
            return "withdrawn"
        if not offered[v]:
            is_limited = problem.left.limits and listed[v]
            return "no donor within the limits" if is_limited else "no compatible donor"
        if v not in possible:
            return "on no cycle or chain within the caps"
        if v not in free:
            return "needs a member of a kept exchange"
        return "outweighed" if found.optimal else "left out when the search stopped"

    return {str(problem.pool.patients.ids[v]): reason(v) for v in left}


def named_exchanges(problem: Problem, exchanges: list[Route]) -> list[list[Transplant]]:
    """Return the exchanges by id, in the pool's order, each cycle from its first pair."""
    pool = problem.pool
    graph = problem.graph

    def transplant(arc: int) -> Transplant:
        donor = pool.donors.ids[pool.arc_donor[arc]]
        patient = pool.patients.ids[graph.target[arc]]
        return Transplant(str(donor), str(patient), float(graph.weight[arc]))

    named = []
    for exchange in sorted(exchanges, key=lambda arcs: graph.source[[*arcs]].min()):
        first = 0 if graph.is_chain(exchange) else int(graph.source[[*exchange]].argmin())
        named.append([transplant(arc) for arc in exchange[first:] + exchange[:first]])
    return named


def _measures(problem: Problem, found: Solution) -> dict[str, float | None]:
    means: dict[str, float | None] = {}
    for name, text in problem.measures.items():
        arcs = problem.pool.arcs.part(np.array(arcs_of(found.exchanges), np.int64))
        values = measure_values(text, arcs)
        means[name] = None if np.isnan(values).all() else float(np.nanmean(values))
    return means


def matching_of(problem: Problem, found: Solution, seconds: float) -> Matching:
    levels = problem.options.objective
    sign = sense(levels[-1]) if levels else 1
    is_chain = problem.graph.is_chain
    return Matching(
        cycles=named_exchanges(problem, [arcs for arcs in found.exchanges if not is_chain(arcs)]),
        chains=named_exchanges(problem, [arcs for arcs in found.exchanges if is_chain(arcs)]),
        objective=sign * found.objective + 0.0,
        bound=sign * found.bound + 0.0,
        optimal=found.optimal,
        seconds=seconds,
        levels=found.levels,
        unmatched=_reasons(problem, found),
        measures=_measures(problem, found),
        rules=problem.rules,
        forbidden=problem.rulings.forbidden_ids,
        withdrawn=problem.rulings.withdrawn_ids,
    )


def _totals(found: Solution) -> dict[str, float]:
    values = found.levels or {"objective": found.objective}
    return {"transplants": sum(map(len, found.exchanges))} | values


def cost_of(found: Solution, best: Solution) -> dict[str, float]:
    """Return what a matching loses beside the best, in transplants and in each objective."""
    ours = _totals(found)
    return {name: round(value - ours[name], 9) for name, value in _totals(best).items()}


def _only_in(matching: Matching, other: Matching) -> list[Transplant]:
    others = {each for exchange in other.exchanges.values() for each in exchange}
    exchanges = matching.exchanges.values()
    return [each for exchange in exchanges for each in exchange if each not in others]


def alternative_of(
    problem: Problem, found: Solution, best: Solution, first: Matching
) -> Alternative:
    """Name a matching, and say how it differs from the best, which has been named as `first`."""
    matching = matching_of(problem, found, first.seconds)
    fields = vars(replace(matching, cost=cost_of(found, best)))
    return Alternative(**fields, added=_only_in(matching, first), removed=_only_in(first, matching))
