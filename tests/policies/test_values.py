"""The rule `values`: its weights, its learning and its file."""

import json
from dataclasses import replace

import numpy as np
import pytest

import kpd
from kpd.policies.values import Values
from tests.helpers import EXAMPLE, ROOT, simulation, small

O, A, B, AB = range(4)  # noqa: E741
STORED = ROOT / "tests/stored/weights-2.csv"


@pytest.fixture(scope="module")
def learned():
    return kpd.learn("values", config=small(), params={"iterations": 6, "fairness": 0.3})


def by_hand(**changes):
    """An A patient with an O donor is worth 1.5, and an O altruist 0.75."""
    pairs = np.zeros((4, 4, 4))
    pairs[A, O, 0] = 1.5
    altruists = np.zeros((4, 2))
    altruists[O, 0] = 0.75
    return replace(Values(pairs, altruists, 0, 0, (79, 100), (0.5, 0.5)), **changes)


@pytest.fixture
def pool(write):
    """R1 has an O donor, and can swap with R2 or with R3."""
    rows = "D1,R1,O,A,0%", "D2,R2,A,A,90%", "D3,R3,A,O,0%", "Alt,,O,,"
    header = "donor,recipient,donor blood group,recipient blood group,cpra"
    arcs = "donor,recipient D1,R2 D2,R1 D1,R3 D3,R1 Alt,R1"
    donors = write("d.csv", "\n".join([header, *rows]))
    return kpd.read_pool(donors, write("a.csv", arcs.replace(" ", "\n")))


def weights_on(pool, policy):
    donors = np.take(pool.donors.ids, pool.arc_donor)
    patients = np.take(pool.patients.ids, pool.arc_patient)
    return dict(zip(np.char.add(donors, patients).tolist(), policy(pool.arcs), strict=True))


def test_a_transplant_weighs_one_less_the_values_that_it_uses_up(pool):
    plain = {"D1R2": 1, "D2R1": -0.5, "D1R3": 1, "D3R1": -0.5, "AltR1": -1.25}
    assert weights_on(pool, by_hand()) == plain
    assert weights_on(pool, by_hand().with_altruist_weight(2)) == plain | {"AltR1": 0.75}
    # D1 would be a bridge donor worth 0.8 × 0.75. A cycle or a longer chain gives that up again.
    bridged = {"D1R2": 0.4, "D2R1": 0.1, "D1R3": 0.4, "D3R1": 0.1, "AltR1": -0.65}
    assert weights_on(pool, by_hand(bridge_share=0.8)) == bridged


def test_the_band_with_the_longer_queue_has_the_higher_price(pool):
    """The bands have 2 and 1 patients, for 1.5 each: log(3 / 2.5) and log(2 / 2.5)."""
    weights = weights_on(pool, by_hand(fairness=1))
    assert (weights["D1R3"], weights["D1R2"]) == (1.2, 0.8)


def test_learning_finds_that_group_o_kidneys_are_the_scarce_ones(learned):
    of_easy_pairs = learned.pairs[:, :, :3].sum(2)
    assert of_easy_pairs[A, O] > of_easy_pairs[A, A] > of_easy_pairs[O, A]
    assert learned.altruists[O, 0] > 0.3 + learned.altruists[A, 0]


def test_nobody_who_cannot_stay_has_a_value():
    config = small(programme__departure_probability=1, programme__altruist_patience=1)
    values = kpd.learn("values", config=config, params={"iterations": 2})
    assert not values.pairs.any()
    assert not values.altruists.any()


def test_learning_sees_how_many_chains_leave_a_bridge_donor(learned):
    config = small(programme__bridge_donors=True)
    assert kpd.learn("values", config=config, params={"iterations": 1}).bridge_share == 1
    assert learned.bridge_share == 0


TODAY = 5
REAL = {"programme__donor_acceptance": 0.5, "programme__departure_probability": 0.15}


def other_criteria(policy):
    """Those who have come keep their arcs, though on another scale. Later patients differ."""
    run = simulation(small(**REAL), policy)
    (screen,) = run.hooks["screen"]
    criteria = screen.__self__
    is_later = run.state.enters[: run.state.cohort.pairs] > TODAY
    criteria.score = np.exp(criteria.score)
    criteria.limit = np.exp(criteria.limit + is_later)
    return run


def other_arrivals(policy):
    return simulation(small(**REAL, programme__arrival_scale=[1] * (TODAY + 1) + [2]), policy)


def other_departures(policy):
    run = simulation(small(**REAL), policy)
    run.state.leaves[run.state.leaves > TODAY] = TODAY + 0.5
    return run


def weights_by_round(run):
    seen = []
    run.observe = lambda offer, _: seen.append(offer.graph.weight.tolist())
    run.run()
    return seen


@pytest.mark.parametrize("other", [other_criteria, other_arrivals, other_departures])
def test_the_weights_depend_on_nothing_that_is_hidden_or_yet_to_come(learned, other):
    usual = weights_by_round(simulation(small(**REAL), learned))
    changed = weights_by_round(other(learned))
    assert changed[: TODAY + 1] == usual[: TODAY + 1]
    assert changed != usual


def test_a_replay_does_not_learn_from_its_own_people():
    files = {"file": "", "arcs": "-arcs", "rounds": "-rounds"}
    history = {key: str(ROOT / f"docs/examples/history{end}.csv") for key, end in files.items()}
    replayed = kpd.load_config(None, {"population.history": history})
    drawn = kpd.load_config(None, {"programme": replayed.programme.model_dump()})
    first, second = (
        kpd.learn("values", None, c, params={"iterations": 2}) for c in (replayed, drawn)
    )
    assert first.pairs.any()
    assert first.stored() == second.stored()


@pytest.mark.parametrize("engine", ["colgen", "cbc"])
def test_every_engine_matches_a_pool_by_the_values(learned, engine):
    pool = kpd.generate(25, 3)
    found = kpd.match(pool, learned, max_cycle=3, max_chain=2, engine=engine)
    plain = kpd.match(pool, learned, max_cycle=3, max_chain=2, engine="picef")
    assert found.optimal
    assert found.objective == pytest.approx(plain.objective)


@pytest.mark.slow
def test_the_command_writes_a_file_that_gives_the_same_policy(cli, write, learned):
    config = write("c.yaml", "programme: {periods: 10, initial_pairs: 30, pair_rate: 12}")
    flags = "--iterations=6", "--param=fairness=0.3", "--history=h.csv", f"--config={config}"
    assert cli("learn", "--rule=values", "--output=v.csv", *flags).status == 0
    assert kpd.read_weights("v.csv").stored() == learned.stored()
    assert config.with_name("h.csv").read_text().splitlines()[0].endswith("step_5,step_6")
    matched = json.loads(cli("match", *EXAMPLE, "--policy=v.csv", "--json").out)
    assert matched["objective"] == kpd.match(kpd.read_pool(*EXAMPLE), learned).objective


def test_the_stored_file_opens_whole(tmp_path):
    values = kpd.read_weights(STORED)
    assert values.last_percents == (0, 50, 94, 96, 100)
    kpd.write_weights(values, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == STORED.read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("policy,,,,,altruist_weight,0.0,2\n", "", "no row for policy altruist_weight"),
        ("pair,O,O,,,ease,", "pair,O,O,,,constant,", "line 3: this term is repeated"),
        ("pair,O,O,,,ease,", "pair,O,O,,,age,", "line 3: .* no term 'pair O O age'"),
        ("pair,O,O,,,ease,", "pair,O,O,0,50,ease,", "line 3: .* no term"),
        ("band,,,1,50,", "band,,,2,50,", "do not cover"),
        ("bridge_share,0.0,2", "bridge_share,7,2", "a share is from 0 to 1"),
        ("bridge_share,0.0,2", "bridge_share,0.0,1", "version differs"),
    ],
)
def test_a_faulty_file_is_refused(write, old, new, message):
    with pytest.raises(kpd.InputError, match=message):
        kpd.read_weights(write("bad.csv", STORED.read_text().replace(old, new)))


@pytest.mark.parametrize("params", [{"discount": 1}, {"fairness": -1}, {"a": 1}])
def test_faulty_params_are_refused(params):
    with pytest.raises(kpd.InputError, match=next(iter(params))):
        kpd.learn("values", params=params)
