"""Young and growing programmes, and changes that start today."""

import numpy as np
import pytest

from kpd.advice.advise import Request
from kpd.advice.future import from_today, next_years
from kpd.advice.runner import Runner, case_in, in_year
from kpd.config.changes import changed
from kpd.config.setup import Setup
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
