"""The days of a history's rounds: from a file of dates, or at a fixed interval."""

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.io.cells.dates import is_blank, is_date, read_dates
from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.tables import words
from kpd.replay.history import MONTH, History

_HEADING = {"date", "dates", "day", "round", "rounds", "match", "matching", "run", "runs", "of"}


def _headed(header: list[str]) -> list[int]:
    """The places of the headings that may stand over the dates."""
    said = [set(words(heading)) for heading in header]
    return [place for place, each in enumerate(said) if each and each <= _HEADING]


def _cells(source: InputFile) -> list[tuple[str, str]]:
    """Each date's place and text. A list of dates needs no header."""
    sheets = Sheets(source)
    for table in sheets.take(lambda header: len(_headed(header))):
        table.check_suspect_cells(["date"] * len(table.header))
        dated = [p for p in _headed(table.header) if any(map(is_date, table.own_cells(p)))]
        if len(dated) == 1:
            unused = (
                f"{source.name}, sheet {table.sheet!r}: not used"  # by the history, if it is here
            )
            warned = source.reading.warnings
            warned[:] = [warning for warning in warned if not warning.startswith(unused)]
            return [(table.place(line), cells[dated[0]]) for line, cells in table.cells]
    for table in sheets.take(lambda row: any(map(is_date, row)) and sum(map(bool, row)) == 1):
        rows = [(table.line, table.header), *table.cells]
        return [(table.place(line), cell) for line, cells in rows for cell in cells if cell]
    raise source.error("expected the dates of the rounds, in one column under the heading date")


def listed_rounds(source: InputFile) -> Floats:
    cells = _cells(source)
    for place, cell in cells:
        if is_blank(cell):
            raise source.error("the date of this round is missing", place)
    return np.unique(np.array([*read_dates(source, cells).values()], float))


def even_rounds(history: History, months: float) -> Floats:
    """The first is one interval after the first registration."""
    gap = months * MONTH
    first = history.members.registered.min()
    count = int((history.end - first) / gap)
    if not count:
        raise InputError(f"{history.pool.name}: it is shorter than the time between two rounds")
    return np.asarray(first + gap * np.arange(1, count + 1))
