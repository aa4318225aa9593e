"""Forks each job of a local study from one process, which has loaded its modules and kernels.

Loading those takes a second, and a fork next to nothing. Snakemake still starts `kpd step` for
each job, and that command only waits for its fork. The server runs none of a user's code, so
nothing passes from one job to another.
"""

import atexit
import gc
import json
import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from importlib import import_module
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from kpd.cli.job_client import ADDRESS
from kpd.cli.main import THREAD_VARIABLES, run

# The server runs this very package, and leaves the search path as a job would have it.
_SCRIPT = """
import sys
sys.path.insert(0, sys.argv[1])
from kpd.cli.job_server import serve
del sys.path[0]
serve(int(sys.argv[2]))
"""
_KILLED = 128  # a shell reports this plus the number of the signal
_Jobs = dict[socket.socket, BaseProcess]  # by the connection to each one's command


def start_server() -> None:
    """Start a server for the jobs that this process goes on to start. It ends when this does.

    Where that is impossible, or forking is unsafe, each job runs in its own command.
    """
    if sys.platform != "linux":
        return
    until_exit = ExitStack()
    atexit.register(until_exit.close)
    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = until_exit.enter_context(tempfile.TemporaryDirectory(prefix="kpd-"))
        address = str(Path(folder, "jobs"))  # only this user can enter that folder
        listener.bind(address)
        listener.listen()
        package_folder = str(Path(__file__).parents[2])
        server = subprocess.Popen(
            [sys.executable, "-P", "-c", _SCRIPT, package_folder, str(listener.fileno())],
            stdin=subprocess.PIPE,
            pass_fds=[listener.fileno()],
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, "1"),
        )
        until_exit.enter_context(server)
        os.environ[ADDRESS] = address


def _load(stage: str, spec: Path) -> None:
    """Load what a job needs, and no more, so that a study of tables alone compiles nothing."""
    gc.disable()  # nearly all that is loaded lasts
    with suppress(Exception):  # the job will meet the same fault, and log it
        import_module("kpd.cli.step").preload(stage, spec)
    gc.freeze()
    gc.enable()


def _run_job(request: dict[str, Any], streams: list[int]) -> None:
    """Make this fork like the command that asked for it, and run that command."""
    import numpy as np

    for standard, stream in enumerate(streams, 1):
        os.dup2(stream, standard)
    os.chdir(request["folder"])
    os.environ.clear()
    os.environ.update(request["environment"])
    sys.argv = request["arguments"]
    tempfile.tempdir = None
    np.random.seed()  # noqa: NPY002 (a user's code may draw from it, and forks would draw alike)
    run()


def _fork(client: socket.socket) -> BaseProcess:
    streams = socket.recv_fds(client, 1, 2)[1]
    try:
        with client.makefile("rb") as lines:
            request = json.loads(lines.readline())
        stage, spec = request["arguments"][2:4]
        _load(stage, Path(request["folder"], spec))
        job = multiprocessing.get_context("fork").Process(target=_run_job, args=(request, streams))
        job.start()
    finally:
        for stream in streams:
            os.close(stream)
    return job


def _release_ended(jobs: _Jobs, ready: list[Any]) -> None:
    """Report the exit status of each job that has ended, and end each whose command has."""
    for client, job in list(jobs.items()):
        if job.sentinel in ready:
            job.join()
            status = job.exitcode or 0
            with suppress(OSError):
                client.send(bytes([status if status >= 0 else _KILLED - status]))
        elif client in ready:
            job.terminate()
        else:
            continue
        del jobs[client]
        client.close()


def serve(descriptor: int) -> None:
    """Run the jobs that come to a listening socket, until standard input is closed."""
    jobs: _Jobs = {}
    with suppress(KeyboardInterrupt), socket.socket(fileno=descriptor) as listener:
        watched: list[Any] = [sys.stdin, listener]
        while watched or jobs:
            ready = wait([*watched, *jobs, *(job.sentinel for job in jobs.values())])
            _release_ended(jobs, ready)
            if sys.stdin in ready:
                watched = []
            elif listener in ready:
                client = listener.accept()[0]
                try:
                    jobs[client] = _fork(client)
                except (OSError, ValueError):  # the command then runs its own job
                    client.close()
