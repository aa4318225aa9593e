"""A table with a row for each antibody of a patient, and perhaps its strength as MFI."""

import re
from collections.abc import Mapping

from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.marks import NEGATIVE, NO, column_flag, normal
from kpd.io.cells.tables import (
    ColumnNames,
    InputTable,
    check_unused_columns,
    name_columns,
    summarise_columns,
)
from kpd.io.cells.values import GROUPED, HIDDEN_ZERO, UNKNOWN, Formatted, number, shown
from kpd.pools.hla.lists import NO_EXACT_MFI, Listed
from kpd.pools.registry import unread_mfi
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.headings import column_names
from kpd.pools.registry.hla_cells import PRESENT, listed_antibodies
from kpd.pools.registry.hla_headings import antibody_table_column, locus_in
from kpd.pools.registry.immunology import Immunology
from kpd.pools.registry.roster import Roster
from kpd.pools.registry.unread_hla import check_columns

_REPEATABLE = ("antibody", "mfi", "cutoff", "result")
_UNNAMED = UNKNOWN - {"none"}
_OF_A_LIST = re.compile(r"(?i)unaccept|(?<![a-z])ua|avoid|forbid|historic|peak|mismatch")


def _names(header: list[str], given: Mapping[str, str]) -> ColumnNames:
    """Name the columns. A kind that may be repeated has the column's number added to its name."""
    usual = column_names(header, given)
    names = [
        name if name in ("recipient", "pair", IGNORE) else antibody_table_column(heading)
        for name, heading in zip(usual, meant_headings(header, given), strict=True)
    ]
    return [f"{name} {place}" if name in _REPEATABLE else name for place, name in enumerate(names)]


def take_antibody_tables(sheets: Sheets) -> list[InputTable]:
    def fit(header: list[str]) -> int:
        names = _names(header, sheets.source.reading.columns)
        kinds = [name.split()[0] for name in names if name]
        return len(kinds) if "antibody" in kinds and {"recipient", "pair"} & set(kinds) else 0

    return sheets.take(fit)


def _strength(table: InputTable, cell: str) -> float | None:
    """Return a cell's MFI, or None if it gives none."""
    if cell.isdecimal() and not isinstance(cell, Formatted):
        return float(cell)
    if cell.lower() in UNKNOWN or cell is HIDDEN_ZERO:
        return None
    if cell.startswith((">", "≥")):
        return NO_EXACT_MFI
    if cell.startswith("<"):
        return number(table.plain(cell[1:].strip()), "MFI") - 1
    grouped = None if isinstance(cell, Formatted) else GROUPED.fullmatch(cell)
    if grouped and not (table.source.reading.decimal or table.decimal_marks):
        if grouped[1] == "," and table.delimiter != ";":
            return number(cell.replace(",", ""), "MFI")
        raise ValueError(  # to read 2.500 as 2.5 would hide an antibody
            f"the MFI {shown(cell)} may have decimals or thousands; "
            "say which with --decimal point or --decimal comma"
        )
    return number(table.plain(cell), "MFI")


def _is_one_bead(listed: list[Listed]) -> bool:
    """Return whether the names may all be of one bead, as B44, Bw4 and B*44:02 are."""
    named = [each.antigen for each in listed if each.antigen.locus not in ("Bw", "DQA", "DPA")]
    return all(
        each.locus == named[0].locus and each.counts_as & named[0].counts_as for each in named
    )


class _AntibodyRows:
    """Reads the table row by row. It may have a million, so each distinct cell is parsed once."""

    def __init__(
        self, table: InputTable, names: ColumnNames, roster: Roster, found: Immunology
    ) -> None:
        self.table = table
        self.roster = roster
        self.found = found
        headings = meant_headings(table.header, table.source.reading.columns)
        meant = dict(zip(names, headings, strict=True))
        self.columns = {
            kind: [name for name in table.headings if name.startswith(kind)] for kind in _REPEATABLE
        }
        self.loci = {name: locus_in(meant[name]) for name in self.columns["antibody"]}
        # Beside a column of beads, one such as Unacceptable is a list, which no MFI overrules.
        lists = [name for name in self.loci if _OF_A_LIST.search(meant[name])]
        self.lists = lists if len(lists) < len(self.loci) else []
        self.beads = [name for name in self.loci if name not in self.lists]
        self.unknown = unread_mfi.possible_mfi_columns(table, names)
        self.id_column = "recipient" if "recipient" in table.headings else "pair"
        self.patients: dict[str, str | None] = {}
        self.antibodies: dict[tuple[str, str], list[Listed]] = {}
        self.with_no_mfi: dict[str, None] = {}

    def _patient(self, line: int, cell: str) -> str | None:
        if cell not in self.patients:
            with self.table.at(line, self.table.headings[self.id_column]):
                self.patients[cell] = self.roster.find("recipient", cell, self.id_column == "pair")
        return self.patients[cell]

    def _listed(self, line: int, row: dict[str, str], column: str) -> list[Listed]:
        locus = self.loci[column] or row.get("locus", "").upper().removeprefix("HLA-")
        if (row[column], locus) not in self.antibodies:
            with self.table.at(line, self.table.headings[column]):
                self.antibodies[row[column], locus] = listed_antibodies(row[column], locus)
        return self.antibodies[row[column], locus]

    def _numbers(self, line: int, row: dict[str, str], kind: str) -> list[float]:
        numbers = []
        for column in self.columns[kind]:
            try:
                value = _strength(self.table, row[column])
            except ValueError as error:
                raise self.table.error(error, line, self.table.headings[column]) from None
            if value is not None:
                numbers.append(value)
        return numbers

    def _is_called_positive(self, line: int, row: dict[str, str]) -> bool:
        for column in self.columns["result"]:
            mark = normal(row[column])
            if mark in PRESENT:
                return True
            if mark not in NEGATIVE | NO | UNKNOWN:
                heading = self.table.headings[column]
                cause = (
                    f"the result {shown(row[column])} is not understood; write positive or "
                    f"negative, or give {column_flag(heading, 'mfi')} if the column holds MFIs"
                )
                raise self.table.error(cause, line, heading)
        return False

    def _mfi(self, line: int, row: dict[str, str]) -> float | None:
        mfi = max(self._numbers(line, row, "mfi"), default=None)
        if mfi and all(row[column].lower() in _UNNAMED for column in self.loci):
            cause = "this row has an MFI, but names no antibody"
            raise self.table.error(cause, line, self.table.headings[self.beads[0]])
        return mfi

    def _beads(self, line: int, row: dict[str, str], cutoff: float | None) -> list[Listed]:
        """Return the readings of the row's bead, each with the MFI at which it counts."""
        named = [self._listed(line, row, column) for column in self.beads]
        named = [listed for listed in named if listed]
        beads = [each for listed in named for each in listed]
        mfi = self._mfi(line, row)
        if len(named) > 1 and not _is_one_bead(beads):
            mfi = None  # since nothing says whose it is
        may_be_negative = mfi is None or self.found.is_negative(mfi, cutoff)
        if may_be_negative and self._is_called_positive(line, row):
            mfi = NO_EXACT_MFI
        if mfi is not None:
            return [each.at_least(mfi) for each in beads]
        if self.columns["mfi"] or self.columns["result"]:
            return [each if each.mfi else each.at_least(NO_EXACT_MFI) for each in beads]
        return beads

    def _check_no_higher_mfi(
        self, beads: list[Listed], cells: list[str], cutoff: float | None
    ) -> None:
        is_negative = self.found.is_negative
        if any(mfi is not None and is_negative(mfi, cutoff) for _, mfi in beads):
            for place in self.unknown:
                other = unread_mfi.as_mfi(cells[place])
                if other and not is_negative(other, cutoff):
                    unread_mfi.ask_about_strength(self.table, place)

    def add(self, line: int, row: dict[str, str], cells: list[str]) -> None:
        patient = self._patient(line, row[self.id_column])
        names = [n for n in self.roster.registrations(patient) if n in self.found.patients]
        if patient is None or not names:  # an altruist, or withdrawn
            return
        cutoff = min(set(self._numbers(line, row, "cutoff")) - {NO_EXACT_MFI}, default=None)
        beads = self._beads(line, row, cutoff)
        if self.unknown:
            self._check_no_higher_mfi(beads, cells, cutoff)
        if beads and beads[0].mfi == NO_EXACT_MFI:
            self.with_no_mfi[patient] = None
        listed = [each for column in self.lists for each in self._listed(line, row, column)]
        for name in names:
            self.found.add_antibodies(name, beads + listed, cutoff)


def read_antibody_table(table: InputTable, roster: Roster, found: Immunology) -> None:
    names = _names(table.header, table.source.reading.columns)
    name_columns(table, names)
    check_columns(table, names)
    unread_mfi.check_bead_columns(table, names)
    summarise_columns(table, names)
    if not table.rows:
        raise table.error("this table of antibodies has no rows")
    rows = _AntibodyRows(table, names, roster, found)
    for (line, row), (_, cells) in zip(table.rows, table.cells, strict=True):
        rows.add(line, row, cells)
    check_unused_columns(table, names, of_arcs=True, takes_marks=False)
    cause = "an antibody with no exact MFI counts as unacceptable"
    table.source.note_people(rows.with_no_mfi, "recipient", cause)
