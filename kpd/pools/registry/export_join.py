"""Joins an export's recipients to their donors, which gives the usual table of people.

Each registration is a patient of its own, since antibodies and donors change between them.

Tables of arcs and of antibodies hold for all of a person's registrations, but nobody receives from
a donor of their own. Without a number, dates tell which registration a donor belongs to. In a run,
an earlier registration ends by the time that the next starts. Someone who really withdrew and came
back does not return if the run has transplanted them.

Odd rows of an export are treated as follows.

- An unknown or repeated id, a suspension that ends before it starts, or registrations that
  overlap: Refused, with the sheet, row and column.
- A table of past transplants, a recipient with no donor, a donor who never overlapped with their
  recipient, or a suspension outside the registration: Left out, with a warning.
- Suspensions that overlap, or that cover the day of an exchange: Applied, with a warning.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from kpd.io.cells.dates import clear_dates
from kpd.io.cells.joined import JoinedTable, SourceRow, joined_table
from kpd.io.cells.marks import column_flag
from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import HIDDEN_ZERO, UNKNOWN, identifier, shown
from kpd.io.words import listed
from kpd.pools.registry.export_header import NUMBER, joined_header
from kpd.pools.registry.export_kinds import REGISTRATION, id_columns_of
from kpd.pools.registry.export_tables import PeopleTables, id_key, role_of
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.history_headings import LEAVING, column_meaning
from kpd.pools.registry.marked_rows import names_no_recipient
from kpd.pools.registry.registrations import given_id, marked_id
from kpd.pools.registry.roster import Roster, check_no_totals

_LAST_DAY = 36_500  # late in 2069, which is the last year that two digits stand for


def number_key(cell: str) -> str:
    """Return a registration's number in that form, or nothing for a blank."""
    key = id_key(cell)
    return "" if key in UNKNOWN or cell is HIDDEN_ZERO else key.lstrip("0") or "0"


@dataclass(eq=False)
class Registration:
    """A row of the table of recipients."""

    row: SourceRow
    recipient: str
    number: str
    donors: list[SourceRow] = field(default_factory=list)
    patient: str = ""  # its id in the joined table, if it has donors


class _Table:
    """One of the tables, with what the join needs of each row."""

    def __init__(self, table: InputTable) -> None:
        check_no_totals(table)
        self.table = table
        self.ids = id_columns_of(table)
        self.rows = [SourceRow(table, line, cells) for line, cells in table.cells]

    def cell(self, row: SourceRow, name: str) -> str:
        return row.cells[self.ids[name]] if name in self.ids else ""

    def heading(self, name: str) -> str:
        return self.table.label(self.ids[name])

    def recipient(self, row: SourceRow) -> str:
        with self.table.at(row.line, self.heading("recipient")):
            return identifier(self.cell(row, "recipient"), "recipient")

    @cached_property
    def spans(self) -> dict[int, tuple[float, float]]:
        """By line: the days of registering and of leaving, or NaN and inf if there are none."""
        table = self.table
        meanings = map(column_meaning, meant_headings(table.header, table.source.reading.columns))
        names = {p: of.name for p, of in enumerate(meanings) if of and p not in self.ids.values()}
        starts = [place for place, name in names.items() if name == "registered"]
        ends = [place for place, name in names.items() if name in LEAVING]
        texts = (cells[place] for _, cells in table.cells for place in starts + ends)
        days = clear_dates(table.source, texts, _LAST_DAY)
        return {
            line: (
                max((days[cells[p]] for p in starts if cells[p] in days), default=math.nan),
                min((days[cells[p]] for p in ends if cells[p] in days), default=math.inf),
            )
            for line, cells in table.cells
        }


class _Registrations:
    """The table of recipients, in which each donor's row finds its registration."""

    def __init__(self, table: InputTable) -> None:
        self.own = _Table(table)
        self.by_recipient: dict[str, list[Registration]] = defaultdict(list)
        self.by_number: dict[str, list[Registration]] = defaultdict(list)
        self.all = [self._add(row) for row in self.own.rows]

    def _add(self, row: SourceRow) -> Registration:
        table = row.table
        new = Registration(
            row, self.own.recipient(row), number_key(self.own.cell(row, REGISTRATION))
        )
        earlier = self.by_recipient[id_key(new.recipient)]
        for each in earlier:
            if each.number == new.number and (new.number or not self._start_apart(each, new)):
                raise table.error(
                    f"the recipient of {table.place(each.row.line)} is repeated here; delete a "
                    "duplicate, or number the registrations in a column Registration no. Name "
                    f"another heading with {column_flag('HEADING', 'registration_no')}",
                    row.line,
                    self.own.heading("recipient"),
                )
        earlier.append(new)
        self.by_number[new.number].append(new)
        return new

    def _start_apart(self, one: Registration, other: Registration) -> bool:
        return abs(self.own.spans[one.row.line][0] - self.own.spans[other.row.line][0]) > 0

    def _by_dates(
        self, donors: _Table, row: SourceRow, among: list[Registration]
    ) -> list[Registration]:
        """Return those of a recipient's registrations during which a donor was registered.

        A donor with no date of leaving may have given in the first, and so is in no later one.
        """
        start, end = donors.spans[row.line]
        among = sorted(among, key=lambda each: self.own.spans[each.row.line])
        spans = [self.own.spans[each.row.line] for each in among]
        found = [
            each
            for each, (registered, left) in zip(among, spans, strict=True)
            if start == registered or (start < left and registered < end)
        ]
        if not found:
            rows = listed([each.row.table.full_place(each.row.line) for each in among])
            raise row.table.error(
                f"this donor's recipient has several registrations ({rows}), and no dates tell "
                "which is meant; give both tables a column Registration no",
                row.line,
                donors.heading("recipient"),
            )
        return found if end < math.inf else found[:1]

    def of_donor(self, donors: _Table, row: SourceRow) -> list[Registration]:
        """Return the registrations of a donor's row. An altruist has none."""
        cell = donors.cell(row, "recipient")
        number = number_key(donors.cell(row, REGISTRATION))
        where = self.own.table.full_name
        if "recipient" not in donors.ids:
            found = self.by_number.get(number, []) if number else []
            if number and len(found) != 1:
                cause = f"this registration is on {len(found)} rows of {where}, and must be on one"
                raise row.table.error(cause, row.line, donors.heading(REGISTRATION))
            return found
        if names_no_recipient({"recipient": cell}) or cell is HIDDEN_ZERO:
            return []
        found = self.by_recipient.get(id_key(donors.recipient(row)), [])
        if not found:
            cause = f"the recipient {shown(cell)} is not in {where}; add them, or mend the id"
            raise row.table.error(cause, row.line, donors.heading("recipient"))
        if not (number and any(each.number for each in found)):
            return found if len(found) == 1 else self._by_dates(donors, row, found)
        found = [each for each in found if each.number == number]
        if not found:
            cause = f"this donor's recipient has no registration {shown(number)} in {where}"
            raise row.table.error(cause, row.line, donors.heading(REGISTRATION))
        return found

    def name_patients(self) -> None:
        """Give each registration with donors an id. A person's last keeps the one in the file."""
        for own in self.by_recipient.values():
            paired = [each for each in own if each.donors]
            paired.sort(key=lambda each: (len(each.number), each.number))
            for each in paired:
                each.patient = paired[-1].recipient
                if each is not paired[-1]:
                    each.patient = marked_id(each.patient, each.row.table.place(each.row.line))

    def note_lone_recipients(self) -> None:
        lone = [each.row.line for each in self.all if not each.donors]
        if lone:
            cause = "no donor's row names this registration, so it is left out with any transplant"
            self.own.table.note_rows(cause, lone, self.own.heading("recipient"))


def add_to_roster(registrations: list[Registration], roster: Roster) -> None:
    """Let other tables name a recipient with no donor, and mean all of someone's registrations."""
    for each in registrations:
        name = roster.ids["recipient"].setdefault(each.recipient.casefold(), each.recipient)
        if each.patient not in ("", name):
            roster.earlier.setdefault(name, []).append(each.patient)


def check_registered_once(people: InputTable, roster: Roster) -> None:
    """Refuse a single pool that has two registrations of one person."""
    first: dict[str, tuple[str, int]] = {}
    for line, (_, patient) in roster.kept.items():
        if patient is None:
            continue
        other, other_line = first.setdefault(given_id(patient), (patient, line))
        if other != patient:
            heading = people.headings["recipient"]
            cause = f"this recipient is registered in {people.place(other_line, heading)} too"
            raise people.error(f"{cause}; give the closed registration a Status", line, heading)


class _Details:
    """A table with more about the people in one role."""

    def __init__(self, table: InputTable) -> None:
        self.own = _Table(table)
        self.role = role_of(table)
        self.rows = {id_key(self.own.cell(row, self.role)): row for row in self.own.rows}
        self.unused = {row.line for row in self.own.rows}

    def rows_of(self, ids: dict[str, str]) -> list[SourceRow]:
        """Return its row, if it has one, on a donor or their recipient, whose ids are by role."""
        row = self.rows.get(id_key(ids[self.role])) if self.role in ids else None
        if row is None:
            return []
        self.unused.discard(row.line)
        return [row]

    def note_unused(self) -> None:
        if self.unused:
            cause = f"this {self.role} is in no pair, so the row is not used"
            self.own.table.note_rows(cause, sorted(self.unused), self.own.heading(self.role))


def join_people(tables: PeopleTables) -> tuple[JoinedTable, list[Registration]]:
    """Return a table with a row for each donor and their recipient, and the registrations."""
    registrations = _Registrations(tables.recipients)
    details = [_Details(table) for table in tables.details]
    lines = []
    owners: list[Registration | None] = []
    for table in map(_Table, tables.donors):
        for row in table.rows:
            found: list[Registration | None] = [*registrations.of_donor(table, row)]
            for owner in found or [None]:
                rows = [row]
                ids = {"donor": table.cell(row, "donor")}
                if owner:
                    owner.donors.append(row)
                    rows.append(owner.row)
                    ids["recipient"] = owner.recipient
                lines.append(rows + [more for each in details for more in each.rows_of(ids)])
                owners.append(owner)
    registrations.name_patients()
    registrations.note_lone_recipients()
    for each in details:
        each.note_unused()

    header = joined_header(tables)
    people = joined_table([*tables.donors, *tables.details, tables.recipients], header, lines)
    people.joined_on = {column for column, heading in enumerate(header) if heading == NUMBER}
    column = people.header.index("recipient")
    for (_, cells), owner in zip(people.cells, owners, strict=True):
        if owner:
            cells[column] = owner.patient
    return people, registrations.all
