"""The search for settings, the ranking and the sentences, against values worked out by hand."""

import json

import numpy as np
import pytest

from kpd.advice.bundled import LEVERS
from kpd.advice.curves import crossing
from kpd.advice.fitting import fit_settings
from kpd.advice.levers import Lever
from kpd.advice.posterior import Posterior
from kpd.advice.ranking import key_unknown, left_out, standing
from kpd.advice.record_of_tests import TrackRecord
from kpd.advice.records import Advice, Dose, LeverResult, Range, Together, range_of
from kpd.advice.report import page_words, words
from kpd.advice.runner import Runner, case_in
from kpd.advice.trials import GAIN, Trials
from kpd.advice.validation import validate_fit
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from tests.helpers import small

DEPARTURE = "programme.departure_probability"


def programme(**changes):
    return Setup.of(small(**changes))


UNMATCHED = programme(population__arc_density=0, programme__warm_up=10, programme__periods=30)


def exactly(gains):
    """With no Monte Carlo error."""
    return Posterior(np.tile(gains, (2, 1)).T, np.zeros((len(gains), 0)), np.zeros(len(gains), int))


def trials_in(config, kept, runs=2):
    return Trials(Preset(title="T", lever_runs=runs), config, [kept], Runner(None), LEVERS)


def pool_of(size, **unknowns):
    figure = ReportedFigure(measure="pool_size", value=size, source="", fit=True)
    return Preset(title="T", fit=unknowns, figures=[figure], settings=12, runs=1)


def test_the_kept_settings_trace_out_all_that_give_a_figure():
    # With no arcs nobody is matched, so a settled pool is the arrivals over the departure rate.
    preset = pool_of(30, **{DEPARTURE: (0.2, 0.9), "programme.pair_rate": (5, 30)})
    fit = fit_settings(preset, UNMATCHED, Runner(None))
    pools = [rates["programme.pair_rate"] / rates[DEPARTURE] for rates in [*fit.kept, fit.rates]]
    assert (fit.fitting, fit.misses) == (12, [])
    assert pools == pytest.approx([30] * 13, rel=0.2)
    assert np.mean(pools) == pytest.approx(30, rel=0.05)
    assert np.ptp([rates[DEPARTURE] for rates in fit.kept]) > 0.35


@pytest.mark.slow
def test_a_figure_out_of_reach_is_named_and_shown_as_missed():
    preset, runner = pool_of(100, **{DEPARTURE: (0.4, 0.9)}), Runner(None)
    fit = fit_settings(preset, UNMATCHED, runner)
    assert fit.fitting == 0
    assert fit.misses[0].nearest == pytest.approx(12 / 0.4, rel=0.2)
    (check,) = validate_fit(preset, UNMATCHED, fit, runner).checks
    assert words.status(check) == "Fitted, but missed"


def test_an_altruist_whom_nobody_suits_gains_no_net_kidney():
    config = programme(population__arc_density=0, programme__altruist_patience=1)
    trials = trials_in(config, [{}, {}])
    (change,) = trials.run([[LEVERS["twice_altruists"]]], 2, "")
    assert (change[GAIN] == 0).all() and (change["yearly(altruists)"] > 5).all()


SPARSE = {
    "population__arc_density": 0.3,
    "matching__max_cycle": 2,
    "matching__max_chain": 1,
    "programme__periods": 60,
    "programme__altruist_rate": 1.5,
    "programme__altruist_patience": 2,
    "programme__failure_probability": 0.25,
    "programme__departure_probability": 0.3,
    "programme__surgery_months": 3,
}


@pytest.mark.parametrize("name", LEVERS)
@pytest.mark.slow
def test_each_lever_helps_a_programme_that_needs_it_and_has_a_cost(name):
    # A swap cannot be repaired, and points for group O only move kidneys between patients.
    config = programme(**SPARSE | ({"matching__max_cycle": 4} if name == "recourse" else {}))
    helped = "group_o_rate" if name == "keep_o" else GAIN
    trials = trials_in(config, [{}] * 4)
    lever = LEVERS[name]
    (change,) = trials.run([[lever]], 2, "")
    assert lever.obstacle(config) == ""
    assert change[helped].mean() > 0
    if lever.cost.column and name != "recourse":  # a repair also saves later rounds' tests
        assert lever.cost.sign * change[lever.cost.column].mean() > 0


def test_a_lever_is_left_out_only_if_no_kept_setting_allows_it():
    kept = [{"programme.booked_departure": rate} for rate in (0, 1)]
    trials = trials_in(programme(**SPARSE), kept)
    assert left_out(trials) == []
    only_first = trials_in(programme(**SPARSE), kept[:1])
    assert [lever.id for lever in left_out(only_first)] == ["fewer_departures"]
    (change,) = trials.run([[LEVERS["fewer_departures"]]], 1, "")
    assert change["wait_all"][0, 0] == 0 != change["wait_all"][1, 0]


def test_a_rate_that_one_form_has_is_changed_in_that_form_alone():
    key = "programme.donor_acceptance"
    criteria = [{key: rate} for rate in (0.3, 0.4)]
    thinned = [{key: 1, "population.arc_density": rate} for rate in (0.3, 0.4)]
    trials = Trials(Preset(title="T"), programme(), [criteria, thinned], Runner(None), LEVERS)
    levers = Lever("", "", lambda *_: {key: 0.9}), LEVERS["accept_more"]
    one, both = trials.run([[lever] for lever in levers], 1, "")
    assert np.isnan(one[GAIN][:, 0]).tolist() == [False, False, True, True]
    assert not np.isnan(both[GAIN]).any()


def test_more_runs_go_to_a_large_gain_that_is_mostly_monte_carlo_error():
    trials = trials_in(programme(**SPARSE | {"programme__periods": 20}), [{}] * 4)
    slight = Lever("", "", lambda *_: {"programme.failure_probability": 0.251})
    large, small = trials.try_each([[LEVERS["twice_altruists"]], [slight]], "")
    assert (large.gain.runs, small.gain.runs) == (6, 2)


def test_finished_cases_are_not_run_again(tmp_path):
    cases = [case_in(programme(), number=n) for n in range(3)]
    columns = "kidneys", "matched_at(3-4)"
    asked = []

    def runner():
        saving = Runner(None, 1, tmp_path / "kept")
        saving.progress = lambda found, rounds, _: asked.append(len(rounds)) or found
        return saving

    runner().run(cases[:2], columns, "")
    assert repr(runner().run(cases, columns, "")) == repr(Runner(None).run(cases, columns, ""))
    assert asked == [2, 1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda saved: saved["fit"].update(kept=[]),
        lambda saved: next(iter(saved["done"].values())).clear(),
        lambda saved: saved["fit"]["kept"][0].update({"no.such_key": 1}),
        lambda saved: saved.update(stamp="of an earlier release"),
        lambda saved: saved.update(fit=3, done=[]),
        lambda saved: saved.pop("done"),
        lambda saved: saved.update(counts={"": "many"}),
    ],
)
def test_a_damaged_saved_fit_is_made_again(tmp_path, damage):
    path = tmp_path / "saved.json"
    runner = Runner(None, 1, path)
    runner.fit = fit_settings(Preset(title="T", fit={DEPARTURE: (0.2, 0.9)}), UNMATCHED, runner)
    runner.run([case_in(UNMATCHED)], ["pool_size"], "")
    whole = Runner(None, 1, path)
    assert (whole.fit, whole.done) == (runner.fit, runner.done)
    saved = json.loads(path.read_text())
    damage(saved)
    path.write_text(json.dumps(saved))
    damaged = Runner(None, 1, path)
    assert (damaged.fit, damaged.done) == (None, {})


def test_the_range_holds_nine_in_ten_further_values():
    rng = np.random.default_rng(0)
    ranges = [range_of(rng.random(30)) for _ in range(2000)]
    assert np.mean([found.high - found.low for found in ranges]) == pytest.approx(0.9, abs=0.005)


def test_how_often_a_lever_is_among_the_best_and_beats_the_first():
    rivals = [*map(exactly, ([5, 5, 5], [4, 4, 4], [3, 3, 3], [1, 2, 9], [0, 0, 0]))]
    found = [3 * np.array(standing(each, rivals)) for each in rivals]
    assert np.round(found).tolist() == [[3, 0], [3, 0], [2, 0], [1, 1], [0, 0]]


def test_the_unknown_that_drives_the_gains_is_named():
    idle, driver, noise = np.random.default_rng(1).random((3, 30))
    kept = [{"idle": a, "driver": b} for a, b in zip(idle, driver, strict=True)]
    assert dict(key_unknown(kept, [5 * driver + noise])) == {"key": "driver", "clear": True}
    assert not key_unknown(kept, [noise]).clear


def test_of_two_unknowns_that_matter_equally_neither_is_clear():
    rng = np.random.default_rng(2)
    clear = 0
    for _ in range(100):
        one, other, noise = rng.random((3, 30))
        kept = [{"one": a, "other": b} for a, b in zip(one, other, strict=True)]
        clear += key_unknown(kept, [5 * (one + other) + noise]).clear
    assert clear <= 10


def test_a_break_even_lies_on_the_line_between_two_doses():
    points = ((0, 6), (0.1, 2), (0.3, -6))
    doses = [Dose(dose=dose, gain=Range(median=gain, low=0, high=0)) for dose, gain in points]
    assert (crossing(doses, 0), crossing(doses, 7)) == (pytest.approx(0.15), None)


@pytest.mark.parametrize(
    ("low", "median", "high", "text"),
    [
        (1, 2, 3, "gives 2.0 more kidneys a year (1.0 to 3.0)"),
        (-3, -2, -1, "gives 2.0 fewer kidneys a year (1.0 to 3.0)"),
        (-1, 2, 3, "makes no sure difference, at +2.0 kidneys a year (−1.0 to 3.0)"),
    ],
)
def test_a_gain_is_put_in_words_that_follow_its_range(low, median, high, text):
    assert words.gain(Range(median=median, low=low, high=high)) == text


@pytest.mark.parametrize("beats_first", [0.1, 0.4])
def test_a_winner_is_named_with_its_size_and_with_any_close_rival(beats_first):
    gain = Range(median=4, low=3, high=5)
    levers = [
        LeverResult.model_construct(title="A", brief="3 a year", gain=gain, beats_first=0),
        LeverResult.model_construct(title="B", brief="half", gain=gain, beats_first=beats_first),
    ]
    said = words.headline(
        Advice.model_construct(levers=levers, settings=30, net_kidneys_per_year=40)
    )
    assert "“A” (3 a year) comes first" in said and "+10%" in said
    assert ("But it is close: “B” (half)" in said) == (beats_first > 0.25)


def test_the_page_says_which_leading_changes_missed_a_test_and_which_had_none(monkeypatch):
    record = TrackRecord({}, {"a": "Missed."}, frozenset("ab"))
    monkeypatch.setattr(page_words, "track_record", lambda: record)
    levers = [LeverResult.model_construct(id=name, title=name, like=(name,)) for name in "abc"]
    advice = Advice.model_construct(levers=levers, together=Together.model_construct(levers="abc"))
    assert page_words.caution(advice) == (
        "The model missed a real test of “a”. We have no real figure to test “c”."
    )
