"""Finds the code of a user's own that one of her functions or classes can run.

Her file may hold an update rule and a measure, and an edit to one must not rerun the other.

A job's inputs are as much of the file as its function can reach, any other code that runs when the
file is loaded, all that it imports from her own folders, and each file that its `params` name.
"""

import ast
import json
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module, util
from pathlib import Path

from kpd.errors import InputError
from kpd.user_code import load

_PACKAGE = Path(__file__).parents[1]
_FIND_NAMES_AS_THEY_RUN = {"globals", "locals", "vars", "eval", "exec", "modules", "__globals__"}
_IMPORTERS = ("import_module", "__import__")
_PROBE = """import sys
sys.path.insert(0, sys.argv[1])
import kpd.study.own_code
del sys.path[0]
kpd.study.own_code.print_own_modules(*sys.argv[2:])"""


def _only_defines(statement: ast.stmt) -> set[str]:
    """Return the names that a statement defines, if it has no other effect, or else none."""
    if isinstance(statement, ast.FunctionDef) and not statement.decorator_list:
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names} - {"*"}
    if isinstance(statement, ast.Assign):
        names = [target.id for target in statement.targets if isinstance(target, ast.Name)]
        has_call = any(isinstance(n, ast.Call | ast.NamedExpr) for n in ast.walk(statement))
        if len(names) == len(statement.targets) and not has_call:
            return set(names)
    return set()


def _words(statement: ast.stmt) -> Iterator[str]:
    """Yield everything in a statement that could be the name of something else in its file."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute) and node.attr in _FIND_NAMES_AS_THEY_RUN:
            yield node.attr
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def reachable(tree: ast.Module, name: str) -> ast.Module:
    """Return a file without the functions, imports and constants that `name` cannot reach."""
    defined = [_only_defines(statement) for statement in tree.body]
    used = {name, "__getattr__"}  # a module may supply its names through that function
    while not used & _FIND_NAMES_AS_THEY_RUN:
        pairs = zip(tree.body, defined, strict=True)
        kept = [statement for statement, names in pairs if not names or names & used]
        words = {word for statement in kept for word in _words(statement)}
        if words <= used:
            return ast.Module([_without_unused_names(each, used) for each in kept], [])
        used |= words
    return tree


def _without_unused_names(statement: ast.stmt, used: set[str]) -> ast.stmt:
    if not isinstance(statement, ast.ImportFrom):
        return statement
    names = [alias for alias in statement.names if (alias.asname or alias.name) in {*used, "*"}]
    return ast.ImportFrom(statement.module, names, statement.level)


def _is_own(place: str) -> bool:
    """Whether a file or folder is not Python's, an installed package's or ours."""
    path = Path(place).resolve()
    others = Path(sysconfig.get_path("stdlib")).resolve(), _PACKAGE.resolve()
    is_installed = bool({"site-packages", "dist-packages"} & set(path.parts))
    return path.exists() and not is_installed and not any(map(path.is_relative_to, others))


def _imported_names(tree: ast.AST, package: str | None) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
            yield from (str(arg.value) for arg in node.args[:1] if isinstance(arg, ast.Constant))


def _import_own_modules(tree: ast.AST, package: str | None = None) -> None:
    """Import each module of the user's that this code names, also inside a function."""
    for name in _imported_names(tree, package):
        with suppress(Exception):  # it need not be a module, and the job will report any fault
            spec = util.find_spec(name.partition(".")[0])
            if spec and any(map(_is_own, spec.submodule_search_locations or [spec.origin or "?"])):
                import_module(name)


def print_own_modules(file: str, name: str) -> None:
    """Run a user's file, and print the files of her own that it imports, as a line of JSON."""
    seen = {*sys.modules, "kpd_user_code"}
    with suppress(InputError):  # the study's check of its inputs will report it
        load(file, name)
        _import_own_modules(reachable(ast.parse(Path(file).expanduser().read_bytes()), name))
    files = []
    while sys.modules.keys() - seen:
        key = min(sys.modules.keys() - seen)
        seen.add(key)
        spec = getattr(sys.modules[key], "__spec__", None)
        if spec and spec.has_location and _is_own(spec.origin):
            files.append(spec.origin)
            with suppress(SyntaxError, ValueError, ImportError):  # such as a compiled module
                _import_own_modules(ast.parse(Path(spec.origin).read_bytes()), spec.parent)
    print(f"\n{json.dumps(sorted(files))}", file=sys.__stdout__)


def own_modules(file: str, name: str) -> list[Path]:
    """Return the user's modules that her file imports, wherever she has them.

    A new process finds them, just as a job would, whatever this one has imported before.
    """
    command = [sys.executable, "-P", "-B", "-c", _PROBE, str(_PACKAGE.parent), file, name]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    found = [line for line in done.stdout.splitlines() if line.startswith("[")]
    if done.returncode or not found:
        raise InputError(f"{file}: loading this file ends Python, with status {done.returncode}")
    return [Path(origin) for origin in json.loads(found[-1])]
