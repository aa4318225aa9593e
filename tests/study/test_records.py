"""The records that a study commits, and its table of runs."""

import json
import lzma
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kpd
from kpd.io.files import read_record, write_file
from kpd.study.layout import Layout
from kpd.study.plan import Plan
from kpd.study.records import by_column, is_whole, result_path, runs_of, write_result
from tests.helpers import ROOT, small
from tests.study.jobs import run_study

NUMBERS = st.one_of(st.none(), st.integers(), st.floats(allow_nan=False))
VALUES = st.recursive(
    NUMBERS,
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("ab"), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=100, database=None)
@given(st.lists(VALUES, min_size=1, max_size=3))
def test_runs_of_any_shape_come_back_from_their_columns(values):
    runs = [{"value": value} for value in values]
    assert runs_of({"version": 2, "count": len(runs), "runs": by_column(runs)}) == runs


def test_the_runs_of_a_version_1_record_open():
    record = read_record(ROOT / "tests/stored/runs-1.json")
    assert [run["rounds"] for run in runs_of(record)] == [2, 2]


def edited(data):
    return lzma.compress(lzma.decompress(data).replace(b"17", b"18"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-9],
        lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:],
        lambda data: lzma.compress(b"{}"),
        edited,
    ],
)
def test_a_damaged_record_is_not_whole(tmp_path, damage):
    write_result(tmp_path, "bound/a", {"bounds": [17]})
    assert is_whole(tmp_path, "bound/a")
    path = result_path(tmp_path, "bound/a")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_whole(tmp_path, "bound/a")


def test_a_record_under_another_jobs_name_is_not_whole(tmp_path):
    write_result(tmp_path, "bound/a", {"bounds": [17]})
    result_path(tmp_path, "bound/a").rename(result_path(tmp_path, "bound/b"))
    assert not is_whole(tmp_path, "bound/b")


def test_a_path_says_the_policy_the_setting_and_the_seed():
    grid = {"policies": ["Exp(1)"], "seeds": 2, "vary": {"matching.max_chain": [5, 10]}}
    grid["vary"]["learning.average"] = [False, True]
    plan = Plan(kpd.load_config(None, {"experiments.x.grids": [grid], "only": "x"}))
    assert {
        "learn/exp-1+W~-1.5/paper/seed~0-",
        "simulate/exp-1+W~-1.5/max_chain~10/seed~1-",
        "simulate/exp-1+W~-1.5/average~true/seed~0-",
        "simulate/kpd/max_chain~10/",
    } <= {name[:-16] for name in plan.jobs}


def sweep(**changes):
    grid = {"policies": ["=Odd", "KPD"], "seeds": 2, "vary": {"matching.max_chain": [1, 3]}}
    named = {"policies": {"=Odd": {"rule": "lin(1)", "altruist_weight": -2}}, "only": "x"}
    few = {"programme__periods": 2, "evaluation__runs": 2, "learning__iterations": 1}
    return small(experiments__x__grids=[grid], **named | few | changes)


@pytest.mark.slow
def test_a_record_states_its_case_and_the_csv_has_a_row_for_each_run(cli):
    config = sweep(learning__replicate=4)
    run_study(cli, config, kinds=["runs"])
    (path,) = Path("results/records").glob("simulate/lin*/max_chain~3*/seed~5-*")
    case = json.loads(lzma.decompress(path.read_bytes()))["case"]
    assert (case["policy"]["altruist_weight"], case["learning_seed"]) == (-2, 5)
    assert case["settings"]["matching"]["max_chain"] == 3 and "tuning" not in case["settings"]

    runs = pd.read_csv("results/runs/x.csv").fillna({"learning_seed": -1})
    keys = ["policy", "altruist_weight", "matching.max_chain", "learning_seed", "run"]
    assert (list(runs)[:5], len(runs), len(runs.drop_duplicates(keys))) == (keys, 12, 12)
    rows = runs[(runs.learning_seed == 5) & (runs["matching.max_chain"] == 3)]
    assert set(rows.policy) == {"'=Odd"}
    changes = {"matching.max_chain": 3, "learning.replicate": 5}
    records = pd.DataFrame(kpd.simulate("=Odd", config.with_values(changes)))
    for column in ("transplants", "kidneys", "wait_all", "wait_recipients"):
        assert rows[column].tolist() == pytest.approx(records[column].tolist())
    assert rows["final_pool.97-100"].tolist() == [pool[-1] for pool in records.final_pool]


def test_a_tables_warning_is_passed_on(cli):
    layout = Layout(sweep())
    assert layout.table_warnings() == []
    write_file("results/tables/x.tex", "% Packages\n% Warning: x is too wide\n")
    assert layout.table_warnings() == ["x is too wide"]


def test_pruning_removes_only_whole_records_that_are_not_needed(cli):
    layout = Layout(sweep(only=[], experiments=dict.fromkeys(kpd.load_config().experiments)))
    needed = next(iter(layout.plan.jobs))
    for name in (needed, "simulate/kpd/old/1"):
        write_result(layout.results, name, {"count": 0})
    Path("results/records/mine.json.xz").write_bytes(lzma.compress(b"{}"))
    layout.prune()
    left = {path for path in Path("results").rglob("*") if path.is_file()}
    assert left == {result_path(layout.results, needed), Path("results/records/mine.json.xz")}
