"""A table with a row for each antibody of a patient, and perhaps its strength as MFI."""

import re
from collections.abc import Mapping

from kpd.formats.cells.finding import Sheets
from kpd.formats.cells.input_file import IGNORE
from kpd.formats.cells.marks import NEGATIVE, NO, column_flag, normal
from kpd.formats.cells.tables import ColumnNames, InputTable, leave_columns, name_columns, words
from kpd.formats.cells.unused import telling_value
from kpd.formats.cells.values import GROUPED, HIDDEN_ZERO, UNKNOWN, Formatted, number, shown
from kpd.formats.registry.findings import say_of
from kpd.formats.registry.heading_words import meant_headings
from kpd.formats.registry.headings import column_names
from kpd.formats.registry.hla_cells import PRESENT, listed_antibodies
from kpd.formats.registry.hla_headings import antibody_table_column, locus_in
from kpd.formats.registry.immunology import Immunology
from kpd.formats.registry.roster import Roster
from kpd.formats.registry.unread_hla import check_columns
from kpd.hla.lists import NO_EXACT_MFI, Listed

_REPEATABLE = ("antibody", "mfi", "cutoff", "result")
_UNNAMED = UNKNOWN - {"none"}
_OF_A_LIST = re.compile(r"(?i)unaccept|(?<![a-z])ua|avoid|forbid|historic|peak|mismatch")
_STRENGTH_WORDS = {"mfi", "normal", "normalised", "normalized", "baseline", "raw", "bcm", "value"}
_STRENGTH_WORDS |= {"fluorescence", "intensity", "strength", "adjusted", "mean", "median"}
_SCALED = re.compile(r"(?i)ratio|log|index|thousand|000|%|\bk\b")
_NO_SECOND_MFI = {"id", "no", "nr", "number", "code", "mrn", "lot", "batch", "date", "year"}
_NO_SECOND_MFI |= {"count", "control", "nc", "pc", "raw"}
_LIKE_AN_MFI = re.compile(r"[>≥]? ?(\d{1,2}[,.' ]?\d{3}|\d{3})(?:[.,]\d+)?")


def _names(header: list[str], given: Mapping[str, str]) -> ColumnNames:
    """Where there may be several columns of a kind, their names end in the column's number."""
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
    """An MFI, or None if the cell gives none."""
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
    """Whether the names may all be of one bead, as B44, Bw4 and B*44:02 are."""
    named = [each.antigen for each in listed if each.antigen.locus not in ("Bw", "DQA", "DPA")]
    return all(
        each.locus == named[0].locus and each.counts_as & named[0].counts_as for each in named
    )


def _as_mfi(cell: str) -> int:
    """The highest MFI that a cell of an unknown column may be, or 0 if it is like none."""
    found = _LIKE_AN_MFI.fullmatch(cell)
    return int(re.sub(r"\D", "", found[1])) if found else 0


def _unread(table: InputTable, place: int) -> Exception:
    """The refusal of an unknown column, with the ways out that lose no antibody."""
    heading = table.header[place] or f"column {place + 1}"
    cells = set(table.own_cells(place))
    if any(map(_as_mfi, cells)) and not _SCALED.search(heading):
        way_out = f"if it holds MFIs, give {column_flag(heading, 'mfi')}, and the highest counts"
    elif any(cell[:1].isdecimal() for cell in cells):
        way_out = "if it holds strengths, put plain MFIs such as 5400 in their place, under MFI"
    else:
        way_out = f"if it says which beads are positive, give {column_flag(heading, 'result')}"
    condition = "To count every row as an antibody"
    if any(name.startswith("mfi") for name in table.headings):
        condition = "Only if it cannot make a bead positive"
    return table.source.error(
        f"the column {heading!r} is not understood, and may say which antibodies count; "
        f"{way_out}. {condition}, give {column_flag(heading, IGNORE)}",
        table.place(table.line),
    )


class _AntibodyRows:
    """A table may have a million rows, so each distinct cell is parsed once."""

    def __init__(
        self, table: InputTable, names: ColumnNames, roster: Roster, found: Immunology
    ) -> None:
        self.table = table
        self.roster = roster
        self.found = found
        meant = dict(
            zip(names, meant_headings(table.header, table.source.reading.columns), strict=True)
        )
        self.columns = {
            kind: [name for name in table.headings if name.startswith(kind)] for kind in _REPEATABLE
        }
        self.loci = {name: locus_in(meant[name]) for name in self.columns["antibody"]}
        # Beside a column of beads, one such as Unacceptable is a list, which no MFI overrules.
        lists = [name for name in self.loci if _OF_A_LIST.search(meant[name])]
        self.lists = lists if len(lists) < len(self.loci) else []
        self.beads = [name for name in self.loci if name not in self.lists]
        self.unknown = [
            place
            for place, heading in enumerate(table.header)
            if names[place] is None and _NO_SECOND_MFI.isdisjoint(words(heading))
        ]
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
                place = self.table.place(line, self.table.headings[column])
                raise self.table.source.error(error, place) from None
            if value is not None:
                numbers.append(value)
        return numbers

    def _is_called_positive(self, line: int, row: dict[str, str]) -> bool:
        for column in self.columns["result"]:
            mark = normal(row[column])
            if mark in PRESENT:
                return True
            if mark not in NEGATIVE | NO | UNKNOWN:
                cause = f"the result {shown(row[column])} is not positive or negative"
                place = self.table.place(line, self.table.headings[column])
                raise self.table.source.error(cause, place)
        return False

    def _mfi(self, line: int, row: dict[str, str]) -> float | None:
        mfi = max(self._numbers(line, row, "mfi"), default=None)
        if mfi and all(row[column].lower() in _UNNAMED for column in self.loci):
            place = self.table.place(line, self.table.headings[self.beads[0]])
            raise self.table.source.error("this row has an MFI, but names no antibody", place)
        return mfi

    def add(self, line: int, row: dict[str, str], cells: list[str]) -> None:
        patient = self._patient(line, row[self.id_column])
        if patient is None or patient not in self.found.patients:  # an altruist, or withdrawn
            return
        named = [listed for column in self.beads if (listed := self._listed(line, row, column))]
        beads = [each for listed in named for each in listed]
        mfi = self._mfi(line, row)
        if len(named) > 1 and not _is_one_bead(beads):
            mfi = None  # since nothing says whose it is
        cutoff = min(set(self._numbers(line, row, "cutoff")) - {NO_EXACT_MFI}, default=None)
        is_negative = mfi is not None and self.found.is_negative(mfi, cutoff)
        if self._is_called_positive(line, row) and (is_negative or mfi is None):
            mfi = NO_EXACT_MFI
        elif is_negative:
            for place in self.unknown:
                if (other := _as_mfi(cells[place])) and not self.found.is_negative(other, cutoff):
                    raise _unread(self.table, place)
        if mfi is not None:
            beads = [each.at_least(mfi) for each in beads]
        elif self.columns["mfi"] or self.columns["result"]:
            beads = [each if each.mfi else each.at_least(NO_EXACT_MFI) for each in beads]
        if beads and beads[0].mfi == NO_EXACT_MFI:
            self.with_no_mfi[patient] = None
        listed = [each for column in self.lists for each in self._listed(line, row, column)]
        self.found.add_antibodies(patient, beads + listed, cutoff)


def _check_unknown_columns(table: InputTable, names: ColumnNames) -> None:
    """Without its MFI, every bead of a panel would count as an antibody."""
    has_mfi = any(name.startswith("mfi") for name in table.headings)
    for place, heading in enumerate(table.header):
        if names[place] is not None:
            continue
        cells = set(table.own_cells(place))
        has_numbers = any(cell[:1].isdecimal() for cell in cells)
        may_be_mfi = has_numbers and not has_mfi and _STRENGTH_WORDS.intersection(words(heading))
        if may_be_mfi or telling_value(heading, cells, of_arcs=True) is not None:
            raise _unread(table, place)


def read_antibody_table(table: InputTable, roster: Roster, found: Immunology) -> None:
    names = _names(table.header, table.source.reading.columns)
    name_columns(table, names)
    check_columns(table, names)
    _check_unknown_columns(table, names)
    leave_columns(table, names, of_arcs=True)
    if not table.rows:
        raise table.source.error("this table of antibodies has no rows", table.place(table.line))
    rows = _AntibodyRows(table, names, roster, found)
    for (line, row), (_, cells) in zip(table.rows, table.cells, strict=True):
        rows.add(line, row, cells)
    cause = "an antibody with no exact MFI counts as unacceptable"
    say_of(table.source, rows.with_no_mfi, "recipient", cause)
