"""Numba compilation with a cache that cannot go stale."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_END_OF_A_PICKLE = pickle.MEMOIZE + pickle.STOP
F = TypeVar("F", bound=Callable[..., Any])


@cache
def _digest(folder: Path) -> str:
    """Return a digest of all of a folder's code, and of this file with the compiler's options.

    A kernel may take constants from any file in its folder, so every file there counts.
    """
    sources = (path.read_bytes() for path in (Path(__file__), *sorted(folder.glob("*.py"))))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:10]


@cache
def _remove_damaged(folder: str, digest: str) -> None:
    """Delete truncated cache files. Numba fails on those, but compiles again for a missing one."""
    for path in Path(folder).glob(f"*_{digest}-*.nb[ic]"):
        with suppress(OSError):  # another process may be at the same work
            if not path.read_bytes().endswith(_END_OF_A_PICKLE):
                path.unlink()


@cache
def _say(message: str) -> None:
    """Print a message, at most once in a process."""
    print(f"kpd: {message}", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user when Numba starts to compile one of our kernels."""

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"].py_func.__module__.startswith("kpd."):
            _say("compiling the matcher, which takes about half a minute on first use")

    def on_end(self, happening: Any) -> None:
        """Do nothing. Numba requires a listener to have this method."""


event.register("numba:compile", _Announcer())


def _compile(function: F, **options: Any) -> F:
    # Numba checks only a function's own file, so it would miss an edit to a callee. It names
    # cache files by __qualname__, so a digest there ties them to all the folder's kernels.
    digest = _digest(Path(function.__code__.co_filename).parent)
    function.__qualname__ += f"_{digest}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
        _remove_damaged(compiled.stats.cache_path, digest)
    except RuntimeError:
        _say("no folder can hold the compiled matcher; set NUMBA_CACHE_DIR to a writable one")
        compiled = numba.njit(**options)(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile `function`, which may call the other kernels of its folder."""
    return _compile(function, _nrt=True)


def inner_kernel(function: F) -> F:
    """Compile a function that only kernels call, and that makes no array and meets no NaN.

    Without reference counts and a wrapper for Python, it is quicker to call and to compile.
    """
    # Not "reassoc": code that is freshly compiled would then add in another order than cached code.
    fast = {"nnan", "nsz"}
    return _compile(function, _nrt=False, no_cpython_wrapper=True, fastmath=fast)
