"""A researcher's own policy, from the command line to a table."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import kpd
from kpd.cli.progress import show
from kpd.measures.waiting import share_transplanted
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE, history, small

SMALL = "programme: {periods: 6, initial_pairs: 30, departure_probability: 0.1}\n"
MINE = "def patience(arcs, bonus=1):\n    return 1 + bonus * arcs.waited\n"


def test_a_policy_sees_the_round_and_the_waits():
    seen = []
    past = history(small(), lambda arcs: seen.append(arcs) or 0)
    assert [arcs.period for arcs in seen] == [*range(10)]
    last = seen[-1]
    arrival = past.cohort.arrival[np.array(last.patients.ids)[last.patient_index]]
    assert np.array_equal(last.waited, 4 * (9 - arrival))
    assert len(last.patients.ids) == (past.cohort.arrival[: past.cohort.pairs] <= 9).sum()
    points = small(kpd_points__waiting_as_dialysis=True).kpd_points
    assert np.array_equal(kpd.Kpd(points=points)(last) - kpd.Kpd()(last), last.waited)


def test_a_file_is_the_same_policy_as_its_function(cli, write):
    write("mine.py", MINE)
    flags = "--runs=2", "--config", write("c.yaml", SMALL), "--json"
    done = cli("simulate", "--policy=mine.py:patience", "--param=bonus=0.5", *flags)
    config = kpd.load_config("c.yaml", {"evaluation.runs": 2})
    runs = kpd.simulate(lambda arcs: 1 + 0.5 * arcs.waited, config)
    assert [run["by_type"] for run in json.loads(done.out)["runs"]] == [r["by_type"] for r in runs]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def f(arcs):\n    return arcs.cprA\n", "mine.py, line 2: AttributeError"),
        ("\ndef f(arcs)\n", "mine.py, line 2: SyntaxError"),
        ("import absent\n", "mine.py, line 1: ModuleNotFoundError"),
        ("def g(arcs): ...\n", "mine.py:f: the file defines no such function"),
        ("def f(arcs): return [1, 2]\n", "mine.py:f: a policy must return one finite weight"),
    ],
)
def test_an_error_in_the_file_names_its_line(cli, write, code, message):
    write("mine.py", code)
    done = cli("match", *EXAMPLE, "--policy=mine.py:f")
    assert (done.status, message in done.err) == (2, True)


def test_editing_the_file_or_its_helper_renames_only_its_jobs(cli, write):
    grid = {"policies": ["KPD", "Mine"], "vary": {"params.bonus": [1, 2]}}
    changes = {"policies.Mine": {"rule": "mine.py:patience"}, "experiments.x.grids": [grid]}
    plans = []
    for mine, helper in (("", ""), ("helper.x = 1", ""), ("helper.x = 1", "y = 2")):
        write("mine.py", f"import helper\n{MINE}{mine}")
        write("helper.py", helper)
        plans.append(Plan(kpd.load_config(None, changes | {"only": "x"})))
    assert [case.policy.params for case in plans[0].cases["x"]] == [{}, {"bonus": 1}, {"bonus": 2}]
    for before, after in (plans[:2], plans[1:]):
        new = sorted(path[:11] for path in after.jobs.keys() - before.jobs.keys())
        assert new == ["aggregate/x", "simulate/mi", "simulate/mi"]


def test_compare_is_paired_and_the_same_on_any_cores():
    config, policies = small(evaluation__runs=6), {"KPD": "kpd", "Mine": lambda a: 1 + a.cpra}
    table = kpd.compare(policies, config, cores=2)
    pd.testing.assert_frame_equal(table, kpd.compare(policies, config=config, cores=1))
    mine, theirs = (kpd.simulate(policy, config) for policy in (policies["Mine"], kpd.Kpd()))
    gains = [a["kidneys"] - b["kidneys"] for a, b in zip(mine, theirs, strict=True)]
    row, margin = table.loc["Mine"], 2.5706 * np.std(gains, ddof=1) / 6**0.5
    assert row["difference(kidneys)"] == pytest.approx(np.mean(gains))
    assert row["difference(kidneys)_high"] - np.mean(gains) == pytest.approx(margin, rel=0.06)


def test_patient_rows_add_up_to_the_records(cli, write):
    flags = "--runs=3", "--config", write("c.yaml", SMALL), "--json", "--patients=p.csv"
    runs = json.loads(cli("simulate", "--policy=kpd", *flags).out)["runs"]
    rows = pd.read_csv("p.csv")
    assert len(rows) == len(
        kpd.patients(kpd.Kpd(), kpd.load_config("c.yaml", {"evaluation.runs": 3}))
    )
    for run, (_, own) in zip(runs, rows.groupby("run"), strict=True):
        counts = run["transplants"], sum(run["departed"]), sum(run["final_pool"])
        assert tuple(own.outcome.value_counts()[["transplanted", "departed", "waiting"]]) == counts
        assert np.sum(run["spells"], (0, 2)).tolist() == [*counts]
        assert own.wait_months.sum() == run["wait_total"]


def test_the_curve_worked_out_by_hand():
    # Of ten, in the first period 2 are transplanted, 1 departs, and 3 are not seen again.
    # So 7 in 10 go on, as the other 4 show: in the second period 1 is transplanted and 1 departs.
    spells = [[0, 2, 1, 0], [0, 1, 1, 0], [5, 3, 2, 0]]
    expected = [0, 0.2, 0.2 + 0.7 / 4, np.nan]
    assert share_transplanted(spells) == pytest.approx(expected, nan_ok=True)


def test_each_row_takes_the_most_alike_reference():
    grid = {"policies": ["KPD", "Myopic"], "vary": {"programme.round_months": [1, 4]}}

    def references(against):
        changes = {"experiments.x": {"grids": [grid], "against": against}, "only": "x"}
        return [case.reference for case in Plan(kpd.load_config(None, changes)).cases["x"]]

    assert references({"programme.round_months": "4"}) == [1, 1, 3, 3]
    assert references("Myopic") == [2, 3, 2, 3]
    assert references({"policy": "KPD", "programme.round_months": 4}) == [1] * 4
    with pytest.raises(kpd.InputError, match="no row has"):
        references("Nobody")


PEOPLE = "donor,recipient\na,=1+1\nb,007\nc,spare\nd,far\ne,alone\n"
ARCS = "donor,recipient,score\na,007,5\nb,=1+1,5\na,spare,1\nc,=1+1,1\nc,far,1\n"


@pytest.fixture
def files(write):
    return write("p.csv", PEOPLE), write("a.csv", ARCS)


def test_the_outputs_keep_ids_as_text_and_give_reasons(cli, files):
    assert {cli("match", *files, "--output", name).status for name in ("r.xlsx", "r.csv")} == {0}
    rows = [*openpyxl.load_workbook("r.xlsx").active.rows][1:]
    assert {(row[0].value, row[0].data_type, row[-1].value) for row in rows} == {
        ("=1+1", "s", None),
        ("007", "s", None),
        ("spare", "s", "outweighed"),
        ("far", "s", "on no cycle or chain within the caps"),
        ("alone", "s", "no compatible donor"),
    }
    assert "'=1+1" in [row[0] for row in csv.reader(Path("r.csv").read_text().splitlines())]
    assert cli("match", *files, "--output", files[0]).status == 2


@pytest.mark.parametrize("objective", ["score", "transplants,score"])
@pytest.mark.parametrize("ruling", ["--force a spare", "--forbid b =1+1", "--withdraw 007"])
def test_a_ruling_has_its_cost(cli, files, objective, ruling):
    found = json.loads(
        cli("match", *files, "--json", "--objective", objective, *ruling.split()).out
    )
    assert (found["objective"], found["bound"], found["optimal"]) == (2, 2, True)
    assert [*found["cost"].values()] == [0, 8]


@pytest.mark.parametrize(
    ("ruling", "cause"),
    [
        ("--force c far", "no matching within the caps"),
        ("--force b spare", "no arc"),
        ("--force a spare --force a 007", "clashes"),
        ("--withdraw nobody", "no recipient or donor"),
    ],
)
def test_an_impossible_ruling_is_refused(cli, files, ruling, cause):
    done = cli("match", *files, *ruling.split())
    assert (done.status, cause in done.err) == (2, True)


def test_the_bar_hides_the_jobs_and_keeps_an_error(capsys):
    start = ["simulate_policy   2\n", "total   2\n", "Execute 2 jobs...\n", "rule x:\n"]
    done = ["Finished jobid: 1 (Rule: simulate_policy)\n"]
    assert show([*start, *done * 2, "kpd: done; report\n"]) == ["kpd: done; report\n"]
    assert "100%" in capsys.readouterr().err
    idle = ["kpd: making r.md\n", "banner\n", "Nothing to be done.\n"]
    assert show(idle) == ["kpd: up to date; start with r.md\n"]
    assert show([*start, "Error in rule x:\n"]) == ["Error in rule x:\n"]


def test_policies_go_by_name_and_results_print_briefly():
    config = small(evaluation__runs=2)
    runs = kpd.simulate("KPD with penalty", config)
    assert runs == kpd.simulate(kpd.Kpd(-150), config)
    assert kpd.patients("kpd", config).equals(kpd.patients(kpd.Kpd(), config))
    pool = kpd.generate(60, 3)
    assert kpd.match(pool, "kpd").objective == kpd.match(pool, kpd.Kpd()).objective
    shown = [runs, config, pool, pool.arcs, kpd.match(pool), kpd.Kpd()]
    assert max(len(repr(each)) for each in shown) < 250


def test_two_configs_are_compared_in_paired_runs():
    configs = {"A": small(evaluation__runs=4)}
    configs["B"] = small(evaluation__runs=4, matching__max_cycle=2)
    table = kpd.compare("kpd", "myopic", config=configs, cores=1)
    before, after = (
        sum(run["kidneys"] for run in kpd.simulate("myopic", config)) for config in configs.values()
    )
    assert table.loc[("B", "myopic"), "difference(kidneys)"] == pytest.approx((after - before) / 4)
    with pytest.raises(kpd.InputError, match="B: the runs are paired"):
        kpd.compare(config=configs | {"B": small(seed=2)})
