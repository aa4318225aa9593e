"""Ranked objectives against brute force, with the levels written out again."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pulp
import pytest

import kpd
from kpd.matching import listing, ranked
from kpd.matching.cbc import cbc_path
from kpd.matching.packing.program import Answer
from kpd.people.pool import People, Pool

RANKINGS = [
    "uk",
    "transplants,exchanges,back_arcs,score",
    "three_ways,uk_score,score",
    "score,three_ways",
]
UK = "two_ways,transplants,three_ways,back_arcs,uk_score"


def random_pool(seed, pairs=7, density=0.35):
    rng = np.random.default_rng(seed)
    owner = np.array([*range(pairs), *rng.integers(pairs, size=2), *[-1] * (seed % 3)])
    arcs = (rng.random((len(owner), pairs)) < density) & (owner[:, None] != np.arange(pairs))
    donor, patient = np.nonzero(arcs)
    donors = People("donor", range(len(owner)), {"age": rng.integers(20, 70, len(owner)) * 1.0})
    scores = {"score": rng.integers(1, 6, len(donor)) * 1.0}
    return Pool("", People("recipient", range(pairs), {}), donors, owner, donor, patient, scores)


def exchanges(pool):
    ends = zip(pool.arc_donor, pool.arc_patient, strict=True)
    score = dict(zip(ends, pool.arc_fields["score"], strict=True))
    age, owner = pool.donors.fields["age"], pool.owner

    def mutual(p, q):
        return all(
            any((d, b) in score for d in np.flatnonzero(owner == a)) for a, b in ((p, q), (q, p))
        )

    for count in (2, 3):
        for donors in itertools.permutations(range(len(owner)), count):
            chain = bool(owner[donors[0]] < 0)
            steps = [*itertools.pairwise(donors if chain else (*donors, donors[0]))]
            takers = [owner[after] for _, after in steps]
            if len(set(takers)) < len(takers) or any((d, owner[e]) not in score for d, e in steps):
                continue
            back = 0
            if count == 3 and chain:
                back = 1 + ((donors[0], takers[1]) in score) + mutual(*takers)
            elif count == 3:
                back = sum(mutual(p, q) for p, q in itertools.combinations(takers, 2))
            plain, gaps = (
                sum(score[d, owner[e]] for d, e in steps),
                [abs(age[d] - age[e]) for d, e in steps],
            )
            yield (
                frozenset([*takers, *[-1 - donors[0]] * chain]),
                {
                    "two_ways": int(chain or count == 2 or back > 0),
                    "transplants": len(takers),
                    "three_ways": -(count == 3),
                    "back_arcs": back,
                    "uk_score": plain
                    + sum(3 * (g <= 20) + round((70 - g) ** 2 / 1e5, 5) for g in gaps),
                    "score": plain,
                    "exchanges": 1,
                    "arcs": {(d, int(owner[e])) for d, e in steps},
                },
            )


def brute_force(options, levels):
    @cache
    def best(free):
        sums = (
            np.add(v, best(free - used)).round(7).tolist() for used, v in options if used <= free
        )
        return max([[0] * levels, *sums])

    return best(frozenset(range(-20, 20)))


@pytest.mark.parametrize("few", [0, 8])
@pytest.mark.parametrize("ranking", RANKINGS)
def test_levels_agree_with_brute_force(monkeypatch, ranking, few):
    monkeypatch.setattr(ranked, "_FEW", few)
    names = ranking.replace("uk", UK).split(",") if ranking == "uk" else ranking.split(",")
    for seed in range(40):
        pool = random_pool(seed)
        options = [(used, [v[n] for n in names]) for used, v in exchanges(pool)]
        found = kpd.match(pool, objective=ranking)
        assert found.optimal
        expected = np.abs(brute_force(options, len(names)))
        assert [*found.levels.values()] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_one_level_is_the_plain_optimum_at_longer_caps(seed):
    pool, caps = random_pool(seed, 14), {"max_cycle": 4 + seed // 2, "max_chain": 3 + seed // 2}
    assert (
        kpd.match(pool, objective=["score"], **caps).objective == kpd.match(pool, **caps).objective
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "joy"}, "not one of"),
        ({"objective": "uk"}, "donor age"),
    ],
)
def test_what_cannot_be_ranked_is_refused(options, cause):
    with pytest.raises(kpd.InputError, match=cause):
        kpd.match(kpd.generate(5), **options)


@pytest.mark.parametrize("factor", [1e-8, 1e12])
def test_scores_beyond_the_arithmetic_are_not_called_proven(factor):
    pool = random_pool(1, 14)
    best = kpd.match(pool, objective="transplants,score").objective
    scaled = replace(pool, arc_fields={"score": pool.arc_fields["score"] * factor})
    found = kpd.match(scaled, objective="transplants,score")
    assert not found.optimal and found.bound >= best * factor


def test_a_wide_gap_in_whole_scores_takes_few_searches(monkeypatch):
    """Three pairs who all suit each other: the LP takes half of each 2-cycle, 1,000 too much."""
    calls, branch = [], ranked.branch
    monkeypatch.setattr(ranked, "_MOST_CUTS", 0)
    monkeypatch.setattr(ranked, "_FEW", 0)
    monkeypatch.setattr(ranked, "branch", lambda *given: calls.append(given) or branch(*given))
    donor, patient = np.nonzero(~np.eye(3, dtype=bool))
    sides = People("recipient", range(3), {}), People("donor", range(3), {})
    pool = Pool("", *sides, np.arange(3), donor, patient, {"score": 1000.0 + patient})
    found = kpd.match(pool, objective=["score"], max_cycle=2, max_chain=0)
    assert (found.objective, found.optimal) == (2003, True)
    assert 0 < len(calls) < 10


def by_cbc(options, levels):
    """Each level in turn, over exchanges that were listed without the code under test."""
    model = pulp.LpProblem("levels", pulp.LpMaximize)
    taken = [model.add_variable(f"x{i}", cat="Binary") for i in range(len(options))]
    for member in {member for used, _ in options for member in used}:
        model += sum(x for x, (used, _) in zip(taken, options, strict=True) if member in used) <= 1
    optima = []
    for level in levels:
        total = pulp.lpSum(x * values[level] for x, (_, values) in zip(taken, options, strict=True))
        model.setObjective(total)
        model.solve(pulp.COIN_CMD(path=cbc_path(), msg=False, gapRel=0, gapAbs=1e-7))
        optima.append(total.value() or 0)
        model += total >= optima[-1] - 1e-6
    return optima


@pytest.mark.parametrize("helper", ["our search", "HiGHS"])
@pytest.mark.parametrize("seed", range(8))
def test_levels_agree_with_cbc_on_larger_pools(monkeypatch, seed, helper):
    if helper == "HiGHS":
        monkeypatch.setattr(ranked, "branch", lambda *given: Answer(None, False))
    pool = random_pool(seed, 26, 0.2)
    names = [UK, *RANKINGS[1:]][seed % 4].split(",")
    found = kpd.match(pool, objective=names)
    assert found.optimal
    expected = np.abs(by_cbc([*exchanges(pool)], names))
    assert [*found.levels.values()] == pytest.approx(expected, abs=1e-5)


def test_too_many_exchanges_are_refused(monkeypatch):
    monkeypatch.setattr(listing, "MAX_EXCHANGES", 10)
    with pytest.raises(kpd.InputError, match=r"too many exchanges to list .the limit is 10"):
        kpd.match(random_pool(1, 14), objective="uk")
