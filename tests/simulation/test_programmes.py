"""The options that make a programme like a real one."""

from collections import Counter

import numpy as np
import pytest

import kpd
from kpd.simulation.patients import measured, patients_of
from kpd.simulation.records import summarise
from tests.helpers import history, simulation, small, transplanted
from tests.simulation.test_simulation import LINE, closed_programme

EVERYTHING = {
    "population__donor_counts": [0.6, 0.3, 0.1],
    "programme__warm_up": 3,
    "programme__departure_probability": 0.1,
    "programme__altruist_patience": 2,
    "programme__failure_probability": 0.15,
    "programme__failure_by_cpra": 0.2,
    "programme__absence_probability": 0.2,
    "programme__surgery_months": 3,
    "programme__compatible_rate": 4,
    "programme__recourse": True,
    "programme__bridge_donors": True,
    "programme__round_months": 1,
}
UK = {"population__profile": "uk", "matching__objective": "uk"}
UK |= {"matching__max_cycle": 3, "matching__max_chain": 2}


@pytest.mark.parametrize(
    "changes",
    [{}, UK, {"programme__round_months": 7}, {"programme__recourse": False}],
)
@pytest.mark.parametrize("run", range(3))
def test_the_laws_hold_with_every_option_on(changes, run):
    config = small(**EVERYTHING | changes)
    past = history(config, run=run)
    record, cohort = summarise(past, config), past.cohort
    gone = record["transplants"] + sum(record["departed"])
    assert record["participants"] == gone + sum(record["final_pool"])
    warm_up = config.programme.warm_up
    people = patients_of(past, config, measured(config))
    from_before = (cohort.arrival[: cohort.pairs] <= warm_up) & (past.left > warm_up - 1)
    assert record["participants"] == (from_before & ~cohort.compatible).sum() + record["arrivals"]
    gone_between_rounds = (people.last_period < 0).sum()
    assert record["participants"] - gone_between_rounds == (
        sum(record["pool_by_period"][0]) + record["arrivals"]
    )
    givers = [donor for exchange in past.exchanges for donor in exchange.donors]
    takers = [patient for exchange in past.exchanges for patient in exchange.patients]
    assert len(set(cohort.owner[givers])) == len(set(takers)) == len(takers) > 0
    counted = [p for e in past.exchanges if e.period > 2 for p in e.patients]
    assert record["transplants"] == (~cohort.compatible[counted]).sum()
    assert cohort.adjacent(np.array(givers), np.array(takers)).diagonal().all()
    assert not simulation(config, run=run).fails(np.array(givers), np.array(takers)).any()
    failures = [test[1:] for test, failed in past.tested.items() if failed]
    assert len(set(failures)) == len(failures)
    chains = sum(exchange.chain for exchange in past.exchanges)
    assert len(past.own_chain_ends) <= len(cohort.arrival) - cohort.pairs and chains
    step = config.programme.round_months / 4
    for exchange in past.exchanges:
        owners, patients = cohort.owner[exchange.donors].tolist(), exchange.patients
        assert owners[1:] == patients[:-1]
        if not exchange.chain:
            assert owners[0] == patients[-1]
        elif owners[0] < cohort.pairs:  # a bridge donor, whose patient has had surgery
            assert transplanted(past)[owners[0]]
            assert past.left[owners[0]] + 0.75 <= exchange.period
        since = exchange.period - past.run.enters[patients]
        assert ((since >= 0) & (since + 0.75 < cohort.stay[patients])).all()
        assert (since[cohort.compatible[patients]] < step).all() or exchange.period == 0


def test_monthly_rounds_meet_the_same_people():
    usual, same, monthly = (
        kpd.patients(kpd.Myopic(), small(programme__round_months=m, evaluation__runs=4))
        for m in (None, 4, 1)
    )
    assert usual.equals(same)
    people = ["run", "blood_group", "cpra", "arrival_period"]
    assert usual[people].equals(monthly[people])
    assert monthly.wait_months.mean() < usual.wait_months.mean()
    assert set(monthly.wait_months % 4) == {0, 1, 2, 3}


def test_with_no_match_rounds_do_not_change_who_departs():
    tables = [
        kpd.patients(
            lambda arcs: 0,
            small(
                programme__round_months=m, programme__departure_probability=0.2, evaluation__runs=2
            ),
        )
        for m in (4, 1, 9)
    ]
    assert tables[0].equals(tables[1]) and tables[0].equals(tables[2])


def test_a_warm_up_is_left_out():
    config = small(programme__warm_up=4, programme__periods=6)
    past, whole = history(config), history(small())
    assert past.exchanges == whole.exchanges
    record = summarise(past, config)
    assert record["transplants"] == sum(len(e.patients) for e in whole.exchanges if e.period >= 4)
    assert record["pool_by_period"] == summarise(whole, small())["pool_by_period"][4:]


def test_surgery_holds_a_chain_up(write):
    # r1 is matched at month 0, and operated on at month 6. Its donor bridges to r2 at month 8.
    options = {"programme__bridge_donors": True, "programme__surgery_months": 6}
    config = closed_programme(write, *LINE, matching__max_chain=1, **options)
    assert kpd.patients(kpd.Myopic(), config).wait_months.tolist() == [4 + 6, 12 + 6, 40]


def test_recourse_saves_the_cycle_within_a_cycle(write):
    arcs = "d1,r2\nd2,r3\nd3,r1\nd2,r1\n"
    options = {"programme__failure_probability": 0.3, "programme__periods": 1}

    def outcomes(recourse):
        config = closed_programme(
            write, LINE[0], arcs, programme__recourse=recourse, evaluation__runs=600, **options
        )
        return Counter(run["transplants"] for run in kpd.simulate(kpd.Myopic(), config))

    plain, mended = outcomes(False), outcomes(True)
    assert (plain[2], plain[3]) == (0, mended[3])
    assert mended[2] / 600 == pytest.approx(0.7**2 * (1 - 0.7**2), abs=0.05)


def test_absence_and_failure_have_their_rates():
    pools = []
    history(
        small(
            programme__absence_probability=0.3, programme__initial_pairs=900, programme__periods=1
        ),
        lambda arcs: pools.append(len(arcs.patients.ids)) or 0,
    )
    assert pools[0] == pytest.approx(630, abs=45)
    config = small(programme__failure_probability=0.1, programme__failure_by_cpra=0.4)
    begun = simulation(config)
    cohort = begun.state.cohort
    donors, patients = np.indices((cohort.pairs, cohort.pairs)).reshape(2, -1)
    failing = begun.fails(donors, patients).reshape(cohort.pairs, -1).mean(0)
    assert np.polyfit(cohort.patients.fields["cpra"], failing, 1) == pytest.approx(
        [0.4, 0.1], abs=0.03
    )


def test_compatible_pairs_help_others_and_are_not_counted():
    plain, joined = (
        kpd.simulate(kpd.Kpd(), small(programme__compatible_rate=rate, evaluation__runs=5))
        for rate in (0, 6)
    )
    assert [run["participants"] for run in plain] == [run["participants"] for run in joined]
    assert sum(run["transplants"] for run in plain) < sum(run["transplants"] for run in joined)


def test_the_uk_population_has_its_known_shares():
    pool = kpd.generate(3000, 0, small(population__profile="uk"))
    fields = pool.patients.fields
    assert (fields["blood_group"] == 0).mean() == pytest.approx(0.63, abs=0.03)
    assert (fields["cpra"] >= 0.97).mean() == pytest.approx(0.47, abs=0.03)
    assert len(pool.owner) / 3000 == pytest.approx(1.102, abs=0.02)
    assert 0.06 < len(pool.arc_donor) / len(pool.owner) / 3000 < 0.08
