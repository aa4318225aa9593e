"""The days of a history's rounds: from a file of dates, or at a fixed interval."""

import re
from collections.abc import Mapping

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.io.cells import marks
from kpd.io.cells.dates import as_date, date_fault, is_blank, is_date, note_swapped_list, read_dates
from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import IGNORE, InputFile
from kpd.io.cells.sheet import Rows
from kpd.io.cells.tables import InputTable, summarise_columns, words
from kpd.pools.registry.export_kinds import dated_round_columns
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.history_headings import ROUND, ROUND_WORDS, Exit, round_columns
from kpd.replay.history import MONTH, History

_HELD = r"held|run|done|completed?|took place"
_NOT_HELD = rf"cancell?ed|called off|postponed|skipped|abandoned|not ({_HELD})"


def _is_held(heading: str, cell: str) -> bool | None:
    """Return whether a cell says that its round was held, or None if it does not say."""
    name, mark = marks.normal(heading).rstrip("?"), marks.normal(cell)
    if re.fullmatch(f"{_HELD}|{_NOT_HELD}", mark):
        return not re.fullmatch(_NOT_HELD, mark)
    if re.fullmatch(_NOT_HELD, name) and mark in marks.YES | marks.NO | {"x", ""}:
        return mark in marks.NO | {""}
    if re.fullmatch("held|took place", name) and mark in marks.YES | marks.NO:
        return mark in marks.YES
    return None


def _held_rows(table: InputTable, dated: int) -> Rows:
    """Return the rows of the rounds that were held, and warn of whatever else the table holds."""
    meant = meant_headings(table.header, table.source.reading.columns)
    meanings: list[str | None] = [None] * len(meant)
    meanings[dated] = "date"
    cancelled = set()
    unread = []
    for column, heading in enumerate(table.header):
        if column == dated or meant[column] == IGNORE:
            continue
        said = {line: _is_held(heading, cells[column]) for line, cells in table.cells}
        cancelled |= {line for line, is_held in said.items() if is_held is False}
        if set(said.values()) != {None}:
            meanings[column] = "status"
        others = [cells[column] for line, cells in table.cells if said[line] is None]
        if any(cell and not cell.isdecimal() for cell in others):
            unread.append(repr(table.label(column)))
    summarise_columns(table, meanings)
    if cancelled:
        cause = f"this round was not held, and is left out ({len(cancelled):,} in all)"
        table.source.note(cause, table.place(min(cancelled)))
    if unread:
        table.source.note(
            f"the text under {', '.join(unread)} is not read; a round counts as held unless a "
            "cell of its row says just cancelled"
        )
    return [row for row in table.cells if row[0] not in cancelled]


def _check_title(table: InputTable) -> None:
    """Make sure that what stands above a bare list of dates is not a mistyped date."""
    if not table.title.strip():
        return
    said = words(table.title)
    has_number = any(map(str.isdigit, table.title))
    if has_number and sum(map(str.isalpha, said)) < 2 and ROUND_WORDS.isdisjoint(said):
        raise table.error(f"the text above this line is {date_fault(table.title)}")
    table.source.note("the text above this line is taken for a title", table.place(table.line))


def round_cells(table: InputTable) -> list[tuple[str, str]]:
    """Return the place and text of each date in a table of rounds, if that round was held."""
    table.check_suspect_cells(["date"] * len(table.header))
    (dated,) = dated_round_columns(table)
    rows = _held_rows(table, dated)
    return _none_blank(table.source, [(table.full_place(line), row[dated]) for line, row in rows])


def _none_blank(source: InputFile, cells: list[tuple[str, str]]) -> list[tuple[str, str]]:
    for place, cell in cells:
        if is_blank(cell):
            raise source.error("the date of this round is missing", place)
    return cells


def _cells(source: InputFile) -> list[tuple[str, str]]:
    """Return each date's place and text. A list of dates needs no header."""
    given = source.reading.columns
    sheets = Sheets(source)
    headers = [sheets.likely_header(title, ()) for title in sheets.remaining]
    for table in sheets.take(lambda header: len(round_columns(header, given))):
        if len(dated_round_columns(table)) == 1:
            # If the history is in the same workbook, its reader has called this sheet unused.
            unused = f"{table.full_name}: not used"
            for warned in (source.reading.warnings, source.reading.notes):
                warned[:] = [warning for warning in warned if not warning.startswith(unused)]
            return round_cells(table)
    for table in sheets.take(lambda row: any(map(is_date, row)) and sum(map(bool, row)) == 1):
        _check_title(table)
        rows = [(table.line, table.header), *table.cells]
        cells = [(table.place(line), cell) for line, row in rows for cell in row if cell]
        return _none_blank(source, cells)
    source.reading.unknown += [heading for header in headers for heading in header]
    source.ask(
        "expected the dates of the rounds, such as 2024-01-31, in one column under the heading "
        f"date; name another heading with {marks.column_flag('HEADING', ROUND)}"
    )
    return []


def listed_rounds(source: InputFile) -> Floats:
    """Return the days of the rounds that a file lists, without any that were cancelled."""
    cells = _cells(source)
    return round_days(source, cells, read_dates(source, cells))


def round_days(
    source: InputFile, cells: list[tuple[str, str]], day_of: Mapping[str, int]
) -> Floats:
    """Return the days of the rounds in order, given their cells and the day of each text."""
    as_listed = [day_of[cell] for _, cell in cells]
    note_swapped_list(source, as_listed, "the dates of the rounds")
    days = np.unique(np.array(as_listed, float))
    if len(days) < len(cells):
        source.note(f"a date that is repeated counts once ({len(cells) - len(days):,} in all)")
    dates = [*map(as_date, days)]
    days_of_month = {each.day for each in dates}
    is_one_month = len({each.month for each in dates}) == 1
    if is_one_month and len(days_of_month) > 1 and max(days_of_month) <= 12:
        source.note(f"all the rounds fall early in {dates[0]:%B}; are the day and month swapped?")
    return days


def even_rounds(history: History, months: float) -> Floats:
    """Return evenly spaced rounds, of which the first is one interval after the first arrival."""
    gap = months * MONTH
    first = history.members.registered.min()
    count = int((history.end - first) / gap)
    if not count:
        raise InputError(f"{history.pool.name}: it is shorter than the time between two rounds")
    return np.asarray(first + gap * np.arange(1, count + 1))


def _spans(history: History) -> str:
    """Set the people's dates beside the rounds', and name what may have parted them."""
    first = as_date(history.members.registered.min())
    rounds = history.rounds
    return (
        f"Its dates run from {first} to {as_date(history.last_date)}, and the rounds from "
        f"{as_date(rounds[0])} to {as_date(rounds[-1])}. Check that the files cover the same time, "
        "and that no spreadsheet has swapped days and months, or moved dates by four years"
    )


def check_rounds(source: InputFile, history: History) -> None:
    """Make sure that the rounds fit the dates of the people, who were read from `source`."""
    members = history.members
    rounds = history.rounds
    if not len(rounds):
        raise source.error("none of its rounds was held")
    met = rounds.searchsorted(members.left, "right") - rounds.searchsorted(members.registered)
    if not met.any():
        cause = "nobody is in the pool at any of the rounds"
        raise source.error(f"{cause}. {_spans(history)}" if history.is_dated else cause)
    if not history.is_dated:
        return
    unexplained = ((met == 0) & (members.exit == Exit.EXCHANGE)).sum()
    if unexplained:
        cause = "had an exchange, but were in the pool at none of the rounds"
        source.note(f"{unexplained:,} of its people {cause}; are some rounds missing?")
    early = (rounds < members.registered.min()).sum()
    late = (rounds > history.last_date).sum()
    unserved = (members.registered > rounds[-1] + max(2 * history.period, 12 * MONTH)).sum()
    causes = []
    if early > 1:
        causes.append(f"{early} rounds come before its first date")
    if late > 1:
        causes.append(f"{late} rounds come after its last date")
    if unserved:
        causes.append(f"{unserved:,} of its people registered over a year after the last round")
    if causes:
        source.note(f"{', and '.join(causes)}. {_spans(history)}")
