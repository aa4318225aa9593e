"""A job that the server forks behaves as it does in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from kpd.cli.job_client import ADDRESS
from kpd.study.layout import Layout
from kpd.study.records import result_path
from tests.helpers import ROOT, small

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux"),
]

STUDY = f"""import os
from kpd.cli.job_server import start_server
start_server()
print(os.environ["{ADDRESS}"], flush=True)
input()"""
POLICY = """import os, sys, time, numpy
def policy(arcs):
    is_first = not hasattr(sys, "seen")
    sys.seen = True
    print(os.getpid(), os.getppid(), is_first, numpy.random.rand(), flush=True)
    eval(os.environ["THEN"])
    return 1 + arcs.cpra
"""


@pytest.fixture(scope="module")
def server():
    """The address and the process of a server, which must end with the study that started it."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with psutil.Popen([sys.executable, "-c", STUDY], cwd=ROOT, **pipes) as study:
        address = study.stdout.readline().strip()
        (process,) = study.children()
        yield address, process
        study.communicate("\n")
    assert not process.is_running() and not Path(address).parent.exists()


class Job:
    def __init__(self):
        config = small(
            policies={"Mine": {"rule": "mine.py:policy"}},
            experiments={"mine": {"grids": [{"policies": ["Mine"]}]}},
            only=["mine"],
        )
        layout = Layout(config)
        layout.write_specs()
        (name,) = (name for name, spec in layout.plan.jobs.items() if spec.files)
        self.spec = layout.job_spec(Path(name).name)
        self.record = result_path(layout.results, name)

    def start(self, address, then="0"):
        return subprocess.Popen(
            [sys.executable, ROOT / "kpd/__main__.py", "step", "simulate", self.spec],
            env=os.environ | {ADDRESS: address, "THEN": then},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, address):
        """The job's parent, whether it met no earlier job's state, its draw, and its record."""
        command = self.start(address)
        said, errors = command.communicate()
        assert command.returncode == 0, errors
        _, parent, is_first, draw = said.splitlines()[0].split()
        record = self.record.read_bytes()
        self.record.unlink()
        return int(parent), is_first, draw, record


@pytest.fixture
def job(cli, write):
    write("mine.py", POLICY)
    return Job()


def test_forks_share_no_state_and_write_the_same_record_as_a_job_with_no_server(server, job):
    address, process = server
    runs = job.run(address), job.run(address), job.run(f"{address}-gone")
    parents, are_first, draws, records = zip(*runs, strict=True)
    assert parents == (process.pid, process.pid, os.getpid())
    assert set(are_first) == {"True"} and len(set(draws)) == 3
    assert len(set(records)) == 1


@pytest.mark.parametrize(
    ("then", "status", "message"),
    [("1 / 0", 2, "kpd: error: mine.py, line 6: Zero"), ("os.kill(os.getpid(), 9)", 137, "")],
)
def test_a_failure_reaches_the_jobs_own_command(server, job, then, status, message):
    command = job.start(server[0], then)
    errors = command.communicate()[1]
    assert (command.returncode, job.record.exists()) == (status, False)
    assert message in errors


def test_a_fork_ends_with_its_command(server, job):
    with job.start(server[0], "time.sleep(600)") as command:
        fork = psutil.Process(int(command.stdout.readline().split()[0]))
        command.kill()
    deadline = time.monotonic() + 30
    while fork.status() != psutil.STATUS_ZOMBIE:
        assert time.monotonic() < deadline
        time.sleep(0.02)
