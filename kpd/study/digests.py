"""Fingerprints of all that decides a result: values, files, source code and packages."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from kpd.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_DISTRIBUTIONS = {"yaml": "pyyaml", "markdown_it": "markdown-it-py"}
_NO_EFFECT = {"kpd", "tqdm", "cloudpickle", "loky", "psutil", *sys.stdlib_module_names}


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


def _source(module: str) -> Path | None:
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    found = (path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file())
    return next(found, None) if module.startswith("kpd.") else None


def _plain(node: object) -> object:
    """A syntax tree without its empty parts, since each version of Python has others of those."""
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, ast.AST):
        return repr(node)
    parts = {name: _plain(part) for name, part in ast.iter_fields(node) if part not in (None, [])}
    return [type(node).__name__, parts]


@cache
def read_module(module: str) -> tuple[str, frozenset[str]]:
    """A digest of a module's code without comments and docstrings, and all that it imports."""
    path = _source(module)
    imports = set()
    assert path
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        elif isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            imports |= {name if _source(name) else str(node.module) for name in names}
    return digest(_plain(tree)), frozenset(imports)


@cache
def code_digest(stage: str, reads_files: bool = True) -> str:
    """Of all that a stage imports, also within functions, with the versions of other packages.

    A job that reads no user's file does not depend on the readers.
    """
    found = dict[str, str]()
    waiting = [f"kpd.study.stages.{stage}"]
    while waiting:
        module = waiting.pop()
        package = module.partition(".")[0]
        if module in found or (module.startswith("kpd.formats") and not reads_files):
            continue
        if module == "kpd.report.whole":  # its template is code too
            found["template"] = file_digest(_PACKAGE / "report" / "whole.html.j2")
        if _source(module):
            found[module], imports = read_module(module)
            waiting += imports
        elif package not in _NO_EFFECT and package not in found:
            found[package] = metadata.version(_DISTRIBUTIONS.get(package, package))
    return digest(sorted(found.items()))
