"""`kpd advise`, with short runs and few settings, and its page in a browser."""

import contextlib
import io
import json
import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import yaml

import kpd
from kpd.advice import advise as advising
from kpd.advice import fitting, outlook, programme, runner, sampling
from kpd.advice.bundled import LEVERS
from kpd.advice.forecast import expected_work
from kpd.advice.programme import programme_of, read_figures
from kpd.advice.record_of_tests import track_record
from kpd.advice.report import words as advice_words
from kpd.advice.stages import Stage
from kpd.cli import advise
from kpd.cli.main import main
from kpd.config.changes import changed
from kpd.config.preset import Preset
from kpd.config.setup import Setup
from kpd.people.seeds import Purpose, Seed
from kpd.simulation.model import Simulation
from kpd.simulation.records import summarise
from tests.browser import chromium
from tests.helpers import ROOT, small

pytestmark = pytest.mark.slow

EXAMPLE = (ROOT / "docs/examples/figures.yaml").read_text()
UNUSED = ("half_failures", "rematch", "fewer_departures", "more_rounds", "longer_chains", "keep_o")
TO_FIT = programme._figure
NAME = """</title><script>window.ran=1</script> & "St. <b>Mary's" {{ 7*7 }}"""


def figures(**changes):
    lines = [line for line in EXAMPLE.splitlines() if line.split(":")[0] not in changes]
    given = [f"{key}: {value}" for key, value in changes.items() if value is not None]
    return "\n".join(lines + given)


OURS = figures(
    name=json.dumps(NAME),
    already_has="[recourse]",
    cannot_use=", ".join(UNUSED),
    questions=f"\n  {json.dumps(NAME)}: {{more_altruists: 5}}\n  Longer: {{matching.max_cycle: 4}}",
    life_years_per_kidney=10,
)


def model_of(path):
    return programme_of(read_figures(path, LEVERS), "f.yaml", LEVERS)


def shorten(monkeypatch, settings=2, slack=2):
    """Short runs, which may be far from the figures, and few settings of each form."""
    monkeypatch.setattr(programme, "_ROUNDS_IN_A_RUN", (24, 24))
    monkeypatch.setattr(programme, "_WARM_UP", (4, 4))
    monkeypatch.setattr(programme, "_RUNS_OF_A_YEAR", 2)
    monkeypatch.setattr(programme, "_figure", lambda name, n, near: TO_FIT(name, n, slack * near))
    monkeypatch.setattr(programme, "Preset", partial(Preset, lever_runs=1))
    monkeypatch.setattr(fitting, "_CANDIDATES", 2000)
    monkeypatch.setattr(sampling, "RECORDS", 8)
    monkeypatch.setattr(advising, "SHORT_RUNS_FOR_OUTLOOK", 1)
    monkeypatch.setattr(outlook, "RUNS_AS_IT_IS", 1)
    for module in (programme, advice_words):
        monkeypatch.setattr(module, "SETS_PER_FORM", settings)


def only(*names):
    return ", ".join(sorted(LEVERS.keys() - set(names)))


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    (folder / "ours.yaml").write_text(OURS)
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as out:
        shorten(patch, settings=4)
        patch.chdir(folder)
        assert main(["advise", "ours.yaml", "--json"]) == 0
    assert sorted(path.name for path in folder.iterdir()) == ["kpd-fits", "ours.html", "ours.yaml"]
    return json.loads(out.getvalue()), folder / "ours.html"


def test_the_json_ranks_every_lever_that_is_open(advised):
    found = advised[0]
    gains = [lever["kidneys_per_year"] for lever in found["levers"]]
    assert gains == sorted(gains, reverse=True) and gains[0] > 0
    assert {lever["id"] for lever in found["levers"]} == LEVERS.keys() - {"recourse", *UNUSED}
    assert {lever["id"]: lever["reason"] for lever in found["left_out"]} == {
        "recourse": "The programme has this already.",
        **dict.fromkeys(UNUSED, "The programme cannot use this."),
    }


def test_the_forecast_has_the_cases_that_each_stage_simulated(advised, monkeypatch):
    page = advised[1]
    shorten(monkeypatch, settings=4)
    request = advising.Request(page.with_suffix(".yaml"))
    counts = request.runner(1, page.with_name("kpd-fits")).counts
    shares = {stage: counts[stage] / work.cases for stage, work in expected_work(request).items()}
    assert shares[Stage.CHECK] == 1
    assert all(0.7 < shares[stage] <= 1 for stage in (Stage.SIZES, Stage.OUTLOOK))
    assert 2 <= shares[Stage.LEVERS] <= 3  # each gets two or three runs, though one is asked for


def altruists(found):
    return next(each for each in found["levers"] if each["id"] == "twice_altruists")


def test_a_gain_is_that_of_plain_runs_in_the_kept_settings(advised, monkeypatch):
    found, page = advised
    shorten(monkeypatch)
    base = model_of(page.with_suffix(".yaml"))[1]
    lever = altruists(found)
    gains = []
    factors = sampling.arrival_factors(base, 4, [4, 4], {})
    for number, rates in enumerate((found["kept"] + found["thinned"]) * lever["runs"]):
        net = []
        for added in (0, 5):
            a_year = {
                "programme.pair_rate": 60 * factors["pair_rate"][number % 8],
                "programme.altruist_rate": 5 * factors["altruist_rate"][number % 8] + added,
            }
            settings = changed(base, rates | {key: n / 4 for key, n in a_year.items()}, "")
            past = Simulation(settings, kpd.Kpd(), Seed(Purpose.EVALUATION, 0, number)).run()
            record = summarise(past, settings)
            elsewhere = rates["programme.other_living_donor_share"] * record["transplants"]
            net.append(record["transplants"] - elsewhere)  # each altruist's kidney is passed on
        gains.append((net[1] - net[0]) / 6)  # 24 quarterly rounds
    assert lever["kidneys_per_year"] == pytest.approx(sum(gains) / len(gains), abs=0.1)
    assert min(gains) < lever["low"] < lever["high"] < max(gains)
    assert lever["per_unit"] == pytest.approx(lever["kidneys_per_year"] / 5, abs=1e-4)
    assert lever["life_years_per_year"] == pytest.approx(10 * lever["kidneys_per_year"])


def test_a_question_that_is_a_lever_gets_its_answer(advised):
    found = advised[0]
    asked = found["questions"][0]
    assert asked["name"] == NAME
    for key in ("kidneys_per_year", "low", "high", "per_unit", "cost"):
        assert asked[key] == altruists(found)[key]


def test_another_question_needs_only_its_own_runs_and_moves_no_other_answer(advised, monkeypatch):
    found, page = advised
    shorten(monkeypatch, settings=4)
    rates = []

    def simulation(settings, *rest):
        rates.append(settings.programme.compatible_rate if settings.programme.warm_up else 2)
        return Simulation(settings, *rest)

    monkeypatch.setattr("kpd.simulation.run.Simulation", simulation)
    given = yaml.safe_load(OURS)
    given["questions"] = {"New": {"compatible_pairs": 8}, NAME: {"more_altruists": 5}}
    answers = kpd.advise(given, cores=1, saved=page.with_name("kpd-fits"))
    again = answers.to_dict()
    assert set(rates) == {2}
    assert (again["levers"], again["questions"][1]) == (found["levers"], found["questions"][0])
    assert again["outlook"][:2] == found["outlook"][:2]
    assert list(answers.to_frame()["name"]) == [each.title for each in answers.advice.ranked]
    assert "Your question: New (8 compatible pairs a year)" in answers._repr_html_()
    assert "<script" not in answers._repr_html_()


def test_an_edit_to_a_mechanism_or_to_the_code_is_noticed(cli, write):
    def kidneys(withdrawn, stamp=""):
        hook = f"def before_round(self):\n        self.run.waiting &= {not withdrawn}"
        write("mine.py", f"import kpd\nclass Mine(kpd.Mechanism):\n    {hook}\n")
        setup = Setup.of(small(mechanisms__mine__rule="mine.py:Mine"))
        saved = runner.Runner(None, 1, Path("saved.json"), stamp=stamp)
        known = len(saved.done)
        (found,) = saved.run([runner.case_in(setup)], ["transplants"], "")
        return known, found["transplants"] > 0

    assert [kidneys(False), kidneys(True), kidneys(True, "new")] == [
        (0, True),
        (1, False),
        (0, False),
    ]
    write("saved.json", '{"version": 1, "stamp": "", "fit": 3, "done": []}')
    assert kidneys(False) == (0, True)


def test_a_growing_programme_is_fitted_and_its_next_years_rise(cli, write, monkeypatch):
    shorten(monkeypatch)
    young = {"years_running": 3, "growth_percent": 25, "pool_size": 55, "transplants_per_year": 20}
    path = write("f.yaml", figures(**young, cannot_use=only("twice_altruists")))
    found = json.loads(cli("advise", path, "--json", "--cores=1").out)
    today, with_more = (
        [year["median"] for year in each["transplants"]] for each in found["outlook"]
    )
    assert found["from_today"] and today[4] > 1.5 * today[0] and sum(with_more) > sum(today)
    lever = altruists(found)
    mean_altruists = 5 * np.mean(1.25 ** np.arange(1, 6))
    assert lever["per_unit"] == pytest.approx(lever["kidneys_per_year"] / mean_altruists, abs=1e-3)


def test_the_page_in_a_browser(advised):
    found, page = advised
    with chromium() as browser:
        browser.open(page, 360)
        seen = browser.summary()
        dots = browser.evaluate("all('#changes-ranked .dot').map((dot) => dot.offsetLeft)")
        gain = f"{altruists(found)['kidneys_per_year']:.1f}"
        assert browser.texts("#twice_altruists .kidneys") == [gain]
    assert (seen["scripts"], seen["overflow"], seen["outside"], seen["dead_links"]) == (1, 0, 0, 0)
    assert seen["text"].startswith(NAME) and seen["title"].startswith(NAME)
    assert len(dots) == len(found["levers"])
    assert dots == sorted(dots, reverse=True) and dots[0] > dots[-1]
    assert len(seen["images"]) == 4 and min(seen["images"]) > 0
    assert "not clinical advice" in seen["text"]
    record = track_record()
    assert all(f"met {score.met}" in seen["text"] for score in record.scores.values())
    # Beside the lever, and beside the question that is like it.
    assert seen["text"].count(record.warnings["longer_cycles"]) == 2


def test_an_interrupted_run_resumes_to_the_same_page_on_other_cores(cli, write, monkeypatch):
    shorten(monkeypatch)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    write("f.yaml", figures(cannot_use=only("twice_altruists", "recourse")))
    assert "net kidneys a year" in cli("advise", "f.yaml", "--output=whole.html", "--cores=2").out
    shutil.rmtree("kpd-fits")

    def interrupted(results, rounds, stage):
        for done, result in enumerate(results):
            if stage == "trying each change" and done == 5:
                raise KeyboardInterrupt
            yield result

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(advise, "Tracker", lambda *_: interrupted)
        cli("advise", "f.yaml", "--cores=1")
    said = cli("advise", "f.yaml", "--cores=1").err
    interruption, resumption, *lines = said.splitlines()
    assert "interrupted" in interruption and "resuming" in resumption
    assert "seeking settings" not in said
    assert 0 < len(lines) <= 4
    assert all(re.match(r"kpd: \d+% done, about \d+ \w+ left; trying", line) for line in lines)
    assert Path("f.html").read_bytes() == Path("whole.html").read_bytes()


def test_an_extract_leaves_no_id_or_typing_on_the_page(cli, write, monkeypatch):
    shorten(monkeypatch)
    extract = (ROOT / "docs/examples/extract.csv").read_text()
    write("people.csv", extract)
    done = cli(
        "advise",
        write(
            "f.yaml",
            figures(extract="people.csv", transplants_per_year=22, cannot_use=only("recourse")),
        ),
        "--json",
    )
    assert done.status == 0
    text = re.sub(
        r"<style>.*</style>|<script>.*</script>|<[^>]*>",
        " ",
        Path("f.html").read_text(),
        flags=re.DOTALL,
    )
    secrets = set(re.findall(r"[A-Za-z]+\d+", extract))
    assert "copies of those in your extract" in text
    assert secrets and secrets.isdisjoint(re.findall(r"\w+", text + done.out + done.err))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pool_size": None, "max_chain": None}, "missing: max_chain, pool_size"),
        ({"pool_size": None, "pool_sise": 70}, "pool_sise: unknown key; did you mean pool_size"),
        ({"transplants_per_year": 61}, "transplants_per_year .61. must be below new_pairs_per"),
        ({"pool_size": 10}, "pool_size .10. is below the 15 pairs"),
        ({"max_cycle": 0, "max_chain": 0}, "max_cycle allows no cycle"),
        ({"not_proceeding": 0.3}, "not_proceeding: this is a percent; for 0.3 of all, write 30"),
        ({"altruists_per_year": -1}, "altruists_per_year: .*greater than or equal to 0"),
        ({"already_has": "[bridges]"}, "already_has: 'bridges' is not one of the levers"),
        ({"other_figures": "{lengths: 3}"}, "other_figures: lengths is several numbers"),
        ({"losers": 3}, "other_figures: losers is several numbers"),
        ({"assume": "{policy: {rule: best}}"}, "policy.rule: 'best' is not one of myopic, kpd"),
        (
            {"transplants_per_year": 50, "sensitised_percent": 95, "max_cycle": 2},
            r"year .50. is out of reach",
        ),
    ],
)
def test_figures_that_cannot_be_used_are_named(cli, write, monkeypatch, changes, message):
    shorten(monkeypatch, slack=1)
    done = cli("advise", write("f.yaml", figures(**changes)))
    assert done.status == 2 and re.search(message, done.err)
    assert [path.name for path in Path().iterdir()] == ["f.yaml"]


def test_further_figures_narrow_the_unknowns_as_people_type_them(write):
    given = {"months_to_surgery": "2,5", "not_proceeding": "30 %", "sensitised_percent": 20}
    given |= {"bridge_donors": "yes", "failed_crossmatches": 12}
    preset, settings = model_of(write("f.yaml", figures(**given)))
    assert (settings.programme.surgery_months, settings.programme.bridge_donors) == (2.5, True)
    assert preset.fit.keys().isdisjoint({"programme.surgery_months", "population.hardest_share"})
    assert [figure.value for figure in preset.figures] == [28, 70, 30, 12]


@pytest.mark.parametrize(
    "assume", ["{population: {arc_density: 0.9}}", "{population.arc_density: 0.9}"]
)
def test_an_assumed_rate_is_not_fitted(write, assume):
    preset, settings = model_of(write("f.yaml", figures(assume=assume)))
    assert settings.population.arc_density == 0.9 and "population.arc_density" not in preset.fit


def test_the_fit_its_check_and_the_trials_all_use_the_programmes_policy(cli, write, monkeypatch):
    shorten(monkeypatch)
    used = set()

    def simulation(settings, policy, *rest):
        used.add(type(policy))
        return Simulation(settings, policy, *rest)

    monkeypatch.setattr("kpd.simulation.run.Simulation", simulation)
    unused = ", ".join(LEVERS.keys() - {"keep_o", "recourse"})
    path = write("f.yaml", figures(already_has="[keep_o]", cannot_use=unused))
    assert (cli("advise", path, "--cores=1").status, used) == (0, {kpd.KeepO})


def test_compare_gives_each_levers_paired_effect_and_each_members(cli, write):
    write("c.yaml", "programme: {periods: 6, initial_pairs: 30, pair_rate: 12}")
    done = cli("compare", "--lever=all", "--config=c.yaml", "--runs=2")
    assert "rematch is left out" in done.err and "| Compatible pairs " in done.out
    write("p.yaml", "programme: {periods: 6, partners: {north: {pair_rate: 9, max_cycle: 2}}}")
    shared = cli("compare", "--config=p.yaml", "--runs=2").out
    assert "Each alone" in shared and "Change in kidneys north" in shared


def test_a_page_of_the_users_own_is_not_replaced_unasked(cli, write):
    write("f.html", "mine")
    assert "did not make this file" in cli("advise", write("f.yaml", figures())).err
    assert Path("f.html").read_text() == "mine"
