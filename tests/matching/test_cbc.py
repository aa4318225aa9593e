"""CBC as a program: one that fails, is missing, or is running when kpd is ended."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import psutil
import pulp
import pytest

from kpd.errors import SolverError
from kpd.matching import cbc
from kpd.matching.engines import solve
from kpd.matching.graph import Monitor
from tests.helpers import EXAMPLE, ROOT
from tests.matching.test_engines import TRIANGLE


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder, in which nothing may be left."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def script(write, lines):
    path = write("cbc", f"#!/bin/sh\n{lines}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize("engine", ["cbc", "picef"])
@pytest.mark.parametrize(
    ("afterwards", "cause"),
    [
        ("exit 3", "with status 3"),
        ("kill -9 $$", "by signal 9"),
        ("rm round.sol", "missing or cut off"),
        (": > round.sol", "missing or cut off"),
        ("sed '$d' round.sol > part; mv part round.sol", "missing or cut off"),
        ('printf %s "$(cat round.sol)" > part; mv part round.sol', "missing or cut off"),
    ],
)
def test_a_failed_cbc_proves_nothing(monkeypatch, write, scratch, engine, afterwards, cause):
    faulty = script(write, f'"{cbc.cbc_path()}" "$@"\n{afterwards}')
    monkeypatch.setattr(cbc, "cbc_path", lambda: faulty)
    with pytest.raises(SolverError, match=cause):
        solve(TRIANGLE, 3, 0, engine)
    assert list(scratch.iterdir()) == []


def test_a_search_that_stops_without_a_solution_is_no_error():
    model = pulp.LpProblem("ring", pulp.LpMaximize)
    edges = [model.add_variable(f"x{i}", cat=pulp.LpBinary) for i in range(45)]
    model += pulp.lpSum(edges)
    for i in range(45):  # nine rings of five, whose LP is a half on each edge
        model += edges[i] + edges[i - i % 5 + (i + 1) % 5] <= 1
    options = "-maxNodes 0 -heuristics off -cuts off -preprocess off -strong 0"
    assert cbc.run_cbc(model, options.split(), Monitor()) == pulp.LpSolutionNoSolutionFound


def test_an_unusable_temporary_folder_is_one_line(cli, scratch):
    scratch.rmdir()
    done = cli("match", *EXAMPLE, "--engine=picef")
    assert (done.status, done.err.count("\n"), "TMPDIR" in done.err) == (1, 1, True)


def test_a_missing_cbc_is_one_line_with_the_way_out(cli, monkeypatch):
    def fail(*_, **__):
        raise OSError

    monkeypatch.setattr(cbc.subprocess, "run", fail)
    cbc.cbc_path.cache_clear()
    done = cli("match", *EXAMPLE, "--engine=picef")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert all(word in done.err for word in ("install it", "table_5_1", "solver_check.rounds"))


# The first solve is real, so that a simulation gets as far as starting its workers.
WITH_A_SLOW_CBC = """
import multiprocessing, sys
from kpd.cli.main import run
from kpd.matching import cbc
real, slow = cbc.cbc_path(), sys.argv.pop(1)
waits_here = "--cores=2" not in sys.argv
cbc.cbc_path = lambda: slow if waits_here or multiprocessing.parent_process() else real
run()
"""
SIMULATE = ["simulate", "--policy=kpd", "--engine=cbc", "--runs=3", "--config=small.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [["match", *EXAMPLE, "--engine=picef"], [*SIMULATE, "--cores=1"], [*SIMULATE, "--cores=2"]],
    ids=["in a thread", "in the main thread", "in workers"],
)
def test_sigterm_ends_cbc_and_removes_its_files(write, tmp_path, scratch, command):
    write("small.yaml", "programme: {periods: 1, initial_pairs: 40}")
    slow = script(write, "exec sleep 60")
    env = os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(scratch)}
    arguments = [sys.executable, "-c", WITH_A_SLOW_CBC, slow, *command]
    with psutil.Popen(arguments, cwd=tmp_path, env=env, stdout=subprocess.DEVNULL) as parent:
        while not any(is_running(child, "sleep") for child in parent.children(recursive=True)):
            assert parent.poll() is None
            time.sleep(0.05)
        started = parent.children(recursive=True)
        parent.terminate()
    deadline = time.monotonic() + 20
    while any(map(is_running, started)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert parent.returncode == -signal.SIGTERM
    assert (list(filter(is_running, started)), list(scratch.iterdir())) == ([], [])


def is_running(process, name=None):
    try:
        return process.status() != psutil.STATUS_ZOMBIE and name in (None, process.name())
    except psutil.NoSuchProcess:
        return False
