"""A policy in a user's own Python file."""

import ast
import copy
import inspect
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.people.pool import Arcs, weigh


def local_files(file: str) -> list[str]:
    """The file, and the modules beside it that it imports."""
    found = [Path(file).expanduser()]
    for path in found:
        try:
            nodes = [*ast.walk(ast.parse(path.read_bytes()))]
        except (OSError, SyntaxError, ValueError):
            continue  # loading it will say why
        names = [alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names]
        names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module]
        beside = (found[0].parent / f"{name.replace('.', '/')}.py" for name in sorted(set(names)))
        found += [other for other in beside if other.is_file() and other not in found]
    return [file, *map(str, found[1:])]


class FilePolicy:
    """`name` is a function of the arcs and the params, or a class that is made with the params."""

    def __init__(
        self, file: str, name: str, params: Mapping[str, Any], altruist_weight: float
    ) -> None:
        self.file, self.name, self.altruist_weight = file, name, altruist_weight
        self.params = params
        path = Path(file).expanduser()
        if not path.is_file():
            raise InputError(f"{file}: there is no such file")
        module = sys.modules["kpd_policy"] = types.ModuleType("kpd_policy")
        module.__file__ = str(path.absolute())
        if str(path.absolute().parent) not in sys.path:
            sys.path.append(str(path.absolute().parent))
        with self._blamed():
            exec(compile(path.read_bytes(), file, "exec"), vars(module))
            if not callable(found := getattr(module, name, None)):
                raise InputError("the file defines no such function")
            if inspect.isclass(found):
                self.function: Any = found(**copy.deepcopy(params))
            else:
                inspect.signature(found).bind(None, **params)
                self.function = partial(found, **copy.deepcopy(params))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy runs the file anew, and so shares no state with this one."""
        return FilePolicy, (self.file, self.name, self.params, self.altruist_weight)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == self.file]
            cause = f"{type(error).__name__}: {error}".removeprefix("InputError: ")
            if isinstance(error, SyntaxError) and error.filename == self.file:
                lines, cause = [error.lineno], f"SyntaxError: {error.msg}"
            place = f", line {lines[-1]}" if lines else f":{self.name}"
            raise InputError(f"{self.file}{place}: {cause}") from None

    def __call__(self, arcs: Arcs) -> Floats:
        with self._blamed():
            return weigh(self.function, arcs) + self.altruist_weight * arcs.from_altruist
