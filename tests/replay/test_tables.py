"""A replay's tables: its waits, its intervals, its classes of patients, and its files."""

import json
import shutil
import subprocess
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import kpd
from kpd.replay.classes import field_classes
from tests.replay.test_replay import EXAMPLE, FILES, TODAY

pytestmark = pytest.mark.filterwarnings("ignore")
MONTH = 365.25 / 12

# 1 and 2 swap at the first round, and 3 and 4 at the second, after a long wait. 5 dies, 6 waits
# until the record ends, and 7 registers on that day.
PEOPLE = """donor,recipient,registered,left,outcome,recipient age,donor age
D1,R1,2020-01-01,2020-03-10,exchange,50,50
D2,R2,2020-02-01,2020-03-10,exchange,50,50
D3,R3,2018-01-01,,waiting,20,50
D4,R4,2020-04-01,2020-11-01,withdrawn,50,50
D5,R5,2020-01-01,2020-05-01,died,50,50
D6,R6,2020-06-01,,waiting,50,50
D7,R7,2021-01-01,,waiting,50,50
"""
ARRIVALS = ["2020-01-01", "2020-02-01", "2018-01-01", "2020-04-01", "2020-01-01", "2020-06-01"]


@pytest.fixture
def by_hand(cli, write):
    write("h.csv", PEOPLE)
    write("a.csv", "donor,recipient\nD1,R2\nD2,R1\nD3,R4\nD4,R3\n")
    write("r.csv", "date\n2020-03-01\n2020-07-01\n")

    def replay(*flags):
        today = "--max-cycle=2", "--max-chain=2", "--runs=3", "--cores=1"
        done = cli("replay", "h.csv", "a.csv", "--rounds=r.csv", *today, *flags)
        assert done.status == 0, done.err
        return done

    return replay


def months(*ends):
    """The waits of the first patients, if they end on these dates."""
    spans = zip(map(date.fromisoformat, ARRIVALS), map(date.fromisoformat, ends), strict=False)
    return np.array([(end - start).days / MONTH for start, end in spans])


def test_the_waits_are_those_worked_out_by_hand(by_hand):
    by_hand("--versus=Yearly: every=12", "--output=t.csv", "--patients=p.csv", "--by=age")
    rows = pd.read_csv("t.csv").set_index(["patients", "variant"]).loc["All"]
    rest = "2020-05-01", "2021-01-01"
    real = months("2020-03-10", "2020-03-10", "2021-01-01", "2020-11-01", *rest)
    today = months("2020-03-01", "2020-03-01", "2020-07-01", "2020-07-01", *rest)
    yearly = months("2020-03-01", "2020-03-01", "2021-01-01", "2020-11-01", *rest)
    assert [*rows["wait_all"]] == pytest.approx([w.sum() / 7 for w in (real, today, yearly)])
    of_recipients = [real[:2].mean(), today[:4].mean(), yearly[:2].mean()]
    assert [*rows["wait_recipients"]] == pytest.approx(of_recipients)
    changes = rows.loc["Yearly"]
    assert changes["difference(wait_recipients)"] < 0 < changes["difference(wait_all)"]
    patients = pd.read_csv("p.csv")
    assert [*patients["registered"]][:6] == ARRIVALS
    assert [*patients["Yearly: change in chance"]] == [0, 0, -1, -1, 0, 0, 0]
    assert [*patients["Yearly: change in wait"]] == pytest.approx([*yearly - today, 0], abs=1e-4)


def test_a_plain_replay_lists_only_the_cases_and_takes_a_repeated_variant_once(by_hand):
    by_hand("--versus=every=12", "--versus=every=12", "--patients=p.csv")
    header, *rows = Path("p.csv").read_text().splitlines()
    assert (header, rows[2]) == ("recipient,outcome,Today's rules,every=12", "R3,waiting,1.0,0.0")


def test_waits_end_with_the_last_period_that_is_replayed(by_hand, write):
    found = by_hand("--config", write("c.yaml", "programme: {periods: 1}"), "--json")
    waits = months(*["2020-03-01"] * 2, *["2020-07-01"] * 2, "2020-05-01", "2020-07-01")
    replayed = json.loads(found.out)["measures"]["All"]["wait_all"]["value"]
    assert replayed == pytest.approx(waits.mean())


def test_the_interval_is_students_for_the_paired_runs(cli):
    flags = "--versus=max_cycle=3", "--output=t.csv"
    assert cli("replay", *FILES, *TODAY, *flags).status == 0
    row = pd.read_csv("t.csv").set_index(["variant", "patients"]).loc["max_cycle=3", "All"]

    def transplants(cap):
        stated = {"population.history": EXAMPLE, "programme.surgery_months": 2}
        stated |= {"matching": {"max_cycle": cap, "max_chain": 2}, "evaluation.runs": 10}
        runs = kpd.simulate("myopic", kpd.load_config(None, stated))
        return np.array([run["transplants"] for run in runs])

    changes = transplants(3) - transplants(2)
    low, high = stats.ttest_1samp(changes, 0).confidence_interval()
    assert row["difference(transplants)"] == pytest.approx(changes.mean())
    width = row["difference(transplants)_high"] - row["difference(transplants)_low"]
    assert width == pytest.approx(high - low, rel=0.05)
    ends = [row[f"range(difference(transplants))_{end}"] for end in ("low", "high")]
    assert ends == [changes.min(), changes.max()]


@pytest.mark.parametrize("suffix", ["md", "tex", "csv"])
def test_every_format_keeps_the_caveats_and_names_nobody(by_hand, suffix):
    by_hand("--versus=Yearly: every=12", f"--output=t.{suffix}")
    written = Path(f"t.{suffix}").read_text()
    for caveat in (
        "more transplants than happened",
        "only Monte Carlo error for these people",
        "stands for every=12",
        "long waiters get no transplant",
        "Warning: h.csv: it does not give everyone's blood group",
    ):
        assert caveat in written
    assert "R3" not in written


def test_a_file_begins_with_the_result_and_ends_with_the_check(by_hand):
    by_hand("--versus=Yearly: every=12", "--by=age", "--output=t.md")
    written = Path("t.md").read_text()
    first = written.partition("\n")[0]
    assert "“Yearly” would have given 2.0 fewer transplants than today's 4.0" in first
    assert "a change of 50.0%" in first and "in which 2 really happened" in first
    assert written.index("| All ") < written.index("**The replay of") < written.index("Warning:")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_whatever_the_name(by_hand, write):
    by_hand(r"--versus=[50% & \input{x}_#1 <= $2]: every=12", "--by=Age", "--output=t.tex")
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\setlength\textwidth{160mm}"
    write("page.tex", start + r"\begin{document}\input{t}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout


def test_a_name_is_no_formula_in_a_spreadsheet(by_hand):
    by_hand("--versus==1+1: every=12", "--output=t.csv", "--patients=p.csv")
    assert "'=1+1" in {*pd.read_csv("t.csv")["variant"]} & {*pd.read_csv("p.csv")}


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--versus=Today's rules: max_cycle=3", "is used twice"),
        ("--versus=outcome: max_cycle=3", "is used twice"),
        ("--by=height", "no field height; it has patient."),
        ("--output=t.pdf", "must end in .md or .tex or .csv"),
    ],
)
def test_a_wrong_flag_is_refused_before_any_result(cli, flag, cause):
    done = cli("replay", *FILES, *TODAY, flag)
    assert (done.status, done.out) == (2, "") and cause in done.err


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        (
            [*range(20, 61), np.nan],
            {"under 30": 10, "30 to under 40": 10, "40 to under 50": 10, "50 or more": 11}
            | {"(not given)": 1},
        ),
        ([0] * 90 + [*range(1, 11)], {"under 1": 90, "1 or more": 10}),
        ([1, 0, 1], {"0": 1, "1": 2}),
        (
            np.array(["Leeds"] * 4 + ["LEEDS ", "Ravi's", np.nan], object),
            {"Leeds": 5, "(all others)": 1, "(not given)": 1},
        ),
    ],
)
def test_everyone_is_in_one_class_of_a_field(values, sizes):
    classes = field_classes("patient.site", np.asarray(values))
    assert {name.removeprefix("Site: "): among.sum() for name, among in classes.items()} == sizes
    assert (sum(classes.values()) == 1).all()


def test_a_limit_shows_who_loses_by_its_fields_and_in_the_configs_measures(by_hand, write):
    write("mine.py", "def waiting(patients):\n    return (patients.outcome == 'waiting').sum()\n")
    write("c.yaml", "measures: {gap: donor.age - patient.age, queue: 'mine.py:waiting'}")
    versus = "--versus=Gap of 15: limits=donor.age - patient.age <= 15"
    done = by_hand("--config=c.yaml", versus, "--output=t.csv", "--patients=p.csv")
    rows = pd.read_csv("t.csv").set_index(["variant", "patients"]).loc["Gap of 15"]
    lost = {"All": -2, "Age: 20": -1, "Age: 50": -1, "Own donor's age: 50": -2}
    assert rows["difference(transplants)"].to_dict() == lost
    assert (rows["gap"]["All"], rows["difference(gap)"]["All"]) == (0, -30 / 4)
    assert rows["difference(queue)"]["All"] == 2
    assert "Gap is the mean of donor.age - patient.age" in done.out
    losers = pd.read_csv("p.csv").query("`Gap of 15: change in chance` < 0")
    assert losers[["recipient", "patient.age"]].to_numpy().tolist() == [["R3", 20], ["R4", 50]]


def test_rules_that_give_no_transplant_have_no_recipients_wait(by_hand, write):
    write("c.yaml", "measures: {gap: donor.age - patient.age}")
    flags = "--config=c.yaml", "--versus=limits=donor.age < 18", "--runs=1"
    (other,) = json.loads(by_hand(*flags, "--json", "--output=t.tex").out)["variants"]
    found = other["measures"]["All"]
    assert found["wait_recipients"] == found["gap"] == {"value": None, "margin": None}
    assert found["difference(transplants)"] == {"value": -4, "margin": None}


def test_a_scenario_changes_one_parameter_and_keeps_the_others(by_hand, write):
    write("mine.py", "def weigh(arcs, gain=0, cost=0):\n    return gain - cost\n")
    policies = "policies: {Mine: {rule: 'mine.py:weigh', params: {gain: 3, cost: 2}}}"
    write("c.yaml", policies + "\nscenarios: {Half the gain: {params.gain: 0.5x}}")
    done = by_hand("--config=c.yaml", "--policy=Mine", "--versus=Half the gain", "--json")
    (other,) = json.loads(done.out)["variants"]
    assert (other["name"], other["difference"]["value"]) == ("Half the gain", -4)


def test_a_warning_from_the_runs_is_kept_once_on_any_number_of_cores(by_hand, write):
    write("h.csv", PEOPLE.replace("waiting,20,50", "waiting,20,"))
    for cores in (1, 2):
        done = by_hand("--versus=limits=donor.age < 60", f"--cores={cores}", f"--output={cores}.md")
        assert done.err.count("is undecided") == 1
    assert Path("1.md").read_text().count("is undecided") == 1
    assert Path("1.md").read_text() == Path("2.md").read_text()
