"""A history as a source of people, and `kpd replay`."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest

import kpd
from benchmarks.records import simulation, write_history
from kpd.advice.advise import Request
from kpd.advice.bundled import LEVERS
from kpd.people.seeds import Purpose, Seed
from kpd.policies.python_file import FilePolicy
from kpd.replay.source import draw_stays
from kpd.simulation.model import Simulation
from kpd.simulation.sources import source_of
from kpd.study.layout import workflow_config
from kpd.study.plan import Plan
from tests.helpers import ROOT, small, transplanted

pytestmark = pytest.mark.filterwarnings("ignore")
EXAMPLE = {
    key: str(ROOT / f"docs/examples/history{end}.csv")
    for key, end in {"file": "", "arcs": "-arcs", "rounds": "-rounds"}.items()
}
FILES = EXAMPLE["file"], EXAMPLE["arcs"], "--rounds", EXAMPLE["rounds"]
TODAY = "--max-cycle=2", "--max-chain=2", "--surgery-months=2", "--runs=10", "--cores=1"

# 1 and 2 swap, on the day that 2 registers. 3, 4 and 5 are a cycle of three. 6 dies on the day of
# the round at which 7 could swap with them. The altruist can reach 8, 9 and 10 in turn.
BY_HAND = """donor,recipient,registered,left,outcome
D1,R1,2019-06-01,2020-02-20,exchange
D2,R2,2020-01-15,2020-02-20,exchange
D3,R3,2020-02-01,2020-10-01,died
D4,R4,2020-02-01,,waiting
D5,R5,2020-03-01,2021-01-01,withdrawn
D6,R6,2020-01-01,2020-04-20,died
D7,R7,2020-01-16,,waiting
D8,R8,2020-05-01,2021-03-01,exchange
D9,R9,2020-05-01,2021-03-01,exchange
D10,R10,2020-05-01,,waiting
A,,2021-01-01,2021-03-01,exchange
"""
ARCS = "D1,R2 D2,R1 D3,R4 D4,R5 D5,R3 D6,R7 D7,R6 A,R8 D8,R9 D9,R10"


@pytest.fixture
def by_hand(write):
    def files(table=BY_HAND, arcs=ARCS):
        rounds = write("r.csv", "date\n2020-01-15\n2020-04-20\n2021-02-01\n")
        listed = write("a.csv", "\n".join(["donor,recipient", *arcs.split(), ""]))
        return write("h.csv", table), listed, "--rounds", rounds

    return files


@pytest.fixture
def replay(cli):
    def run(*arguments):
        done = cli("replay", *arguments, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run


def config(**changes):
    changes = {name.replace("__", "."): value for name, value in changes.items()}
    return kpd.load_config(None, {"population.history": EXAMPLE, "evaluation.runs": 3} | changes)


@pytest.mark.parametrize(("cycle", "chain", "total"), [(2, 2, 4), (3, 2, 7), (4, 3, 8), (2, 0, 2)])
def test_the_totals_are_those_worked_out_by_hand(replay, by_hand, cycle, chain, total):
    found = replay(*by_hand(), f"--max-cycle={cycle}", f"--max-chain={chain}", "--runs=5")
    assert (found["low"], found["high"], found["actual_transplants"]) == (total, total, 4)


def test_it_checks_itself_by_year_and_says_who_gains(replay, by_hand):
    found = replay(*by_hand(), *TODAY[:2], "--versus", "max_cycle=3,max_chain=1", "--runs=5")
    assert [(row["of"], row["actual"], row["value"]) for row in found["check"]] == [
        ("2020", 2, 2),
        ("2021", 2, 2),
    ]
    (other,) = found["variants"]
    assert (other["difference"]["value"], other["gain"], other["lose"]) == (2, 3, 1)


def test_other_rules_can_set_a_policys_parameter(replay, by_hand, tmp_path):
    policy = tmp_path / "policy.py"
    policy.write_text("def weigh(arcs, each=1):\n    return each\n")
    versus = f"--versus=policy={policy}:weigh,params.each=-1"
    (other,) = replay(*by_hand(), *TODAY[:2], versus, "--runs=2")["variants"]
    assert other["difference"]["value"] == -4


@pytest.mark.parametrize(
    ("dates", "total"),
    [("2020-01-01,,", 6), ("2021-02-02,,", 4), ("2020-01-01,2020-04-01,withdrawn", 4)],
)
def test_a_second_donor_gives_only_between_their_own_dates(replay, by_hand, dates, total):
    files = by_hand(BY_HAND + f"D7b,R7,{dates}\n", ARCS + " D7b,R4 D4,R7")
    table = files[0].read_text().replace("D4,R4,2020-02-01", "D4,R4,2020-04-02")
    files[0].write_text(table)
    assert replay(*files, *TODAY[:2], "--runs=2")["transplants"] == total


def test_a_simulated_record_replays_to_its_own_total(replay, tmp_path):
    """With so few arcs there is no tie, so the replay must make the same exchanges."""
    settings = small(population__arc_density=0.06, programme__departure_probability=0.2)
    log = simulation(settings, 0).run()
    files = write_history(log, tmp_path)
    found = replay(files["file"], files["arcs"], "--rounds", files["rounds"], "--runs=5")
    assert found["low"] <= transplanted(log).sum() == found["actual_transplants"] <= found["high"]
    assert all(row["low"] <= row["actual"] <= row["high"] for row in found["check"])


def test_stays_follow_the_kaplan_meier_estimate():
    # Of four, one leaves at 1, one is censored at 2, one leaves at 3 and one is censored at 4.
    known = np.tile([1.0, 2, 3, 4], 5000)
    streams = np.linspace(0, 1, 1000, endpoint=False)

    def shares(at_least):
        beyond = np.full(len(streams), at_least)
        stays = draw_stays(known, known % 2 == 1, beyond, streams, np.random.default_rng(0))
        return [np.mean(stays == stay) for stay in (1, 3, np.inf)]

    assert shares(0) == pytest.approx([1 / 4, 3 / 8, 3 / 8], abs=0.02)
    assert shares(1) == pytest.approx([0, 1 / 2, 1 / 2], abs=0.02)
    assert shares(3) == [0, 0, 1]


def test_a_dynamic_files_absences_and_failures_hold(replay, write):
    def total(away=(), failing=(), departure=3):
        donors = {
            n: {"sources": [n], "matches": [{"recipient": 3 - n, "score": 1}]} for n in (1, 2)
        }
        first = {"arrival": 0, "departure": departure, "temporary_departures": away}
        recipients = {1: first, 2: {"arrival": 1, "departure": 5, "temporary_departures": []}}
        content = {"data": donors, "recipients": recipients, "failing_transplants": failing}
        found = replay(write("k.json", json.dumps(content)), "--runs=2")
        assert found["actual_transplants"] is None
        return found["transplants"]

    assert [total(), total(away=[1]), total(departure=2)] == [2, 2, 2]
    assert [total(away=[1, 2]), total(departure=1)] == [0, 0]
    assert total(failing=[{"donor": "2", "recipient": "1"}]) == 0


def test_a_rate_of_refusal_is_offered_and_fitted(replay):
    plain = replay(*FILES, *TODAY)
    fitted = replay(*FILES, *TODAY, "--fit-refusals")
    assert plain["transplants"] > plain["actual_transplants"] + 2
    assert "--fit-refusals" in plain["verdict"] and "fitted" in fitted["verdict"]
    assert fitted["transplants"] == pytest.approx(fitted["actual_transplants"], abs=0.7)


def test_only_the_table_of_patients_names_anyone(cli):
    done = cli("replay", *FILES, *TODAY, "--lever=all", "--plot=p.svg", "--patients=p.csv")
    assert done.status == 0 and "Share a pool" in done.out
    assert not re.search(r"\b[DR]\d+\b", done.out + done.err)
    assert "abo_incompatible is left out" in done.err and "invalid" not in done.err
    rows = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert rows[0]["recipient"] == "R1" and Path("p.svg").exists()
    total = re.search(r"All +\d+ +([\d.]+)", done.out)[1]
    assert sum(float(row["Today's rules"]) for row in rows) == pytest.approx(float(total))


@pytest.mark.slow
def test_the_config_takes_the_historys_size_and_the_other_commands_follow(replay, write):
    settings = config(matching={"max_cycle": 2, "max_chain": 2}, programme__surgery_months=2)
    assert (settings.programme.periods, round(settings.programme.period_months)) == (12, 4)
    table = kpd.compare("myopic", "keep-o", settings, columns=["transplants"], cores=1)
    assert table["transplants"]["myopic"] == replay(*FILES, *TODAY, "--runs=3")["transplants"]
    grid = {"policies": "KPD", "vary": {"programme.altruist_rate": ["own", "2x"]}}
    study = {"population.history": EXAMPLE, "experiments.mine.grids": [grid], "only": "mine"}
    cases = Plan(workflow_config([], study, False)).cases["mine"]
    altruists = [sum(r["altruists"] for r in kpd.simulate("kpd", c.settings)) for c in cases]
    assert altruists[1] / altruists[0] == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("programme.departure_probability", 0.5),
        ("programme.pair_rate", 1),
        ("programme.periods", 13),
        ("programme.period_months", 3),
        ("programme.abo_incompatible_share", 0.5),
        ("population.hardest_share", 0.3),
    ],
)
def test_a_setting_that_a_history_overrules_is_refused(key, value):
    with pytest.raises(kpd.InputError, match=f"{key} cannot go with population.history"):
        config(**{key: value})


def test_what_a_history_lacks_is_never_made_up(cli, by_hand):
    gone = "D11,R11,2018-01-01,2018-02-01,died\n"
    files = by_hand(BY_HAND + gone)
    left_out = cli("replay", *files, "--lever=twice_altruists", "--runs=2")
    assert "twice_altruists is left out. It adds people" in left_out.err
    for flag, message in {
        "--versus=altruist_rate=5": "It adds people",
        "--policy=keep-o": "needs everyone's blood group",
        "--versus=failure_by_cpra=0.2": "every patient's cPRA",
        "--versus=max_cycle=5": "today's rules already",
    }.items():
        done = cli("replay", *files, flag, "--runs=2", "--cores=1")
        assert done.status == 2 and message in done.err


def test_a_policy_cannot_use_a_field_that_the_history_lacks(by_hand, tmp_path):
    file, arcs, _, rounds = map(str, by_hand())
    settings = config(population__history={"file": file, "arcs": arcs, "rounds": rounds})
    with pytest.raises(kpd.InputError, match="lacks: recipient cpra"):
        kpd.simulate(lambda arcs: 1 + arcs.cpra, settings)

    policy = tmp_path / "policy.py"
    policy.write_text("def weigh(arcs):\n    return 1 + arcs.cpra\n")
    with pytest.raises(kpd.InputError, match="lacks: recipient cpra"):
        kpd.simulate(FilePolicy(str(policy), "weigh", {}, 0), settings)


def test_the_annual_figures_are_those_counted_by_hand(by_hand):
    file, arcs, _, rounds = map(str, by_hand())
    history = {"file": file, "arcs": arcs, "rounds": rounds}
    given = {"history": history, "max_cycle": 2, "max_chain": 2, "altruists_per_year": 3}
    request = Request(given)
    figures = request.figures
    years = 383 / 365.25  # from the first round to the last
    assert figures.rounds_per_year == round(2 / years, 1)
    assert figures.new_pairs_per_year == round(7 / years, 1)
    assert figures.transplants_per_year == round(2 / years, 1)
    assert (figures.pool_size, figures.altruists_per_year) == ((4 + 5) / 2, 3)
    assert request.setup.population.history is None  # it has no blood groups to copy


@pytest.mark.parametrize("arcs", [EXAMPLE["arcs"], None])
def test_advice_draws_the_historys_own_patients(arcs):
    request = Request({"history": EXAMPLE | {"arcs": arcs}, "max_cycle": 2, "max_chain": 2})
    setup = request.setup
    source = source_of(setup)
    cohort = Simulation(setup, kpd.Kpd(), Seed(Purpose.EVALUATION, 0), source).run().cohort
    assert cohort.pairs > 500
    assert set(cohort.first_cpra) == set(source.history.pool.patients.fields["cpra"])
    assert bool(LEVERS["abo_incompatible"].obstacle(setup)) == bool(arcs)
    assert not LEVERS["shared_pool"].obstacle(setup)


def test_the_virtual_crossmatch_gives_the_arcs(cli, replay, write):
    extract = ROOT / "docs/examples/extract.csv"
    header, *lines = extract.read_text().splitlines()
    rows = [f"{header},Registered,Left", *(f"{line},2020-01-15," for line in lines), ""]
    files = write("x.csv", "\n".join(rows)), "--rounds", write("r.csv", "2020-02-15\n")
    flags = "--virtual-crossmatch", "--max-cycle=3", "--max-chain=2"
    found = replay(*files, *flags, "--lever=abo_incompatible", "--runs=2")
    best = json.loads(cli("match", extract, *flags, "--json").out)["transplants"]
    assert found["transplants"] == best < found["variants"][0]["transplants"]


def test_a_fit_says_how_many_are_lost_and_what_rests_on_it(cli):
    flags = "--fit-refusals", "--lever=rematch", "--versus=max_chain=3", "--surgery-months=0"
    done = cli("replay", *FILES, *TODAY[:2], *flags, "--runs=3", "--cores=1", "--json")
    found = json.loads(done.out)
    chance = found["failure_probability"]
    assert chance + 0.03 < found["lost_share"] < 1 - (1 - chance) ** 2 + 0.1
    assert f"{found['lost_share']:.0%} of the chosen transplants are lost" in found["verdict"]
    assert "result of 'Test, then match again' rests on that" in done.err


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("kpd_points.zero_mismatch=1000", "does not give these points"),
        ("max_cycle=3,paediatric=1", "does not give these points"),
        ("params.keep_o=1", "does not give these points"),
        ("policy=myopic,sensitised=1", "does not give these points"),
        ("kpd_points: {further_fields: [city], zero_mismatch: 1}", "does not give these points"),
        ("bridge_reneging=0.5", "without bridge donors"),
        ("rematch_rounds=2", "without failures"),
        ("learning.iterations=3", "not learned"),
        ("other_living_donor_share=0.5", "net kidneys"),
        ("tables.digits=4", "no effect on a run"),
        ("kpd_points: {zero_mismatch: 1000}", "does not give these points"),
        ("matching: {max_cycle: 2}", "today's rules already"),
    ],
)
def test_other_rules_that_can_have_no_effect_are_refused(cli, write, change, reason):
    versus = change if "=" in change else write("other.yaml", change)
    done = cli("replay", *FILES, *TODAY, "--policy=kpd", "--versus", versus)
    assert done.status == 2 and reason in done.err


def test_other_rules_that_turn_out_to_change_nothing_are_told(cli, by_hand):
    done = cli("replay", *by_hand(), "--max-cycle=4", "--versus=max_cycle=9", "--runs=2")
    assert "max_cycle=9: every run has exactly today's transplants" in done.err


def test_copies_come_and_go_at_the_historys_rates():
    dated = config().programme
    copied = config(population__history=EXAMPLE | {"copies": True}).programme
    assert copied == dated and 0 < copied.departure_probability < 0.5 and copied.pair_rate < 10
    stated = {"programme.period_months": 2 * dated.period_months, "programme.altruist_rate": 7}
    longer = config(population__history=EXAMPLE | {"copies": True}, **stated).programme
    assert (longer.pair_rate, longer.altruist_rate) == (pytest.approx(2 * dated.pair_rate), 7)
    stays = 1 - dated.departure_probability
    assert longer.departure_probability == pytest.approx(1 - stays**2)
