"""Imports point the way that docs/architecture.md says, and the digests follow them."""

import re
import subprocess
import sys

import pytest

import kpd
from kpd import digests
from kpd.study.contents import is_the_papers, products
from kpd.study.plan import Plan
from tests.helpers import EXAMPLE, ROOT

ARCHITECTURE = (ROOT / "docs/architecture.md").read_text()
TABLE = ARCHITECTURE.partition("## The package")[2].partition("\n## ")[0]
LAYERS = re.findall(r"`(\w+)", " ".join(re.findall(r"(?m)^\| (`.*?) \|", TABLE)))
ALL = {"kpd", "exp", "tuned", "values"}
TOOLS = ("kpd.pools", "kpd.replay", "kpd.advice")

PLANNING = tuple(
    f"kpd.study.{name}"
    for name in ("plan", "layout", "cases", "contents", "names", "inputs", "own_code", "publishers")
)


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_no_import_runs_against_the_layers():
    against = [
        (module, other)
        for module in digests.all_modules()
        for other in digests.read_module(module)[1]
        if other.startswith("kpd.") and layer(other) > layer(module)
    ]
    assert against == []
    assert max(map(layer, ["kpd.simulation", "kpd.policies"])) < min(map(layer, TOOLS))


def names_of_jobs(config):
    """Each job's name holds its digest, and so does each of the paper's products."""
    digests.code_digest.cache_clear()
    plan = Plan(config)
    papers = {("publish", p.rule, p.code) for p in products(config, plan) if is_the_papers(p)}
    digests.code_digest.cache_clear()
    return {(*name.split("/", 1), "") for name in plan.jobs} | papers


def rerun_after_editing(monkeypatch, start, changes=None):
    """The stages and rules of the jobs that an edit to all modules named `start`... renames."""
    grids = [{"policies": ["KPD", "Exp(1)", "Ours", "Values"]}]
    config = kpd.Config.model_validate(
        {
            "policies": {
                "KPD": {"rule": "kpd"},
                "Exp(1)": {"rule": "exp(1)"},
                "Values": {"rule": "values"},
                "Ours": {"rule": "tuned", "objective": {"wait": 1}},
            },
            "experiments": {"performance": {"grids": grids}},
        }
    ).with_values(changes or {})
    before = names_of_jobs(config)
    read = digests.read_module
    monkeypatch.setattr(
        digests, "read_module", lambda m: ("", read(m)[1]) if m.startswith(start) else read(m)
    )
    renamed = names_of_jobs(config) - before
    return {f"{stage} {re.match('[a-z]+', name)[0]}" for stage, name, _ in renamed}


@pytest.mark.parametrize("start", [*TOOLS, "kpd.cli", "kpd.matching.cbc", "kpd.matching.ranked"])
def test_an_edit_to_code_that_the_paper_does_not_run_reruns_nothing_of_it(monkeypatch, start):
    assert rerun_after_editing(monkeypatch, start) == set()


@pytest.mark.parametrize(
    ("start", "changes", "expected"),
    [
        ("kpd.matching.colgen.pivot", {}, ALL),
        ("kpd.policies.tuning", {}, {"tuned"}),
        ("kpd.policies.learning", {}, {"exp"}),
        ("kpd.policies.values", {}, {"values"}),
        ("kpd.matching.duals", {}, {"values"}),
        ("kpd.measures.columns", {}, set()),
        ("kpd.io.cells", {}, set()),
        (PLANNING, {}, set()),
        ("kpd.matching.cbc", {"matching.engine": "cbc"}, ALL),
        ("kpd.pools.reader", {"programme.initial_pool": str(EXAMPLE[0])}, ALL),
    ],
)
def test_an_edit_reruns_the_simulations_that_run_it(monkeypatch, start, changes, expected):
    rerun = rerun_after_editing(monkeypatch, start, changes)
    assert {job.split()[1] for job in rerun if job.startswith("simulate")} == expected


_TRACED_JOB = """
import sys
from pathlib import Path
import kpd
from kpd import digests
from kpd.config.policy import PolicySpec
from kpd.study import plan
from kpd.study import specs
from kpd.study.records import Job
from kpd.study.stages import simulate

config = kpd.load_config(None, {"programme.periods": 2, "evaluation.runs": 1} | eval(sys.argv[1]))
settings = config.model_dump(include={"programme", "matching", "evaluation"})
spec = specs.RunSpec(settings=settings, policy=PolicySpec(rule=sys.argv[2]))
plan.code_digest = digests.dependencies
covered = plan.job_code("simulate", config, spec.policy)
called = set()
sys.setprofile(lambda frame, *_: called.add(frame.f_globals.get("__name__") or ""))
simulate.run(spec, Job(Path("results"), "simulate/job"))
sys.setprofile(None)
packages = {name for name in called if hasattr(sys.modules.get(name), "__path__")}
print(sorted(name for name in called - covered - packages if name.startswith("kpd.")))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({}, "kpd"),
        ({"matching.engine": "cbc"}, str(ROOT / "tests/stored/weights-1.csv")),
        ({"matching": {"objective": "uk", "max_cycle": 3, "max_chain": 2}}, "myopic"),
        ({"programme.initial_pool": str(EXAMPLE[0]), "matching.engine": "picef"}, "keep-o"),
    ],
)
def test_a_jobs_digest_covers_every_module_that_it_calls(changes, rule):
    changes = {"programme.initial_pairs": 20, "programme.pair_rate": 5} | changes
    command = [sys.executable, "-c", _TRACED_JOB, repr(changes), rule]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
