"""What a user's own code makes a study run again, and the guide that shows her how."""

import ast
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import kpd
from kpd.digests import syntax_digest
from kpd.study.inputs import Inputs
from kpd.study.layout import Layout, workflow_config
from kpd.study.own_code import reachable
from kpd.study.plan import Plan
from tests.helpers import ROOT, small
from tests.study.jobs import run_study

CODE = """from math import exp, log
SCALE = 2
UNUSED = 3
def helper(x): return log(x) * SCALE
def rule(x): return helper(x)
def measure(rows): return exp(UNUSED)
"""


@pytest.mark.parametrize(
    ("start", "old", "new", "counts"),
    [
        ("", "exp(UNUSED)", "exp(UNUSED) + 1", False),
        ("", "UNUSED = 3", "import pandas\nUNUSED = 4  # a comment\n'''A docstring.'''", False),
        ("", "exp, log", "exp, log, sin", False),
        ("", "SCALE = 2", "SCALE = 3", True),
        ("", "log(x) *", "log(x) /", True),
        ("", "from math", "from cmath", True),
        ("", "UNUSED = 3", "UNUSED = print(3)", True),
        ("f = globals()['meas' + 'ure']", "exp(UNUSED)", "1", True),
        ("TABLE.update(a=measure)", "UNUSED = 3", "UNUSED = 4", True),
        ("def __getattr__(name): return 5", "5", "6", True),
        ("@register\ndef other(): return 5", "5", "6", True),
    ],
)
def test_only_the_code_that_a_function_can_reach_counts(start, old, new, counts):
    texts = f"{CODE}{start}", f"{CODE}{start}".replace(old, new)
    before, after = (syntax_digest(reachable(ast.parse(text), "rule")) for text in texts)
    assert (before != after) == counts


def test_all_that_her_code_imports_names_or_declares_is_an_input(cli, monkeypatch):
    files = {
        "rules/mine.py": """import importlib, sys, json
from lib import points
sys.path.append("shared")
importlib.import_module("by" + "name")
KPD_INPUTS = ["beside.csv", "data"]
print("[hello")
def policy(arcs, tables):
    import late
def other():
    import unused
""",
        "rules/lib/points.py": "def f():\n    from . import inner\nKPD_INPUTS = ['more.csv']",
        "rules/lib/inner.py": "import on_path",
        **dict.fromkeys(("path/on_path.py", "shared/byname.py", "shared/late.py"), ""),
        **dict.fromkeys(("rules/beside.csv", "data/a/b.txt", "more.csv", "named.csv"), ""),
    }
    for name, text in (files | {"rules/unused.py": ""}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setenv("PYTHONPATH", "path")
    params = {"tables": [{"first": "named.csv"}, "no file", "x" * 5000]}
    found = Inputs().of_code("rules/mine.py:policy", params)
    assert found.keys() == files.keys() - {"rules/mine.py"} | {"rules/mine.py:policy"}


@pytest.mark.parametrize(
    ("value", "message"), [('["gone.csv"]', "no file or folder gone.csv"), ("NAMES", "write each")]
)
def test_a_bad_declaration_is_refused(cli, write, value, message):
    write("mine.py", f"KPD_INPUTS = {value}\ndef f(arcs): return 1")
    with pytest.raises(kpd.InputError, match=f"mine.py, line 1: KPD_INPUTS: .*{message}"):
        Inputs().of_code("mine.py:f", {})


def test_a_file_in_a_mechanisms_params_renames_its_jobs_and_is_never_written(cli, write):
    write("mine.py", "import kpd\nclass M(kpd.Mechanism):\n    def __init__(self, file): pass")
    Path("results/runs").mkdir(parents=True)
    mechanism = {"rule": "mine.py:M", "params": {"file": "results/runs/x.csv"}}
    config = small(mechanisms__m=mechanism, experiments__x__grids=[{"policies": "KPD"}], only="x")
    layouts = []
    for text in "ab":
        write("results/runs/x.csv", text)
        layouts.append(Layout(config))
    assert layouts[0].plan.jobs.keys().isdisjoint(layouts[1].plan.jobs)
    with pytest.raises(kpd.InputError, match="both read and write"):
        layouts[0].check()


def test_a_bad_update_stops_the_study_before_any_job(cli, write):
    write("mine.py", "import numpy as np\ndef f(x): return 1 + np.log(x)")
    policy = {"rule": "learned", "update": "mine.py:f"}
    config = small(policies__Log=policy, experiments__x__grids=[{"policies": "Log"}], only="x")
    with pytest.raises(kpd.InputError, match=r"^mine.py:f: .*returned -inf for x = 0$"):
        Layout(config).check()


def test_a_measure_in_a_table_with_fixed_columns_is_refused():
    changes = {"measures.gini": "mine.py:gini", "experiments.table_5_1.columns": ["gini"]}
    with pytest.raises(kpd.InputError, match="fixed columns, so it cannot show gini"):
        Plan(kpd.load_config(None, changes | {"only": "table_5_1"}))


GUIDE = (ROOT / "docs/guides/study.md").read_text()
TINY = """programme: {periods: 2, initial_pairs: 20, pair_rate: 10}
learning: {iterations: 1}
evaluation: {runs: 2}
policy_sets: {fixed: [KPD], headline: [], other learned: []}
experiments: {prices: {grids: [{policies: [Myopic], vary: {altruist_weight: [0, -3]}}]}}
"""


def guides_command(file):
    """The guide's command that names a file, at a tiny scale."""
    return [*shlex.split(re.search(rf"\$ (snakemake .*{file}.*)", GUIDE)[1]), "tiny.yaml"]


def guides_config(file):
    command = guides_command(file)
    only = command[command.index("--config") + 1].removeprefix("only=")
    return workflow_config(command[command.index("--configfile") + 1 :], {"only": only}, False)


@pytest.fixture
def guide(cli, write):
    """Save each file that the guide shows, under the name in its first line."""
    for text, name in re.findall(r"(?s)```\w+\n(# (\w+\.\w+)\n.*?)```", GUIDE):
        write(name, text)
    write("tiny.yaml", TINY)


@pytest.mark.slow
def test_the_guides_rule_gets_a_row_and_her_own_rule_plots_its_runs(guide, cli, write):
    assert run_study(cli, guides_config("log.yaml"))["learn"] == 2
    table = pd.read_csv("results/tables/table_5_1.csv").set_index("policy")
    runs = pd.read_csv("results/runs/table_5_1.csv").groupby(["policy", "programme.accounting"])
    assert table.transplants_donor["Log(1)"] == runs.transplants.mean()["Log(1)", "donor"]
    assert table.transplants_paper.isna().tolist() == [False, True]

    write("Snakefile", f"include: {str(ROOT / 'Snakefile')!r}")
    command = [sys.executable, "-m", *guides_command("mine.smk")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.findall(r"Finished jobid: \d+ \(Rule: (\w+)", done.stderr) == ["plot_runs"]
    assert "kpd: making" not in done.stderr
    assert Path("log_runs.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_guides_measure_is_a_column_and_an_edit_to_it_simulates_nothing(guide, cli):
    plain = guides_config("gini.yaml").with_values({"experiments.prices.columns": ["kidneys"]})
    run_study(cli, plain, kinds=[])
    config = guides_config("gini.yaml")
    assert run_study(cli, config) == {"patients": 3, "aggregate": 1}
    table = pd.read_csv("results/tables/prices.csv")
    compared = kpd.compare("KPD", kpd.Myopic(0), kpd.Myopic(-3), config=config, cores=1)
    for column in ("gini", "gini_low", "difference(gini)", "difference(gini)_high"):
        assert table[column].tolist() == pytest.approx(compared[column].tolist()[1:])
    assert "Gini" in Path("results/tables/prices.md").read_text()
    assert pd.read_csv("results/runs/prices.csv").gini[:2].mean() == pytest.approx(table.gini[0])

    learning = Plan(guides_config("log.yaml")).jobs.keys()
    mine = Path("mine.py")
    mine.write_text(mine.read_text().replace("(2 * ", "(4 * "))
    assert run_study(cli, config) == {"aggregate": 1}
    assert pd.read_csv("results/tables/prices.csv").gini[0] == pytest.approx(table.gini[0] / 2)
    assert Plan(guides_config("log.yaml")).jobs.keys() == learning
    mine.write_text(mine.read_text().replace("log1p", "sqrt"))
    kept = Plan(guides_config("log.yaml")).jobs.keys() & learning
    assert {name.split("/")[1] for name in kept} == {"kpd"}


def objective_study():
    matching = {"objective": "mine.py:f", "max_cycle": 3, "max_chain": 2}
    experiment = {"experiments__x__grids": [{"policies": "Myopic"}], "only": "x"}
    return small(matching=matching, programme__periods=2, evaluation__runs=2, **experiment)


def test_a_missing_objective_stops_the_study_before_any_job(cli, write):
    write("mine.py", "def other(exchanges): return exchanges.size")
    with pytest.raises(kpd.InputError, match=r"mine.py:f: the file defines no such function"):
        Layout(objective_study()).check()


@pytest.mark.slow
def test_an_edit_to_an_objective_simulates_again(cli, write):
    has_transplants = []
    for sign in "+-":
        write("mine.py", f"def f(exchanges): return {sign}exchanges.size")
        assert run_study(cli, objective_study())["simulate"]
        has_transplants.append(pd.read_csv("results/runs/x.csv").transplants.any())
    assert has_transplants == [True, False]
