"""Processes and caches."""

import csv
import inspect
import itertools
import os
import subprocess
import sys
import time
import zipfile
from pathlib import Path
from unittest.mock import mock_open

import psutil
import pytest

import kpd
from kpd import digests, parallel
from tests.helpers import ROOT, small


class Tiring:
    calls = 0

    def __call__(self, arcs):
        self.calls += 1
        return 1.0 * (self.calls <= 10)


def tiring_function():
    calls = []
    return lambda arcs: calls.append(0) or 1.0 * (len(calls) <= 10)


@pytest.mark.parametrize("cores", [1, 2])
def test_each_run_gets_its_own_copy_of_a_policy(write, cores):
    file = write("mine.py", "seen = []\ndef f(arcs): return seen.append(0) or len(seen) <= 10")
    policies = ["myopic", Tiring(), tiring_function(), f"{file}:f"]
    table = kpd.compare(policies, small(evaluation__runs=3), cores=cores)
    assert table["difference(kidneys)"].tolist() == [0] * 4


@pytest.mark.slow
def test_spawned_workers_give_the_same_table(write):
    script = """import multiprocessing, kpd
from tests.helpers import small
multiprocessing.set_start_method("spawn")
print(kpd.compare("kpd", lambda a: 1 + a.cpra, config=small(), runs=3, cores=2).to_csv())"""
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, write("script.py", script)]
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    table = kpd.compare("kpd", lambda a: 1 + a.cpra, config=small(), runs=3, cores=1)
    assert (done.stdout.strip(), "one core" in done.stderr) == (table.to_csv().strip(), False)


def test_a_progress_bar_fixes_no_start_method_and_starts_no_thread():
    script = """import multiprocessing, threading
from kpd.parallel import progress_bar
for _ in progress_bar(range(1)):
    print(multiprocessing.get_start_method(allow_none=True), threading.active_count())"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT) == b"None 1\n"


def test_a_containers_quota_limits_the_cores(monkeypatch):
    quota = "/sys/fs/cgroup/cpu.max"
    with monkeypatch.context() as patch:
        context = "loky.backend.context"
        patch.setattr(f"{context}.open", mock_open(read_data="100000 100000"), raising=False)
        patch.setattr("os.cpu_count", lambda: 64)
        patch.setattr("os.path.exists", lambda path: path == quota)
        cores = parallel.all_cores()
    assert cores == 1


def test_a_digest_of_code_is_the_same_in_every_version_of_python(monkeypatch, write):
    # The value was seen under Python 3.11 and 3.14, whose syntax trees of this code differ.
    code = write("code.py", 'def f(x, *, y=None):\n    "Words."\n    return g(f"{x:>{y}} a", 0)\n')
    monkeypatch.setattr(digests, "_source", lambda module: code)
    assert digests.read_module.__wrapped__("code")[0] == "d342d325e197d083"


@pytest.mark.slow
def test_workers_end_with_their_parent():
    command = [sys.executable, "-m", "kpd", "compare", "kpd", "--runs=5000", "--cores=2"]
    with psutil.Popen(command, cwd=ROOT) as parent:
        while len(workers := parent.children()) < 2:
            assert parent.poll() is None
            time.sleep(0.05)
        parent.terminate()
    alive = psutil.wait_procs(workers, timeout=20)[1]
    assert [worker for worker in alive if worker.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.slow
def test_kernels_follow_their_constants_and_survive_a_cut_off_cache(write, tmp_path):
    code = "from kpd.jit import kernel\nfrom numbers_ import N\n@kernel\ndef f(): return N\n"
    write("kernels.py", code)

    def answer():
        command = [sys.executable, "-B", "-c", "import kernels; print(kernels.f())"]
        env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return int(subprocess.check_output(command, cwd=tmp_path, env=env))

    for number in (1, 2):
        write("numbers_.py", f"N = {number}")
        assert answer() == number
    files = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb[ic]")}
    assert answer() == 2
    assert files == {path: path.stat().st_mtime_ns for path in files} != {}
    for suffix in ("nbc", "nbi"):
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(path.read_bytes()[:100])
        assert answer() == 2


def test_ids_stay_text_under_any_delimiter_and_in_a_workbook(cli, write):
    people = write("p.csv", 'donor,recipient\na;=1+1,P_x0041_\n"b;""@x",Q\n')
    arcs = write("a.csv", 'donor,recipient\na;=1+1,Q\n"b;""@x",P_x0041_\n')
    assert {cli("match", people, arcs, f"--output=r.{s}").status for s in ("csv", "xlsx")} == {0}
    for delimiter in ",;":
        rows = csv.reader(Path("r.csv").read_text().splitlines(), delimiter=delimiter)
        assert [c for c in itertools.chain(*rows) if c.startswith(("=", "@"))] == []
    with zipfile.ZipFile("r.xlsx") as book:
        assert any(b">P_x005F_x0041_<" in book.read(name) for name in book.namelist())


def test_snakemake_still_has_the_private_part_that_the_workflow_sets():
    from snakemake.scheduling.job_scheduler import JobScheduler

    choosing = inspect.getsource(JobScheduler.job_selector)
    assert "if self.job_rate_limiter is None" in choosing
