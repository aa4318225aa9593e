"""Everyone in one simulated run, and the arcs between them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.people.groups import Groups
from kpd.people.locks import force, lock_arrays, read_only
from kpd.people.pool import People
from kpd.people.streams import Keys, RandomStreams, uniform


@kernel
def _arcs(
    donor_key: Keys, donor_group: Ints, own: Ints, patient_key: Keys, chance: Floats
) -> tuple[Ints, Ints]:
    """Draw arcs to all but each donor's `own` patient. `chance` is by donor group and patient.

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


@dataclass(frozen=True, eq=False)
class Compatibility:
    """Who suits whom. A source of people that knows more of this has a subclass.

    An arc is a function of its donor's and its patient's random keys, and of the cPRA. So it takes
    no memory, is the same under every policy and whoever else arrives, and outlasts a fall in cPRA.
    """

    allowed: Bools  # by donor group and patient: whether the blood groups allow an arc
    chance_at: Callable[[Floats], Floats]  # of an arc where they do, by cPRA

    def __post_init__(self) -> None:
        lock_arrays(self)
        force(self, _worked_out=(None, None))

    def _chance(self, cpra: Floats) -> Floats:
        """By donor group and patient. It is worked out again only if some cPRA has changed."""
        worked_out_for, chance = vars(self)["_worked_out"]
        if cpra.tobytes() != worked_out_for:
            chance = self.allowed * self.chance_at(cpra.astype(float))
            force(self, _worked_out=(cpra.tobytes(), chance))
        return np.asarray(chance)

    def arcs(self, cohort: "Cohort", donors: Ints, patients: Ints, own: Ints) -> tuple[Ints, Ints]:
        """Each arc's place in `donors` and in `patients`, given that of each donor's patient."""
        chance = self._chance(cohort.patients.fields["cpra"]).take(patients, axis=1)
        keys = cohort.patient_key[patients]
        return _arcs(cohort.donor_key[donors], cohort.donor_group[donors], own, keys, chance)

    def antibodies_allow(self, cohort: "Cohort", donors: Ints, patients: Ints) -> Bools:
        """For a patient's own donor of another blood group, with whom no arc is ever drawn."""
        cpra = cohort.patients.fields["cpra"][patients]
        return cohort.arc_streams(donors, patients).uniform("own crossmatch") >= cpra

    def is_listed(self, donor: int, patient: int) -> bool:
        """Whether a file settles this arc, whatever the blood groups allow."""
        return False

    def check_new_cpra(self, changed: Bools) -> None:
        """Refuse a change to these patients' cPRA, unless their arcs would follow it."""


@dataclass(frozen=True)
class Cohort:
    """Everyone in one run. Members below `pairs` are pairs; the altruists follow them."""

    patients: People
    donors: People
    owner: Ints  # by donor: their member
    enters: Floats  # by member: when they come, in periods from the first round
    arrival: Ints  # by member: the first period at whose start they are there
    stay: Floats  # by member: periods until they depart
    origins: tuple[str, ...]  # the names of the kinds of arrival; the programme's own is first
    origin: Ints  # by member: their place among those
    compatible: Bools  # by pair: whether their own donor suits them
    first_cpra: Floats  # by pair: that on arrival, by which results are classed
    band: Ints
    donor_group: Ints
    key: Keys  # by member
    donor_key: Keys
    patient_key: Keys
    compatibility: Compatibility

    def __post_init__(self) -> None:
        lock_arrays(self)

    @property
    def pairs(self) -> int:
        return len(self.band)

    @cached_property
    def counted(self) -> Bools:
        """By member: whether they are the programme's own, and so count in its measures."""
        return read_only(np.asarray(self.origin == 0))

    def came_as(self, name: str) -> Bools:
        """By member: whether they are among the `Arrivals` of this name."""
        return np.asarray(self.origin == self.origins.index(name))

    def allowing(self, allowed: Bools) -> "Cohort":
        return replace(self, compatibility=replace(self.compatibility, allowed=allowed))

    def with_named_groups(self) -> "Cohort":
        """For a user's mechanism. The bundled ones are faster on plain arrays."""
        return replace(
            self,
            patients=self.patients.with_named_groups(),
            donors=self.donors.with_named_groups(),
            donor_group=self.donor_group.view(Groups),
        )

    def adjacent(self, donors: Ints, patients: Ints) -> Bools:
        """The arcs as a table, with a row for each donor."""
        column = np.full(len(self.arrival), -1)
        column[patients] = np.arange(len(patients))
        found = np.zeros((len(donors), len(patients)), np.bool_)
        found[self.compatibility.arcs(self, donors, patients, column[self.owner[donors]])] = True
        return found

    def streams(self) -> RandomStreams:
        """By member. The keys are copied, as Numba would compile again for a read-only array."""
        return RandomStreams(self.key.copy())

    def donor_streams(self) -> RandomStreams:
        return RandomStreams(self.donor_key.copy())

    def arc_streams(self, donors: Ints, patients: Ints) -> RandomStreams:
        return RandomStreams(self.donor_key[donors] ^ self.patient_key[patients])


@dataclass(frozen=True, eq=False)
class TableCompatibility(Compatibility):
    table: Bools  # by the file's donors and patients
    donor_row: Ints
    patient_row: Ints

    def look_up(self, donors: Ints, patients: Ints) -> Bools:
        return np.asarray(self.table[self.donor_row[donors], self.patient_row[patients]])
