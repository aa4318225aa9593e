"""Reads a table with a row for each suspension, and finds the donors whom each one keeps away."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kpd.io.cells.dates import is_blank
from kpd.io.cells.input_file import IGNORE
from kpd.io.cells.marks import column_flag
from kpd.io.cells.tables import InputTable, name_columns, summarise_columns
from kpd.io.cells.values import UNKNOWN, shown
from kpd.pools.registry.export_join import number_key
from kpd.pools.registry.export_kinds import REGISTRATION, suspension_names
from kpd.pools.registry.export_tables import id_key
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.history_headings import SUSPENSION, Exit
from kpd.pools.registry.registrations import given_id
from kpd.pools.registry.tabular import Spreadsheet
from kpd.replay.dated_rows import SLIP
from kpd.replay.history import DonorAbsence, History, Spells
from kpd.replay.summary import counted

_START, _END = SUSPENSION
_LONE = "this suspension is of a registration with no donor, and is left out with it"
_OUTSIDE = "this suspension is outside that person's time in the pool, and has no effect"
_EARLY = "this suspension starts before that person's time in the pool, and counts from then"
_OVERLAPS = "this suspension overlaps another of that person's, and they are away for both"
_AT_EXCHANGE = (
    "this suspension covers the day of that person's exchange, which a replay therefore calls "
    "off; check its end"
)


def suspension_cells(table: InputTable) -> list[tuple[str, str]]:
    """Name the columns of a table of suspensions, and return each date's place and text."""
    given = table.source.reading.columns
    names = suspension_names(table.name, table.header, given)
    for place, heading in enumerate(meant_headings(table.header, given)):
        names[place] = IGNORE if heading == IGNORE else names[place]
    name_columns(table, names)
    for name, what in ((_START, "starts"), (_END, "ends")):
        if name not in table.headings:
            flag = column_flag("HEADING", name.replace(" ", "_"))
            table.ask(f"no column has the {what} of these suspensions; name one with {flag}")
    summarise_columns(table, names)
    endless = sum(is_blank(row.get(_END, "")) for _, row in table.rows)
    text = counted(len(table.rows), "suspension")
    table.summarise(f"{text}, of which {endless:,} with no end" if endless else text)
    unread = [p for p, name in enumerate(names) if name is None and any(table.own_cells(p))]
    if unread:
        table.source.reading.unknown += map(table.label, unread)
        labels = ", ".join(repr(table.label(place)) for place in unread)
        cause = f"columns not used: {labels}; every row counts as a suspension"
        table.source.note(cause, table.place(table.line))
    return [
        (table.full_place(line, table.headings[name]), row[name])
        for line, row in table.rows
        for name in SUSPENSION
        if not is_blank(row.get(name, ""))
    ]


class _Stay(NamedTuple):
    """The time in the pool of a patient's registration, or of one donor."""

    registered: float
    left: float
    exit: int
    donors: tuple[int, ...]
    number: str = ""


def _stay(spells: Spells, place: int, donors: list[int], number: str = "") -> _Stay:
    registered, left, how = (column[place] for column in spells)
    return _Stay(registered, left, how, tuple(donors), number)


def _stays(sheet: Spreadsheet, history: History) -> dict[tuple[str, str], list[_Stay]]:
    """Return everyone's stays, by the kind of their id and its key."""
    pool = sheet.pool
    stays: dict[tuple[str, str], list[_Stay]] = defaultdict(list)
    donors_of = defaultdict(list)
    for donor, (_, row) in enumerate(sheet.people.rows):
        stay = _stay(history.donors, donor, [donor])
        stays["donor", id_key(given_id(str(pool.donors.ids[donor])))].append(stay)
        stays["pair", id_key(row.get("pair", ""))].append(stay)
        donors_of[pool.owner[donor]].append(donor)
    numbers = {each.patient: each.number for each in sheet.registrations}
    for patient, name in enumerate(map(str, pool.patients.ids)):
        stay = _stay(history.members, patient, donors_of[patient], numbers.get(name, ""))
        stays["recipient", id_key(given_id(name))].append(stay)
    for each in sheet.registrations:
        if not each.donors:
            stay = _Stay(math.inf, math.inf, Exit.WAITING, (), each.number)
            stays["recipient", id_key(each.recipient)].append(stay)
    return stays


class _Suspensions:
    """Reads one table's rows, and counts what is odd in them for a warning of each kind."""

    def __init__(self, table: InputTable, stays: Mapping[tuple[str, str], list[_Stay]]) -> None:
        self.table = table
        self.stays = stays
        self.spans: dict[_Stay, list[tuple[float, float]]] = defaultdict(list)
        self.odd: dict[tuple[str, str], list[int]] = defaultdict(list)  # by cause and column

    def _error(self, cause: str, line: int, column: str) -> Exception:
        return self.table.error(cause, line, self.table.headings[column])

    def _whose(self, line: int, row: dict[str, str]) -> list[_Stay]:
        """Return the stays of the person on a row. One that names a donor is about them alone."""
        kinds = [kind for kind in ("donor", "recipient", "pair") if kind in row]
        stated = [kind for kind in kinds if row[kind].lower() not in UNKNOWN]
        if not stated:
            raise self._error(f"the {kinds[0]} id is missing", line, kinds[0])
        for kind in stated:
            if (kind, id_key(row[kind])) not in self.stays:
                cause = f"the {kind} {shown(row[kind])} is unknown; add them, or mend the id"
                raise self._error(cause, line, kind)
        stays = self.stays[stated[0], id_key(row[stated[0]])]
        number = number_key(row.get(REGISTRATION, ""))
        if not (number and any(stay.number for stay in stays)):
            return stays
        if all(stay.number != number for stay in stays):
            cause = f"this recipient has no registration {shown(number)}"
            raise self._error(cause, line, REGISTRATION)
        return [stay for stay in stays if stay.number == number]

    def _oddities(self, stay: _Stay, start: float, end: float) -> Iterator[tuple[str, str]]:
        if start < stay.registered:
            yield _EARLY, _START
        if any(start < other_end and other < end for other, other_end in self.spans[stay]):
            yield _OVERLAPS, _START
        if stay.exit == Exit.EXCHANGE and stay.left < end:
            yield _AT_EXCHANGE, _END

    def add(self, line: int, row: dict[str, str], days: Mapping[str, int]) -> None:
        stays = sorted(self._whose(line, row))
        if row[_START] not in days:
            raise self._error("the suspension has no start", line, _START)
        start = days[row[_START]]
        end = days.get(row[_END], math.inf)
        if end < start:
            raise self._error(f"the suspension ends before it starts; {SLIP}", line, _END)
        during = [stay for stay in stays if start <= stay.left and stay.registered <= end]
        during = [stay for stay in during if stay.donors][: 1 if end == math.inf else None]
        oddities = {each for stay in during for each in self._oddities(stay, start, end)}
        if not during:
            oddities.add((_OUTSIDE if all(stay.donors for stay in stays) else _LONE, _START))
        for each in sorted(oddities):
            self.odd[each].append(line)
        for stay in during:
            self.spans[stay].append((start, end))

    def warn(self) -> None:
        for (cause, column), lines in self.odd.items():
            self.table.note_rows(cause, lines, self.table.headings[column])


def listed_absences(
    sheet: Spreadsheet, history: History, days: Mapping[str, int]
) -> Iterator[DonorAbsence]:
    """Yield the absences that the tables of suspensions give. `days` has each date's day."""
    stays = _stays(sheet, history) if sheet.suspensions else {}
    for table in sheet.suspensions:
        suspensions = _Suspensions(table, stays)
        for line, row in table.rows:
            suspensions.add(line, row, days)
        suspensions.warn()
        for stay, spans in suspensions.spans.items():
            yield from (DonorAbsence(donor, *span) for donor in stay.donors for span in spans)
