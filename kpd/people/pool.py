"""Patients, donors and the arcs between them, as policies see them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.matching.graph import Graph
from kpd.people.arc_fields import ArcField, fields_of_part
from kpd.people.locks import lock_arrays, read_only, set_locked
from kpd.people.named_groups import Groups


def blanks(values: Floats) -> Bools:
    """Return where a field is NaN. Unlike `np.isnan`, this takes text too."""
    return np.asarray(values != values)


@dataclass(frozen=True, eq=False)
class People:
    """The patients, or the donors: one array per field, with NaN where a value is unknown.

    A field of text, such as a file's city, is an array of Python objects.
    """

    role: str
    ids: Sequence[object] | Ints
    fields: Mapping[str, Floats]

    def has(self, name: str) -> bool:
        """Return whether anyone has a value in this field."""
        return name in self._complete_fields or (
            name in self.fields and not blanks(self.fields[name]).all()
        )

    @cached_property
    def _complete_fields(self) -> set[str]:
        """The names of the fields in which everyone has a value."""
        return {name for name, v in self.fields.items() if len(v) and not blanks(v).any()}

    def lack(self, name: str) -> str | None:
        """Return words that say where a field is blank, or None if it is complete."""
        if name in self._complete_fields:
            return None
        values = self.fields.get(name, np.full(len(self.ids), np.nan))
        blank = np.flatnonzero(blanks(values))
        if not len(blank):
            return None
        if len(blank) == len(values):
            return f"{self.role} {name}"
        more = f" and {len(blank) - 1} more" if len(blank) > 1 else ""
        return f"{self.role} {name} (blank for {str(self.ids[blank[0]])!r}{more})"

    def groups(self, name: str) -> Ints:
        """Return a complete field of blood groups, as integers."""
        return self.complete(name).astype(np.int64)

    def part(self, index: Ints) -> "People":
        """Return the people at these indices, which become their ids."""
        return People(self.role, index, {k: v.take(index) for k, v in self.fields.items()})

    def with_named_groups(self) -> "People":
        """Return the same people, whose blood groups a user's code can compare with names."""
        groups = self.fields.keys() & {"blood_group", "paired_group"}
        named = {name: self.fields[name].view(Groups) for name in groups}
        return replace(self, fields={**self.fields, **named})

    def locked(self) -> "People":
        """Return a read-only view of these people."""
        fields = {name: read_only(values) for name, values in self.fields.items()}
        return People(self.role, read_only(np.asarray(self.ids)), MappingProxyType(fields))

    def complete(self, name: str) -> Floats:
        """Return a field's values, or raise an `InputError` if any is blank."""
        require((self, name))
        values = self.fields.get(name, np.empty(0))
        return values.astype(str) if values.dtype == object else values


def require(*needs: tuple[People, str], by: str = "the policy") -> None:
    """Raise an `InputError` that names every one of these fields that has a blank."""
    lacks = list(filter(None, (people.lack(name) for people, name in needs)))
    if lacks:
        raise InputError(f"{by} needs fields that the pool lacks: {', '.join(lacks)}")


def paired_groups(patients: int, owner: Ints, donor_group: Floats) -> Floats:
    """Return the blood group of each patient's own donor.

    A patient with several donors gets the first of O, A, B and AB that is among them.
    """
    groups = np.full(patients, np.nan)
    paired = (owner >= 0) & (owner < patients)
    np.fmin.at(groups, owner[paired], donor_group[paired])
    return groups


@dataclass(frozen=True, eq=False)
class Arcs:
    """The possible transplants of one round. Each public array has one entry per arc."""

    patients: People
    donors: People
    patient_index: Ints
    """The receiving patient's place in `patients`. Arcs that share a patient share the number."""
    donor_index: Ints
    from_altruist: Bools
    """Whether the arc starts a chain."""
    fields: Mapping[str, Floats] = field(default_factory=dict)
    """What a pool's file says of each arc, such as its "score"."""
    period: int = 0
    """The round's number, from 0."""
    failure_by_patient: Floats | None = None
    paired_by_donor: Bools | None = None
    patient_by_donor: Ints | None = None
    """The place in `patients` of each donor's own patient, or -1 if they have none in the round."""

    def __post_init__(self) -> None:
        """Make the arrays that the matcher also uses read-only, so a policy cannot change them."""
        for name in ("patient_index", "donor_index", "from_altruist"):
            vars(self)[name] = read_only(getattr(self, name))

    def __repr__(self) -> str:
        people = f"{len(self.donors.ids):,} donors to {len(self.patients.ids):,} patients"
        return f"<Arcs: {len(self):,} from {people}>"

    def part(self, kept: Bools | Ints) -> "Arcs":
        """Return the arcs that are `kept`, among the same people."""
        return replace(
            self,
            patient_index=self.patient_index[kept],
            donor_index=self.donor_index[kept],
            from_altruist=self.from_altruist[kept],
            fields=fields_of_part(self.fields, kept),
        )

    def locked(self) -> "Arcs":
        """Return a wholly read-only view of these arcs, for a mechanism."""
        arcs = replace(self, patients=self.patients.locked(), donors=self.donors.locked())
        lock_arrays(arcs)
        set_locked(arcs, fields=MappingProxyType(self.fields))
        return arcs

    def require(self, *names: str) -> None:
        """Raise an `InputError` unless these fields, such as "donor age", are complete."""
        sides = {side.role: side for side in (self.patients, self.donors)}
        require(*((sides[name.split()[0]], name.split()[1]) for name in names))

    def __len__(self) -> int:
        return len(self.patient_index)

    def patient(self, name: str) -> Floats:
        """Return a field of each arc's patient, such as "age". It must be known for everyone."""
        return self.patients.complete(name).take(self.patient_index)

    def donor(self, name: str) -> Floats:
        """Return a field of each arc's donor. It must be known for everyone."""
        return self.donors.complete(name).take(self.donor_index)

    @property
    def is_simulated(self) -> bool:
        return self.failure_by_patient is not None

    @property
    def patient_id(self) -> Ints:
        """In a simulation, the patient's number in the run."""
        return np.asarray(self.patients.ids).take(self.patient_index)

    @property
    def donor_id(self) -> Ints:
        return np.asarray(self.donors.ids).take(self.donor_index)

    @property
    def failure_chance(self) -> Floats:
        """The chance that the transplant fails if it is chosen.

        It is what the table of arcs states, or else the patient's chance in a simulation, or 0.
        """
        chance = np.zeros(len(self))
        if self.failure_by_patient is not None:
            chance = self.failure_by_patient.take(self.patient_index)
        stated = self.fields.get("failure_chance")
        return chance if stated is None else np.where(blanks(stated), chance, stated)

    @property
    def from_bridge(self) -> Bools:
        """Whether a bridge donor gives, or a donor gives early. Both count as `from_altruist`."""
        if self.paired_by_donor is None:
            return np.zeros(len(self), np.bool_)
        return self.from_altruist & self.paired_by_donor.take(self.donor_index)

    @property
    def cpra(self) -> Floats:
        """The patient's cPRA, from 0 to 1."""
        return self.patient("cpra")

    @property
    def waited(self) -> Floats:
        """The months that the patient has waited so far: 0 at their first round."""
        if self.patients.has("waited") or not len(self):
            return self.patient("waited")
        warnings.warn("the pool has no column Months waited, so all count as new", stacklevel=1)
        return np.zeros(len(self))

    @property
    def patient_group(self) -> Ints:
        return self.patients.groups("blood_group").take(self.patient_index).view(Groups)

    @property
    def donor_group(self) -> Ints:
        return self.donors.groups("blood_group").take(self.donor_index).view(Groups)

    @property
    def paired_group(self) -> Ints:
        """The blood group of the patient's own donor."""
        return self.patients.groups("paired_group").take(self.patient_index).view(Groups)


Policy = Callable[[Arcs], ArrayLike]
"""Gives each arc a weight. An altruist's weight belongs on the arcs that start a chain."""


def weigh(policy: Policy, arcs: Arcs) -> Floats:
    """Return the policy's weight for each arc, having checked that all are finite."""
    bundled = type(policy).__module__.startswith("kpd.policies.")
    if not bundled:  # those are faster on plain arrays
        patients = arcs.patients.with_named_groups()
        donors = arcs.donors.with_named_groups()
        arcs = replace(arcs, patients=patients, donors=donors)
    weights = np.array(policy(arcs), np.float64)
    if weights.shape not in ((), (len(arcs),)) or not np.isfinite(weights).all():
        raise InputError("a policy must return one finite weight for each arc")
    return np.full(len(arcs), weights) if weights.ndim == 0 else weights


def best_donors(graph: Graph) -> tuple[Graph, Ints]:
    """Keep only the heaviest arc where several donors of one pair reach the same patient.

    Return the graph without parallel arcs, and the index that each of its arcs had.
    """
    ends = graph.source.astype(np.int64) * graph.size + graph.target
    if (ends[1:] > ends[:-1]).all():  # sorting millions of arcs would take seconds
        return graph, np.arange(len(ends))
    order = np.argsort(-graph.weight, kind="stable")
    kept = order[np.unique(ends[order], return_index=True)[1]]
    return graph.part(kept), kept


@dataclass(frozen=True, eq=False)
class Pool:
    """The patients, donors and arcs of one matching round. Make one with `read_pool`."""

    name: str
    patients: People
    donors: People
    owner: Ints  # each donor's patient, or -1 for an altruist
    arc_donor: Ints
    arc_patient: Ints
    arc_fields: Mapping[str, Floats]  # always has "score"
    has_arcs: bool = True  # false if the file is silent on arcs
    warnings: tuple[str, ...] = ()
    explain: Callable[[str, str], str] | None = None
    """After a virtual crossmatch, this says why a donor can or cannot give to a recipient."""
    mismatches: ArcField | None = None
    """Given typings, this counts the HLA mismatches of any donors and patients, by their places."""

    def with_arcs(self, kept: Bools | Ints) -> "Pool":
        """Return the pool with only the arcs that are `kept`."""
        return replace(
            self,
            arc_donor=self.arc_donor[kept],
            arc_patient=self.arc_patient[kept],
            arc_fields=fields_of_part(self.arc_fields, kept),
        )

    @property
    def arcs(self) -> Arcs:
        starts = self.owner[self.arc_donor] < 0
        ends = self.arc_patient, self.arc_donor
        own = read_only(self.owner)
        return Arcs(
            self.patients, self.donors, *ends, starts, self.arc_fields, patient_by_donor=own
        )

    def __repr__(self) -> str:
        altruists = int((self.owner < 0).sum())
        people = f"{len(self.patients.ids):,} recipients, {altruists:,} altruists"
        return f"<Pool {self.name!r}: {people}, {len(self.arc_donor):,} arcs>"

    @property
    def donor_vertices(self) -> Ints:
        """Each donor's vertex: that of their patient, or for an altruist one after the patients."""
        altruist = self.owner < 0
        return np.where(altruist, len(self.patients.ids) + np.cumsum(altruist) - 1, self.owner)
