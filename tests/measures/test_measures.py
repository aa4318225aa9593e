import numpy as np
import pytest
from scipy import stats

import kpd
from kpd.io.files import read_record
from kpd.io.tables import Estimate, show
from kpd.measures.columns import MEASURES, measure
from kpd.measures.results import CaseResult, NotRun, alone
from kpd.measures.summaries import CaseDescription, CaseSummary, Trial
from kpd.study.paper.claims import CLAIMS
from tests.helpers import ROOT, small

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
    return CaseResult(case, peers=[] if peers is None else peers)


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


def simulated(config, policy="kpd"):
    runs = alone(kpd.simulate(policy, config), config)
    return lambda name: measure(runs, name)[0]


@pytest.mark.parametrize("chance", [0.3, 1])
def test_failed_crossmatches_are_of_the_patients_who_were_tested(chance):
    options = {"programme__compatible_rate": 20, "evaluation__runs": 5}
    found = simulated(small(programme__failure_probability=chance, **options))
    assert found("failed_crossmatches") == pytest.approx(100 * chance, abs=100 * (1 - chance) / 20)


@pytest.mark.parametrize(("caps", "share"), [((3, 0), 0), ((0, 3), None)])
def test_an_unused_altruists_kidney_is_from_no_chain(caps, share):
    options = {"programme__altruist_patience": 1, "evaluation__runs": 3}
    found = simulated(small(matching={"max_cycle": caps[0], "max_chain": caps[1]}, **options))
    assert found("listed") > found("altruists_used")
    if share is None:  # each altruist who was used began one chain, which ended at the list
        share = 100 * (found("transplants") + found("altruists_used")) / found("kidneys")
    assert found("chain_share") == pytest.approx(share, abs=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"programme__round_months": 12},
        {"programme__round_months": 1, "programme__surgery_months": 3},
        {"programme__absence_probability": 0.3},
    ],
)
def test_those_at_a_round_are_those_whom_the_policy_sees(changes):
    seen = []

    def counting(arcs):
        pairs = len(arcs.patients.ids)
        seen.append((pairs, len(arcs.donors.ids) - pairs))
        return 1

    options = {"programme__failure_probability": 0.3, "evaluation__runs": 2}
    found = simulated(small(**options | changes), counting)
    assert [found("pool_size"), found("round_altruists")] == pytest.approx(np.mean(seen, 0))


def test_a_share_of_patients_leaves_out_the_pool_that_a_warm_up_left():
    config = small(programme__warm_up=8, programme__departure_probability=0.1, evaluation__runs=4)
    found = simulated(config)
    everyone = kpd.patients("kpd", config)
    new = everyone[everyone.arrival_period >= 0]
    done = new.outcome == "transplanted"
    expected = {
        "match_rate": done,
        "departed": new.outcome == "departed",
        "still_waiting": new.outcome == "waiting",
        "group_o_share": new.blood_group == "O",
        "group_o_rate": done[new.blood_group == "O"],
        "share_at(0-0)": new.cpra == 0,
        "matched_at(0-0)": done[new.cpra == 0],
        "sensitised_rate": done[new.cpra >= 0.965],
        "lowest_group": done.groupby(new.blood_group).mean().min(),
    }
    for name, among in expected.items():
        assert found(name) == pytest.approx(100 * np.mean(among)), name
    assert done.mean() > (everyone.outcome == "transplanted").mean()


def test_a_stored_record_gives_the_measures_for_which_it_has_the_counts():
    runs = read_record(ROOT / "tests/stored/runs-1.json")["runs"]
    stored = alone(runs, CONFIG)
    totals = [sum(run[name] for run in runs) for name in ("transplants", "participants")]
    assert measure(stored, "match_rate")[0] == pytest.approx(100 * totals[0] / totals[1])
    assert measure(stored, "departed")[0] == 0
    with pytest.raises(NotRun):
        measure(stored, "pool_size")
