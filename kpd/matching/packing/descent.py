"""Finds a program's optimum by asking for its bound, and then for less and less.

The higher the value asked for, the fewer columns can take part, and the sooner a search turns back.
"""

from collections.abc import Callable

from kpd.matching.packing.solver import TIE

Seek = Callable[[float, float], tuple[float, bool]]
"""Looks for the best solution between a value and a bound.

Returns the best value known after that, and whether the search was complete.
"""


def descend(bound: float, whole: bool, value: float, seek: Seek) -> tuple[float, bool]:
    """Given a bound and a known value, returns the best bound found, and whether it is met."""
    unit = 1.0 if whole else 0.0
    reach = 0.0 if whole else abs(bound) / 2000
    while value < bound - TIE:
        least = max(bound - reach, value + (unit or TIE))
        value, complete = seek(least, bound)
        if not complete and value < bound - TIE:
            return bound, False
        bound = max(value, least - (unit or TIE / 2))
        reach = 3 * reach + (3 * unit or TIE)
    return value, True
