"""The columns of typings, antibodies and accepted blood groups in a table of donors."""

from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.marks import column_flag, normal
from kpd.io.cells.tables import InputTable
from kpd.io.cells.unused import excluding_value
from kpd.io.cells.values import HIDDEN_ZERO, UNKNOWN
from kpd.pools.hla.antigens import Antigen
from kpd.pools.registry import hla_cells
from kpd.pools.registry.hla_headings import HlaColumn, Holds, hla_columns
from kpd.pools.registry.immunology import Immunology, PatientHla
from kpd.pools.registry.marked_rows import ALTRUIST_WORDS
from kpd.pools.registry.roster import Couple, Roster

OPTION = "--virtual-crossmatch"
_NOBODY = hla_cells.NO_ANTIBODIES | hla_cells.NOT_TYPED | ALTRUIST_WORDS


def columns_of(table: InputTable, *kinds: Holds) -> list[HlaColumn]:
    """Return the HLA columns that hold one of `kinds`, or all of them if none is named."""
    columns = hla_columns(table.header, table.source.reading.columns)
    return [column for column in columns if column.holds in (kinds or Holds)]


def check_not_needed(table: InputTable) -> None:
    """Without a virtual crossmatch, ask about each column of antibodies or accepted groups."""
    for column in columns_of(table, Holds.ANTIBODIES, Holds.ACCEPTED_GROUPS):
        if excluding_value(column.heading, table.own_cells(column.place), of_arcs=False):
            table.ask_about(
                column.place,
                f"the column {column.heading!r} may rule a transplant out, and is read only with "
                f"{OPTION}, which needs the donors' HLA typings. If your arcs allow for it "
                f"already, give {table.flag(column.place, IGNORE)}",
            )


def spelt_alike(antigens: list[Antigen]) -> set[Antigen]:
    return {antigen._replace(label="") for antigen in antigens}


class _TypingRows:
    def __init__(self, table: InputTable, found: Immunology) -> None:
        self.table = table
        self.found = found
        self.columns = {holds: columns_of(table, holds) for holds in Holds}
        self.not_stated: dict[str, None] = {}
        self.answered: set[str] = set()  # the recipients whose accepted groups were stated

    def _typing(self, line: int, cells: list[str], holds: Holds) -> list[Antigen]:
        antigens = []
        for column in self.columns[holds]:
            with self.table.at(line, column.heading):
                antigens += hla_cells.typed_antigens(cells[column.place], column.locus)
        return antigens

    def _check_altruist(self, line: int, cells: list[str]) -> None:
        for column in self.columns[Holds.RECIPIENT_TYPING] + self.columns[Holds.ANTIBODIES]:
            if normal(cells[column.place]) not in _NOBODY:
                cause = "the recipient id is missing, or an altruist has a recipient's details"
                raise self.table.error(cause, line, column.heading)

    def _add_typing(self, line: int, cells: list[str], patient: PatientHla) -> None:
        typing = self._typing(line, cells, Holds.RECIPIENT_TYPING)
        if typing and patient.typing and spelt_alike(typing) != spelt_alike(patient.typing):
            cause = "this recipient has another typing on an earlier row"
            raise self.table.error(cause, line)
        patient.typing = patient.typing or typing

    def add_antibodies(self, line: int, cells: list[str], name: str) -> None:
        """Add one row's antibodies. A recipient has all those on any of their rows."""
        for column in self.columns[Holds.ANTIBODIES]:
            cell = cells[column.place]
            with self.table.at(line, column.heading):
                self.found.add_antibodies(name, hla_cells.listed_antibodies(cell, column.locus))
            if cell.lower() in hla_cells.NOT_STATED:
                self.not_stated[name] = None

    def _add_groups(self, line: int, cells: list[str], name: str) -> None:
        patient = self.found.patients[name]
        for column in self.columns[Holds.ACCEPTED_GROUPS]:
            cell = cells[column.place]
            if cell.lower() in UNKNOWN or cell is HIDDEN_ZERO:
                continue
            with self.table.at(line, column.heading):
                groups = hla_cells.accepted_groups(cell)
                if name in self.answered and groups != patient.accepted_groups:
                    raise ValueError("this recipient accepts other blood groups on an earlier row")
            self.answered.add(name)
            patient.accepted_groups = groups

    def add(self, line: int, cells: list[str], couple: Couple) -> None:
        self.found.donors[couple.donor] = self._typing(line, cells, Holds.DONOR_TYPING)
        if couple.recipient is None:
            self._check_altruist(line, cells)
            return
        self._add_typing(
            line, cells, self.found.patients.setdefault(couple.recipient, PatientHla())
        )
        self._add_groups(line, cells, couple.recipient)


def read_typing_columns(table: InputTable, roster: Roster, found: Immunology) -> None:
    """Read the typings, antibodies and accepted blood groups into `found`.

    Of a row that was left out, only the antibodies are read, and only if the recipient stays.
    """
    rows = _TypingRows(table, found)
    if not rows.columns[Holds.DONOR_TYPING]:
        table.ask(
            f"{OPTION} needs the donors' HLA typings, in a column Donor HLA or one for each locus; "
            f"name another heading with {column_flag('HEADING', 'donor_hla')}"
        )
    for column in rows.columns[Holds.ACCEPTED_GROUPS][1:]:
        table.ask_about(
            column.place,
            "more than one column says which blood groups are accepted; to read the first, give "
            f"{table.flag(column.place, IGNORE)}",
        )
    places = {column.place for column in columns_of(table)}
    table.check_suspect_cells(
        ["hla" if place in places else IGNORE for place in range(len(table.header))]
    )
    for line, cells in table.cells:
        if line in roster.kept:
            rows.add(line, cells, roster.kept[line])
    for line, cells in table.cells:
        recipient = roster.rows[line].recipient
        if recipient in found.patients:
            rows.add_antibodies(line, cells, recipient)
    cause = "N/A or the like is read as no antibodies; check that these were tested"
    table.source.note_people(rows.not_stated, "recipient", cause)
