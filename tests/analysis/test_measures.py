import numpy as np
import pytest
from scipy import stats

import kpd
from kpd.analysis.claims import CLAIMS
from kpd.analysis.estimates import Estimate
from kpd.analysis.measures import MEASURES, measure
from kpd.analysis.outcomes import Outcome
from kpd.analysis.summaries import CaseDescription, CaseSummary, Trial
from kpd.report.markup import show

BANDS = [{"low": 0, "high": 0.5, "share": 0.5}, {"low": 0.51, "high": 1, "share": 0.5}]
CONFIG = kpd.load_config(None, {"population.cpra_bands": BANDS})


def outcome(*seeds, weight=0, rate=1, baseline=None, peers=None):
    policy, varied = {"rule": "kpd", "altruist_weight": weight}, {"programme.altruist_rate": rate}
    about = CaseDescription(name="X", policy=policy, settings=CONFIG, varied=varied)
    runs = len(next(iter(seeds[0].values())))
    *trials, kpd_trial = (
        Trial(series={"transplants": [0] * runs} | s) for s in (*seeds, baseline or {})
    )
    case = CaseSummary(about=about, trials=trials, baseline=kpd_trial)
    return Outcome(case, peers=[] if peers is None else peers)


def left(*runs, departed=(0, 0)):
    return {"final_pool": [*runs], "departed": [departed] * len(runs)}


def test_fairness_counts_the_departed_and_is_scaled_by_kpd():
    ours = outcome(left([2, 1], [2, 3], departed=(0, 4)), baseline=left([4, 10], [4, 14]))
    assert measure(ours, "egalitarian")[0] == pytest.approx(12 / 6)
    assert measure(ours, "fairness(-1)")[0] == pytest.approx((4 + 12) / (2 + 6))


def test_seeds_that_neglect_different_bands_do_not_cancel():
    ours = outcome(left([2, 8]), left([8, 2]), baseline=left([4, 4]))
    assert measure(ours, "egalitarian")[0] == pytest.approx(0.5)


def test_the_spread_of_learning_seeds_gets_students_interval():
    by_seed = [3.0, 9, 4, 12, 7]
    ours = outcome(*({"transplants": [value] * 30} for value in by_seed))
    expected = stats.ttest_1samp(by_seed, 0).confidence_interval(0.95)
    assert ours.estimate(measure(ours, "transplants")).interval == pytest.approx(
        (*expected,), rel=0.1
    )


def test_an_empty_band_shows_no_nan():
    empty, full = left([0, 5], [0, 5]), left([1, 5], [1, 5])
    found = [outcome(empty, baseline=baseline) for baseline in (empty, full)]
    assert [show(o.estimate(measure(o, "nash")), 1) for o in found] == ["1.0 ± 0.0", "∞"]


def test_gains_worked_out_by_hand():
    rates = []
    for rate, done in ((0, 100), (1, 120), (3, 130)):
        totals = {"transplants": [done], "altruists": [10 * rate], "participants": [200]}
        rates.append(outcome(totals, rate=rate, peers=rates))
    assert measure(rates[2], "per_altruist")[0] == 1
    assert measure(rates[2], "per_extra_altruist")[0] == 0.5
    penalised = outcome({"transplants": [126], "participants": [200]}, weight=-1, peers=rates)
    assert measure(penalised, "penalty_gain")[0] == pytest.approx(3)


def test_who_loses_worked_out_by_hand():
    def classes(bands, groups):
        joined = {"by_band.participants": [10, 20], "by_group.participants": [20, 5, 5, 0]}
        done = {"by_band.transplants": bands, "by_group.transplants": groups}
        return {name: [values] * 2 for name, values in (joined | done).items()}

    ours = outcome(classes([9, 8], [12, 4, 1, 0]), baseline=classes([5, 10], [8, 4, 3, 0]))
    found = [measure(ours, name)[0] for name in ("lowest_band", "lowest_group", "worst_change")]
    assert np.allclose(found, [40, 20, -40])
    assert [*MEASURES["losers"].of(ours)] == ["cPRA 51–100%", "Group B"]


@pytest.mark.parametrize(("value", "turns"), [(6, False), (0.6, True), (-2, False)])
def test_a_verdict_turns_on_the_threshold_if_the_direction_is_right(value, turns):
    assert CLAIMS[0].turns_on_threshold(Estimate(value, 0.1)) == turns
