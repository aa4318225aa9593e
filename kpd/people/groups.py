"""Blood groups and cPRA, the two factors that decide who can give to whom (Section 2.1).

A donor can give to a patient who has all of the donor's blood-group antigens:

    donor O   to patients O, A, B and AB
    donor A   to patients A and AB
    donor B   to patients B and AB
    donor AB  to patients AB

A patient's cPRA is the share of donors against whom they have antibodies. It is near 0 for a
patient who is easy to match, and near 1 for one who is hard to match. The paper divides patients
into five bands of cPRA: 0, 1-50, 51-94, 95-96 and 97-100%. A pair's type is its two blood groups
and its band, which makes 4 × 4 × 5 = 80 types.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from kpd.arrays import Bools, Floats, Ints


class Group(IntEnum):
    """A blood group. Its first bit is the antigen A, and its second is the antigen B."""

    O = 0  # noqa: E741
    A = 1
    B = 2
    AB = 3


def abo_compatible(donor: Ints, patient: Ints) -> Bools:
    """Return whether each donor has no antigen that the patient lacks."""
    return np.asarray(donor & ~patient == 0)


def band_of(cpra: Floats, last_percents: Sequence[int]) -> Ints:
    """Return the band of each cPRA, from 0, after rounding it half up to a whole percent.

    `last_percents` has the highest percent of each band. The paper's are 0, 50, 94, 96 and 100.
    """
    return np.searchsorted(last_percents, np.floor(cpra * 100 + 0.5 + 1e-9))


def ranges(last_percents: Sequence[int]) -> list[tuple[int, int]]:
    """Return the first and the last whole percent of each band."""
    return list(zip((0, *(last + 1 for last in last_percents)), last_percents, strict=False))
