"""Finds the listed exchanges that an optimum can need, once their values are all known."""

import numpy as np

from kpd.arrays import Floats, Ints

ROUNDING = 1e-9  # values this close are equal


def _gaining(values: Floats) -> Ints:
    """Return the exchanges that beat doing nothing, at the first level that tells them from it."""
    lead = values[-1]
    for level in values[-2::-1]:
        lead = np.where(abs(level) > ROUNDING, level, lead)
    return np.flatnonzero(lead > 0)


def undominated(members: Ints, values: Floats) -> Ints:
    """Return one best exchange for each set of members, unless doing nothing is as good.

    `members` has a sorted row for each exchange, and `values` a row for each level.
    """
    rows = _gaining(values)
    rows = rows[np.lexsort(members.take(rows, axis=0).T)]
    group = np.diff(members.take(rows, axis=0), axis=0, prepend=-2).any(1).cumsum()
    for level in values:
        value = level.take(rows)
        best = np.full(len(members) + 1, -np.inf)
        np.maximum.at(best, group, value)
        is_best = value >= best.take(group) - ROUNDING
        rows = rows[is_best]
        group = group[is_best]
    return np.sort(rows[np.diff(group, prepend=0) > 0])
