"""The next best matchings, and the best with one recipient, against a list of all matchings."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import kpd
from kpd.matching import ranked
from kpd.mechanisms.failures import FailureOptions
from kpd.mechanisms.run import Caps
from kpd.pools.match import Request, solve_pool
from kpd.pools.overrides import overrides_of
from kpd.pools.problem import matching_options, problem_of
from kpd.pools.screening import Screened
from tests.pools.all_matchings import (
    OWN_CODE,
    OWN_LEVEL,
    SCORES,
    all_matchings,
    scored_pool,
    totals,
    transplants,
)

SEEDS = range(8)
CASES = [("score", scores, (3, 2)) for scores in SCORES] + [
    ("score", "signed", (5, 5)),
    ("score", "whole", (2, 1)),
    ("uk", "whole", (3, 2)),
    ("uk", "signed", (3, 2)),
    ("transplants,score", "signed", (3, 3)),
    ("expected", "equal", (3, 3)),
]


def check_alternatives(found, expected, count):
    ranking = sorted(expected.values(), reverse=True)[: count + 1]
    listed = [found, *found.alternatives]
    assert np.array([totals(each) for each in listed]) == pytest.approx(np.array(ranking), abs=1e-5)
    assert len({transplants(each) for each in listed}) == len(listed)
    assert found.fewer_alternatives == (
        "no other matching exists" if len(listed) <= count else None
    )
    for each in listed:
        assert each.optimal
        assert totals(each) == pytest.approx(expected[transplants(each)], abs=1e-5)
    for each in found.alternatives:
        assert {t[:2] for t in each.added} == transplants(each) - transplants(found)
        assert {t[:2] for t in each.removed} == transplants(found) - transplants(each)


def check_why(found, expected):
    why = found.why
    having = [v for arcs, v in expected.items() if why.recipient in {r for _, r in arcs}]
    if not having:
        assert why.objective is None and len(why.reason) > 20
        return
    assert why.matching.optimal
    assert totals(why.matching) == pytest.approx(max(having), abs=1e-5)
    assert max(having) == pytest.approx(expected[transplants(why.matching)], abs=1e-5)
    before, after = ({r for _, r in transplants(each)} for each in (found, why.matching))
    assert (set(why.matching.gain), set(why.matching.lose)) == (after - before, before - after)
    assert why.matched == (why.recipient in before)
    assert why.recipient in [each.recipient for each in why.exchange]


@pytest.mark.parametrize(("objective", "scores", "caps"), CASES)
@pytest.mark.slow
def test_both_agree_with_brute_force(monkeypatch, objective, scores, caps):
    options = {"objective": objective, "max_cycle": caps[0], "max_chain": caps[1]}
    for seed in SEEDS:
        monkeypatch.setattr(ranked, "_FEW", 8 * (seed % 2))
        monkeypatch.setattr(ranked, "_FEW_MATCHINGS", 1000 * (seed % 3 == 1))
        pool = scored_pool(seed, scores)
        expected = all_matchings(pool, objective, caps)
        count = 25 if seed % 4 == 0 else 5
        found = kpd.match(pool, alternatives=count, **options)
        check_alternatives(found, expected, count)
        for name in [*found.unmatched, "0"]:
            check_why(kpd.match(pool, why=name, **options), expected)


@pytest.mark.parametrize(
    ("objective", "weight"),
    [
        ("score", -2.5),
        ("score", 4),
        ("transplants,score", -2.5),
        (OWN_LEVEL, 0),
        (f"transplants,{OWN_LEVEL}", 0),
    ],
)
@pytest.mark.slow
def test_all_questions_follow_an_own_level_and_an_altruists_weight(
    write, monkeypatch, objective, weight
):
    monkeypatch.chdir(write("mine.py", OWN_CODE).parent)

    def policy(arcs):
        return arcs.fields["score"] + weight * arcs.from_altruist

    for seed in SEEDS:
        pool = scored_pool(seed, "whole")
        match = partial(kpd.match, pool, policy, objective=objective, max_cycle=3, max_chain=3)
        expected = all_matchings(pool, objective, (3, 3), altruist_weight=weight)
        found = match(alternatives=6)
        check_alternatives(found, expected, 6)
        for name in found.unmatched:
            check_why(match(why=name), expected)
        for earlier in found.alternatives[-1:]:
            held = transplants(earlier)
            ends = {chain[-1].recipient for chain in earlier.chains}
            keeping = {
                arcs: values
                for arcs, values in expected.items()
                if held <= arcs and ends.isdisjoint(str(pool.owner[int(d)]) for d, _ in arcs - held)
            }
            check_alternatives(match(keep=earlier, alternatives=2), keeping, 2)


@pytest.mark.parametrize("objective", ["score", "transplants,score"])
def test_both_obey_rulings(objective):
    for seed in SEEDS:
        pool = scored_pool(seed, "signed")
        expected = all_matchings(pool, objective)
        arcs = sorted(set().union(*expected))
        if len(arcs) < 4:
            continue
        forced, forbidden = arcs[seed % len(arcs)], arcs[seed % len(arcs) - 2]
        expected = {m: v for m, v in expected.items() if forced in m and forbidden not in m}
        options = {"objective": objective, "max_cycle": 3, "max_chain": 2}
        options |= {"force": [forced], "forbid": [forbidden]}
        if expected:
            found = kpd.match(pool, alternatives=6, **options)
            check_alternatives(found, expected, 6)
            for name in found.unmatched:
                check_why(kpd.match(pool, why=name, **options), expected)


@pytest.mark.parametrize("objective", ["score", "transplants,score"])
def test_both_obey_the_caps_of_members(objective):
    options = matching_options({"objective": objective, "work_limit": None})
    own_caps = {0: 2, 1: 1, 2: 2}
    for seed in SEEDS:
        pool = scored_pool(seed, "whole")
        caps = np.array([own_caps.get(vertex, 4) for vertex in range(6 + seed % 3)])
        left = Screened(pool, np.ones(len(pool.arc_donor), bool), Caps(caps, caps))
        rulings = overrides_of(pool, (), (), ())
        problem = problem_of(pool, rulings, left, None, options, FailureOptions(), None)
        expected = all_matchings(pool, objective, (4, 4), own_caps)
        found = solve_pool(problem, Request(why=str(seed % 3), alternatives=5))
        check_alternatives(found, expected, 5)
        check_why(found, expected)


@pytest.mark.parametrize("engine", ["cbc", "picef"])
def test_both_work_under_the_other_engines(engine):
    for seed in (1, 2, 5):
        pool = scored_pool(seed, "signed")
        expected = all_matchings(pool, "score", (5, 5))
        name = next(iter(kpd.match(pool).unmatched), "0")
        found = kpd.match(pool, engine=engine, why=name, alternatives=4)
        check_alternatives(found, expected, 4)
        check_why(found, expected)


def test_arcs_that_are_on_no_exchange_give_no_alternative():
    found = kpd.match(scored_pool(10, "equal", 7), max_cycle=2, max_chain=0, alternatives=3)
    assert (found.alternatives, found.fewer_alternatives) == ([], "no other matching exists")


@pytest.mark.slow
def test_the_tree_and_the_ranking_agree_on_a_larger_pool():
    pool = kpd.generate(40, 2)
    scores = np.random.default_rng(0).integers(1, 90, len(pool.arc_donor)) * 1.0
    pool = replace(pool, arc_fields={"score": scores})
    by_tree, by_ranking = (
        kpd.match(pool, objective=objective, max_cycle=3, max_chain=3, alternatives=8).alternatives
        for objective in ("score", ["score"])
    )
    assert len(by_tree) == 8
    assert [each.objective for each in by_tree] == [each.objective for each in by_ranking]


@pytest.mark.parametrize("objective", ["score", "transplants,exchanges"])
def test_among_ties_few_others_are_disturbed(objective):
    pool = kpd.generate(80, 2)
    unmatched = kpd.match(pool, objective=objective).unmatched
    name = next(name for name, reason in unmatched.items() if reason == "outweighed")
    found = kpd.match(pool, objective=objective, why=name, alternatives=2)
    assert all(len(each.added) <= 8 for each in [found.why.matching, *found.alternatives])


@pytest.mark.parametrize("limit", [{"time_limit": 0.001}, {"work_limit": 1}])
@pytest.mark.slow
def test_nothing_unproven_is_called_best(limit):
    pool = kpd.generate(300, 10)
    scores = np.random.default_rng(0).integers(1, 90, len(pool.arc_donor)) * 1.0
    found = kpd.match(replace(pool, arc_fields={"score": scores}), why="0", alternatives=3, **limit)
    assert found.alternatives == [] and "not proven" in found.fewer_alternatives
    assert not found.why.as_dict().get("optimal")
