"""Young and growing programmes, and changes that start today."""

import numpy as np
import pytest

from kpd.advice.advise import Request
from kpd.advice.future import from_today, next_years
from kpd.advice.runner import Runner, case_in, in_year
from kpd.config.changes import changed
from kpd.config.setup import Setup
from kpd.people.groups import abo_compatible
from kpd.simulation.arrivals import Profiles
from tests.helpers import history, small, transplanted

YOUNG = {
    "rounds_per_year": 4,
    "max_cycle": 3,
    "max_chain": 2,
    "new_pairs_per_year": 80,
    "altruists_per_year": 4,
    "pool_size": 70,
    "transplants_per_year": 25,
    "years_running": 3,
    "growth_percent": 20,
}


def measure(setup, columns, past=None, runs=20):
    case = case_in(setup, runs=runs, past=past)
    return list(Runner(Profiles()).run([case], columns, "")[0].values())


def test_a_young_pool_holds_all_who_came_if_nobody_is_matched_or_leaves():
    setup = changed(Request(YOUNG).setup, {"population.arc_density": 0}, "")
    # A year's rounds meet 20 new pairs each on average, and 1.2 times as many as the year before.
    quarters = 1.2 ** (np.arange(32) / 4)
    arrivals = 20 * quarters / quarters[8:12].mean()
    pools = np.cumsum([arrivals[0], *arrivals[:-1]]).reshape(8, 4).mean(1)
    assert measure(setup, ["pool_size"]) == pytest.approx([pools[2]], rel=0.04)
    years = [in_year("pool_size", year) for year in range(1, 6)]
    assert measure(next_years(setup, False), years) == pytest.approx(pools[3:], rel=0.04)


def test_a_young_programme_needs_fewer_departures_than_a_settled_one_of_the_same_figures():
    def least(figures):
        return Request(figures).preset.fit["programme.departure_probability"][0]

    assert least(YOUNG) < 0.7 * least(YOUNG | {"years_running": None, "growth_percent": 0})


def today_and(changes):
    keys = {"population__arc_density": 0.2, "programme__departure_probability": 0.1}
    today = Setup.of(small(programme__warm_up=9, programme__altruist_patience=2, **keys))
    return today, changed(today, changes, "")


@pytest.mark.parametrize(
    "changes", [{}, {"programme.altruist_rate": 30}, {"programme.round_months": 2}]
)
def test_a_change_that_starts_today_meets_the_pool_that_the_past_left(changes):
    today, future = today_and(changes)
    unbroken, handed_over = history(today), from_today(today, future, history)
    assert min(exchange.period for exchange in handed_over.exchanges) > 8
    gone = unbroken.left <= 8
    assert gone.sum() > 50 and not transplanted(handed_over)[gone].any()
    before = unbroken.cohort.enters[: unbroken.cohort.pairs] <= 8
    assert ((handed_over.left > 8) == ~gone)[before].all()


def test_a_new_partner_has_gone_alone_until_today():
    partner = {"pair_rate": 12, "initial_pairs": 30}
    today, future = today_and({"programme.partners.north": partner})
    alone = history(changed(future, {"programme.share_pool": False}, ""))
    handed_over = from_today(today, future, history)
    before = alone.cohort.enters[: alone.cohort.pairs] <= 8
    assert ((handed_over.left > 8) == (alone.left > 8))[before].all()
    assert any(amount for _, amount in handed_over.run._counts["crossings"])


def test_a_crossmatch_that_failed_in_the_past_is_not_made_again():
    today = changed(today_and({})[0], {"programme.failure_probability": 0.5})
    past = history(changed(today, {"programme.warm_up": 0, "programme.periods": 9}))

    def transplants_tested(log):
        donor_keys, keys = log.cohort.donor_key, log.cohort.key
        return {(donor_keys[d], keys[p]): failed for (_, d, p), failed in log.tested.items()}

    failed = {arc for arc, has_failed in transplants_tested(past).items() if has_failed}
    again = transplants_tested(from_today(today, today, history))
    assert len(failed) > 20 and len(again) > 20 and failed.isdisjoint(again)


def test_only_new_patients_become_willing_to_cross_blood_groups():
    log = from_today(*today_and({"programme.abo_incompatible_share": 1}), history)
    cohort = log.cohort
    groups = cohort.patients.fields["blood_group"].astype(int)
    across = [
        patient
        for exchange in log.exchanges
        for donor, patient in zip(exchange.donors, exchange.patients, strict=True)
        if not abo_compatible(cohort.donor_group[donor], groups[patient])
    ]
    assert len(across) > 10 and (cohort.enters[across] > 8).all()


@pytest.mark.parametrize("starts_today", [False, True])
def test_a_donor_who_still_waits_is_no_loss(starts_today):
    # No bridge donor withdraws, so no kidney is lost, and each transplant is a net kidney.
    keys = {"bridge_donors": True, "altruist_patience": 20, "other_living_donor_share": 0}
    today, future = today_and({f"programme.{key}": value for key, value in keys.items()})
    columns = "net_kidneys", "transplants", "kidneys", "altruists"
    past = today if starts_today else None
    net, transplants, kidneys, altruists = measure(future, columns, past, runs=3)
    assert net == pytest.approx(transplants) and kidneys - altruists != pytest.approx(net)
