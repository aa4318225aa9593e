"""The files of a user's own that a job reads, and their digests.

An input is a file, or FILE.py:NAME for as much of a file as that function or class can run.
"""

import ast
import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from kpd.config.policy import PolicySpec
from kpd.config.settings import Settings
from kpd.digests import file_digest, syntax_digest
from kpd.errors import InputError
from kpd.io.guard import expand_home
from kpd.study.own_code import own_modules, reachable
from kpd.user_code import python_rule

DECLARATION = "KPD_INPUTS"
"""A list of this name in a user's module names further files or folders that her code reads."""


def file_of(name: str) -> Path:
    """Return the file that holds an input."""
    parts = python_rule(name)
    return expand_home(parts[0] if parts else name)


def _syntax(path: Path) -> ast.Module | None:
    if path.suffix.lower() != ".py":
        return None
    try:
        return ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return None  # whatever loads it will say why


def input_digest(name: str) -> str:
    """Return an input's digest. In Python, comments and docstrings do not count."""
    tree = _syntax(file_of(name))
    if tree is None:
        return file_digest(file_of(name))
    parts = python_rule(name)
    return syntax_digest(reachable(tree, parts[1]) if parts else tree)


def _places(name: str, module: Path) -> list[Path]:
    """Return what a name means in the working folder and beside the module, where it exists."""
    path = expand_home(name)
    return [place for place in (path, module.parent / path) if os.path.exists(place)]  # noqa: PTH110


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _declared_names(module: Path) -> Iterator[tuple[str, str]]:
    """Yield each name that a module declares, with the place to name in an error."""
    tree = _syntax(module)
    for statement in tree.body if tree else ():
        if not isinstance(statement, ast.Assign | ast.AnnAssign) or not statement.value:
            continue
        target = statement.targets[0] if isinstance(statement, ast.Assign) else statement.target
        if ast.unparse(target) != DECLARATION:
            continue
        where = f"{module}, line {statement.lineno}: {DECLARATION}"
        is_list = isinstance(statement.value, ast.List | ast.Tuple)
        for item in getattr(statement.value, "elts", []) if is_list else [statement.value]:
            if not (isinstance(item, ast.Constant) and isinstance(item.value, str)):
                raise InputError(f'{where}: write each name out, as in ["points.csv"]')
            yield item.value, where


def _declared_files(module: Path) -> Iterator[Path]:
    for name, where in _declared_names(module):
        places = _places(name, module)
        if not places:
            raise InputError(f"{where}: there is no file or folder {name}")
        for place in places:
            inside = sorted(place.rglob("*")) if place.is_dir() else [place]
            yield from (path for path in inside if path.is_file() and path.suffix != ".pyc")


def _code_files(rule: str) -> list[Path]:
    """Return the modules that FILE.py:NAME imports, and all that it and they declare."""
    parts = python_rule(rule)
    assert parts
    modules = own_modules(*parts)
    if not file_of(rule).is_absolute():  # so that the digests survive a move of the folder
        modules = [Path(os.path.relpath(module)) for module in modules]
    declared = [path for module in (file_of(rule), *modules) for path in _declared_files(module)]
    return modules + declared


class Inputs:
    """Finds the inputs of jobs. Each file is read only once, so make one for each plan."""

    def __init__(self) -> None:
        self._code_files = cache(_code_files)
        self._digest = cache(input_digest)

    def of_code(self, rule: str, params: Mapping[str, Any]) -> dict[str, str]:
        """Return the digest of FILE.py:NAME, and of each file that it or its params name."""
        digests = {rule: self._digest(rule)}
        named = [place for text in _texts(params) for place in _places(text, file_of(rule))]
        for path in (*self._code_files(rule), *filter(Path.is_file, named)):
            digests[path.as_posix()] = self._digest(path.as_posix())
        return digests

    def of_case(self, settings: Settings, policy: PolicySpec | None = None) -> dict[str, str]:
        """Return the digest of each input of a policy in some settings."""
        digests = {name: self._digest(name) for name in settings.source_files}
        for mechanism in settings.mechanisms.values():
            if mechanism and mechanism.file:
                digests |= self.of_code(mechanism.rule, mechanism.params)
        for rule in settings.matching.own_levels:
            digests |= self.of_code(rule, {})
        if policy and policy.own_code:
            digests |= self.of_code(policy.own_code, policy.params)
        elif policy and policy.from_file:
            digests[policy.rule] = self._digest(policy.rule)
        return digests
