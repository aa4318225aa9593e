"""Each lever in a case worked by hand, and all of them together."""

from collections import Counter

import numpy as np
import pytest

import kpd
from kpd.people.groups import abo_compatible
from kpd.simulation.hindsight import hindsight_bound
from kpd.simulation.records import summarise
from tests.helpers import history, simulation, small, transplanted
from tests.simulation.test_programmes import EVERYTHING, UK
from tests.simulation.test_simulation import HEADER, LINE, closed_programme

SWAP = LINE[0], "d1,r2\nd2,r1\n"
NORTH = {"north": {"pair_rate": 9, "altruist_rate": 1, "initial_pairs": 20, "max_cycle": 2}}
LEVERS = {
    "programme__abo_incompatible_share": 0.3,
    "programme__rematch_rounds": 2,
    "programme__bridge_reneging": 0.3,
    "programme__booked_departure": 0.4,
    "programme__deceased_chain_rate": 1.5,
    "programme__partners": NORTH,
}


def mean(config, key, policy="myopic"):
    return np.mean([run[key] for run in kpd.simulate(policy, config)])


def total(runs, name):
    return sum(run["totals"].get(name, 0) for run in runs)


@pytest.mark.filterwarnings("ignore:.*no arcs are given")
@pytest.mark.slow
def test_crossing_blood_groups_helps_only_those_whose_own_donor_does_not_suit(write):
    # An O patient with an A donor has a cPRA of 40%, and the one altruist is of group A. The own
    # donor suits 60% of the time. Otherwise the altruist does so 60% of the time: 0.4 x 0.6.
    def runs(share):
        config = small(
            programme__initial_pool=str(write("p.csv", HEADER + "n,,A,,\nd,r,A,O,40\n")),
            programme__abo_incompatible_share=share,
            **{"programme__pair_rate": 0, "programme__altruist_rate": 0},
            **{"programme__periods": 1, "evaluation__runs": 600},
        )
        return kpd.simulate("myopic", config)

    willing = runs(1)
    assert sum(run["transplants"] for run in runs(0)) == 0
    assert sum(run["transplants"] for run in willing) == total(willing, "across_blood_groups")
    assert total(willing, "across_blood_groups") / 600 == pytest.approx(0.24, abs=0.05)
    assert total(willing, "could_take_own_donor") / 600 == pytest.approx(0.6, abs=0.06)


@pytest.mark.parametrize(
    ("times", "chance", "tests"), [(0, 0.5, 1), (1, 0.75, 1.5), (2, 0.875, 1.75)]
)
@pytest.mark.slow
def test_matching_again_tries_the_next_patient(write, times, chance, tests):
    # The altruist suits three patients, and each transplant fails half the time.
    options = {"programme__failure_probability": 0.5, "programme__rematch_rounds": times}
    options |= {"programme__periods": 1, "evaluation__runs": 500}
    config = closed_programme(write, LINE[0], "n,r1\nn,r2\nn,r3\n", **options)
    assert mean(config, "transplants") == pytest.approx(chance, abs=0.06)
    assert mean(config, "crossmatches") == pytest.approx(tests, abs=0.1)


@pytest.mark.slow
def test_a_bridge_donor_who_reneges_takes_the_kidney_along(write):
    options = {"programme__bridge_donors": True, "programme__altruist_patience": 2}
    options |= {"matching__max_chain": 1, "evaluation__runs": 400}
    config = closed_programme(write, *LINE, programme__bridge_reneging=0.25, **options)
    runs = kpd.simulate("myopic", config)
    # After r1, the first bridge is lost, or else the second, or else the list gets a kidney.
    found = Counter(run["kidneys"] for run in runs)
    assert [found[n] / 400 for n in (1, 2, 3)] == pytest.approx([0.25, 0.1875, 0.5625], abs=0.06)
    assert {run["altruists_waiting"] for run in runs} == {0}
    assert total(runs, "bridge_donors_lost") == found[1] + found[2]


@pytest.mark.parametrize(("speed", "chance"), [(1, 0.25), (0.5, 0.5625), (0, 1)])
@pytest.mark.slow
def test_booked_patients_depart_more_slowly(write, speed, chance):
    # Each leaves at an even chance within a period, and surgery is half a period away.
    options = {"programme__departure_probability": 1, "programme__surgery_months": 2}
    options |= {"programme__booked_departure": speed, "evaluation__runs": 500}
    config = closed_programme(write, *SWAP, programme__periods=1, **options)
    assert mean(config, "transplants") / 2 == pytest.approx(chance, abs=0.06)


def test_a_deceased_donors_chain_gains_its_patients_and_nothing_for_the_list(write):
    # Any of the many kidneys suits the AB patient, whose donor of group B then repays the list.
    options = {"programme__deceased_chain_rate": 30, "programme__bridge_donors": True}
    options |= {
        "programme__surgery_months": 3,
        "population.blood_groups": {"O": 1, "A": 0, "B": 0, "AB": 0},
    }
    config = closed_programme(write, "d,r,B,AB,0\ne,s,A,O,100\n", "e,r\n", **options)
    (run,) = kpd.simulate("myopic", config)
    assert (run["transplants"], run["kidneys"], run["altruists"]) == (1, 1, 0)
    assert run["wait_recipients"] == 4  # one period, and no wait for surgery
    counted = {name: value for name, value in run["totals"].items() if value}
    assert counted == {"deceased_chains": 1, "list_gave_O": 1, "list_got_B": 1}


@pytest.mark.parametrize(("shared", "cap", "each"), [(False, 2, 0), (True, 2, 1), (True, 0, 0)])
def test_two_programmes_of_one_pair_each(shared, cap, each):
    # All are of group O with no antibodies, so only the border and the caps part them.
    population = {"blood_groups": {"O": 1, "A": 0, "B": 0, "AB": 0}, "compatible_pairs": True}
    population["cpra_bands"] = [
        {"low": 0, "high": 0, "share": 1 - 1e-9},
        {"low": 0.01, "high": 1, "share": 1e-9},
    ]
    programme = {"pair_rate": 0, "altruist_rate": 0, "initial_pairs": 1, "share_pool": shared}
    programme["partners"] = {"north": {"pair_rate": 0, "initial_pairs": 1, "max_cycle": cap}}
    runs = kpd.simulate("myopic", small(population=population, programme=programme))[:1]
    assert runs[0]["transplants"] == total(runs, "kidneys_home") == each
    assert (total(runs, "kidneys_north"), total(runs, "crossings")) == (each, 2 * each)


@pytest.mark.parametrize("changes", [{}, UK, {"programme__share_pool": False}])
@pytest.mark.parametrize("run", range(3))
def test_nobody_and_no_kidney_is_made_or_lost_with_every_lever_on(changes, run):
    config = small(**EVERYTHING | LEVERS | changes | {"programme__warm_up": 0})
    past = history(config, run=run)
    record, cohort, state = summarise(past, config), past.cohort, past.run
    left = sum(record["departed"]) + sum(record["final_pool"])
    assert record["participants"] == record["transplants"] + left
    assert record["totals"]["transplants_home"] == record["transplants"]
    assert record["totals"]["kidneys_home"] == record["kidneys"]
    donors = np.array([donor for exchange in past.exchanges for donor in exchange.donors])
    patients = np.array([patient for exchange in past.exchanges for patient in exchange.patients])
    assert len(set(cohort.owner[donors])) == len(set(patients)) == len(patients)
    assert cohort.adjacent(donors, patients).diagonal().all()
    assert not simulation(config, run=run).fails(donors, patients).any()
    assert transplanted(past)[[m for m in cohort.owner[donors] if m < cohort.pairs]].all()
    starters = Counter(end.began for end in state.chain_ends)
    assert max(starters.values()) == 1
    assert len(cohort.arrival) - cohort.pairs == len(starters) + state.offering.sum()
    assert record["altruists_waiting"] >= (state.offering & cohort.counted)[cohort.pairs :].sum()
    north = cohort.came_as("partner north")
    assert all(e.chain or len(e.patients) == 2 for e in past.exchanges if north[e.patients].any())
    groups = cohort.patients.fields["blood_group"][patients].astype(int)
    across = ~abo_compatible(cohort.donor_group[donors], groups) & cohort.counted[patients]
    assert record["totals"]["across_blood_groups"] == across.sum()
    assert (record["totals"]["crossings"] > 0) == config.programme.share_pool


@pytest.mark.parametrize(
    ("lever", "base"),
    [
        ({"programme__rematch_rounds": 3}, {"programme__surgery_months": 2}),
        ({"programme__bridge_reneging": 0.5}, {"programme__failure_probability": 0.2}),
        ({"programme__booked_departure": 0}, {"programme__departure_probability": 0.2}),
        ({"programme__booked_departure": 0}, {"programme__surgery_months": 6}),
        ({"programme__deceased_chain_rate": 3}, {"matching__max_chain": 0}),
        ({"programme__share_pool": False}, {}),
        ({"programme__partners": {"empty": {"pair_rate": 0}}}, {}),
        (
            {"programme__abo_incompatible_share": 1},
            {"population__blood_groups": {"O": 0, "A": 1, "B": 0, "AB": 0}},
        ),
    ],
)
def test_a_lever_with_nothing_to_act_on_changes_nothing(lever, base):
    before, after = (
        [run | {"totals": {}} for run in kpd.simulate("kpd", small(evaluation__runs=2, **changes))]
        for changes in (base, base | lever)
    )
    assert before == after


def test_the_hindsight_bound_knows_of_other_blood_groups():
    plain, wider = small(), small(programme__abo_incompatible_share=1)
    bound = hindsight_bound(simulation(wider))
    assert hindsight_bound(simulation(plain)) < bound >= transplanted(history(wider)).sum()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"programme__abo_incompatible_share": 25}, "abo_incompatible_share: .*less than or"),
        ({"programme__rematch_rounds": 1.5}, "rematch_rounds: .*integer"),
        ({"programme__bridge_reneging": -0.1}, "bridge_reneging: .*greater than or"),
        ({"programme__booked_departure": -1}, "booked_departure: .*greater than or"),
        ({"programme__deceased_chain_rate": -1}, "deceased_chain_rate: .*greater than or"),
        ({"programme__deceased_chain_rate": 1, "programme__accounting": "oldest"}, "cannot go"),
        ({"programme__partners": NORTH, "programme__accounting": "oldest"}, "cannot go"),
        ({"programme__partners": {"home": {"pair_rate": 1}}}, "the programme itself"),
    ],
)
def test_a_bad_lever_is_refused(changes, message):
    with pytest.raises(kpd.InputError, match=message):
        small(**changes)


def failing(*arcs):
    """A mechanism under which these transplants fail, by the numbers of donor and patient."""

    class Failing(kpd.Mechanism):
        def fails(self, donors, patients):
            return [arc in arcs for arc in zip(donors.tolist(), patients.tolist(), strict=True)]

    return {"failing": {"rule": Failing}}


@pytest.mark.parametrize(
    ("arcs", "max_cycle", "fail", "without", "repaired"),
    [
        # n → r1 is sound. The repair n → r3 → r2 fails at once, and n → r1 must still go ahead.
        ("n,r1\nd1,r2\nd2,r3\nn,r3\nd3,r2\n", 0, [(1, 1), (0, 2)], 1, 1),
        # The cycle of three fails, and so does its first repair. The second is sound.
        ("d1,r2\nd2,r3\nd3,r1\nd2,r1\nd3,r2\n", 3, [(3, 0), (2, 0)], 0, 2),
    ],
)
def test_a_repair_that_fails_in_turn_loses_nobody(write, arcs, max_cycle, fail, without, repaired):
    def prefers_the_first(arcs):
        return 1 + 0.1 * (arcs.patient_id == arcs.donor_id) + 0.01 * (arcs.patient_id == 0)

    for recourse, expected in ((False, without), (True, repaired)):
        options = {"programme__recourse": recourse, "programme__periods": 1}
        options["matching__max_cycle"] = max_cycle
        config = closed_programme(write, LINE[0], arcs, mechanisms=failing(*fail), **options)
        assert kpd.simulate(prefers_the_first, config)[0]["transplants"] == expected


@pytest.mark.parametrize("policy", [kpd.Kpd(), kpd.Kpd(-150)])
def test_recourse_never_gives_a_round_fewer_transplants(policy):
    options = {"programme__periods": 1, "programme__initial_pairs": 12, "evaluation__runs": 150}
    options |= {"programme__failure_probability": 0.4, "programme__altruist_rate": 1}
    plain, mended = (
        np.array([run["transplants"] for run in kpd.simulate(policy, small(**options | more))])
        for more in ({}, {"programme__recourse": True})
    )
    assert (mended >= plain).all() and (mended > plain).any()


def test_a_deceased_donors_kidney_is_used_at_once_in_a_repair_too():
    options = {"programme__deceased_chain_rate": 4, "programme__surgery_months": 4}
    past = history(small(programme__failure_probability=0.4, programme__recourse=True, **options))
    deceased = past.cohort.came_as("deceased")
    chains = [exchange for exchange in past.exchanges if deceased[exchange.starter]]
    assert len(chains) > 10
    assert all(chain.months == [0] + [4] * (len(chain.months) - 1) for chain in chains)


@pytest.mark.slow
def test_a_repair_does_not_slow_a_departure_twice(write):
    # The cycle of three fails, and r1 and r2 swap. Each stays with a chance of 3/4, as above.
    options = {"programme__departure_probability": 1, "programme__surgery_months": 2}
    options |= {"programme__booked_departure": 0.5, "programme__recourse": True}
    options |= {"programme__periods": 1, "evaluation__runs": 500, "mechanisms": failing((3, 0))}
    config = closed_programme(write, LINE[0], "d1,r2\nd2,r3\nd3,r1\nd2,r1\n", **options)
    assert mean(config, "transplants") / 2 == pytest.approx(0.5625, abs=0.06)
