"""A pool's arcs, HLA mismatches and cPRA, worked out from what its extract says of each person."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import shown
from kpd.people.groups import Group, abo_compatible
from kpd.people.pool import People, Pool
from kpd.pools.arc_table import with_mismatches
from kpd.pools.extracts.frequencies import read_frequencies
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.cpra import cpra_from
from kpd.pools.hla.crossmatch import Antibodies, objections
from kpd.pools.hla.mismatches import count_mismatches
from kpd.pools.hla.nomenclature import TYPED_WITH
from kpd.pools.hla.release import Release
from kpd.pools.hla.typings import Typing, typing_of
from kpd.pools.registry.immunology import Immunology, PatientHla

MAX_ARCS = 50_000_000


def ids_where(people: People, chosen: Bools | list[bool]) -> list[object]:
    return [people.ids[place] for place in np.flatnonzero(chosen).tolist()]


def _place(people: People, name: str) -> int:
    ids = [str(each) for each in people.ids]
    if name not in ids:
        raise InputError(f"{people.role} {shown(name)} is not in the pool, or has withdrawn")
    return ids.index(name)


@dataclass(frozen=True, eq=False)
class TypedPool:
    """A pool with its people's HLA. The lists are in the order of its donors and patients."""

    listed: Pool  # with the arcs that the files list, if they do
    donors: list[Typing]
    patients: list[Typing]
    antibodies: list[Antibodies]
    takes_group: Bools  # by a donor's blood group, and patient

    @cached_property
    def takes_usually(self) -> Bools:
        return _suiting_groups(self.listed)

    @cached_property
    def needed_loci(self) -> set[str]:
        return {locus for each in self.antibodies for locus in each.loci()}

    def _objections(self, donor: int, patient: int) -> list[str]:
        pool = self.listed
        reasons = []
        gives = Group(pool.donors.groups("blood_group")[donor])
        takes = Group(pool.patients.groups("blood_group")[patient])
        if not self.takes_group[gives, patient]:
            reasons.append(f"blood group {gives.name} does not suit blood group {takes.name}")
        reasons += objections(self.donors[donor], self.antibodies[patient])
        is_listed = ((pool.arc_donor == donor) & (pool.arc_patient == patient)).any()
        if pool.has_arcs and not is_listed and pool.owner[donor] != patient:
            reasons.append("the table of arcs does not allow it")
        return reasons

    def explain(self, donor_id: str, recipient_id: str) -> str:
        """Say why a donor can give to a recipient, or all that rules it out."""
        pool = self.listed
        donor = _place(pool.donors, str(donor_id))
        patient = _place(pool.patients, str(recipient_id))
        reasons = self._objections(donor, patient)
        if reasons:
            return (
                f"Donor {donor_id} cannot give to recipient {recipient_id}: {'; '.join(reasons)}."
            )
        gives = Group(pool.donors.groups("blood_group")[donor])
        takes = Group(pool.patients.groups("blood_group")[patient])
        groups = f"blood group {gives.name} suits blood group {takes.name}"
        if not self.takes_usually[gives, patient]:
            groups = f"the recipient, of blood group {takes.name}, accepts blood group {gives.name}"
        text = f"Donor {donor_id} can give to recipient {recipient_id}: {groups}"
        text += ", and none of the donor's antigens is unacceptable."
        if pool.owner[donor] == patient:
            text += " They are a pair, so this is no exchange and has no arc."
        return text


def _suiting_groups(pool: Pool) -> Bools:
    """Return which blood groups suit each patient, with a row for each group."""
    return abo_compatible(np.arange(4)[:, None], pool.patients.groups("blood_group"))


def typed_pool(pool: Pool, found: Immunology, release: Release) -> TypedPool:
    def typing(antigens: list[Antigen]) -> Typing:
        return typing_of([release.refined(antigen) for antigen in antigens])

    def antibodies(patient: PatientHla) -> Antibodies:
        counted = {release.refined(each): mfi for each, mfi in patient.antibodies.items()}
        return Antibodies(counted, patient.negative_beads)

    patients = [found.patients[str(name)] for name in pool.patients.ids]
    takes_group = _suiting_groups(pool)
    for place, patient in enumerate(patients):
        takes_group[list(patient.accepted_groups), place] = True
    return TypedPool(
        pool,
        [typing(found.donors[str(name)]) for name in pool.donors.ids],
        [typing(patient.typing) for patient in patients],
        [antibodies(patient) for patient in patients],
        takes_group,
    )


def _allowed(typed: TypedPool, tissue: Bools) -> Bools:
    """Return which transplants are allowed, by donor and patient, leaving out a pair's own."""
    pool = typed.listed
    allowed: Bools = tissue & typed.takes_group[pool.donors.groups("blood_group")]
    paired = np.flatnonzero(pool.owner >= 0)
    allowed[paired, pool.owner[paired]] = False
    return allowed


def _all_arcs(source: InputFile, pool: Pool, allowed: Bools) -> Pool:
    if np.count_nonzero(allowed) > MAX_ARCS:
        raise source.error(f"the pool exceeds the limit of {MAX_ARCS:,} arcs")
    donor: Ints
    patient: Ints
    donor, patient = map(np.ascontiguousarray, np.nonzero(allowed))
    fields = {"score": np.ones(len(donor))}
    return replace(pool, arc_donor=donor, arc_patient=patient, arc_fields=fields, has_arcs=True)


def _listed_arcs(source: InputFile, pool: Pool, allowed: Bools) -> Pool:
    kept = allowed[pool.arc_donor, pool.arc_patient]
    hint = ". To rule out only a few, give no such table, but kpd match --forbid DONOR RECIPIENT"
    source.note(
        "a transplant must be in the table of arcs and pass the virtual crossmatch; that leaves "
        f"out {np.count_nonzero(~kept):,} listed arcs, and "
        f"{np.count_nonzero(allowed) - np.count_nonzero(kept):,} that pass but are not listed"
        f"{'' if len(kept) else hint}",
    )
    return pool.with_arcs(kept)


def with_arcs(source: InputFile, typed: TypedPool, tissue: Bools) -> Pool:
    """Return the pool with its crossmatched arcs. Listed arcs keep their scores and mismatches."""
    choose = _listed_arcs if typed.listed.has_arcs else _all_arcs
    pool = choose(source, typed.listed, _allowed(typed, tissue))
    mismatches = count_mismatches(typed.donors, typed.patients)
    if mismatches.counts.max() < 0:
        return pool
    pool = with_mismatches(pool, mismatches)
    return replace(pool, arc_fields=dict(pool.arc_fields))


def _cpra_from_table(source: InputFile, typed: TypedPool, missing: Bools) -> Floats:
    reading = source.reading
    assert reading.hla_frequencies is not None
    file = InputFile(reading.hla_frequencies, replace(reading, columns={}))
    table = read_frequencies(file, reading.frequency_weights)
    antibodies = [
        each if lacks else Antibodies()
        for each, lacks in zip(typed.antibodies, missing, strict=True)
    ]
    covered = {*table.loci, *(locus for locus in TYPED_WITH if TYPED_WITH[locus] in table.loci)}
    beyond = [not each.loci() <= covered for each in antibodies]
    cause = "antibodies at a locus that the table of frequencies lacks add nothing to the cPRA"
    source.note_people(ids_where(typed.listed.patients, beyond), "recipient", cause)
    return cpra_from(table, antibodies)


def patients_with_cpra(source: InputFile, typed: TypedPool, tissue: Bools) -> People:
    """Return the patients, with a computed cPRA wherever the file states none."""
    patients = typed.listed.patients
    stated = patients.fields.get("cpra", np.full(len(patients.ids), np.nan))
    missing = np.isnan(stated)
    if source.reading.hla_frequencies is not None:
        computed = _cpra_from_table(source, typed, missing)
        origin = f"from the frequencies in {source.reading.hla_frequencies}"
    else:
        computed = np.count_nonzero(~tissue, axis=0) / max(len(tissue), 1)
        origin = f"as the share of this file's own {len(tissue):,} donors that antibodies rule out"
    if missing.any():
        whose = f"{np.count_nonzero(missing):,} of {len(missing):,} recipients"
        source.note(f"the cPRA is missing for {whose}, and is computed {origin}")
    elif source.reading.hla_frequencies is not None:
        source.note("every recipient has a cPRA, so the table of frequencies is not used")
    return replace(
        patients, fields={**patients.fields, "cpra": np.where(missing, computed, stated)}
    )
