"""Runs a user's own Python file, and names her file and line when it goes wrong."""

import ast
import copy
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from kpd.errors import InputError, errors_at

Result = TypeVar("Result")


def python_rule(rule: str) -> tuple[str, str] | None:
    """Return the file and the name in a rule such as "mine.py:policy", or None for other text."""
    file, _, name = rule.rpartition(":")
    return (file, name) if file.lower().endswith(".py") and name.isidentifier() else None


def _imported(path: Path, folder: Path) -> Iterator[Path]:
    """Yield the place, without a suffix, at which each import in a file would lie in `folder`."""
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # loading it will say why
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (folder.joinpath(*alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = path.joinpath(*[".."] * node.level).resolve() if node.level else folder
            module = start.joinpath(*(node.module or "").split("."))
            yield from (module / alias.name for alias in node.names)


def local_files(file: str) -> list[str]:
    """Return the file, and the modules and packages beside it that it imports, directly or not."""
    first = Path(file).expanduser()
    folder = first.parent.resolve()
    found = [folder / first.name]
    for path in found:
        for place in _imported(path, folder):
            modules = [part for part in (place, *place.parents) if folder in part.parents]
            for module in modules:
                candidates = module.with_name(f"{module.name}.py"), module / "__init__.py"
                found += [each for each in candidates if each.is_file() and each not in found]
    return [file, *sorted(str(first.parent / path.relative_to(folder)) for path in found[1:])]


@dataclass
class _Clash:
    """The modules of one folder whose names belong to modules of another of the user's folders."""

    names: set[str] = field(default_factory=set)
    loaded: dict[str, types.ModuleType] = field(default_factory=dict)


_clashes: dict[Path, _Clash] = {}  # by folder


def _is_taken(name: str, folder: Path) -> bool:
    """Whether `import name` would give a module from another of the user's folders."""
    spec = getattr(sys.modules.get(name), "__spec__", None) or PathFinder.find_spec(name)
    if spec is None or name in (*sys.stdlib_module_names, "kpd"):
        return False
    places = [
        Path(place).resolve() for place in spec.submodule_search_locations or [spec.origin or ""]
    ]
    is_installed = any({"site-packages", "dist-packages"} & set(place.parts) for place in places)
    return not is_installed and any(place.parent != folder.resolve() for place in places)


def _note_clashes(path: Path) -> None:
    folder = path.parent
    for module in local_files(str(path))[1:]:
        name = Path(module).relative_to(folder).parts[0].removesuffix(".py")
        if _is_taken(name, folder):
            _clashes.setdefault(folder, _Clash()).names.add(name)


def _take_out(names: set[str]) -> dict[str, types.ModuleType]:
    """Remove these packages and their submodules from `sys.modules`, and return them."""
    found = [name for name in sys.modules if name.partition(".")[0] in names]
    return {name: sys.modules.pop(name) for name in found}


@contextmanager
def _own_modules(file: str) -> Iterator[None]:
    """Let a file import the modules beside it, though another folder has some of the same names."""
    folder = Path(file).expanduser().absolute().parent if _clashes else None
    if folder not in _clashes:
        yield
        return
    clash = _clashes[folder]
    others = _take_out(clash.names)
    sys.modules.update(clash.loaded)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        clash.loaded = _take_out(clash.names)
        sys.modules.update(others)


@contextmanager
def locate_errors(file: str, name: str, line: int | None = None) -> Iterator[None]:
    """Run code from a user's file, and turn any error into one that names the last line reached.

    If no line of `file` was reached, the error names `line`, or else the function `name`.
    """
    try:
        with _own_modules(file):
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
    """Run the file anew, and return what it calls `name`, or None."""
    path = Path(file).expanduser().absolute()
    if not path.is_file():
        raise InputError(f"{file}: there is no such file")
    module = types.ModuleType("kpd_user_code")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    _note_clashes(path)
    with locate_errors(file, name):
        exec(compile(path.read_bytes(), file, "exec"), vars(module))
    return getattr(module, name, None)


@contextmanager
def _naming(given: str | Callable[..., Any]) -> Iterator[None]:
    """Make sure that an error names the user's function, and its line if it is in a file."""
    parts = python_rule(given) if isinstance(given, str) else None
    name = parts[1] if parts else getattr(given, "__name__", type(given).__name__)
    try:
        with locate_errors(*parts) if parts else errors_at(name):
            yield
    except InputError as error:
        cause = " ".join(str(error).split())
        raise InputError(cause if f"{name}: " in cause else f"{cause} (in {name})") from None


def checked_function(
    given: str | Callable[..., Any], params: Mapping[str, Any], check: Callable[[Any, Any], Result]
) -> Callable[[Any], Result]:
    """Return a user's function of one argument, which may be given as FILE.py:NAME.

    It is called with `params`, and its result passes through `check(result, argument)`.
    """
    parts = python_rule(given) if isinstance(given, str) else None
    function: Any = load(*parts) if parts else given
    with _naming(given):
        if not callable(function):
            raise InputError("the file defines no such function")
        if inspect.isfunction(function):
            try:
                inspect.signature(function).bind(None, **params)
            except TypeError as error:
                raise InputError(str(error)) from None

    def call(argument: Any) -> Result:
        with _naming(given), np.errstate(all="ignore"):  # `check` reports a NaN
            return check(function(argument.copy(), **copy.deepcopy(params)), argument)

    return call
