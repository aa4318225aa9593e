"""The workflow itself, on a tiny config in a copy of the checkout."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from collections import Counter

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.slow

ODD = "50% & more_#1"
TABLE = "results/tables/sweep.md"


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        self.config = {
            "version": 2,
            "programme": {"periods": 3, "initial_pairs": 30},
            "learning": {"iterations": 2},
            "evaluation": {"runs": 3},
            "policies": {"KPD": {"rule": "kpd"}, ODD: {"rule": "exp(1)", "altruist_weight": -1}},
            "experiments": {
                "sweep": {"grids": [{"policies": [ODD], "vary": {"matching.max_chain": [5]}}]}
            },
        }
        self.edit()

    def edit(self, **sections):
        """Write the config, with these sections in place of the usual ones."""
        (self.folder / "config.yaml").write_text(json.dumps(self.config | sections))

    def start(self, *options, cores=2):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", f"--cores={cores}", *options],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, *options, cores=2):
        """How many jobs of each rule ran."""
        process = self.start(*options, cores=cores)
        self.log = process.communicate()[0]
        assert process.returncode == 0, self.log
        return Counter(re.findall(r"Finished jobid: \d+ \(Rule: (\w+)\)", self.log))

    def published(self):
        files = (p for p in (self.folder / "results").rglob("*") if p.is_file())
        kept = (p for p in files if not {"raw", "logs"} & set(p.relative_to(self.folder).parts))
        return {str(p.relative_to(self.folder)): p.read_bytes() for p in kept}

    def forget(self):
        """Leave only what git would keep."""
        for name in (".snakemake", "results/raw", "results/runs", "results/logs"):
            shutil.rmtree(self.folder / name)


def simulated(jobs):
    return jobs["learn_weights"], jobs["simulate_policy"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first") / "a checkout"
    for name in ("kpd", "workflow", "envs", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    checkout = Checkout(folder)
    assert simulated(checkout.run()) == (1, 2)
    return checkout


@pytest.fixture
def study(finished, tmp_path):
    shutil.copytree(finished.folder, tmp_path / "a checkout")
    return Checkout(tmp_path / "a checkout")


def test_a_second_run_does_nothing(study):
    assert study.run() == {}
    assert r"50% \& more\_\#1" in study.published()[TABLE].decode()


def test_a_model_edit_reruns_all_and_undoing_it_reruns_nothing(study):
    before = study.published()
    (study.folder / "more.yaml").write_text("programme: {pair_rate: 20}")
    assert simulated(study.run(TABLE, "--configfile", "more.yaml")) == (1, 2)
    assert study.published()[TABLE] != before[TABLE]
    assert simulated(study.run(TABLE)) == (0, 0)
    assert before.items() < study.published().items()  # the other records are kept too


def test_an_edit_to_the_source_reruns_all_but_a_docstring_or_another_product_nothing(study):
    source = study.folder / "kpd/simulation/patients.py"
    source.write_text(source.read_text() + '"""A docstring."""  # and a comment\n')
    assert study.run() == {}
    for product in ("replay", "advice", "pools"):
        for path in (study.folder / "kpd" / product).rglob("*.py"):
            path.write_text(path.read_text() + "EDITED = True\n")
    assert study.run("paper") == {}
    before = study.published()
    source.write_text(source.read_text().replace("(last + 1 - arrival)", "(last + 2 - arrival)"))
    assert simulated(study.run(TABLE)) == (1, 2)
    assert study.published()[TABLE] != before[TABLE]


def test_no_table_survives_an_edit_in_a_fresh_clone(study):
    study.forget()
    study.edit(seed=2)
    before = study.published()
    assert simulated(study.run(TABLE)) == (1, 2)
    assert study.published()[TABLE] != before[TABLE]


def test_a_replaced_table_is_remade_and_a_dropped_one_removed_only_when_asked(study):
    before = study.published()
    (study.folder / TABLE).write_text("from another commit")
    (study.folder / "results/tables/mine.md").write_text("mine")
    study.run(TABLE)
    assert study.published()[TABLE] == before[TABLE]
    study.edit(experiments={"other": study.config["experiments"]["sweep"]})
    study.run()
    assert TABLE in study.published()
    assert f"removed {TABLE}" in study.start("prune").communicate()[0]
    assert TABLE not in study.published()
    assert study.published()["results/tables/mine.md"] == b"mine"


def test_an_input_among_the_results_is_never_written_or_removed(study):
    (weights,) = (name for name in study.published() if name.endswith("more-1.csv"))
    policies = study.config["policies"] | {"File": {"rule": weights}}
    mine = {"mine": {"grids": [{"policies": ["File"]}]}}
    study.edit(policies=policies, experiments=study.config["experiments"] | mine)
    assert "both read and write" in study.start().communicate()[0]
    study.edit(policies=policies, experiments=mine)
    study.run("prune")
    assert weights in study.published()
    assert TABLE not in study.published()


def test_one_core_after_a_kill_gives_the_same_bytes_as_two(study):
    before = study.published()
    study.forget()
    shutil.rmtree(study.folder / "results")
    process = study.start(cores=1)
    while not (done := list(study.folder.glob("results/records/simulate/*/*/*.xz"))):
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    study.run("--unlock")
    jobs = study.run("--rerun-incomplete", cores=1)
    assert (jobs["learn_weights"], jobs["table_sweep"], len(done)) == (0, 1, 1)
    assert study.published() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("programme={pair_rate: -1}", "programme.pair_rate"),
        ("programme={initial_pool: Snakefile}", "programme.initial_pool: Snakefile"),
        ("results_dir=mine", "mine/report.md: kpd did not make this file"),
    ],
)
def test_bad_input_stops_the_study_before_any_job(study, options, message):
    (study.folder / "mine").mkdir()
    (study.folder / "mine/report.md").write_text("mine")
    process = study.start("--config", options)
    log = process.communicate()[0]
    assert (process.returncode, "Traceback" in log, "Job stats" in log) == (2, False, False)
    assert message in log
    assert (study.folder / "mine/report.md").read_text() == "mine"


def test_the_wheel_carries_the_workflow(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    (work := tmp_path / "work").mkdir()
    target = "results/quick/tables/kpd_points.md"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "kpd",
            "study",
            "--preset=quick",
            "--config",
            "tables.digits=1",
            target,
        ],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert str(tmp_path / "site/kpd/bundled/Snakefile") in done.stdout + done.stderr
    assert "| O to O" in (work / target).read_text()


def test_only_one_experiment_leaves_the_rest(study):
    before = study.published()
    study.edit(
        experiments=study.config["experiments"] | {"new": {"grids": [{"policies": ["KPD"]}]}},
        seed=3,
    )
    assert simulated(study.run("--config", "only=new")) == (0, 1)
    assert before.items() < study.published().items()


def test_the_target_paper_makes_the_papers_part_alone_with_cbc(study):
    shutil.rmtree(study.folder / "results")
    grid = {"policies": ["KPD"], "vary": {"matching.engine": ["cbc"]}}
    table = {"table_5_1": {"layout": "paper", "grids": [grid]}}
    study.edit(experiments=study.config["experiments"] | table)
    assert simulated(study.run("paper")) == (0, 1)
    made = study.published()
    assert "results/tables/table_5_1.tex" in made
    assert "| KPD " in made["results/replication.md"].decode().split("## Table 5.1")[1]
    assert TABLE not in made and "results/report.md" not in made


def test_cbc_checks_the_study_and_catches_a_wrong_matcher(study):
    study.edit(solver_check={"rounds": 3})
    assert study.run()["check_with_cbc"] == 1
    assert study.published()["results/tables/solver_check.csv"].endswith(b"All,3,0,3,3,0,0,0\n")
    source = study.folder / "kpd/simulation/rounds.py"
    source.write_text(source.read_text().replace("solve(graph, *caps,", "solve(graph, 2, 0,"))
    last_lines = study.start().communicate()[0].splitlines()[-5:]
    assert any("kpd: error: CBC beats our bound" in line for line in last_lines)


def test_a_file_dated_in_the_future_loses_nothing_and_hides_no_edit(study):
    before = study.published()
    for path in (study.folder / "results").rglob("*"):
        os.utime(path, (time.time() + 86_400,) * 2)
    study.edit(tables={"digits": 4})
    assert simulated(study.run()) == (0, 0)
    assert study.published().keys() == before.keys()
    assert study.published()[TABLE] != before[TABLE]


def test_snakemakes_report_works_after_only(study):
    study.forget()
    study.run("--config", "only=sweep")
    study.run("--report", "all.html", "--config", "only=sweep")
    assert "sweep.md" in (study.folder / "all.html").read_text()


def test_a_fresh_clone_makes_again_only_a_damaged_record_whatever_the_dates(study):
    before = study.published()
    study.forget()
    for age, path in enumerate(sorted(study.folder.glob("results/**/*"))):  # weights before runs
        os.utime(path, (time.time() - 60 * age,) * 2)
    (record,) = study.folder.glob("results/records/simulate/kpd/*/*")
    record.write_bytes(record.read_bytes()[:-20])
    (study.folder / TABLE).write_text("from another commit")
    assert simulated(study.run()) == (0, 1)
    assert "reusing 2 of 3 jobs from results/records, and remaking 1" in study.log
    assert study.published() == before


def test_a_dry_run_tells_what_would_run_and_writes_nothing(study):
    study.forget()
    before = set(study.folder.glob("results/**/*"))
    grid = {"policies": [ODD], "vary": {"matching.max_chain": [5, 1]}}
    study.edit(experiments={"sweep": {"grids": [grid]}})
    study.run("--dry-run")
    jobs = {name: int(count) for name, count in re.findall(r"(?m)^(\w+) +(\d+)$", study.log)}
    assert (simulated(jobs), jobs["table_sweep"]) == ((1, 2), 1)  # KPD is run to compare with
    assert set(study.folder.glob("results/**/*")) == before
    profile = re.search(r"Using workflow specific profile (.+) for", study.log)[1]
    assert "scheduler: greedy" in (study.folder / profile / "config.yaml").read_text()
    assert not (ROOT / "profiles").is_symlink()


def test_a_rerun_of_an_ancient_input_hides_no_stale_table(study):
    """A crash can leave a finished record marked incomplete, which forces its job as this does."""
    before = study.published()
    study.edit(tables={"digits": 4})
    assert simulated(study.run(TABLE, "--forcerun", "learn_weights")) == (1, 0)
    assert {name for name, data in study.published().items() if data != before[name]} == {
        TABLE,
        TABLE.replace(".md", ".tex"),
    }


def test_as_a_module_the_study_takes_the_config_that_it_is_given(tmp_path):
    (example,) = re.findall(
        r"(?s)```python\n(module .*?)```", (ROOT / "docs/workflow.md").read_text()
    )
    example = example.replace("path/to/kpd", str(ROOT))
    (tmp_path / "Snakefile").write_text(
        f"{example}print(study.config['evaluation']['runs'], 'runs')"
    )
    project = Checkout(tmp_path)
    project.edit(unrelated="the config.yaml of another workflow")
    project.run("--dry-run")
    assert "\n10 runs\n" in project.log and "/runs~10/" in project.log
    assert re.findall(r"rule (table_\w+)", project.log) == ["table_prices"]
