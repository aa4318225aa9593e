"""The errors that a user can meet, and how warnings are shown."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class SolverError(RuntimeError):
    """An engine gave no answer, or a wrong one."""


@contextmanager
def reporting_warnings() -> Iterator[None]:
    """Print each warning as one line on standard error, with no source location."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_: print(f"kpd: warning: {text}", file=sys.stderr)
        yield


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the place that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
