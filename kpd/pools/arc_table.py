"""Looks up the fields of a file's arcs, for any of its donors and patients or for their copies."""

from collections import ChainMap
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.matching.graph import ArcIndex
from kpd.people.arc_fields import ArcField, ArcFields
from kpd.people.pool import Pool

MISMATCHES = "hla_mismatches"


class ArcTable:
    """A pool's arc fields, with no ids. Typings give the mismatches that its file does not state.

    People are given by their places in the pool, and -1 is someone who is not from it.
    """

    def __init__(self, pool: Pool) -> None:
        self._ends = pool.arc_donor, pool.arc_patient
        self._patients = len(pool.patients.ids)
        self._stated = pool.arc_fields
        self._mismatches = pool.mismatches
        self.names = list(dict.fromkeys([*pool.arc_fields, *[MISMATCHES] * bool(pool.mismatches)]))

    @cached_property
    def _index(self) -> ArcIndex:
        return ArcIndex(*self._ends, self._patients + 1)  # so that the place -1 is nobody's

    @cached_property
    def _states_other_mismatches(self) -> bool:
        """Whether the arcs have mismatches that the typings do not give, and so need a search."""
        if MISMATCHES not in self._stated or not self._mismatches:
            return MISMATCHES in self._stated
        counted = self._mismatches(*self._ends)
        return not np.array_equal(self._stated[MISMATCHES], counted, equal_nan=True)

    def look_up(self, name: str, donors: Ints, patients: Ints) -> Floats:
        values = np.full(len(donors), np.nan)
        if name != MISMATCHES or self._states_other_mismatches:
            values = np.append(self._stated[name], np.nan)[self._index.find(donors, patients)]
        if name == MISMATCHES and self._mismatches:
            return np.where(np.isnan(values), self._mismatches(donors, patients), values)
        return values

    def of_copies(self, donor_row: Ints, patient_row: Ints) -> dict[str, ArcField]:
        """Return the look-ups for a run, whose people have these places in the pool."""
        return {name: partial(self._by_row, name, donor_row, patient_row) for name in self.names}

    def _by_row(
        self, name: str, donor_row: Ints, patient_row: Ints, donors: Ints, patients: Ints
    ) -> Floats:
        return self.look_up(name, donor_row[donors], patient_row[patients])


def with_mismatches(pool: Pool, mismatches: ArcField) -> Pool:
    """Return the pool with the arc field hla_mismatches, which is counted only if it is read."""
    typed = replace(pool, mismatches=mismatches)
    look_up = partial(ArcTable(typed).look_up, MISMATCHES)
    counted: Any = ArcFields({MISMATCHES: look_up}, pool.arc_donor, pool.arc_patient)
    return replace(typed, arc_fields=ChainMap(counted, dict(pool.arc_fields)))
