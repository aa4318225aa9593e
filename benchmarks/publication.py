"""The checks before a release, on a fresh clone of HEAD.

The committed records must give the committed tables, a sample of those records must come out the
same when computed again, and the quick study must run from a wheel.
"""

import json
import os
import random
import signal
import subprocess
import sys
import time
from argparse import ArgumentParser
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from benchmarks.common import ROOT, print_table
from kpd.study.records import SUFFIX, result_path, stage_of

MOST_SECONDS = 300
SAMPLE = 20
_WITHOUT_SIMULATION = {"aggregate", "publish"}
_COSTLY = {"check", "fit", "levers", "tune", "validate"}


def _git(folder: Path, *arguments: object) -> str:
    command = ["git", "-C", str(folder), *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def _clone(repository: Path, folder: str) -> Path:
    clone = Path(folder, "clone")
    _git(Path(folder), "clone", "--quiet", repository.resolve(), clone)
    print(f"Checking commit {_git(clone, 'rev-parse', '--short', 'HEAD').strip()}.", flush=True)
    return clone


def _start(code: Path, folder: Path, log: Path, *arguments: object) -> subprocess.Popen[bytes]:
    """Run a Python module in `folder`, with the kpd that lies in `code`."""
    with log.open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(code)},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End a process that `_start` began, with all of its jobs."""
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _failure(name: str, log: Path) -> str:
    return "\n".join([f"{name} failed:", *log.read_text().splitlines()[-20:]])


def _run(code: Path, folder: Path, log: Path, *arguments: object) -> list[str]:
    """Run a module to its end, and return the end of its log if it fails."""
    process = _start(code, folder, log, *arguments)
    try:
        return [_failure(" ".join(map(str, arguments)), log)] if process.wait() else []
    finally:
        _stop(process)


def _passes(faults: list[str]) -> bool:
    for fault in faults:
        print(f"FAILED: {fault}", file=sys.stderr)
    return not faults


def dates_of_results(clone: Path) -> dict[str, int]:
    """Return when each committed table, figure and page was written."""
    names = _git(clone, "ls-files", "-z", "results", ":!results/records").split("\0")[:-1]
    return {name: (clone / name).stat().st_mtime_ns for name in names}


def faults_of_results(clone: Path, before: dict[str, int]) -> list[str]:
    """Name each result that was not written again, or that differs from the commit."""
    after = dates_of_results(clone)
    faults = [f"{name} was not made again" for name in before if after[name] == before[name]]
    for entry in _git(clone, "status", "--porcelain", "-z", "-uall", "results").split("\0")[:-1]:
        cause = "is not committed" if entry.startswith("??") else "differs from the commit"
        faults.append(f"{entry[3:]} {cause}")
    return faults


def _simulating_stages(clone: Path) -> list[str]:
    """Return the stages that have begun to simulate. A job's log is opened at its start."""
    stages = {path.name for path in clone.glob("results/logs/*")}
    return sorted(stages - _WITHOUT_SIMULATION)


def _remake(clone: Path) -> list[str]:
    """Run the workflow, and stop it as soon as it simulates or is out of time."""
    before = dates_of_results(clone)
    log = clone.with_name("snakemake.log")
    start = time.perf_counter()
    process = _start(clone, clone, log, "snakemake", "--cores", 8)
    try:
        while process.poll() is None and not _simulating_stages(clone):
            if time.perf_counter() - start > MOST_SECONDS:
                return [f"the workflow takes over {MOST_SECONDS} s"]
            time.sleep(0.2)
    finally:
        _stop(process)
    stages = _simulating_stages(clone)
    if stages:
        return [f"records are missing, stale or damaged, so jobs began in: {', '.join(stages)}"]
    if process.returncode:
        return [_failure("snakemake", log)]
    print_table([{"committed results": len(before), "seconds": time.perf_counter() - start}])
    return faults_of_results(clone, before)


def _work(spec: Path) -> float:
    """Estimate a job's cost among those of its kind: its rounds to check, or its pairs in a run."""
    content = json.loads(spec.read_text())
    if "samples" in content:
        return sum(sample["rounds"] for sample in content["samples"].values())
    programme = content["settings"]["programme"]
    return programme["pair_rate"] * (programme["warm_up"] + programme["periods"])


def sample_of(specs: dict[str, Path], seed: str) -> list[str]:
    """Choose the smallest job of each costly kind, and draw from the other kinds in turn."""
    names = sorted(specs)
    random.Random(seed).shuffle(names)
    kinds = sorted(set(map(stage_of, names)))
    by_kind = {kind: [name for name in names if stage_of(name) == kind] for kind in kinds}
    chosen = [
        min(by_kind.pop(kind), key=lambda name: _work(specs[name]))
        for kind in kinds
        if kind in _COSTLY
    ]
    while len(chosen) < SAMPLE and any(by_kind.values()):
        chosen += [left.pop() for left in by_kind.values() if left]
    return chosen


def _recompute(clone: Path) -> list[str]:
    """Compute a sample of the records again. The commit's hash is its seed."""
    results = clone / "results"
    records = results / "records"
    files = (path.relative_to(records).as_posix() for path in records.rglob(f"*{SUFFIX}"))
    names = sorted(file.removesuffix(SUFFIX) for file in files)
    specs = {name: results / "raw/specs" / f"{name}.json" for name in names}
    unused = [name for name in names if not specs[name].exists()]
    if unused:
        return [f"the study does not use the record {name}; prune it" for name in unused]
    chosen = sample_of(specs, _git(clone, "rev-parse", "HEAD"))
    if len(chosen) < SAMPLE:
        return [f"a sample needs {SAMPLE} records, and only {len(chosen)} can be drawn"]
    faults = []
    for name in chosen:
        path = result_path(results, name)
        committed = path.read_bytes()
        path.unlink()
        start = time.perf_counter()
        step = "kpd", "step", specs[name], "--cores", os.cpu_count() or 1
        found = _run(clone, clone, clone.with_name("step.log"), *step)
        if not found and path.read_bytes() != committed:
            found = [f"the record {name} differs when it is computed again"]
        path.write_bytes(committed)  # later jobs may read it
        verdict = "FAILED" if found else "same"
        print(f"{time.perf_counter() - start:7.1f} s  {verdict:<6}  {name}", flush=True)
        faults += found
    return faults


def published(repository: Path) -> bool:
    """A fresh clone remakes its results from its records, and a sample of those from nothing."""
    start = time.perf_counter()
    with TemporaryDirectory() as folder:
        clone = _clone(repository, folder)
        faults = _remake(clone) or _recompute(clone)
    print(f"The check took {time.perf_counter() - start:.0f} s.")
    return _passes(faults)


def wheel(repository: Path) -> bool:
    """The quick study, in an empty folder, from a wheel that is built in a fresh clone."""
    with TemporaryDirectory() as folder:
        clone = _clone(repository, folder)
        site, empty, log = (Path(folder, name) for name in ("site", "empty", "log"))
        empty.mkdir()
        faults = _run(clone, clone, log, "hatchling", "build", "-t", "wheel", "-d", folder)
        if faults:
            return _passes(faults)
        (built,) = Path(folder).glob("*.whl")
        with ZipFile(built) as files:
            files.extractall(site)
        start = time.perf_counter()
        faults = _run(site, empty, log, "kpd", "study", "--preset", "quick")
        print(f"The quick study took {time.perf_counter() - start:.0f} s.")
        if not faults and str(site / "kpd/bundled/Snakefile") not in log.read_text():
            faults.append("the study did not use the wheel's workflow")
        if not faults and not (empty / "results/quick/report.html").exists():
            faults.append("the study made no report")
    return _passes(faults)


if __name__ == "__main__":
    checks = {"published": published, "wheel": wheel}
    parser = ArgumentParser(prog="python -m benchmarks.publication", description=__doc__)
    parser.add_argument("repository", nargs="?", type=Path, default=ROOT)
    parser.add_argument("--only", choices=checks)
    args = parser.parse_args()
    passed = [check(args.repository) for name, check in checks.items() if args.only in (None, name)]
    sys.exit(0 if all(passed) else 1)
