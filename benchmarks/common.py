"""Measured processes, instance folders and the peer's environment."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any, NamedTuple

from tabulate import tabulate

ROOT = Path(__file__).parents[1]
PEER = "kep_solver==4.0.2"


class Process(NamedTuple):
    output: str
    cpu_seconds: float
    peak_mb: float  # of the process or its largest child, such as CBC


# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}", end="")
"""


def run(*command: object) -> Process:
    measured = [sys.executable, "-c", _MEASURE, *map(str, command)]
    done = subprocess.run(measured, stdout=subprocess.PIPE, text=True, cwd=ROOT, check=True)
    output, _, usage = done.stdout.rpartition("\n")
    seconds, peak = map(float, usage.split())
    return Process(output, seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def peer(*arguments: object) -> Process:
    """Run peer.py in an environment of its own: kep_solver is AGPL, and no dependency of ours."""
    home = ROOT / ".venv-peer"
    if not (home / PEER).exists():
        run(sys.executable, "-m", "venv", home)
        run(home / "bin" / "pip", "install", "--quiet", PEER, "pulp<3.4")
        (home / PEER).touch()
    return run(home / "bin" / "python", "-W", "ignore", ROOT / "benchmarks" / "peer.py", *arguments)


def checkout(commit: str, folder: Path) -> Path:
    """Unpack a commit of this repository into a folder of its name."""
    command = ["git", "archive", commit]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def _python_with(tree: Path, *arguments: object) -> list[str]:
    return ["env", f"PYTHONPATH={tree}", sys.executable, "-P", *map(str, arguments)]


def run_with(tree: Path, *arguments: object) -> Process:
    """Run Python with the kpd of a checkout."""
    return run(*_python_with(tree, *arguments))


def start_with(tree: Path, *arguments: object) -> subprocess.Popen[str]:
    """The same, for a script that answers each line of its input."""
    pipe = subprocess.PIPE
    command = _python_with(tree, *arguments)
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, bufsize=1, cwd=ROOT)


def instances(folder: Path) -> dict[str, list[Path]]:
    """The files of each kidney_solver or PrefLib instance in a folder."""
    partners = {".input": ".ndds", ".wmd": ".dat"}
    return {
        path.stem: [p for p in (path, path.with_suffix(partners[path.suffix])) if p.exists()]
        for path in sorted(folder.iterdir())
        if path.suffix in partners
    }


def print_table(rows: list[dict[str, Any]]) -> None:
    print(tabulate(rows, "keys", tablefmt="pipe", floatfmt=".5g"), end="\n\n", flush=True)
