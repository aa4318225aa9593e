"""A lever is passed in, and nothing outside its entry knows its id."""

import re

import pytest

import kpd
from kpd.advice.bundled import LEVERS
from kpd.advice.fitting import fit_settings
from kpd.advice.levers import Lever
from kpd.advice.ranking import advise_on
from kpd.advice.report import words
from kpd.advice.runner import Runner
from kpd.advice.trials import Trials
from kpd.config.preset import Preset, ReportedFigure
from kpd.config.setup import Setup
from kpd.study.plan import Plan
from tests.helpers import ROOT, small

ENTRIES = ROOT / "kpd/advice/bundled.py"
SOURCES = [
    path
    for folder in ("kpd", "workflow")
    for path in sorted((ROOT / folder).rglob("*"))
    if path.suffix in (".py", ".j2", ".smk") and path != ENTRIES
]
SHOW_ADVICE = {"advice", "analysis", "report", "api", "study", "cli", "rules"}
# The simulator has hooks, totals and config keys of these names, and cannot import a lever.
ALSO_IN_THE_SIMULATOR = {"rematch", "recourse", "bridge_donors", "compatible_pairs"}
ALSO_IN_THE_SIMULATOR |= {"deceased_chains", "keep_o"}


@pytest.mark.parametrize("name", LEVERS)
def test_no_other_module_names_a_lever(name):
    naming = [
        path.relative_to(ROOT)
        for path in SOURCES
        if re.search(f"[\"']{name}[\"']", path.read_text())
    ]
    if name in ALSO_IN_THE_SIMULATOR:
        naming = [path for path in naming if SHOW_ADVICE & set(path.parts)]
    assert naming == []


def advice_with(levers, settings=3):
    setup = Setup.of(small(population__arc_density=0.2, programme__altruist_rate=1))
    preset = Preset(title="T", settings=settings, lever_runs=1)
    runner = Runner(None)
    kept = fit_settings(preset, setup, runner).kept
    return advise_on(Trials(preset, setup, [kept], runner, levers), {})


@pytest.mark.slow
def test_levers_under_other_ids_get_the_same_advice():
    def said(advice):
        gains = [(lever.title, lever.gain, words.not_counted(lever)) for lever in advice.levers]
        return gains, [words.break_even(curve) for curve in advice.curves], advice.together.gain

    renamed = {f"lever {number}": lever for number, lever in enumerate(LEVERS.values())}
    assert said(advice_with(renamed)) == said(advice_with(LEVERS))


def test_a_title_and_some_changes_make_a_lever_and_may_set_the_policy():
    asked = {
        "same": {"policy.rule": "kpd"},
        "no chains": {"matching": {"max_chain": 0}},
        "chains at a loss": {"policy.altruist_weight": -1e6},
    }
    levers = {name: Lever(name, "", lambda *_, to=to: to) for name, to in asked.items()}
    gains = {lever.id: lever.gain for lever in advice_with(levers).levers}
    assert gains["same"].low == gains["same"].high == 0
    assert gains["chains at a loss"].median == pytest.approx(gains["no chains"].median, abs=0.7)
    assert gains["chains at a loss"].high < 0


@pytest.mark.slow
def test_a_fit_can_set_the_policy():
    # No chain of at most 5 earns 2,000 points, so only a weight above that uses any altruist.
    used = ReportedFigure(measure="altruist_usage", value=60, within=(20, 100), source="", fit=True)
    unknown = {"policy": {"altruist_weight": (-5000, 0)}}
    preset = Preset(title="T", fit=unknown, figures=[used], settings=4, runs=1)
    fit = fit_settings(preset, Setup.of(small()), Runner(None))
    assert fit.fitting == 4
    assert all(rates["policy.altruist_weight"] > -2000 for rates in fit.kept)
    overlay = {"presets.canada.fit": unknown, "only": "calibration priorities"}
    assert Plan(kpd.load_config(None, overlay)).cases["priorities"]
