"""How a published figure is computed and judged, against values worked out by hand."""

from pathlib import Path

import numpy as np
import pytest

import kpd
from kpd.advice.fitting import fit_settings
from kpd.advice.record_of_tests import track_record
from kpd.advice.records import Check, FittedRates, Range, Validation
from kpd.advice.report import validation as words
from kpd.advice.runner import Runner
from kpd.advice.validation import validate_fit
from kpd.config.files import read_layer
from kpd.config.layers import combine
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.io.tables import to_csv
from kpd.measures.record_figures import chain_lengths, hazard_ratios, record_figure
from kpd.simulation.sources import source_of
from kpd.study.cases import preset_setup
from tests.helpers import history, small, transplanted
from tests.simulation.test_simulation import LINE, closed_programme

TRIANGLE = "d1,r2\nd2,r3\nd3,r1\nd2,r1\n"  # three pairs form one cycle, and two of them also swap


def ours(config, *figures):
    given = [ReportedFigure(value=1, source="", **figure) for figure in figures]
    preset = Preset(title="T", figures=given, settings=1, lever_runs=1)
    runner = Runner(source_of(config))
    setup = Setup.of(config)
    checks = validate_fit(preset, setup, fit_settings(preset, setup, runner), runner).checks
    return [[found.median for found in check.readings] for check in checks]


def test_other_caps_are_counted_by_round_and_in_sequence(write):
    # With no cycle allowed, the pool stays for both rounds, and is matched twice if each is alone.
    config = closed_programme(write, LINE[0], TRIANGLE, programme__periods=2, matching__max_cycle=0)
    names = "total(replayed_at_3)", "total(in_sequence_at_3)", "total(in_sequence_at_2)"
    names += "sequence_cycles_of_3", "replay_cycles_of_4", "transplants"
    assert ours(config, *({"measure": name} for name in names)) == [[6], [3], [2], [50], [0], [0]]


def test_a_figure_may_be_a_gain_and_have_two_readings(write):
    config = closed_programme(write, LINE[0], TRIANGLE, programme__periods=1, matching__max_cycle=3)
    gain = {"measure": "transplants", "against": {"matching.max_cycle": 2}}
    twice = {"measure": "transplants", "second_reading": {"changes": {"matching.max_cycle": 2}}}
    assert ours(config, gain, gain | {"in_percent": True}, twice) == [[1], [50], [3, 2]]


def test_a_figure_counts_only_those_who_met_a_round():
    config = small(programme__periods=1)
    ((transplants,), (share,)) = ours(config, {"measure": "transplants"}, {"measure": "match_rate"})
    assert share == pytest.approx(100 * transplants / config.programme.initial_pairs)


def test_the_regression_finds_hazards_that_another_trait_hides():
    rng = np.random.default_rng(1)
    hidden = rng.random(3000) < 0.5
    trait = rng.random(3000) < np.where(hidden, 0.8, 0.2)
    times = rng.exponential(1 / (0.5**trait * 4.0**hidden))
    record = np.minimum(times, 1).round(2), times < 1
    both = np.column_stack((trait, hidden)).astype(float)
    assert hazard_ratios(both, *record) == pytest.approx([0.5, 4], rel=0.15)
    assert hazard_ratios(both[:, :1], *record) > 1


def test_an_unadjusted_chance_agrees_with_the_shares_transplanted():
    # Where all join at once, the ratio follows from the two shares.
    changes = {"programme__initial_pairs": 900, "programme__pair_rate": 0, "programme__periods": 8}
    config = small(
        **changes,
        programme__absence_probability=0.9,
        matching__max_cycle=2,
        population__arc_density=0.1,
    )
    log = history(config)
    groups = log.cohort.patients.fields["blood_group"]
    of_o, of_a = (np.log1p(-transplanted(log)[groups == group].mean()) for group in (0, 1))
    assert record_figure("chance(group O)").of(log, config) == pytest.approx(of_o / of_a, rel=0.05)


def test_a_chain_runs_through_its_bridge_donors_to_the_list(write):
    options = {"matching__max_chain": 1, "programme__bridge_donors": True}
    config = closed_programme(write, *LINE, **options, programme__altruist_patience=1)
    log = history(config, initial=source_of(config))
    assert [*chain_lengths(log, config).values()] == [transplanted(log).sum() + 1]
    assert len(log.exchanges) > 1


def check(value, *ends, **marks):
    readings = [each and Range(low=each[0], median=sum(each) / 2, high=each[1]) for each in ends]
    figure = ReportedFigure(measure="pool_size", value=value, source="", **marks)
    return Check(figure=figure, heading="", readings=readings)


@pytest.mark.parametrize(
    ("checked", "verdict"),
    [
        (check(10, (8, 11)), "met"),
        (check(10, (8, 9.5)), "missed"),
        (check(10, None), "missed"),
        (check(10, (2, 11), within=(9.5, 100)), "met"),
        (check(10, (8, 11), (9, 12)), "met"),
        (check(10, (8, 11), (11, 12)), "undecided"),
        (check(10, (8, 9), (11, 12)), "missed"),
        (check(10, (9.6, 9.7), fit=True), "met"),
        (check(10, (2, 11), fit=True), "missed"),
    ],
)
def test_one_rule_decides_every_test(checked, verdict):
    assert checked.verdict == verdict


def validation(*checks, settings=30):
    fit = FittedRates.model_construct(kept=[{}] * settings, fitting=settings)
    others = check(99, (9, 11), fit=True), check(10, (9, 11), seen=True)
    return Validation.model_construct(checks=[*checks, *others], fit=fit)


MET, MISSED, UNDECIDED = check(1, (0, 2)), check(5, (0, 2)), check(1, (0, 2), (3, 4))


@pytest.mark.parametrize(
    ("validations", "sentence"),
    [
        ([validation(MET, MISSED), validation(MISSED)], "The model meets 1 of 3 unseen tests"),
        ([validation(MET, MISSED, UNDECIDED)], "3 unseen tests, misses 1 and leaves 1 undecided"),
        ([validation()], "No unseen figure tests the model"),
        ([validation(MET, settings=3)], words.TOO_FEW),
    ],
)
def test_the_record_counts_only_unseen_tests(validations, sentence):
    assert words.record(validations).endswith(sentence)


def test_the_track_record_counts_unseen_tests_and_warns_of_any_missed_lever(tmp_path):
    seen = check(13.5, (22, 43), seen=True, lever="longer_cycles")
    tested = validation(MET, MISSED, MISSED, UNDECIDED, seen, check(1, (0, 2), lever="rematch"))
    tested = tested.model_copy(update={"preset": Preset(title="North")})
    path = tmp_path / "record.csv"
    path.write_text(to_csv(words.validation_table("", "", [tested])), "utf-8")
    record = track_record(path)
    assert record.scores == {"criteria": (2, 2, 1)}
    assert [*record.warnings] == ["longer_cycles"]
    assert record.tested == {"longer_cycles", "rematch"}
    assert (
        "13.5 was published, and the model gives more, 22.0 to 43.0"
        in record.warnings["longer_cycles"]
    )


def test_each_form_is_tested_in_its_own_parameter_sets(write):
    config = closed_programme(write, LINE[0], TRIANGLE, programme__periods=1)
    figure = ReportedFigure(measure="transplants", value=3, source="", lever="longer_cycles")
    preset = Preset(title="T", figures=[figure], lever_runs=1)
    kept, thinned = ([{"matching.max_cycle": cap}] * 19 for cap in (3, 2))
    fit = FittedRates(rates={}, kept=kept, thinned=thinned, fitting=19, tried=0, misses=[])
    tested = validate_fit(preset, Setup.of(config), fit, Runner(source_of(config)))
    assert words.record([tested]) == (
        "With criteria on donors, the model meets 1 of 1 unseen test. "
        "With arcs thinned at random, the model meets 0 of 1 unseen test"
    )
    record = track_record(Path(write("t.csv", to_csv(words.validation_table("", "", [tested])))))
    assert record.scores == {"criteria": (1, 0, 0), "thinned": (0, 1, 0)}
    warning = record.warnings["longer_cycles"]
    assert warning.startswith("One of the model's two forms") and "less, 2.0 to 2.0" in warning


def test_a_stored_config_that_fits_a_presets_old_rates_still_runs(write):
    old_rates = "{ population.arc_density: [0.1, 1], population.cpra_steepness: [1, 1.6] }"
    short = "assume: { programme.warm_up: 1, programme.periods: 2, programme.initial_pairs: 40 }"
    text = f"presets: {{ canada: {{ fit: {old_rates}, settings: 2, steps: 1, runs: 1, {short} }} }}"
    config = combine(None, [read_layer(write("old.yaml", text))])
    preset = config.presets["canada"]
    fit = fit_settings(preset, preset_setup(config, preset), Runner(None))
    assert len(fit.kept) == 2
    assert all(0.1 <= rates["population.arc_density"] <= 1 for rates in fit.kept)


def test_the_us_registry_has_its_registrants_published_mean_cpra():
    bands = kpd.load_config(preset="nkr").population.cpra_bands
    mean = sum(band.share * (band.low + band.high) / 2 for band in bands)
    assert mean == pytest.approx(0.488, abs=0.0005)
    assert sum(band.share for band in bands if band.low >= 0.8) == pytest.approx(0.42)
