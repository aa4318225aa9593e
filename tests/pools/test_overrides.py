"""Force, forbid and withdraw under every objective, against a list of all matchings."""

import numpy as np
import pytest

import kpd
from kpd.matching import ranked
from tests.matching.test_ranked import UK, exchanges, random_pool

OBJECTIVES = ["score", "transplants", "uk", "transplants,exchanges,back_arcs,score"]
OBJECTIVES += ["three_ways,uk_score,score", "back_arcs,three_ways", "two_ways,score"]


def without(pool, dropped):
    kept = [ends not in dropped for ends in zip(pool.arc_donor, pool.arc_patient, strict=True)]
    ends = pool.arc_donor[kept], pool.arc_patient[kept]
    scores = {"score": pool.arc_fields["score"][kept]}
    return kpd.Pool("", pool.patients, pool.donors, pool.owner, *ends, scores)


def best(pool, levels, forced=()):
    """The best totals of any matching that has the forced arcs, or None if there is none."""
    matchings = {(frozenset(), frozenset()): (0,) * len(levels)}
    for members, values in exchanges(pool):
        for (used, had), totals in [*matchings.items()]:
            if used.isdisjoint(members):
                key = used | members, had | (values["arcs"] & set(forced))
                new = tuple(round(t + values[n], 7) for t, n in zip(totals, levels, strict=True))
                matchings[key] = max(new, matchings.get(key, new))
    return max((v for (_, had), v in matchings.items() if had == set(forced)), default=None)


def reason(pool, patient, withdrawn):
    if patient in withdrawn:
        return "withdrawn"
    if patient not in pool.arc_patient:
        return "no compatible donor"
    possible = any(patient in members for members, _ in exchanges(pool))
    return "outweighed" if possible else "on no cycle or chain within the caps"


def draw_overrides(pool, rng):
    arcs = [*zip(pool.arc_donor.tolist(), pool.arc_patient.tolist(), strict=True)]
    withdrawn = rng.choice(7, rng.integers(2)).tolist()
    forbidden = [arcs[i] for i in rng.choice(len(arcs), rng.integers(3))]
    gone = [(d, p) for d, p in arcs if p in withdrawn or pool.owner[d] in withdrawn]
    left = without(pool, forbidden + gone)
    possible = sorted({arc for _, values in exchanges(left) for arc in values["arcs"]})
    forced = {possible[i] for i in rng.choice(len(possible), rng.integers(3))} if possible else []
    return left, {"force": sorted(forced), "forbid": forbidden, "withdraw": withdrawn}


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.slow
def test_overrides_agree_with_brute_force(monkeypatch, objective):
    levels = (UK if objective == "uk" else objective).split(",")
    options = {"objective": objective, "max_cycle": 3, "max_chain": 2}
    forced_and_solved = 0
    for seed in range(60):
        monkeypatch.setattr(ranked, "_FEW", 8 * (seed % 2))
        pool = random_pool(seed)
        left, overrides = draw_overrides(pool, np.random.default_rng(seed))
        expected = best(left, levels, overrides["force"])
        if expected is None:
            with pytest.raises(kpd.InputError, match=r"clashes|there is no matching"):
                kpd.match(pool, **options, **overrides)
            continue
        found = kpd.match(pool, **options, **overrides)
        forced_and_solved += bool(overrides["force"])
        assert found.optimal
        totals = [*found.levels.values()] or [found.objective]
        assert totals == pytest.approx(np.abs(expected), abs=1e-6)
        given = {(int(t.donor), int(t.recipient)) for e in found.cycles + found.chains for t in e}
        assert (
            set(overrides["force"])
            <= given
            <= {*zip(left.arc_donor, left.arc_patient, strict=True)}
        )
        unmatched = set(range(7)) - {patient for _, patient in given}
        assert found.unmatched == {
            str(p): reason(left, p, overrides["withdraw"]) for p in unmatched
        }
        if found.cost:
            lost = np.abs(best(pool, levels)) - totals
            assert [found.cost[name] for name in found.levels or ["objective"]] == pytest.approx(
                lost, abs=1e-6
            )
    assert forced_and_solved > 20
