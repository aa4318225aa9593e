"""Everyone in one simulated run, and the arcs between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.people.dice import Dice, Keys, uniform
from kpd.people.pool import People


@kernel
def _adjacent(donor_key: Keys, donor_group: Ints, patient_key: Keys, chance: Floats) -> Bools:
    """Draw donor-by-patient arcs; `chance` is by donor group and patient."""
    found = np.empty((len(donor_key), len(patient_key)), np.bool_)
    for d in range(len(donor_key)):
        key, group = donor_key[d], donor_group[d]
        for p in range(len(patient_key)):
            found[d, p] = uniform(key ^ patient_key[p]) < chance[group, p]
    return found


@kernel
def _arcs(
    donor_key: Keys, donor_group: Ints, own: Ints, patient_key: Keys, chance: Floats
) -> tuple[Ints, Ints]:
    """The true entries of `_adjacent`, but for each donor's `own` column, and far sooner.

    Most donors of a settled pool suit few of its patients' blood groups, so those are skipped.
    """
    suited = np.zeros(len(chance), np.uint32)
    options = np.empty(chance.shape, np.uint32)
    for group in range(len(chance)):
        for p in range(len(patient_key)):
            options[group, suited[group]] = p
            suited[group] += chance[group, p] > 0
    most = 1
    for group in donor_group:
        most += suited[group]
    rows, columns, found = np.empty(most, np.int64), np.empty(most, np.int64), np.uint64(0)
    for d in range(len(donor_key)):
        key, group, mine = donor_key[d], donor_group[d], own[d]
        for p in options[group, : suited[group]]:
            rows[found], columns[found] = d, p  # kept only if the count moves on: no branch
            found += np.uint64((uniform(key ^ patient_key[p]) < chance[group, p]) & (p != mine))
    return rows[:found], columns[:found]


class Antigens(NamedTuple):
    """For people who are copies of those in a registry's extract."""

    tissue: Bools  # by the extract's donor and patient: whether the antibodies allow an arc
    donor_copies: Ints
    patient_copies: Ints

    def allow(self, donors: Ints, patients: Ints) -> Bools:
        return np.asarray(self.tissue[self.donor_copies[donors], self.patient_copies[patients]])


@dataclass(frozen=True)
class Cohort:
    """Everyone in one run. Members below `pairs` are pairs; the altruists follow them.

    An arc is a function of its donor's and its patient's random keys. So it takes no memory,
    lasts, and is the same under every policy and whoever else arrives.
    """

    patients: People
    donors: People
    owner: Ints  # by donor: their member
    arrival: Ints  # by member: the first period at whose start they are there
    head_start: Floats  # by member: how long before that they came, in periods
    stay: Floats  # by member: periods until they depart
    origins: tuple[str, ...]  # the names of the kinds of arrival; the programme's own is first
    origin: Ints  # by member: their place among those
    compatible: Bools  # by pair: whether their own donor suits them
    band: Ints
    donor_group: Ints
    dice: Dice  # by member
    donor_key: Keys
    patient_key: Keys
    allowed: Bools  # by donor group and patient: whether the blood groups allow an arc
    tissue_chance: Floats  # by patient: of an arc, where they do
    file_arcs: Bools  # those among the first donors and patients, where a file gave them
    antigens: Antigens | None

    @property
    def pairs(self) -> int:
        return len(self.band)

    @cached_property
    def counted(self) -> Bools:
        """By member: whether they are the programme's own, and so count in its measures."""
        return np.asarray(self.origin == 0)

    def came_as(self, name: str) -> Bools:
        """By member: whether they are among the `Arrivals` of this name."""
        return np.asarray(self.origin == self.origins.index(name))

    @cached_property
    def chance(self) -> Floats:
        """Of an arc, by donor group and patient."""
        return np.where(self.allowed, self.tissue_chance, 0.0)

    def allowing(self, allowed: Bools) -> "Cohort":
        return replace(self, allowed=allowed)

    def adjacent(self, donors: Ints, patients: Ints) -> Bools:
        found = _adjacent(
            self.donor_key[donors],
            self.donor_group[donors],
            self.patient_key[patients],
            self.chance.take(patients, axis=1),
        )
        if self.antigens:
            found &= self.antigens.allow(donors[:, None], patients)
        if self.file_arcs.size:
            rows = donors < self.file_arcs.shape[0]
            columns = patients < self.file_arcs.shape[1]
            found[np.ix_(rows, columns)] = self.file_arcs[np.ix_(donors[rows], patients[columns])]
        column = np.full(len(self.arrival), -1)
        column[patients] = np.arange(len(patients))
        own = column[self.owner[donors]]
        found[np.flatnonzero(own >= 0), own[own >= 0]] = False
        return found

    def arcs(self, donors: Ints, patients: Ints, own: Ints) -> tuple[Ints, ...]:
        """`np.nonzero(adjacent(...))`, given the place of each donor's own patient."""
        if self.file_arcs.size:
            return tuple(np.array(self.adjacent(donors, patients).nonzero()))
        keys = self.patient_key[patients]
        chance = self.chance.take(patients, axis=1)
        rows, columns = _arcs(self.donor_key[donors], self.donor_group[donors], own, keys, chance)
        if self.antigens is None:
            return rows, columns
        kept = self.antigens.allow(donors[rows], patients[columns])
        return rows[kept], columns[kept]

    def arc_dice(self, donors: Ints, patients: Ints) -> Dice:
        return Dice(self.donor_key[donors] ^ self.patient_key[patients])

    def antibodies_allow(self, donors: Ints, patients: Ints) -> Bools:
        """For a patient's own donor of another blood group, with whom no arc is ever drawn."""
        if self.antigens:
            return self.antigens.allow(donors, patients)
        cpra = self.patients.fields["cpra"][patients]
        return self.arc_dice(donors, patients).throw("own crossmatch") >= cpra
