"""The exchange graph of one simulated run (the paper's Sections 2.1 and 2.3).

A vertex, which we call a member, is a patient-donor pair or an altruistic donor. `Cohort` holds
all who will ever join the run. Each round's graph is the part of it that is then in the pool.

There is an arc from member i to pair j if i's donor can give to j's patient. Their blood groups
must be compatible, and the arc is then present with probability 1 - cPRA of that patient. No arc
enters an altruist, or joins a pair to itself. `Compatibility` holds that rule, with the chance
that simulation/arrivals.py gives it, and `_draw_arcs` applies it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.people.arc_fields import ArcField
from kpd.people.locks import LockedDict, lock_arrays, read_only, set_locked
from kpd.people.named_groups import Groups
from kpd.people.pool import People
from kpd.people.streams import Keys, RandomStreams, uniform

DatedField = Callable[[Ints, float], Floats]
"""Gives a field of the people with these numbers as of a time, in periods from the first round."""
DatedFields = Mapping[str, Mapping[str, DatedField]]
"""The fields that advance with time, such as ages, by role ("recipient" or "donor") and name."""


@dataclass(frozen=True)
class Cohort:
    """Everyone in one run. The pairs are numbered first, and then the altruists."""

    patients: People
    donors: People
    owner: Ints  # by donor: their member, since a pair may have several donors
    enters: Floats  # by member: when they come, in periods from the first round
    arrival: Ints  # by member: the first period at whose start they are there
    stay: Floats  # by member: periods until they depart
    origins: tuple[str, ...]  # the names of the kinds of arrival; the programme's own is first
    origin: Ints  # by member: their index in `origins`
    compatible: Bools  # by pair: whether their own donor suits them
    first_cpra: Floats  # by pair: the cPRA on arrival, by which results are classed
    band: Ints  # by pair: the band of that cPRA
    donor_group: Ints  # by donor: their blood group
    # The keys of the random streams, by member, by donor and by patient:
    key: Keys
    donor_key: Keys
    patient_key: Keys
    compatibility: "Compatibility"
    arc_fields: Mapping[str, ArcField] = field(default_factory=dict)  # such as hla_mismatches
    dated_fields: DatedFields = field(default_factory=dict)
    lacking: frozenset[str] = frozenset()  # the fields that hold stand-ins for what is not known

    def __post_init__(self) -> None:
        lock_arrays(self)
        dated = {role: LockedDict(fields) for role, fields in self.dated_fields.items()}
        set_locked(self, arc_fields=LockedDict(self.arc_fields), dated_fields=LockedDict(dated))

    @property
    def pairs(self) -> int:
        """The number of pairs. A pair's number is also that of its patient."""
        return len(self.band)

    @cached_property
    def counted(self) -> Bools:
        """Whether each member is the programme's own, and so counts in its measures."""
        return read_only(np.asarray(self.origin == 0))

    def came_as(self, name: str) -> Bools:
        """Return whether each member is among the `Arrivals` of this name."""
        return np.asarray(self.origin == self.origins.index(name))

    def allowing(self, allowed: Bools) -> "Cohort":
        """Return the same people under another table of compatible blood groups."""
        return replace(self, compatibility=replace(self.compatibility, allowed=allowed))

    def with_named_groups(self) -> "Cohort":
        """Return the same people, whose blood groups a user's code can compare with names."""
        return replace(
            self,
            patients=self.patients.with_named_groups(),
            donors=self.donors.with_named_groups(),
            donor_group=self.donor_group.view(Groups),
        )

    def as_of(self, time: float, people: People, numbers: Ints) -> People:
        """Return some of the patients or of the donors, with their fields as of a time."""
        fields = {name: values.take(numbers) for name, values in people.fields.items()}
        for name, dated in self.dated_fields.get(people.role, {}).items():
            fields[name] = dated(numbers, time)
        return People(people.role, numbers, fields)

    def adjacent(self, donors: Ints, patients: Ints) -> Bools:
        """Return the adjacency matrix, with a row for each donor and a column for each patient."""
        column = np.full(len(self.arrival), -1)
        column[patients] = np.arange(len(patients))
        found = np.zeros((len(donors), len(patients)), np.bool_)
        found[self.compatibility.arcs(self, donors, patients, column[self.owner[donors]])] = True
        return found

    def streams(self) -> RandomStreams:
        """Return each member's random stream."""
        return RandomStreams(self.key.copy())  # Numba would compile again for a read-only array

    def donor_streams(self) -> RandomStreams:
        """Return each donor's random stream."""
        return RandomStreams(self.donor_key.copy())

    def arc_streams(self, donors: Ints, patients: Ints) -> RandomStreams:
        """Return the random stream of each of these donor-patient combinations."""
        return RandomStreams(self.donor_key[donors] ^ self.patient_key[patients])


@dataclass(frozen=True, eq=False)
class Compatibility:
    """The rule for the arcs. People from a file, with antigens or known arcs, use a subclass.

    Each arc's random number is a hash of its donor's and its patient's keys. So an arc takes no
    memory, lasts from round to round, and is the same under every policy and whoever else arrives.
    A fall in cPRA only adds arcs.
    """

    allowed: Bools  # by donor group and patient: whether the blood groups allow an arc
    chance_at: Callable[[Floats], Floats]  # of an arc where they do; 1 - cPRA in the paper

    def __post_init__(self) -> None:
        lock_arrays(self)
        set_locked(self, _cached=(None, None))

    def _chance(self, cpra: Floats) -> Floats:
        """Return the chance of an arc by donor group and patient, cached until a cPRA changes."""
        cached_for, chance = vars(self)["_cached"]
        if cpra.tobytes() != cached_for:
            chance = self.allowed * self.chance_at(cpra.astype(float))
            set_locked(self, _cached=(cpra.tobytes(), chance))
        return np.asarray(chance)

    def arcs(self, cohort: Cohort, donors: Ints, patients: Ints, own: Ints) -> tuple[Ints, Ints]:
        """Return the arcs among these people, as indices into `donors` and into `patients`.

        `own` has the index in `patients` of each donor's own patient, or -1.
        """
        chance = self._chance(cohort.patients.fields["cpra"]).take(patients, axis=1)
        keys = cohort.patient_key[patients]
        return _draw_arcs(cohort.donor_key[donors], cohort.donor_group[donors], own, keys, chance)

    def antibodies_allow(self, cohort: Cohort, donors: Ints, patients: Ints) -> Bools:
        """Return whether these patients would pass a crossmatch with their own donors.

        No arc is ever drawn within a pair, so this has a draw of its own.
        """
        cpra = cohort.patients.fields["cpra"][patients]
        return cohort.arc_streams(donors, patients).uniform("own crossmatch") >= cpra

    def is_listed(self, donor: int, patient: int) -> bool:
        """Return whether a file settles this arc, whatever the blood groups allow."""
        return False

    def check_new_cpra(self, changed: Bools) -> None:
        """Refuse a change to these patients' cPRA, unless their arcs would follow it."""


@kernel
def _draw_arcs(
    donor_key: Keys, donor_group: Ints, own: Ints, patient_key: Keys, chance: Floats
) -> tuple[Ints, Ints]:
    """Return the donor and the patient of each arc. `chance` is by donor group and patient."""
    # For each donor group, list the patients whose blood group it suits.
    suited = np.zeros(len(chance), np.uint32)
    options = np.empty(chance.shape, np.uint32)
    for group in range(len(chance)):
        for p in range(len(patient_key)):
            options[group, suited[group]] = p
            suited[group] += chance[group, p] > 0
    most = 1
    for group in donor_group:
        most += suited[group]
    rows = np.empty(most, np.int64)
    columns = np.empty(most, np.int64)
    found = np.uint64(0)
    for d in range(len(donor_key)):
        key = donor_key[d]
        group = donor_group[d]
        own_patient = own[d]
        for p in options[group, : suited[group]]:
            is_arc = (uniform(key ^ patient_key[p]) < chance[group, p]) & (p != own_patient)
            # Writing each candidate, and counting only the arcs, is faster than a branch.
            rows[found] = d
            columns[found] = p
            found += np.uint64(is_arc)
    return rows[:found], columns[:found]


@dataclass(frozen=True, eq=False)
class TableCompatibility(Compatibility):
    """Compatibility for people who are copies of those in a file, with a table of its arcs."""

    table: Bools  # by the file's donors and patients
    donor_row: Ints
    patient_row: Ints

    def look_up(self, donors: Ints, patients: Ints) -> Bools:
        """Return the table's entry for each of these donor-patient combinations."""
        return np.asarray(self.table[self.donor_row[donors], self.patient_row[patients]])
