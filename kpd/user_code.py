"""Runs a user's own Python file, and names her file and line when it goes wrong."""

import ast
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kpd.errors import InputError


def python_rule(rule: str) -> tuple[str, str] | None:
    """The file and the name in a rule such as "mine.py:policy"."""
    file, _, name = rule.rpartition(":")
    return (file, name) if file.lower().endswith(".py") and name.isidentifier() else None


def _imported(path: Path) -> list[str]:
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return []  # loading it will say why
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.add(node.module)
    return sorted(names)


def local_files(file: str) -> list[str]:
    """The file, and the modules beside it that it imports."""
    found = [Path(file).expanduser()]
    for path in found:
        for name in _imported(path):
            beside = found[0].parent / f"{name.replace('.', '/')}.py"
            if beside.is_file() and beside not in found:
                found.append(beside)
    return [file, *map(str, found[1:])]


@contextmanager
def locate_errors(file: str, name: str, line: int | None = None) -> Iterator[None]:
    """Turn any error into one that names the last line reached in `file`, or else `line`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}".removeprefix("InputError: ")
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename == file:
                line = frame.lineno
        if isinstance(error, SyntaxError) and error.filename == file:
            line = error.lineno
            cause = f"SyntaxError: {error.msg}"
        place = f", line {line}" if line else f":{name}"
        raise InputError(f"{file}{place}: {cause}") from None


def load(file: str, name: str) -> Any:
    """Run the file anew, and take what it calls `name`, or None."""
    path = Path(file).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"{file}: there is no such file")
    module = types.ModuleType("kpd_user_code")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    with locate_errors(file, name):
        exec(compile(path.read_bytes(), file, "exec"), vars(module))
    return getattr(module, name, None)
