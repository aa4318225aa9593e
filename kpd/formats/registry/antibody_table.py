"""A table with a row for each antibody of a patient, and perhaps its strength as MFI."""

from collections.abc import Collection, Mapping

from kpd.formats.cells.finding import Sheets
from kpd.formats.cells.input_file import IGNORE
from kpd.formats.cells.marks import column_flag
from kpd.formats.cells.tables import ColumnNames, InputTable, leave_columns, name_columns
from kpd.formats.cells.values import GROUPED, HIDDEN_ZERO, UNKNOWN, Formatted, number, shown
from kpd.formats.registry.findings import say_of
from kpd.formats.registry.heading_words import heading_words, meant_headings
from kpd.formats.registry.headings import column_names
from kpd.formats.registry.hla_cells import listed_antibodies
from kpd.formats.registry.hla_headings import antibody_table_column, meaning_of
from kpd.formats.registry.immunology import NO_EXACT_MFI, Immunology
from kpd.formats.registry.roster import Roster
from kpd.formats.registry.unread_hla import check_columns
from kpd.hla.lists import Listed

_STRENGTH_WORDS = {"mfi", "normal", "normalised", "normalized", "baseline", "raw", "bcm", "value"}
_STRENGTH_WORDS |= {"fluorescence", "intensity", "strength", "adjusted", "mean", "median"}


def _names(header: list[str], given: Mapping[str, str]) -> ColumnNames:
    """There may be several columns of antibodies, so their names end in the column's number."""
    names: ColumnNames = []
    usual = column_names(header, given)
    for place, heading in enumerate(meant_headings(header, given)):
        name = antibody_table_column(heading)
        if usual[place] in ("recipient", "pair", IGNORE):
            name = usual[place]
        names.append(f"antibody {place}" if name == "antibody" else name)
    normal_value = None if "mfi" in names else "mfi"
    return [normal_value if name == "normal value" else name for name in names]


def take_antibody_tables(sheets: Sheets) -> list[InputTable]:
    def fit(header: list[str]) -> int:
        names = _names(header, sheets.source.reading.columns)
        kinds = [name.split()[0] for name in names if name]
        return len(kinds) if "antibody" in kinds and {"recipient", "pair"} & set(kinds) else 0

    return sheets.take(fit)


def _antibody_loci(table: InputTable) -> dict[str, str]:
    """The name of each column of antibodies, and the locus that its heading gives."""
    meant = meant_headings(table.header, table.source.reading.columns)
    loci = {}
    for name in table.headings:
        if name.startswith("antibody"):
            meaning = meaning_of(meant[int(name.split()[1])])
            loci[name] = meaning.locus if meaning else ""
    return loci


def _verdicts(table: InputTable, columns: Collection[str]) -> list[str]:
    """Beside a column of beads, one headed Unacceptable is a verdict, which no MFI overrules."""
    found = [name for name in columns if "unaccept" in table.headings[name].lower()]
    return found if len(found) < len(columns) else []


def _strength(table: InputTable, cell: str) -> float | None:
    """An MFI, or None if it is unknown or only known to be above some value."""
    if cell.isdecimal() and not isinstance(cell, Formatted):
        return float(cell)
    if cell.lower() in UNKNOWN or cell is HIDDEN_ZERO or cell.startswith((">", "≥")):
        return None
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


class _AntibodyRows:
    """A table may have a million rows, so each distinct cell is parsed once."""

    def __init__(self, table: InputTable, roster: Roster, found: Immunology) -> None:
        self.table = table
        self.roster = roster
        self.found = found
        self.loci = _antibody_loci(table)
        self.verdicts = _verdicts(table, self.loci)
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

    def _number(self, line: int, row: dict[str, str], column: str) -> float | None:
        if column not in row:
            return None
        try:
            return _strength(self.table, row[column])
        except ValueError as error:
            place = self.table.place(line, self.table.headings[column])
            raise self.table.source.error(error, place) from None

    def add(self, line: int, row: dict[str, str]) -> None:
        patient = self._patient(line, row[self.id_column])
        if patient is None or patient not in self.found.patients:  # an altruist, or withdrawn
            return
        listed = [each for column in self.loci for each in self._listed(line, row, column)]
        mfi = self._number(line, row, "mfi")
        if mfi and all(row[column].lower() in UNKNOWN - {"none"} for column in self.loci):
            place = self.table.place(line, self.table.headings[next(iter(self.loci))])
            raise self.table.source.error("this row has an MFI, but names no antibody", place)
        if mfi is not None:
            listed = [Listed(each.antigen, mfi) for each in listed]
        elif listed and "mfi" in row:
            self.with_no_mfi[patient] = None
            listed = [each if each.mfi else Listed(each.antigen, NO_EXACT_MFI) for each in listed]
        self.found.add_antibodies(patient, listed, self._number(line, row, "cutoff"))
        for column in self.verdicts:
            self.found.add_antibodies(patient, self._listed(line, row, column))


def _check_no_unread_mfi(table: InputTable, names: ColumnNames) -> None:
    """Without its MFI, every bead of a panel would count as an antibody."""
    for place, heading in enumerate(table.header):
        is_strength = names[place] is None and heading_words(heading) & _STRENGTH_WORDS
        has_numbers = is_strength and any(cell[:3].isdecimal() for cell in table.own_cells(place))
        if has_numbers and "mfi" not in names:
            raise table.source.error(
                f"if the column {heading!r} is the MFI, give {column_flag(heading, 'mfi')}; to "
                f"count every row as an antibody, give {column_flag(heading, IGNORE)}",
                table.place(table.line),
            )


def read_antibody_table(table: InputTable, roster: Roster, found: Immunology) -> None:
    names = _names(table.header, table.source.reading.columns)
    name_columns(table, names)
    check_columns(table, names)
    _check_no_unread_mfi(table, names)
    leave_columns(table, names, of_arcs=True)
    if not table.rows:
        raise table.source.error("this table of antibodies has no rows", table.place(table.line))
    rows = _AntibodyRows(table, roster, found)
    for line, row in table.rows:
        rows.add(line, row)
    cause = "an antibody with no exact MFI counts as unacceptable"
    say_of(table.source, rows.with_no_mfi, "recipient", cause)
