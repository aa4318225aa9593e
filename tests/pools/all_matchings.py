"""Every matching of a small pool, as a set of transplants, with its value at each level."""

import math
from dataclasses import replace

import numpy as np

from tests.matching.test_ranked import UK, exchanges, random_pool

OWN_LEVEL = "mine.py:value"
OWN_CODE = """
def value(exchanges):
    score = exchanges.sum(exchanges.arcs.fields["score"])
    return score - exchanges.size**2 + 3 * exchanges.is_chain
"""
SCORES = {
    "equal": lambda rng, count: np.ones(count),
    "whole": lambda rng, count: rng.integers(1, 6, count) * 1.0,
    "signed": lambda rng, count: rng.integers(-3, 4, count) * 1.0,
    "real": lambda rng, count: rng.normal(20, 30, count),
}


def scored_pool(seed, scores, pairs=6):
    pool = random_pool(seed, pairs, density=0.3 + seed % 2 / 10)
    rng = np.random.default_rng(seed)
    fields = {"score": SCORES[scores](rng, len(pool.arc_donor))}
    fields["failure_chance"] = rng.integers(1, 5, len(pool.arc_donor)) / 8
    return replace(pool, arc_fields=fields)


def _walks(pool, start, cap):
    """Yield each walk of up to `cap` arcs from a donor, that meets no recipient twice."""
    stack = [[arc] for arc in np.flatnonzero(pool.arc_donor == start)] if cap else []
    while stack:
        walk = stack.pop()
        yield walk
        onward = np.flatnonzero(pool.owner[pool.arc_donor] == pool.arc_patient[walk[-1]])
        fresh = [arc for arc in onward if pool.arc_patient[arc] not in pool.arc_patient[walk]]
        stack += [[*walk, arc] for arc in fresh if len(walk) < cap]


def _plain_exchanges(pool, caps, own_caps, altruist_weight):
    for donor, owner in enumerate(pool.owner):
        is_chain = owner < 0
        for walk in _walks(pool, donor, caps[int(is_chain)]):
            takers = pool.arc_patient[walk].tolist()
            fits = all(len(walk) <= own_caps.get(taker, 99) for taker in takers)
            if fits and (is_chain or takers[-1] == owner):
                reached = np.cumprod(1 - pool.arc_fields["failure_chance"][walk])
                score = math.fsum(pool.arc_fields["score"][walk])
                values = {
                    "score": score + altruist_weight * is_chain,
                    OWN_LEVEL: score - len(walk) ** 2 + 3 * is_chain,
                    "transplants": len(walk),
                    "expected": reached.sum() if is_chain else reached[-1] * len(walk),
                    "arcs": set(zip(pool.arc_donor[walk].tolist(), takers, strict=True)),
                }
                yield frozenset([*takers, *[-1 - donor] * int(is_chain)]), values


def all_matchings(pool, objective, caps=(3, 2), own_caps=None, altruist_weight=0):
    """Return each matching's totals, all of which are to be as high as they can."""
    levels = (UK if objective == "uk" else objective).split(",")
    listed = (
        exchanges(pool)
        if objective == "uk"
        else _plain_exchanges(pool, caps, own_caps or {}, altruist_weight)
    )
    options = {}
    for members, values in listed:  # a chain's last donor is no part of a transplant
        arcs = frozenset((str(donor), str(patient)) for donor, patient in values["arcs"])
        totals = [values[level] for level in levels]
        options[members, arcs] = max(totals, options.get((members, arcs), totals))
    matchings = [(frozenset(), frozenset(), np.zeros(len(levels)))]
    for (members, arcs), values in options.items():
        matchings += [
            (used | members, had | arcs, totals + values)
            for used, had, totals in matchings
            if used.isdisjoint(members)
        ]
    return {arcs: tuple(totals.round(7)) for _, arcs, totals in matchings}


def transplants(matching):
    return frozenset(each[:2] for steps in matching.cycles + matching.chains for each in steps)


def totals(matching):
    levels = [-v if name == "three_ways" else v for name, v in matching.levels.items()]
    return levels or [matching.objective]
