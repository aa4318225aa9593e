"""The page of advice in Chromium. Its gains are made up, so each total is worked out by hand."""

import errno
import re
import tempfile
from datetime import date
from html import unescape
from pathlib import Path

import pytest

from kpd.advice.advise import Answers, Request
from kpd.advice.bundled import LEVERS
from kpd.advice.record_of_tests import track_record
from kpd.advice.records import (
    Advice,
    Curve,
    Dose,
    FittedRates,
    LeverResult,
    Range,
    Together,
    Validation,
)
from kpd.advice.report import words
from kpd.advice.report.page import advice_html
from kpd.advice.trials import EFFECTS
from tests.browser import chromium
from tests.helpers import ROOT

FIGURES = ROOT / "docs/examples/figures.yaml"
GAINS = {  # by id: the gain, the amount and the cost, at the usual size
    "shared_pool": (8, 60, 30),
    "twice_altruists": (7, 12.5, 12.6),
    "accept_more": (6, None, None),
    "longer_cycles": (5, None, 7),
    "compatible_pairs": (4.5, 6, 6.1),
    "bridge_donors": (3, None, 8),
    "half_failures": (2, None, 2.6),
    "rematch": (0.4, None, -3),
}
WITH_SLIDERS = [name for name in GAINS if LEVERS[name].other_sizes]


def about(median):
    return Range(median=median, low=median - 0.5, high=median + 0.5)


def result(name, gain, amount, cost):
    lever = LEVERS[name]
    return LeverResult(
        id=name,
        title=lever.title,
        size=lever.description.format(lever.size),
        brief=lever.in_brief(amount),
        gain=about(gain),
        by_form={},
        luck=0,
        runs=1,
        unit=lever.per.one if amount else "",
        units=lever.per.many if amount else "",
        amount=amount,
        per_unit=about(gain / amount) if amount else None,
        among_best_three=0,
        beats_first=0.3 if name == "twice_altruists" else 0,
        altruists_own=0,
        could_take_own_donor=0,
        cost=cost,
        cost_unit=lever.cost.unit,
        cost_is_size=lever.cost.is_size,
        effects=dict.fromkeys(EFFECTS),
        like=(name,),
    )


def curve(name, gain, _, cost):
    """Twice the usual size gives half as much again, and costs 5 more."""
    lever = LEVERS[name]
    doses = [
        Dose(dose=0, gain=Range(median=0, low=0, high=0), cost=0),
        Dose(dose=lever.size, gain=about(gain), cost=cost),
        Dose(dose=2 * lever.size, gain=about(1.5 * gain), cost=cost and cost + 5),
    ]
    return Curve(
        lever=name,
        title=lever.any_size or lever.title,
        dose_name=lever.unit,
        is_share=isinstance(lever.size, float),
        is_risk=False,
        usual=lever.size,
        doses=doses,
        level=0,
        break_even=None,
    )


@pytest.fixture(scope="module")
def answers():
    request = Request(FIGURES)
    rates = request.preset.rates_at([0.5] * len(request.preset.fit))
    fit = FittedRates(rates=rates, kept=[rates], fitting=1, tried=1, misses=[])
    asked = result("twice_altruists", 1, 2, 2).model_copy(update={"id": "q 1", "title": "Two more"})
    advice = Advice(
        title="Ours",
        pairs_per_year=60,
        transplants_per_year=28,
        net_kidneys_per_year=20,
        settings=30,
        from_today=False,
        levers=[result(name, *values) for name, values in GAINS.items()],
        questions=[asked],
        left_out=[],
        together=Together(levers=list(GAINS)[:3], gain=about(16.8)),
        curves=[curve(name, *GAINS[name]) for name in WITH_SLIDERS],
        key_unknown=None,
    )
    validation = Validation(preset=request.preset, setup=request.setup, fit=fit, checks=[])
    return Answers(request.figures, validation, advice, date(2026, 1, 5))


@pytest.fixture(scope="module")
def page(answers, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "ours.html"
    answers.write(path)
    return path


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def slider(name):
    return f"[data-lever={name}] input"


def set_by_keys(browser, name, *keys):
    browser.evaluate(f"all('{slider(name)}')[0].focus()")
    for key in keys:
        browser.press(key)


def what_to_do(browser):
    return browser.texts("#what-to-do")[0]


def ranking(browser):
    return browser.evaluate("all('#changes-ranked > li').map((row) => row.id)")


def test_a_percent_is_net_kidneys_over_net_kidneys(answers):
    assert answers.to_frame()["percent"][0] == 40
    assert "+40% on today's net kidneys" in words.headline(answers.advice)


def test_a_saving_or_the_size_in_other_words_is_no_cost(answers):
    costs = {lever.id: words.cost(lever) for lever in answers.advice.levers}
    free = {"twice_altruists", "compatible_pairs", "half_failures", "rematch"}
    assert {name for name, cost in costs.items() if not cost} == free
    assert costs["longer_cycles"] == "7.0 more crossmatches a year"


def test_a_gain_for_each_is_called_a_mean_over_its_size(answers):
    said = words.for_each(answers.advice)
    assert said.startswith("On average") and "0.75 for each of 6 compatible pairs a year" in said


@pytest.mark.slow
@pytest.mark.parametrize("scripts", [True, False])
def test_the_page_leads_with_what_to_do_in_one_measure(browser, page, scripts):
    browser.open(page, 360, scripts=scripts)
    assert browser.texts("h2")[0] == "What to do" and browser.summary()["overflow"] == 0
    assert browser.texts("#plan .kidneys") == ["8.0", "7.0", "6.0"]
    assert "they give 16.8 net kidneys a year (16.3 to 17.3)" in what_to_do(browser)
    assert "no clear lead over “Twice the altruists”" in what_to_do(browser)
    assert not re.search(r"\+\d+%|years of life|dollars|for each", browser.texts(".sheet")[0])
    assert len(browser.texts("#changes-ranked .cost")) == 4
    assert len(browser.texts("input")) == (len(WITH_SLIDERS) if scripts else 0)


@pytest.mark.slow
def test_each_recommended_change_says_how_it_was_tested(browser, page):
    browser.open(page)
    record = track_record()
    for name in list(GAINS)[:3]:
        (card,) = browser.texts(f"#plan [data-lever={name}]")
        assert ("missed a real test" in card) == (name in record.warnings)
        assert ("no real figure" in card) == (name not in record.tested)


@pytest.mark.slow
def test_the_plan_its_totals_and_the_ranking_follow_the_keys(browser, page):
    browser.open(page)
    set_by_keys(browser, "shared_pool", "Home", *["ArrowRight"] * 3)
    set_by_keys(browser, "compatible_pairs", "End")
    assert browser.texts("#plan .title") == [
        "Twice the altruists",
        "Compatible pairs",
        "Accept more donors",
    ]
    said = what_to_do(browser)
    assert "At your sizes" in said and "Your size: 12 compatible pairs a year" in said
    assert "add up to 19.8 net" in said and "together gave 80% of their sum" in said
    assert not re.search("16.8|Share a pool|no clear lead", said)
    assert "about 139 years of life, and saves about 2,900,000 US" in browser.texts("#worth + p")[0]
    assert ranking(browser).index("shared_pool") == 6
    assert browser.texts("#shared_pool")[0] == (
        "7. Share a pool Your size: 3 new pairs a year at a partner 0.4 (0.4 to 0.4) "
        "Cost: 1.5 kidneys a year that travel to or from the partner."
    )


@pytest.mark.slow
def test_the_simulated_total_stands_while_the_plan_does(browser, page):
    browser.open(page)
    set_by_keys(browser, "rematch", "End")
    assert "they give 16.8" in what_to_do(browser) and "add up" not in what_to_do(browser)
    assert browser.texts("#rematch .cost") == ["Cost: 2.0 more crossmatches a year."]
    set_by_keys(browser, "twice_altruists", "ArrowRight")
    assert "add up to 21.1" in what_to_do(browser) and "16.8" not in what_to_do(browser)


@pytest.mark.slow
def test_a_slider_can_return_to_its_mark_and_all_can_be_reset(browser, page):
    browser.open(page)
    usual = browser.summary()["text"]
    set_by_keys(browser, "twice_altruists", "ArrowLeft", "ArrowRight")
    assert browser.summary()["text"] == usual
    for name in WITH_SLIDERS:
        set_by_keys(browser, name, "Home")
    assert browser.texts("#plan .title") == ["Longer cycles", "Bridge donors"]
    browser.click("#reset")
    assert browser.summary()["text"] == usual
    mark = browser.point("[data-lever=shared_pool] .usual")
    assert mark[0] == pytest.approx(browser.point(slider("shared_pool"))[0], abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1200, 360])
def test_tab_reaches_every_slider_in_the_visible_order_while_ranks_change(browser, page, width):
    browser.open(page, width)
    reached, places = [], []
    for _ in WITH_SLIDERS:
        browser.press("Tab")
        browser.press("Home")
        reached.append(browser.evaluate("document.activeElement.parentNode.dataset.lever"))
        box = browser.evaluate("document.activeElement.getBoundingClientRect().toJSON()")
        top = browser.evaluate("all('#sliders')[0].getBoundingClientRect().top")
        places.append((round(box["top"] - top), box["left"]))
    assert reached == WITH_SLIDERS and places == sorted(places)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("across", "right", "down", "size"),
    [
        (0.9, 0, -150, 60),  # scrolls, from the track and from the thumb
        (0.5, 0, 150, 60),
        (0.2, 40, -150, 60),
        (0.5, -170, 10, 0),  # drags
        (0.1, 320, 0, 120),
        (0.99, 0, 0, 120),  # a tap
    ],
)
def test_a_finger_moves_a_slider_unless_it_scrolls(browser, page, across, right, down, size):
    browser.open(page, 360, 700, touch=True)
    start = browser.point(slider("shared_pool"), across)
    browser.swipe(start, right, down)
    top = browser.evaluate(f"all('{slider('shared_pool')}')[0].getBoundingClientRect().top")
    assert (abs(top - start[1]) > 100) == (abs(down) > 100)
    assert browser.evaluate(f"all('{slider('shared_pool')}')[0].valueAsNumber") == size
    assert browser.texts("#shared_pool .size") == [f"{size} new pairs a year at a partner"]


@pytest.mark.slow
@pytest.mark.parametrize("inches", [(8.27, 11.69), (8.5, 11)])
def test_a_printout_keeps_a_size_whose_row_has_fallen_below_sixth(browser, page, tmp_path, inches):
    browser.open(page)
    set_by_keys(browser, "shared_pool", "Home", *["ArrowRight"] * 3)
    first, second, *_ = browser.printed(tmp_path / "page.pdf", inches)
    assert "7. Share a pool Your size: 3 new pairs a year at a partner" in first
    assert "Test, then match again" not in first and "60 new pairs" not in first
    parts = "5 January 2026", "add up to 18.0", "Two more", "how hard a change is to bring about"
    assert [part for part in parts if part not in first] == []
    assert "A gain of 18.0 net kidneys" in second and "does not follow the sizes" in second


def test_assumed_limits_and_points_are_stated_in_words(answers):
    assume = {"limits": ["waited < 90", "patient.cpra > 0"], "policy.points": {"waited / 12": 20}}
    figures = answers.figures.model_copy(update={"assume": assume})
    page = unescape(advice_html(figures, answers.validation, answers.advice, date(2026, 1, 5)))
    assert "You set limits to waited < 90; patient.cpra > 0." in page
    assert "You set policy.points to waited / 12: 20." in page


def refuse(*_, **__):
    raise PermissionError(errno.EACCES, "Permission denied")


def test_a_folder_that_cannot_be_written_is_refused_before_any_simulation(cli, monkeypatch):
    monkeypatch.setattr(Request, "answer", lambda *_: pytest.fail("It began to simulate"))
    Path("file").touch()
    assert "cannot write: Not a directory" in cli("advise", FIGURES, "--output=file/a/p.html").err
    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # root may write in any folder
    done = cli("advise", FIGURES)
    assert done.status == 2 and "figures.html: cannot write: Permission denied" in done.err


@pytest.mark.slow
def test_the_result_is_printed_even_if_the_page_then_cannot_be_written(cli, answers, monkeypatch):
    monkeypatch.setattr(Request, "answer", lambda *_: answers)
    monkeypatch.setattr(Answers, "to_html", lambda _: "")
    monkeypatch.setattr(Path, "write_bytes", refuse)
    done = cli("advise", FIGURES)
    assert done.status == 2 and "cannot write" in done.err and "1. 8.0 (7.5 to 8.5)" in done.out
