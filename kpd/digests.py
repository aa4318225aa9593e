"""Fingerprints of all that decides a result: values, files, source code and packages."""

import ast
import hashlib
import json
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from kpd.errors import InputError

_PACKAGE = Path(__file__).parent
_DISTRIBUTIONS = {"yaml": "pyyaml", "markdown_it": "markdown-it-py"}
_TEMPLATE = re.compile(r"\w+\.html\.j2")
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
    """Return a syntax tree without its empty parts, which differ between versions of Python."""
    if isinstance(node, list):
        return [_plain(item) for item in node]
    if not isinstance(node, ast.AST):
        return repr(node)
    parts = {name: _plain(part) for name, part in ast.iter_fields(node) if part not in (None, [])}
    return [type(node).__name__, parts]


class _WithoutDocstrings(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)


def syntax_digest(tree: ast.AST) -> str:
    """Return a digest of some code, in which layout, comments and docstrings do not count."""
    return digest(_plain(_WithoutDocstrings().visit(tree)))


class _WithoutDocumentation(_WithoutDocstrings):
    """Removes the descriptions of our config keys too."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id == "key":
            del node.args[1:]
        return self.generic_visit(node)


@cache
def read_module(module: str) -> tuple[str, frozenset[str]]:
    """Return a digest of a module's code, and the modules that it imports, in functions too.

    Comments and docstrings do not count. A template that the module names counts as its code.
    """
    path = _source(module)
    assert path
    tree = _WithoutDocumentation().visit(ast.parse(path.read_bytes()))
    imports = set()
    templates = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            imports |= {name if _source(name) else str(node.module) for name in names}
        elif isinstance(node, ast.Constant) and _TEMPLATE.fullmatch(str(node.value)):
            templates.append(file_digest(path.with_name(str(node.value))))
    return digest([_plain(tree), templates]), frozenset(imports)


def all_modules() -> list[str]:
    """Return the name of every module in the package."""
    paths = sorted(_PACKAGE.rglob("[a-z]*.py"))
    return [".".join(("kpd", *p.relative_to(_PACKAGE).with_suffix("").parts)) for p in paths]


def dependencies(*modules: str, unused: frozenset[str] = frozenset()) -> set[str]:
    """Return these modules and all that they import, directly or not, apart from `unused`."""
    found = set[str]()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module in found or module in unused:
            continue
        found.add(module)
        if _source(module):
            waiting += read_module(module)[1]
    return found


@cache
def code_digest(*modules: str, unused: frozenset[str] = frozenset()) -> str:
    """Return a digest of the modules' dependencies: our own code, and other packages' versions."""
    parts = {}
    for module in dependencies(*modules, unused=unused):
        package = module.partition(".")[0]
        if _source(module):
            parts[module] = read_module(module)[0]
        elif package not in _NO_EFFECT:
            parts[package] = metadata.version(_DISTRIBUTIONS.get(package, package))
    return digest(sorted(parts.items()))
