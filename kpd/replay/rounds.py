"""The days of a history's rounds: from a file of dates, or at a fixed interval."""

from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.io.cells.dates import is_blank, is_date, read_dates
from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.tables import words
from kpd.pools.registry.history_headings import Exit
from kpd.replay.history import MONTH, History

_HEADING = {"date", "dates", "day", "round", "rounds", "match", "matching", "run", "runs", "of"}


def _headed(header: list[str]) -> list[int]:
    """Return the places of the headings that may stand over the dates."""
    said = [set(words(heading)) for heading in header]
    return [place for place, each in enumerate(said) if each and each <= _HEADING]


def _cells(source: InputFile) -> list[tuple[str, str]]:
    """Return each date's place and text. A list of dates needs no header."""
    sheets = Sheets(source)
    for table in sheets.take(lambda header: len(_headed(header))):
        table.check_suspect_cells(["date"] * len(table.header))
        dated = [p for p in _headed(table.header) if any(map(is_date, table.own_cells(p)))]
        if len(dated) == 1:
            # If the history is in the same workbook, its reader has called this sheet unused.
            unused = f"{source.name}, sheet {table.sheet!r}: not used"
            warned = source.reading.warnings
            warned[:] = [warning for warning in warned if not warning.startswith(unused)]
            return [(table.place(line), cells[dated[0]]) for line, cells in table.cells]
    for table in sheets.take(lambda row: any(map(is_date, row)) and sum(map(bool, row)) == 1):
        rows = [(table.line, table.header), *table.cells]
        return [(table.place(line), cell) for line, cells in rows for cell in cells if cell]
    raise source.error("expected the dates of the rounds, in one column under the heading date")


def _listed_rounds(source: InputFile) -> Floats:
    cells = _cells(source)
    for place, cell in cells:
        if is_blank(cell):
            raise source.error("the date of this round is missing", place)
    return np.unique(np.array([*read_dates(source, cells).values()], float))


def _even_rounds(history: History, months: float) -> Floats:
    """Return evenly spaced rounds, of which the first is one interval after the first arrival."""
    gap = months * MONTH
    first = history.members.registered.min()
    count = int((history.end - first) / gap)
    if not count:
        raise InputError(f"{history.pool.name}: it is shorter than the time between two rounds")
    return np.asarray(first + gap * np.arange(1, count + 1))


def check_rounds(source: InputFile, history: History) -> None:
    """Make sure that the rounds fit the dates of the people, who were read from `source`."""
    members = history.members
    rounds = history.rounds
    met = rounds.searchsorted(members.left, "right") - rounds.searchsorted(members.registered)
    if not met.any():
        raise source.error("nobody is in the pool at any of the rounds; check their dates")
    unexplained = ((met == 0) & (members.exit == Exit.EXCHANGE)).sum()
    if unexplained:
        cause = "had an exchange, but were in the pool at none of the rounds"
        source.note(f"{unexplained:,} of its people {cause}; are some rounds missing?")
    late = (rounds > replace(history, rounds=rounds[:0]).end).sum()
    if late > 1:
        source.note(
            f"{late} rounds come after the last date in this file; check that it is up to date",
        )


def with_rounds(history: History, rounds: InputFile | None, every: float | None) -> History:
    """Return the history with the rounds that a file lists, or with one every so many months."""
    name = history.pool.name
    if not history.is_dated and rounds:
        raise rounds.error(f"{name} has a round in each period, so it takes no --rounds")
    if not history.is_dated:
        return history
    if bool(rounds) == bool(every):
        raise InputError(
            f"{name}: give either the dates of the rounds with --rounds FILE, or the months "
            "between them with --every MONTHS"
        )
    days = _listed_rounds(rounds) if rounds else _even_rounds(history, every or 0)
    return replace(history, rounds=days)
