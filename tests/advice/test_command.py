"""`kpd advise`, with short runs and few settings, and its page in a browser."""

import contextlib
import io
import json
import re
from functools import partial
from pathlib import Path

import pytest

import kpd
from kpd.advice import programme, runner
from kpd.advice.bundled import LEVERS
from kpd.advice.programme import programme_of, read_figures
from kpd.cli import advise
from kpd.cli.main import main
from kpd.config.layers import changed
from kpd.config.preset import Preset
from kpd.model.records import summarise
from kpd.model.simulation import Simulation
from kpd.people.seeds import Purpose, Seed
from tests.browser import in_browser
from tests.helpers import ROOT

EXAMPLE = (ROOT / "docs/examples/figures.yaml").read_text()
UNUSED = ("more_rounds", "shared_pool", "longer_cycles", "longer_chains", "keep_o")
NAME = """</title><script>window.ran=1</script> & "St. <b>Mary's" {{ 7*7 }}"""


def figures(**changes):
    lines = [line for line in EXAMPLE.splitlines() if line.split(":")[0] not in changes]
    given = [f"{key}: {value}" for key, value in changes.items() if value is not None]
    return "\n".join(lines + given)


def model_of(path):
    return programme_of(read_figures(path, LEVERS), "f.yaml", LEVERS)


def shorten(monkeypatch, settings=3):
    monkeypatch.setattr(programme, "_ROUNDS_IN_A_RUN", (40, 40))
    monkeypatch.setattr(programme, "_WARM_UP", (4, 4))
    monkeypatch.setattr(programme, "Preset", partial(Preset, settings=settings))


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    text = figures(name=json.dumps(NAME), already_has="[recourse]", cannot_use=", ".join(UNUSED))
    (folder / "ours.yaml").write_text(text)
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as out:
        shorten(patch, settings=19)
        patch.chdir(folder)
        assert main(["advise", "ours.yaml", "--json"]) == 0
    assert sorted(path.name for path in folder.iterdir()) == ["ours.html", "ours.yaml"]
    return json.loads(out.getvalue()), folder / "ours.html"


def test_the_json_ranks_every_lever_that_is_open(advised):
    found = advised[0]
    gains = [lever["kidneys_per_year"] for lever in found["levers"]]
    assert gains == sorted(gains, reverse=True) and gains[0] > 0
    assert {lever["id"] for lever in found["levers"]} == LEVERS.keys() - {"recourse", *UNUSED}
    assert [lever["reason"] for lever in found["left_out"]] == [
        "The programme has this already.",
        *["The programme cannot use this."] * len(UNUSED),
    ]


def test_a_gain_and_its_range_are_those_of_plain_runs_in_the_kept_settings(advised, monkeypatch):
    found, page = advised
    shorten(monkeypatch)
    base = model_of(page.with_suffix(".yaml"))[1]
    gains = []
    for number, rates in enumerate(found["kept"]):
        net = []
        for altruist_rate in (base.programme.altruist_rate, 2 * base.programme.altruist_rate):
            settings = changed(base, rates | {"programme.altruist_rate": altruist_rate}, "")
            past = Simulation(settings, kpd.Kpd(), Seed(Purpose.EVALUATION, 0, number)).run()
            record = summarise(past, settings)
            net.append(record["kidneys"] - record["altruists"])
        gains.append((net[1] - net[0]) / 10)  # 40 quarterly rounds
    (lever,) = (each for each in found["levers"] if each["id"] == "twice_altruists")
    # Of 19 values, the least and the most hold nine in ten further ones.
    expected = min(gains), sorted(gains)[9], max(gains)
    assert (lever["low"], lever["kidneys_per_year"], lever["high"]) == pytest.approx(expected)


@pytest.mark.parametrize("width", [1200, 360])
def test_the_page_in_a_browser(advised, width, tmp_path):
    found, page = advised
    seen = in_browser(page, width, tmp_path)
    assert (seen["scripts"], seen["overflow"], seen["outside"], seen["dead_links"]) == (0, 0, 0, 0)
    assert seen["text"].startswith(NAME) and seen["title"].startswith(NAME)
    assert len(seen["dots"]) == len(found["levers"])
    assert seen["dots"] == sorted(seen["dots"], reverse=True) and seen["dots"][0] > seen["dots"][-1]
    assert len(seen["images"]) == len(found["curves"]) and min(seen["images"]) > 0
    assert "not clinical advice" in seen["text"]


def test_an_interrupted_run_resumes_to_the_same_page_on_other_cores(cli, write, monkeypatch):
    shorten(monkeypatch)
    write("f.yaml", figures())
    assert "net kidneys a year" in cli("advise", "f.yaml", "--output=whole.html", "--cores=2").out

    def interrupted(results, count, task):
        for done, result in enumerate(results):
            if task.endswith("trying each lever") and done == 10:
                raise KeyboardInterrupt
            yield result

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(advise, "_progress", interrupted)
        cli("advise", "f.yaml", "--cores=1")
    said = cli("advise", "f.yaml", "--cores=1").err
    assert "resuming" in said and "seeking settings" not in said
    assert Path("f.html").read_bytes() == Path("whole.html").read_bytes()


def test_an_extract_leaves_no_id_or_typing_on_the_page(cli, write, monkeypatch):
    shorten(monkeypatch)
    extract = (ROOT / "docs/examples/extract.csv").read_text()
    write("people.csv", extract)
    done = cli(
        "advise", write("f.yaml", figures(extract="people.csv", transplants_per_year=22)), "--json"
    )
    assert done.status == 0
    text = re.sub(r"<style>.*</style>|<[^>]*>", " ", Path("f.html").read_text(), flags=re.DOTALL)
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
        ({"transplants_per_year": 58, "max_cycle": 2}, "transplants_per_year .58. is out of reach"),
    ],
)
def test_figures_that_cannot_be_used_are_named(cli, write, monkeypatch, changes, message):
    shorten(monkeypatch)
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

    monkeypatch.setattr(runner, "Simulation", simulation)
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
