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
    """Print each warning once, as one line on standard error with no source location."""
    shown = set()

    def show(message: Warning | str, *_: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"kpd: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the place that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
