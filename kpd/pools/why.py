"""Answers why one recipient gets no transplant, and what giving them one would cost."""

from collections.abc import Callable

import numpy as np

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.io.words import listed
from kpd.matching.graph import Graph, Route, Solution
from kpd.people.pool import Pool
from kpd.pools.naming import alternative_of
from kpd.pools.problem import Problem
from kpd.pools.result import Alternative, Matching, Why
from kpd.pools.solvers import Solver, solver_for

_MOST_NAMED = 5  # of a recipient's donors who are ruled out


def recipient_named(pool: Pool, name: str) -> int:
    recipients = [*map(str, pool.patients.ids)]
    if name in recipients:
        return recipients.index(name)
    cause = f"why: {pool.name} has no recipient {name!r}"
    donors = [*map(str, pool.donors.ids)]
    if name in donors:
        owner = pool.owner[donors.index(name)]
        role = "an altruist" if owner < 0 else f"the donor who came with {recipients[owner]!r}"
        cause += f"; that is {role}"
    raise InputError(cause)


def _shortest(graph: Graph, among: Bools, recipient: int) -> tuple[Route, Route]:
    """Return a recipient's shortest cycle and chain among these arcs. Either may be empty."""
    onward = np.full(graph.size, -1)  # each vertex's first arc on a shortest way to the recipient
    frontier = np.array([recipient])
    while len(frontier):
        arcs = np.flatnonzero(among & np.isin(graph.target, frontier) & (onward[graph.source] < 0))
        onward[graph.source[arcs]] = arcs
        frontier = np.unique(graph.source[arcs])

    def way(start: int) -> Route:
        arcs = [int(onward[start])]
        while graph.target[arcs[-1]] != recipient:
            arcs.append(int(onward[graph.target[arcs[-1]]]))
        return tuple(arcs)

    cycle = way(recipient) if onward[recipient] >= 0 else ()
    chains = [way(altruist) for altruist in range(graph.pairs, graph.size) if onward[altruist] >= 0]
    return cycle, min(chains, key=len, default=())


def _within_caps(problem: Problem, among: Bools, recipient: int) -> Route:
    """Return the recipient's shortest exchange among these arcs, or () if none meets the caps."""
    shortest = zip(_shortest(problem.whole_graph, among, recipient), problem.caps, strict=True)
    return min((arcs for arcs, cap in shortest if 0 < len(arcs) <= cap), key=len, default=())


def _by_the_pool(problem: Problem, recipient: int) -> str:
    """Say why the pool's own arcs give a recipient no exchange within the caps."""
    graph = problem.whole_graph
    if recipient not in graph.target:
        return "they have no compatible donor"
    cycle, chain = _shortest(graph, np.ones(len(graph.target), np.bool_), recipient)
    no_cycle = "no cycle" if recipient in graph.source else "their donor suits nobody, so no cycle"
    causes = [f"{no_cycle} includes them", "no altruist's chain reaches them"]
    for place, (kind, arcs) in enumerate((("cycle", cycle), ("chain", chain))):
        if arcs:
            size = f"{len(arcs)} recipient{'s' * (len(arcs) > 1)}"
            cap = problem.caps[place]
            causes[place] = f"their shortest {kind} has {size}, over the cap of {cap}"
    return ", and ".join(causes)


def _by_objections(problem: Problem, before: Bools, after: Bools, recipient: int) -> str:
    """Say what rules out the exchanges that a recipient has among the arcs `before`."""
    offers = np.flatnonzero(before & (problem.whole.arc_patient == recipient))
    if after[offers].any():
        lead = "each of their exchanges is ruled out; in the shortest, "
        arcs = [arc for arc in _within_caps(problem, before, recipient) if not after[arc]]
    else:
        lead = "each of their compatible donors is ruled out: "
        arcs = offers.tolist()
    objections = [str(problem.objection(arc)) for arc in arcs[:_MOST_NAMED]]
    if len(arcs) > _MOST_NAMED:
        objections.append(f"and {len(arcs) - _MOST_NAMED:,} more")
    return lead + "; ".join(objections)


def _obstacle(problem: Problem, recipient: int) -> str | None:
    """Say what first leaves a recipient with no exchange: the pool, the limits or a ruling."""
    rulings = problem.rulings
    if rulings.withdrawn[recipient]:
        return "they are withdrawn"
    before = np.ones_like(rulings.allowed)
    if not _within_caps(problem, before, recipient):
        return _by_the_pool(problem, recipient)
    for passing in (problem.left.kept, rulings.allowed, rulings.usable):
        after = before & passing
        if not _within_caps(problem, after, recipient):
            return _by_objections(problem, before, after, recipient)
        before = after
    return None


def _why_not_found(problem: Problem, found: Solution) -> str:
    """Say why a search found no matching with a recipient who has an exchange."""
    if not found.optimal:
        return "the search stopped before it found a matching with them, though there may be one"
    causes = []
    if problem.left.caps:
        causes.append("exceeds a member's own cap")
    if problem.overrides.forced.any():
        causes.append("leaves a forced transplant with no exchange")
    return f"each of their exchanges {listed(causes, 'or')}"


def _answer(name: str, first: Matching, matching: Alternative) -> Why:
    """Find a recipient's exchange in a matching, and where the best one has its other members."""
    label, exchange = next(
        (label, exchange)
        for label, exchange in matching.exchanges.items()
        if name in (each.recipient for each in exchange)
    )
    places = [(each, place) for place, found in first.exchanges.items() for each in found]
    by_recipient = {each.recipient: place for each, place in places}
    by_donor = {each.donor: place for each, place in places}
    others = [each.recipient for each in exchange if each.recipient != name]
    return Why(
        recipient=name,
        matched=name in by_recipient,
        matching=matching,
        exchange=exchange,
        now={other: by_recipient.get(other) for other in others},
        altruist_now=by_donor.get(exchange[0].donor) if label.startswith("chain") else None,
    )


def why_of(
    problem: Problem,
    recipient: int,
    best: Solution,
    first: Matching,
    search: Callable[[Solver], Solution],
) -> Why:
    """Compare the best matching, named as `first`, with the best one that has this recipient."""
    name = str(problem.pool.patients.ids[recipient])
    found = best
    if name in first.unmatched:
        obstacle = _obstacle(problem, recipient)
        if obstacle:
            return Why(name, reason=obstacle)
        including = problem.including(recipient)
        found = search(solver_for(including, near=best.exchanges))
        if not including.is_met_by(found):
            return Why(name, reason=_why_not_found(problem, found))
    return _answer(name, first, alternative_of(problem, found, best, first))
