"""The one error that a user can cause, and how warnings are shown."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


@contextmanager
def reporting_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *_: print(f"kpd: warning: {text}", file=sys.stderr)
        yield
