"""Assembles a pool, with the checks that every format shares."""

import math
from collections.abc import Hashable, Mapping

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import ArcColumns, shown
from kpd.people.arc_fields import ArcField
from kpd.people.groups import Group, abo_compatible
from kpd.people.pool import People, Pool, paired_groups
from kpd.pools.arc_table import with_mismatches
from kpd.schema import MAX_PAIRS

MAX_IN_HISTORY = 2 * MAX_PAIRS  # who are never in one pool
_DONORS_FOR_EACH = 3
Fields = dict[str, float | str]


def check_size(members: int, most: int = MAX_PAIRS) -> None:
    if members > most:
        raise ValueError(f"the pool exceeds the limit of {most:,} recipients and altruists")


def _array(values: list[float | str]) -> Floats:
    """Return a field's values as an array. One of text holds Python objects."""
    is_text = any(issubclass(kind, str) for kind in set(map(type, values)))
    return np.array(values, object if is_text else float)


def _columns(rows: list[Fields]) -> dict[str, Floats]:
    """Return an array for each field, with NaN for a blank."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: _array([row.get(name, math.nan) for row in rows]) for name in names}


def _agree(one: float | str, other: float | str) -> bool:
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return math.isclose(one, other)


def _crosses_groups(arcs: ArcColumns, donor_groups: Floats, patient_groups: Floats) -> Bools:
    """Return which arcs are ABO-incompatible. An unknown blood group suits everyone."""
    gives = np.nan_to_num(donor_groups, nan=Group.O.value).astype(np.int64)
    takes = np.nan_to_num(patient_groups, nan=Group.AB.value).astype(np.int64)
    return ~abo_compatible(gives[arcs.source], takes[arcs.target])


class PoolBuilder:
    """Collects people and arcs. A fault raises ValueError, to which the reader adds the place."""

    def __init__(self, is_history: bool = False) -> None:
        self._most = MAX_IN_HISTORY if is_history else MAX_PAIRS
        self.patients: dict[str, int] = {}
        self.donors: dict[Hashable, int] = {}
        self.mismatches: ArcField | None = None
        self._patient_fields: list[Fields] = []
        self._donor_fields: list[Fields] = []
        self._donor_ids: list[str] = []
        self._owner: list[int] = []
        self._altruists = 0
        self._scores: dict[tuple[int, int], float] = {}
        self._bulk: list[ArcColumns] = []
        self._arc_fields: dict[str, dict[tuple[int, int], float | str]] = {}

    def add_patient(self, name: str, fields: Fields) -> None:
        """Add a recipient, or more about one. Each donor's row may repeat what is known."""
        if name not in self.patients:
            self.patients[name] = len(self.patients)
            self._patient_fields.append({})
            check_size(len(self.patients) + self._altruists, self._most)
        known = self._patient_fields[self.patients[name]]
        for field, value in fields.items():
            if not _agree(known.setdefault(field, value), value):
                raise ValueError(
                    f"recipient {shown(name)} had another {field} before; give one on all rows"
                )

    def add_donor(
        self, name: str, patient: str | None, fields: Fields, key: Hashable = None
    ) -> None:
        """Add a donor; `key` tells them apart in a format where ids do not."""
        if (key or name) in self.donors:
            raise ValueError(
                f"donor {shown(name)} is repeated; a donor has one entry and at most one recipient"
            )
        if len(self.donors) == _DONORS_FOR_EACH * self._most:
            raise ValueError(f"the pool exceeds the limit of {len(self.donors):,} donors")
        if patient is None:
            self._altruists += 1
            check_size(len(self.patients) + self._altruists, self._most)
        else:
            self.add_patient(patient, {})
        self.donors[key or name] = len(self.donors)
        self._donor_ids.append(name)
        self._donor_fields.append(fields)
        self._owner.append(-1 if patient is None else self.patients[patient])

    def add_field(self, name: str, values: Fields, of_donors: bool) -> None:
        """Add a field of donors or of recipients who are in the pool, with its values by id."""
        for person, value in values.items():
            if of_donors:
                self._donor_fields[self.donors[person]][name] = value
            else:
                self._patient_fields[self.patients[person]][name] = value

    def add_arc(
        self, donor: Hashable, patient: str, score: float, fields: Fields | None = None
    ) -> None:
        if donor not in self.donors:
            raise ValueError(f"donor {shown(donor)} is unknown")
        if patient not in self.patients:
            raise ValueError(f"recipient {shown(patient)} is unknown")
        ends = self.donors[donor], self.patients[patient]
        if ends in self._scores:
            giver = self._donor_ids[ends[0]]
            raise ValueError(f"the arc from {shown(giver)} to {shown(patient)} is repeated")
        self._scores[ends] = score
        for name, value in (fields or {}).items():
            self._arc_fields.setdefault(name, {})[ends] = value

    def add_arc_field(self, name: str, values: Mapping[tuple[str, str], float | str]) -> None:
        """Add a field of arcs that were added one by one, with its values by their ends' ids."""
        self._arc_fields[name] = {
            (self.donors[donor], self.patients[patient]): value
            for (donor, patient), value in values.items()
        }

    def add_arcs(self, donors: Ints, patients: Ints, scores: Floats) -> bool:
        """Add arcs in bulk, by the places of their ends.

        If one is wrong, add none and return false, so that the caller finds it with `add_arc`.
        """
        knows_donor = (donors >= 0) & (donors < len(self.donors))
        knows_patient = (patients >= 0) & (patients < len(self.patients))
        if not (knows_donor & knows_patient).all():
            return False
        couples = np.sort(donors * self._most + patients)
        if (couples[1:] == couples[:-1]).any():
            return False
        self._bulk.append(ArcColumns(donors, patients, scores))
        return True

    def _arcs(self) -> ArcColumns:
        """Return the arcs that were added in bulk, and then those added one by one."""
        ends = np.array(list(self._scores), np.int64).reshape(-1, 2)
        singly = ArcColumns(ends[:, 0], ends[:, 1], np.array(list(self._scores.values()), float))
        parts = [*self._bulk, singly]
        return ArcColumns(
            np.concatenate([part.source for part in parts]),
            np.concatenate([part.target for part in parts]),
            np.concatenate([part.weight for part in parts]),
        )

    def _warn(self, source: InputFile, arcs: ArcColumns, concerned: Bools, cause: str) -> None:
        found = np.flatnonzero(concerned)
        if not len(found):
            return
        donor = self._donor_ids[arcs.source[found[0]]]
        patient = list(self.patients)[arcs.target[found[0]]]
        more = f" and {len(found) - 1} more" if len(found) > 1 else ""
        source.warn(cause, f"arc from {shown(donor)} to {shown(patient)}{more}")

    def build(self, source: InputFile, has_arcs: bool = True) -> Pool:
        """Return the pool, with warnings about its arcs. `source` is the file that lists them."""
        owner = np.array(self._owner, np.int64)
        patient_fields = _columns(self._patient_fields)
        donor_fields = _columns(self._donor_fields)
        arcs = self._arcs()
        arc_fields = {"score": arcs.weight}
        for name, stated in self._arc_fields.items():
            in_bulk = [math.nan] * (len(arcs.weight) - len(self._scores))
            singly = [stated.get(ends, math.nan) for ends in self._scores]
            arc_fields[name] = _array([*in_bulk, *singly])
        if "blood_group" in donor_fields:
            gives = donor_fields["blood_group"]
            patient_fields["paired_group"] = paired_groups(len(self.patients), owner, gives)
            if "blood_group" in patient_fields and not source.reading.virtual_crossmatch:
                crosses = _crosses_groups(arcs, gives, patient_fields["blood_group"])
                self._warn(source, arcs, crosses, "ABO-incompatible, and kept as given")
        is_exchange = owner[arcs.source] != arcs.target
        cause = "left out: a gift to one's own recipient is no exchange"
        self._warn(source, arcs, ~is_exchange, cause)
        pool = Pool(
            source.name,
            People("recipient", list(self.patients), patient_fields),
            People("donor", self._donor_ids, donor_fields),
            owner,
            arcs.source[is_exchange],
            arcs.target[is_exchange],
            {name: values[is_exchange] for name, values in arc_fields.items()},
            has_arcs,
            tuple(source.reading.warnings),
        )
        return with_mismatches(pool, self.mismatches) if self.mismatches else pool
