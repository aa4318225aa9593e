"""Numba compilation with a cache that cannot go stale."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


@cache
def _digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(s for s in sources if b"@kernel" in s)).hexdigest()[:10]


def kernel(function: F) -> F:
    """Compile `function`, which may call the other kernels of its folder."""
    # Numba checks only a function's own file, so it would miss an edit to a callee. It names
    # cache files by __qualname__, so a digest there ties them to all the folder's kernels.
    function.__qualname__ += "_" + _digest(Path(function.__code__.co_filename).parent)
    return cast(F, numba.njit(cache=True, error_model="numpy")(function))
