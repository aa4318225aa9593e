"""Reads a registry's extract of blood groups, typings and antibodies as a pool with arcs."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.io.cells.input_file import InputFile, Reading
from kpd.io.cells.marks import column_flag
from kpd.io.cells.values import hiding_values
from kpd.people.pool import Pool
from kpd.pools.extracts import checks, virtual
from kpd.pools.extracts.wmda import read_release
from kpd.pools.hla.crossmatch import crossmatch
from kpd.pools.hla.release import Release
from kpd.pools.opening import format_of, open_files
from kpd.pools.registry.antibody_table import read_antibody_table
from kpd.pools.registry.hla_headings import Holds
from kpd.pools.registry.immunology import Immunology
from kpd.pools.registry.tabular import Spreadsheet, read_spreadsheet
from kpd.pools.registry.typing_columns import OPTION, columns_of, read_typing_columns

T = TypeVar("T")


class CrossmatchedExtract(NamedTuple):
    pool: Pool
    """The pool, with blood groups, arcs and every cPRA. Its `warnings` may name people."""
    tissue: Bools
    """By donor and patient, own donors too: whether the virtual crossmatch is negative."""
    accepts_other_group: Bools
    """By patient: whether they take some blood group that does not suit their own."""
    notes: tuple[str, ...] = ()
    """The warnings as counts, with no id and no antigen."""
    typed: virtual.TypedPool | None = None
    """Everyone's antigens and antibodies. A simulation is not given these."""
    sheet: Spreadsheet | None = None
    """The tables as they were read. A simulation is not given these either."""


def _check_blood_groups(sheet: Spreadsheet) -> None:
    table = sheet.people
    pool = sheet.pool
    for people in (pool.donors, pool.patients):
        heading = table.headings.get(f"{people.role} blood_group")
        if not people.lack("blood_group"):
            continue
        if heading is None:
            table.ask(
                f"{OPTION} needs a column {people.role.capitalize()} blood group; name another "
                f"heading with {column_flag('HEADING', f'{people.role}_blood_group')}"
            )
            continue
        groups = people.fields.get("blood_group")
        known = set() if groups is None else set(virtual.ids_where(people, groups >= 0))
        for line, couple in sheet.roster.kept.items():
            name = couple.donor if people is pool.donors else couple.recipient
            if name is not None and name not in known:
                cause = f"the blood group is missing, and {OPTION} needs it"
                raise table.error(cause, line, heading)


def _immunology(sheet: Spreadsheet) -> Immunology:
    table = sheet.people
    found = Immunology(table.source.reading.mfi_cutoff)
    read_typing_columns(table, sheet.roster, found)
    has_antibodies = sheet.antibodies or columns_of(table, Holds.ANTIBODIES)
    if not has_antibodies and not table.asked:  # a column in question may hold them
        table.ask(
            f"{OPTION} needs the recipients' antibodies, in a column Unacceptable or in a second "
            "table with the columns Recipient, Antibody and MFI; name another heading with "
            f"{column_flag('HEADING', 'unacceptable')}"
        )
    for antibodies in sheet.antibodies:
        read_antibody_table(antibodies, sheet.roster, found)
    return found


def notes_of(source: InputFile, command: str) -> tuple[str, ...]:
    """Return the warnings that name nobody, and a count of the others, which `command` shows."""
    notes = source.reading.notes
    others = len(source.reading.warnings) - len(notes)
    if not others:
        return tuple(notes)
    cause = f"other warnings, which may name people: {others}; {command} shows them"
    return (*notes, f"{source.name}: {cause}")


def read_immunology(sources: list[InputFile]) -> tuple[Spreadsheet, Immunology]:
    """Read an extract's tables, with their typings and antibodies."""
    for source in sources:
        if format_of(source) not in ("table", "txmatching"):
            raise source.error(f"this format holds no HLA typings; read it without {OPTION}")
    with sources[0].reading.asking():
        sheet = read_spreadsheet(sources)
        found = _immunology(sheet)
        _check_blood_groups(sheet)
    return sheet, found


def crossmatched(sources: list[InputFile]) -> CrossmatchedExtract:
    return crossmatch_sheet(*read_immunology(sources))


def crossmatch_sheet(sheet: Spreadsheet, found: Immunology) -> CrossmatchedExtract:
    """Work out the arcs of an extract that has been read."""
    source = sheet.people.source
    folder = source.reading.wmda
    release = Release({}, {}) if folder is None else read_release(folder)
    typed = virtual.typed_pool(sheet.pool, found, release)
    checks.warn_of_cutoff(source, found)
    checks.warn_of_typings(source, typed)
    checks.warn_of_antibodies(source, typed)
    tissue = crossmatch(typed.donors, typed.antibodies)
    pool = virtual.with_arcs(source, typed, tissue)
    patients = virtual.patients_with_cpra(source, typed, tissue)
    warnings = tuple(source.reading.warnings)
    pool = replace(pool, patients=patients, warnings=warnings, explain=typed.explain)
    accepts_other_group = np.asarray((typed.takes_group & ~typed.takes_usually).any(axis=0))
    notes = notes_of(source, f"kpd match {OPTION}")
    return CrossmatchedExtract(pool, tissue, accepts_other_group, notes, typed, sheet)


def read_anonymously(read: Callable[[Reading], T], reading: Reading) -> T:
    """Call `read` so that an error, which may go to a log, quotes no cell."""
    with suppress(InputError):
        return read(reading)
    with hiding_values():
        return read(replace(reading, warnings=[], notes=[]))


def read_extract(*files: str | Path, **options: Any) -> CrossmatchedExtract:
    """Read an extract for a simulation. The keywords are those of `read_pool`.

    The result holds no typing. An error names the file and the place, and quotes no id or antigen.
    """
    reading = Reading(virtual_crossmatch=True, history="ignore", takes_encoding=True, **options)
    extract = read_anonymously(lambda each: crossmatched(open_files(files, each)), reading)
    pool = replace(extract.pool, name=" and ".join(map(str, files)), explain=None)
    return extract._replace(pool=pool, typed=None, sheet=None)
