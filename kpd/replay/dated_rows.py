"""Works out from a row's dates and outcomes when its people registered and left, and why.

A table may give these in other ways than `left` and `outcome`. An outcome that is also a heading
is named to `--column` as in `outcome:Closed`.

- A column of dates for each outcome: Headings such as `Exchange date` and `Date of death` replace
  `left` and `outcome`. The earliest date ends the stay.
- `Status` and `Status date`: They stand for `outcome` and `left`. On a waiting row, the date is
  taken for that of the last follow-up.
- A fact about one person: Name them in the heading or the outcome, as in `Donor registered`,
  `donor died` or `recipient withdrew`. What is said of a recipient holds for all their donors.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from kpd.io.cells.tables import InputTable
from kpd.pools.registry.history_headings import EXITS, LEAVING, TRANSPLANTS, Exit, Meaning
from kpd.replay.dated_cells import OUTCOMES, DatedRow, history_meanings

_FINAL = (Exit.EXCHANGE, Exit.OTHER_TRANSPLANT, Exit.DIED)
SLIP = "is a year mistyped, or are the day and month swapped?"


class _CellError(ValueError):
    """A fault in a row, with the meanings of the columns that it may be in, likeliest first."""

    def __init__(self, cause: str, *columns: Meaning) -> None:
        super().__init__(cause)
        self.columns = columns


class Event(NamedTuple):
    """A way in which someone left."""

    day: float
    exit: Exit
    role: str  # donor or recipient, if the row says which


class Suspension(NamedTuple):
    start: float
    end: float
    role: str


_NEVER = Suspension(-math.inf, math.inf, "")  # of a donor who did not overlap with their recipient


class Spell(NamedTuple):
    """The time that one row's donor spent in the pool, and what the row says of their recipient."""

    registered: float
    left: float
    exit: Exit
    line: int
    of_recipient: Event | None  # an exit that holds for all of the recipient's rows
    says_waiting: bool
    suspensions: tuple[Suspension, ...]


def _outcomes(row: DatedRow) -> dict[str, Meaning]:
    """Return the row's outcomes, by the role that their column names."""
    return {column.role: said for column, said in row.words.items() if column.name == "outcome"}


def _can_date(column: str, outcome: str) -> bool:
    """Return whether a column can hold an outcome's date. `transplanted` fits either kind."""
    names = {column, outcome}
    return len(names) == 1 or ("transplanted" in names and names <= set(TRANSPLANTS))


def _stated_exits(row: DatedRow, end_roles: Collection[str]) -> list[tuple[int, Meaning]]:
    """Return each exit in a row, with its day. `end_roles` are those of the columns `left`."""
    columns = [column for column in row.dates if column.name in EXITS]
    exits = [(row.dates[column], column) for column in columns]
    ends = {column.role: day for column, day in row.dates.items() if column.name == "left"}
    unexplained = dict(ends)
    for role, said in _outcomes(row).items():
        # An outcome takes its date from the column of its own role, or else from another's.
        others = [each for each in ("", "recipient", "donor") if each in ends]
        end_role = role if role in end_roles or not others else others[0]
        column = Meaning("outcome", role)
        if said.name == "waiting":
            if any((each.role == "donor") == (role == "donor") for each in columns):
                raise _CellError("the outcome is waiting, but there is a date of leaving", column)
            if end_role != "donor" or role == "donor":
                unexplained.pop(end_role, None)  # it is the date of the last follow-up
        elif end_role in ends:
            exits.append((ends[end_role], said._replace(role=said.role or role or end_role)))
        elif not any(_can_date(each.name, said.name) for each in columns):
            raise _CellError(f"the outcome is {said.name}, but there is no date for that", column)
    for role, day in unexplained.items():
        if any(day == each for each, _ in exits):
            continue
        if role != "donor":
            cause = f"there is a date of leaving, but no outcome for it; write {OUTCOMES}"
            raise _CellError(cause, Meaning("outcome", role), Meaning("left", role))
        exits.append((day, Meaning("withdrawn", role)))
    return exits


def _transplant_kind(row: DatedRow) -> str | None:
    """Return whether a row's transplant was an exchange or another, if the row says."""
    stated = [said for column, said in row.words.items() if column.name == "transplant type"]
    names = (each.name for each in (*stated, *_outcomes(row).values(), *row.dates))
    return next((name for name in names if name in ("exchange", "other transplant")), None)


def _events(row: DatedRow, end_roles: Collection[str], is_paired: bool) -> list[Event]:
    """Return the ways in which a row's people left, with the earliest first."""
    exits = _stated_exits(row, end_roles)
    speaks_of_recipient = any(said.role != "donor" for _, said in exits)
    speaks_of_recipient |= any(role != "donor" for role in _outcomes(row))
    received = {EXITS[said.name] for _, said in exits if said.role != "donor"}
    events = []
    for day, said in exits:
        name = (_transplant_kind(row) or said.name) if said.name == "transplanted" else said.name
        if not is_paired:
            events.append(Event(day, EXITS[name], ""))
        elif said.role != "donor":
            events.append(Event(day, EXITS[name], said.role))
        elif name not in TRANSPLANTS:  # a donor's death ends only their own time in the pool
            events.append(Event(day, Exit.WITHDRAWN, "donor"))
        elif not speaks_of_recipient:
            events.append(Event(day, EXITS[name], ""))
        elif Exit.EXCHANGE not in received:  # they gave, and so cannot give for their patient
            events.append(Event(day, Exit.WITHDRAWN, "donor"))
    return sorted(events)


def _suspensions(row: DatedRow) -> tuple[Suspension, ...]:
    suspensions = []
    for column, day in row.dates.items():
        if column.name == "suspended from":
            end = row.dates.get(column._replace(name="suspended to"), math.inf)
            if end < day:
                raise _CellError(f"the suspension ends before it starts; {SLIP}", column)
            suspensions.append(Suspension(day, end, column.role))
        start = column._replace(name="suspended from")
        if column.name == "suspended to" and start not in row.dates:
            raise _CellError("the suspension has no start", start)
    return tuple(suspensions)


def _check_after_registering(row: DatedRow, event: Event, both_registered: float) -> None:
    """Refuse an exit before that person's own registration, or else before the pair's."""
    own = row.dates.get(Meaning("registered", event.role)) if event.role else None
    if event.day < (both_registered if own is None else own):
        ends = [of for of, day in row.dates.items() if day == event.day and of.name in LEAVING]
        ends.sort(key=lambda column: column.role != event.role)
        raise _CellError(f"the date of leaving is before that of registering; {SLIP}", *ends)


def _spell(row: DatedRow, events: list[Event]) -> Spell:
    """Return a row's spell, from when both its people have registered to its first event."""
    starts = [day for column, day in row.dates.items() if column.name == "registered"]
    if not starts:
        columns = (Meaning("registered", role) for role in ("recipient", "", "donor"))
        raise _CellError("the date of registering is missing", *columns)
    first = events[0] if events else Event(math.inf, Exit.WAITING, "")
    for event in events:
        _check_after_registering(row, event, max(starts))
    shared = [event for event in events if event.role != "donor"]
    if any(event.exit == Exit.EXCHANGE and event.day > shared[0].day for event in shared):
        raise _CellError("the exchange is after another date of leaving")
    of_recipient = None
    if shared and (shared[0].exit in _FINAL or shared[0].role == "recipient"):
        of_recipient = shared[0]
    outcomes = _outcomes(row)
    says_waiting = any(outcomes[role].name == "waiting" for role in outcomes.keys() - {"donor"})
    spell = Spell(
        max(starts), first.day, first.exit, row.line, of_recipient, says_waiting, _suspensions(row)
    )
    if spell.registered <= spell.left:
        return spell
    day = min(spell.registered, of_recipient.day if of_recipient else math.inf)
    return spell._replace(registered=day, left=day, suspensions=(*spell.suspensions, _NEVER))


def _note_assumptions(table: InputTable, rows: list[DatedRow], spells: dict[int, Spell]) -> None:
    untyped = followed_up = 0
    for row in rows:
        names = {each.name for each in (*row.dates, *row.words.values())}
        if "transplanted" in names and not _transplant_kind(row):
            untyped += 1
        if "left" in names and spells[row.line].exit == Exit.WAITING:
            followed_up += 1
    apart = [line for line, spell in spells.items() if _NEVER in spell.suspensions]
    if apart:
        table.source.note(
            "this donor and their recipient were never registered at the same time, so the donor "
            f"takes no part ({len(apart):,} such in all)",
            table.place(apart[0]),
        )
    if untyped:
        table.source.note(
            f"transplants of no stated kind count as exchanges, and there are {untyped:,}; "
            "if some were not, add a column Transplant type that says exchange or other"
        )
    if followed_up:
        table.source.note(
            "a date of leaving beside the outcome waiting is taken for that of the last follow-up, "
            f"so these people still wait ({followed_up:,} in all)"
        )


def row_spells(
    table: InputTable, rows: list[DatedRow], paired: Collection[int]
) -> dict[int, Spell]:
    """Return each row's spell, by its line. `paired` has the lines that are not an altruist's."""
    end_roles = {each.role for each in history_meanings(table).values() if each.name == "left"}
    spells = {}
    for row in rows:
        try:
            spells[row.line] = _spell(row, _events(row, end_roles, row.line in paired))
        except _CellError as error:
            names = [name for name in map(str, error.columns) if name in table.headings]
            heading = table.heading_in_errors(names[0]) if names else ""
            raise table.error(error, row.line, heading) from None
    _note_assumptions(table, rows, spells)
    return spells
