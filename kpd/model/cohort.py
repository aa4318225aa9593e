"""Everyone in one simulated run, and the arcs between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.model.people import Group, Side

Keys = NDArray[np.uint64]


@kernel
def _uniform(key: np.uint64) -> float:
    """A number in [0, 1) that depends on `key` alone: the SplitMix64 finaliser."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((key ^ (key >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel
def _adjacent(donor_key: Keys, donor_group: Ints, patient_key: Keys, chance: Floats) -> Bools:
    """Draw donor-by-patient arcs; `chance` is by donor group and patient."""
    found = np.empty((len(donor_key), len(patient_key)), np.bool_)
    for d in range(len(donor_key)):
        key, group = donor_key[d], donor_group[d]
        for p in range(len(patient_key)):
            found[d, p] = _uniform(key ^ patient_key[p]) < chance[group, p]
    return found


@kernel
def listed(adjacent: Bools, owner: Ints) -> tuple[Ints, Ints, Ints]:
    """The row, the row's owner and the column of each true entry."""
    count = np.count_nonzero(adjacent)
    rows, columns = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    found = 0
    for row in range(adjacent.shape[0]):
        first = found
        for column in range(adjacent.shape[1]):
            columns[found] = column  # kept only if the count moves on, which saves a branch
            found += adjacent[row, column]
        rows[first:found] = row
    return rows[:count], owner[rows[:count]], columns[:count]


@dataclass(frozen=True)
class Cohort:
    """Everyone in one run. Vertices below `pairs` are pairs; the altruists follow them.

    An arc is a function of its donor's and its patient's random keys. So it takes no memory,
    lasts, and is the same under every policy and whoever else arrives.
    """

    patients: Side
    donors: Side
    owner: Ints  # by donor: their vertex
    arrival: Ints  # by vertex: the first period at whose start they are there
    early: Floats  # by vertex: how long before that they came, in periods
    stay: Floats  # by pair: periods until they depart
    compatible: Bools  # by pair: whether they have a compatible donor, and join for one round
    band: Ints
    donor_group: Ints
    donor_key: Keys
    patient_key: Keys
    chance: Floats  # of an arc, by donor group and patient
    given: Bools  # the arcs among the first donors and patients, where a file gave them
    failure: Floats  # by pair: the chance that an arc to them would fail

    @property
    def pairs(self) -> int:
        return len(self.band)

    def adjacent(self, donors: Ints, patients: Ints) -> Bools:
        found = _adjacent(
            self.donor_key[donors],
            self.donor_group[donors],
            self.patient_key[patients],
            self.chance.take(patients, axis=1),
        )
        if self.given.size:
            d, p = donors < self.given.shape[0], patients < self.given.shape[1]
            found[np.ix_(d, p)] = self.given[np.ix_(donors[d], patients[p])]
        column = np.full(len(self.arrival), -1)
        column[patients] = np.arange(len(patients))
        own = column[self.owner[donors]]
        found[np.flatnonzero(own >= 0), own[own >= 0]] = False
        return found

    def failing(self, donors: Ints, patients: Ints) -> Bools:
        """Which arcs would fail if selected, donor by patient."""
        chance = np.tile(self.failure[patients], (len(Group), 1))
        keys = ~self.donor_key[donors]
        return _adjacent(keys, self.donor_group[donors], self.patient_key[patients], chance)
