"""Fills Numba's cache in one job, while any others wait, so that they do not all compile."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.io.files import write_file
from kpd.policies.myopic import Myopic
from kpd.simulation.records import summarise
from kpd.simulation.run import Case, load_matcher, run_cases
from kpd.study.specs import RunSpec, Spec

_TINY = {"programme.periods": 1, "evaluation.runs": 1}
_RANKED = {"matching.objective": ["score"], "matching.max_cycle": 2, "matching.max_chain": 1}


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        with suppress(ImportError, OSError):  # without locks, each job compiles for itself
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@cache
def load_kernels(*, is_ranked: bool) -> None:
    """Compile or load the kernels of a simulation, by running a tiny one."""
    tiny = changed(Settings(), _TINY | _RANKED if is_ranked else _TINY)
    load_matcher(tiny)
    run_cases([Case(tiny, Myopic())], summarise, quiet=True)


def compile_once(spec: Spec, results: Path) -> None:
    """Compile the kernels that a job needs, unless a job with the same code has done so."""
    is_ranked = isinstance(spec, RunSpec) and bool(spec.settings.matching.objective)
    done = results / "raw" / "compiled" / f"{spec.code}-{'ranked' if is_ranked else 'plain'}"
    if done.exists():
        return
    with _locked(done.with_name("lock")):
        if not done.exists():
            load_kernels(is_ranked=is_ranked)
            write_file(done, "")
