"""The levels that value whole exchanges, against brute force and values worked out by hand."""

import itertools
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kpd
from kpd.matching import listing, ranked
from kpd.simulation.sources import source_of
from tests.helpers import EXAMPLE, ROOT, history, simulation, small
from tests.matching.test_ranked import random_pool

OWN = """
import numpy as np

def Value(exchanges):
    arcs = exchanges.arcs
    gain = exchanges.sum(arcs.fields["score"] - 2.7) * exchanges.product(1 - arcs.failure_chance)
    return np.sin(3 * gain) + 0.3 * exchanges.size * exchanges.is_chain
"""
PEOPLE = "donor,recipient,cpra\nD1,R1,0\nD2,R2,0\nD3,R3,100%\nN,,\n"
TRIANGLE = "donor,recipient\nD1,R2\nD2,R1\nD2,R3\nD3,R1\n"


def risky_pool(seed):
    pool = random_pool(seed, 6)
    chance = np.random.default_rng(seed).choice([0, 0.1, 0.35, 0.8, 1], len(pool.arc_donor))
    return replace(pool, arc_fields={**pool.arc_fields, "failure_chance": chance})


def signed(arcs):
    return arcs.fields["score"] - 1.6 - 1.5 * arcs.from_altruist


def routes(pool, max_cycle, max_chain):
    """Yield the members and arcs of each exchange, and whether it is a chain."""
    giver = pool.donor_vertices[pool.arc_donor].tolist()
    taker = pool.arc_patient.tolist()
    paths = [[arc] for arc in range(len(giver))]
    for path in paths:
        first, takers = giver[path[0]], [taker[arc] for arc in path]
        is_chain = first >= len(pool.patients.ids)
        if is_chain or (takers[-1] == first == min(takers)):
            yield frozenset([first, *takers]), path, is_chain
        if len(path) < (max_chain if is_chain else max_cycle) and takers[-1] != first:
            onward = [arc for arc in range(len(giver)) if giver[arc] == takers[-1]]
            paths += [[*path, arc] for arc in onward if taker[arc] not in takers]


def mean_over_outcomes(weights, chances, is_chain):
    mean = 0.0
    for works in itertools.product([True, False], repeat=len(weights)):
        odds = math.prod(1 - c if ok else c for c, ok in zip(chances, works, strict=True))
        done = [*works, False].index(False)
        mean += odds * sum(weights[:done]) * (is_chain or all(works))
    return mean


def value(level, pool, weight, path, is_chain):
    chances = pool.arc_fields["failure_chance"][path]
    if level == "expected":
        return mean_over_outcomes(weight[path], chances, is_chain)
    if level == "transplants":
        return len(path)
    if level == "score":
        return weight[path].sum()
    gain = (pool.arc_fields["score"][path] - 2.7).sum() * (1 - chances).prod()
    return math.sin(3 * gain) + 0.3 * len(path) * is_chain


def brute_force(pool, weight, levels, found, forced):
    best = {frozenset(): (0,) * (len(levels) + 1)}
    for members, path, is_chain in found:
        values = [len(forced & {*path}), *(value(n, pool, weight, path, is_chain) for n in levels)]
        for used, totals in [*best.items()]:
            if used.isdisjoint(members):
                new = tuple(np.add(totals, values))
                best[used | members] = max(new, best.get(used | members, new), key=rounded)
    return max(best.values(), key=rounded)


def rounded(totals):
    return [round(total * 2**24) for total in totals]


@pytest.mark.filterwarnings("ignore:.*scores are not used")
@pytest.mark.parametrize("policy", [None, signed])
@pytest.mark.parametrize(
    "objective", ["expected", "OWN", "transplants,expected", "expected,OWN", "OWN,transplants"]
)
def test_levels_agree_with_brute_force(monkeypatch, write, objective, policy):
    levels = objective.replace("OWN", f"{write('Mine.py', OWN)}:Value").split(",")
    with_forced = 0
    for seed in range(30):
        monkeypatch.setattr(ranked, "_FEW", 8 * (seed % 2))
        pool = risky_pool(seed)
        caps = {"max_cycle": 2 + seed % 5, "max_chain": 1 + seed // 2 % 5}
        weight = policy(pool.arcs) if policy else np.ones(len(pool.arc_donor))
        ends = [*zip(pool.arc_donor.tolist(), pool.arc_patient.tolist(), strict=True)]
        forbidden = seed % len(ends)
        found = [route for route in routes(pool, *caps.values()) if forbidden not in route[1]]
        forced = {*found[7 * seed % len(found)][1][-2:]} if found and seed % 4 < 2 else set()
        with_forced += bool(forced)
        overrides = {"force": [ends[arc] for arc in forced], "forbid": [ends[forbidden]]}
        result = kpd.match(pool, policy, objective=levels, **caps, **overrides)
        best = brute_force(pool, weight, levels, found, forced)[1:]
        assert result.optimal
        assert [*result.levels.values()] == pytest.approx(best, abs=1e-5)
        chosen = [[ends.index((int(t.donor), int(t.recipient))) for t in each]
                  for each in result.cycles + result.chains]  # fmt: skip
        starts = pool.arcs.from_altruist
        worth = sum(value(levels[0], pool, weight, path, starts[path[0]]) for path in chosen)
        assert worth == pytest.approx(best[0], abs=1e-5)
        assert forced <= {arc for path in chosen for arc in path}
    assert with_forced >= 10


def matched(cli, write, arcs, *flags):
    done = cli("match", write("people.csv", PEOPLE), write("arcs.csv", arcs), "--json", *flags)
    assert done.status == 0, done.err
    return json.loads(done.out), done.err


def test_a_blank_chance_takes_the_configs_rates(cli, write):
    config = write("c.yaml", "programme: {failure_probability: 0.1, failure_by_cpra: 0.5}")
    flags = "--objective", "expected", "--config", config
    result, said = matched(cli, write, TRIANGLE, *flags)
    assert result["objective"] == pytest.approx(2 * 0.9 * 0.9)
    assert "failure_" not in said
    arcs = "donor,recipient,Failure chance\nD1,R2,\nD2,R1,80%\nD2,R3,\nD3,R1,0.2\n"
    result, _ = matched(cli, write, arcs, *flags)
    assert result["objective"] == pytest.approx(3 * 0.9 * 0.4 * 0.8)
    assert "blank failure_chance" in matched(cli, write, arcs, *flags[:2])[1]


def test_an_altruists_weight_counts_when_they_give(cli, write):
    arcs = "donor,recipient,failure_chance,score\nN,R1,0.5,7\nD1,R2,0.2,9\n"
    flags = "--objective=expected", "--altruist-weight"
    result, said = matched(cli, write, arcs, *flags, "-1.5")
    assert result["objective"] == pytest.approx(0.5 * (1 - 1.5) + 0.5 * 0.8)
    assert matched(cli, write, arcs, *flags, "-1.9")[0]["chains"] == []
    assert "scores are not used" in said


def test_the_caps_of_a_config_hold(cli, write):
    config = write("c.yaml", "matching: {max_cycle: 2}\nprogramme: {failure_probability: 0.01}")
    result, _ = matched(cli, write, TRIANGLE, "--objective=expected", "--config", config)
    assert result["transplants"] == 2


def test_a_chance_above_one_is_refused(write):
    arcs = write("arcs.csv", "donor,recipient,failure_chance\nD1,R2,20\n")
    with pytest.raises(kpd.InputError, match=r"line 2.*'20' is outside 0 to 1"):
        kpd.read_pool(write("people.csv", PEOPLE), arcs)


def test_the_user_is_told_when_nothing_can_fail(cli, write):
    result, said = matched(cli, write, TRIANGLE, "--objective=expected")
    assert result["objective"] == 3
    assert "no transplant has a known chance of failing" in said
    with pytest.warns(UserWarning, match="no transplant has a known chance of failing"):
        history(ranked_config("expected"))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1.0", r"a number for each of the \d+ exchanges, and not 1.0"),
        ("exchanges.arcs.cpra", r"not float64 of shape \(12,\)"),
        ("None", "not None"),
        ("exchanges.size.astype(str)", "a number for each"),
        ("exchanges.size * float('nan')", "it returned nan"),
        ("exchanges.size / 0", "it returned inf"),
        ("exchanges.sum(exchanges.size)", "line 2: sum and product take a number for each of the"),
        ("exchanges.length", "line 2: AttributeError"),
        ("exchanges.arcs.from_altruist.fill(0)", "read-only"),
    ],
)
def test_a_wrong_function_gets_one_line_with_its_name(cli, write, body, cause):
    write("mine.py", f"def worth(exchanges):\n    return {body}\n")
    done = cli("match", *EXAMPLE, "--objective=mine.py:worth", "--max-cycle=2")
    (line,) = done.err.splitlines()
    assert done.status == 2
    assert "mine.py" in line and "worth" in line
    assert re.search(cause, line)


@pytest.mark.filterwarnings("ignore:.*scores are not used")
def test_the_caps_that_an_error_names_would_do(monkeypatch):
    monkeypatch.setattr(listing, "MAX_EXCHANGES", 400)

    pool = random_pool(2, 14)
    pool = replace(pool, arc_fields={**pool.arc_fields, "failure_chance": pool.arc_donor / 20})
    with pytest.raises(kpd.InputError, match="would do") as error:
        kpd.match(pool, objective="expected", max_cycle=9, max_chain=9)
    cycle, chain = map(int, re.findall(r"max_\w+ (\d+)", str(error.value)))
    assert kpd.match(pool, objective="expected", max_cycle=cycle, max_chain=chain).optimal
    for higher in ((cycle + 1, chain), (cycle, chain + 1)):
        with pytest.raises(kpd.InputError, match="would do"):
            kpd.match(pool, objective="expected", max_cycle=higher[0], max_chain=higher[1])


def test_the_example_in_the_docs(cli):
    file = ROOT / "docs/examples/surgeries.py"
    assert file.read_text() in (ROOT / "docs/pools.md").read_text()
    done = cli("match", *EXAMPLE, "--objective", f"{file}:value", "--json")
    # R1 and R2 swap for 2, the cycle of R3, R4 and R7 has 4 - 0.75, and R6 and R5 have 3.
    assert json.loads(done.out)["objective"] == 8.25


def ranked_config(objective, **changes):
    matching = {"objective": objective, "max_cycle": 3, "max_chain": 2}
    return small(matching=matching, programme__periods=4, **changes)


def test_a_simulated_round_has_the_most_expected_transplants():
    rates = {"programme__failure_probability": 0.2, "programme__failure_by_cpra": 0.5}
    run = simulation(ranked_config("expected", **rates), kpd.Myopic(-0.5))
    rounds = []
    run.observe = lambda offer, solution: rounds.append((offer, solution))
    run.run()
    for offer, solution in rounds:
        graph = offer.graph
        chance = 0.2 + 0.5 * run.state.cohort.first_cpra[offer.members[graph.target]]
        worth = [
            mean_over_outcomes(graph.weight[[*arcs]], chance[[*arcs]], graph.is_chain(arcs))
            for arcs in solution.exchanges
        ]
        assert solution.optimal and solution.objective == pytest.approx(sum(worth))
    assert all(solution.objective > 0 for _, solution in rounds)


def test_a_function_holds_in_repairs_and_rematches_too(write):
    code = "def f(e):\n    return 1 - 9 * e.sum(e.arcs.patient_group == 'O')"
    changes = {"failure_probability": 0.3, "recourse": True, "rematch_rounds": 1}
    changes = {f"programme__{key}": value for key, value in changes.items()}
    past = history(ranked_config(f"{write('mine.py', code)}:f", **changes))
    patients = [patient for exchange in past.exchanges for patient in exchange.patients]
    assert {*past.cohort.patients.fields["blood_group"][patients]} >= {kpd.Group.A}
    assert kpd.Group.O not in past.cohort.patients.fields["blood_group"][patients]


def test_a_first_pool_keeps_its_stated_chances(write):
    arcs = Path(EXAMPLE[1]).read_text().splitlines()
    rows = [f"{arcs[0]},failure_chance", f"{arcs[1]},0.75", *(f"{row}," for row in arcs[2:])]
    pool = {"file": str(EXAMPLE[0]), "arcs": str(write("arcs.csv", "\n".join([*rows, ""])))}
    seen = {}

    def policy(arcs):
        ends = zip(arcs.donor_id, arcs.patient_id, strict=True)
        seen.update(zip(ends, arcs.failure_chance, strict=True))
        return 1.0

    config = ranked_config(
        "expected", programme__initial_pool=pool, programme__failure_probability=0.25
    )
    with pytest.warns(UserWarning, match="makes no transplant fail"):
        source = source_of(config)
    history(config, policy, initial=source)
    assert seen.pop((0, 1)) == 0.75
    assert set(seen.values()) == {0.25}


def replayed(cli, write, objective):
    """R2 and R3 can each swap with R1, but the swap with R2 is the riskier."""
    people = """donor,recipient,registered,left,outcome
D1,R1,2020-01-01,,waiting
D2,R2,2020-01-02,,waiting
D3,R3,2020-01-03,,waiting
"""
    arcs = "donor,recipient,failure_chance\nD1,R2,0.5\nD2,R1,0\nD1,R3,0.1\nD3,R1,0.1\n"
    rounds = write("rounds.csv", "date\n2020-02-01\n2020-06-01\n")
    files = write("people.csv", people), write("arcs.csv", arcs), "--rounds", rounds
    flags = "--runs=8", "--cores=1", "--patients=chances.csv"
    return cli("replay", *files, *flags, "--objective", objective)


def test_a_replay_uses_the_stated_chances(cli, write):
    done = replayed(cli, write, "expected")
    assert "makes no transplant fail" in done.err and "no transplant has" not in done.err
    rows = Path("chances.csv").read_text().splitlines()[1:]
    assert [row.split(",")[-1] for row in rows] == ["1.0", "0.0", "1.0"]


def test_a_function_cannot_read_what_a_history_lacks(cli, write):
    write("mine.py", "def f(exchanges): return exchanges.sum(exchanges.arcs.cpra)")
    done = replayed(cli, write, "mine.py:f")
    assert done.status == 2 and "lacks: recipient cpra (in f)" in done.err
