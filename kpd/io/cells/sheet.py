"""A workbook's sheet as rows of text, with its notes and what its formatting implies."""

import re
import warnings
import zipfile
from dataclasses import dataclass, field
from typing import NamedTuple

from kpd.io.cells.values import shown

MANY_ROWS = 500_000  # in a workbook. Reading that many takes about a minute
_LEAST_BYTES_FOR_A_ROW = 3  # rows that differ from each other compress to more than this
MAX_CELLS = 50_000_000
Rows = list[tuple[int, list[str]]]
"""Each row's number, from 1, and its cells."""


class TooManyRows(ValueError):
    """A workbook is refused for its length, before the slow work of reading its cells."""


def check_rows(count: int, archive: zipfile.ZipFile) -> None:
    """Say at once that a long workbook will be slow, or refuse it if its rows are mere repeats."""
    if count <= MANY_ROWS:
        return
    size = sum(member.compress_size for member in archive.infolist())
    if size < _LEAST_BYTES_FOR_A_ROW * count:
        raise TooManyRows(
            f"it has {count:,} rows in only {size:,} bytes, so most of them must be repeats; "
            "delete the rows that are not data, or save each sheet as CSV"
        )
    message = f"a workbook of {count:,} rows takes minutes to read, and CSV takes seconds"
    warnings.warn(message, stacklevel=1)


class Continued(str):
    """The text of a merged cell, in a column after its first."""


class Area(NamedTuple):
    """A block of cells. Rows count from 1 and columns from 0, and both ends are included."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


class SuspectCell(NamedTuple):
    """A cell whose saved value may not be what its author meant."""

    row: int
    column: int
    cause: str
    marks_row: bool  # whether it may speak for the whole row, even from a column that is not used


class Note(NamedTuple):
    row: int
    column: int
    text: str


@dataclass
class Sheet:
    rows: Rows = field(default_factory=list)
    suspect_cells: list[SuspectCell] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # warnings to give if the sheet is used

    def add_struck(self, row: int, column: int, text: str) -> None:
        cause = f"{shown(text)} is struck through; delete it, or give the row a status"
        self.suspect_cells.append(SuspectCell(row, column, cause, marks_row=True))

    def add_uncalculated(self, row: int, column: int, formula: object) -> None:
        cause = (
            f"the formula {shown(formula)} was never calculated; "
            "open and save the file in a spreadsheet program, or make the cell text"
        )
        self.suspect_cells.append(SuspectCell(row, column, cause, marks_row=False))

    def add_note(self, row: int, column: int, text: str) -> None:
        self.notes.append(Note(row, column, re.sub(r"\s+", " ", text).strip()))

    def add_hidden(self, what: str) -> None:
        self.cautions.append(f"hidden {what} are read like any other")

    def add_striking_rule(self, cells: str) -> None:
        self.cautions.append(
            f"a conditional format may strike through the cells {shown(cells)}, and they are read "
            "all the same; if it rules anyone out, delete their rows or give them a status"
        )

    def fill_merged(self, areas: list[Area]) -> None:
        """Repeat a merged cell's text in each cell that it covers, in rows that hold anything.

        A recipient merged over their donors' rows must not leave the later donors as altruists.
        """
        rows = {number: cells for number, cells in self.rows if any(cells)}
        last_row = max(rows, default=0)
        width = max(map(len, rows.values()), default=0)
        covered = 0
        for area in areas:
            top = rows.get(area.first_row, [])
            if area.first_column >= len(top) or not top[area.first_column]:
                continue
            end = min(area.last_column + 1, width)
            text = top[area.first_column]
            line = [text] + [Continued(text)] * (end - area.first_column - 1)
            for number in range(area.first_row, min(area.last_row, last_row) + 1):
                covered += len(line)
                if covered > MAX_CELLS:
                    raise ValueError("merged cells overlap")
                if number in rows:
                    cells = rows[number]
                    cells += [""] * (end - len(cells))
                    cells[area.first_column : end] = line
