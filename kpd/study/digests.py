"""Fingerprints of all that decides a result: values, files, source code and packages."""

import ast
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from kpd.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_MODEL = ("model/*.py", "matching/*.py", "jit.py", "rules.py", "runs.py", "study/steps.py")
_STAGES = {
    "model": (_MODEL, ("numpy", "numba", "pulp", "rustworkx", "scipy")),
    "updates": (("learning/updates.py",), ()),
    "tuning": (("learning/tuning.py", "learning/features.py"), ("cmaes",)),
    "readers": (("formats/*.py",), ()),
    "aggregate": (("study/aggregate.py", "analysis/summaries.py"), ()),
    "render": (("report/*.py", "analysis/*.py", "formats/weights.py"), ("matplotlib", "pandas")),
}


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def file_digest(path: str | Path) -> str:
    try:
        with Path(path).expanduser().open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None


def file_digests(results: Path, files: Iterable[str]) -> dict[str, str]:
    return {name: file_digest(results / name) for name in files if (results / name).is_file()}


def _code(path: Path) -> str:
    """A module without its comments, docstrings and layout, which decide nothing."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.dump(tree)


@cache
def code_digest(stage: str) -> str:
    patterns, packages = _STAGES[stage]
    code = [_code(path) for pattern in patterns for path in sorted(_PACKAGE.glob(pattern))]
    return digest([code, [metadata.version(name) for name in packages]])
