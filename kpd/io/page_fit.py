"""Fits a table to a journal's page at 8 pt, with each row whole. All lengths are in points.

The page stays upright if it can, and is otherwise turned. If that is too narrow, each interval
goes under its value, and then the headings of numbers stand on end. As a last resort, the columns
on the right are left to the CSV.
"""

import math
import re
from itertools import groupby
from typing import NamedTuple

from kpd.io.tables import Table

_SHORT_SIDE = 340  # of the text of a page. LaTeX's article has 345 by 550.
_LONG_SIDE = 550
_LINE = 9.6
GAP = 5  # between columns, and twice that between groups of them
_FRAME = 34  # the height of the rules, and of the spaces around the caption
HEADING_ON_END = 62  # its length
_NARROWEST_TEXT = 60  # to which a column of text is wrapped
_WIDEST_TEXT = 150  # that a column of text can insist on
_MOST_LINES = 6  # that a cell of text should take
_WIDTHS = {
    **dict.fromkeys("iljftr.,;:'()[]!- ", 3.4),
    **dict.fromkeys("0123456789", 4.25),
    **dict.fromkeys("mwMW%@—∞", 8.8),
    **dict.fromkeys("±−×÷≥≤+=<>&#", 6.7),
}


class Column(NamedTuple):
    heading: str
    group: str  # a heading that it shares with its neighbours
    cells: list[list[str]]  # the lines of each, before any wrapping
    is_text: bool
    width: float
    on_end: bool = False  # whether its heading is

    @property
    def heading_height(self) -> float:
        return HEADING_ON_END if self.on_end else _LINE * count_lines(self.heading, self.width)

    @property
    def natural_width(self) -> float:
        return max((text_width(line) for cell in self.cells for line in cell), default=0)


class Fit(NamedTuple):
    columns: list[Column]
    left_out: list[str]  # their headings
    is_turned: bool

    @property
    def page(self) -> tuple[float, float]:
        """The width and the height."""
        return (_LONG_SIDE, _SHORT_SIDE) if self.is_turned else (_SHORT_SIDE, _LONG_SIDE)

    def fills_one_page_at_most(self, caption: str, notes: str) -> bool:
        width, height = self.page
        lines = 1.3 * count_lines(caption, width * 0.85)  # it is set larger
        lines += count_lines(notes, width * 1.08)  # `text_width` errs by more on prose
        lines += max(count_lines(span[0].group, total_width(span)) for span in spans(self.columns))
        for row in range(len(self.columns[0].cells)):
            lines += max(
                sum(count_lines(line, column.width) for line in column.cells[row])
                for column in self.columns
            )
        headings = max(column.heading_height for column in self.columns)
        return _FRAME + headings + _LINE * lines <= height


def _char_width(char: str) -> float:
    if char in _WIDTHS:
        return _WIDTHS[char]
    if not char.isascii() and char not in "–’“”ρα":
        return 40  # it may be set as its code point
    return 6.8 if char.isupper() else 4.8


def text_width(text: str) -> float:
    """A slight overestimate, for Computer Modern."""
    return sum(map(_char_width, text))


def count_lines(text: str, width: float) -> int:
    lines = 1
    used = 0.0
    for word in text.split():
        if used and used + text_width(word) > width:
            lines += 1
            used = 0
        lines += int(text_width(word) // (width + 1))
        used += text_width(f"{word} ")
    return lines


def _stacked(number: str) -> list[str]:
    """A value, and then its interval."""
    return re.split(r" (?=[±(])", number.replace("± ", "±"))


def _column(table: Table, key: str, cells: list[str], stacked: bool, on_end: bool) -> Column:
    """As narrow as it may be."""
    is_text = table.is_text(key)
    lines = [_stacked(cell) if stacked and not is_text else [cell] for cell in cells]
    column = Column(table.headings[key], table.groups.get(key, ""), lines, is_text, 0)
    width = column.natural_width
    if on_end and not is_text:
        across = _LINE * count_lines(column.heading, HEADING_ON_END)
        return column._replace(width=math.ceil(max(width, across)), on_end=True)
    words = column.heading.split()
    if is_text:
        width = min(width, max(_NARROWEST_TEXT, width / _MOST_LINES))
        words += " ".join(cells).split()
    longest_word = max(map(text_width, words), default=0)
    return column._replace(width=math.ceil(min(max(width, longest_word), _WIDEST_TEXT)))


def spans(columns: list[Column]) -> list[list[Column]]:
    """The runs of columns that share a heading, or have none."""
    return [list(members) for _, members in groupby(columns, lambda column: column.group)]


def total_width(columns: list[Column]) -> float:
    between_groups = GAP * (len(spans(columns)) - 1)
    return sum(column.width + GAP for column in columns) - GAP + between_groups


def _widened(columns: list[Column], page_width: float) -> list[Column]:
    """Spare room goes evenly to the columns that wrap their cells, and then their headings."""
    widths = [column.width for column in columns]
    room = page_width - total_width(columns)
    for wanted in (
        [column.natural_width for column in columns],
        [text_width(column.heading) for column in columns],
    ):
        while short := [place for place, width in enumerate(widths) if width < wanted[place]]:
            if room < len(short):
                break
            room -= len(short)
            for place in short:
                widths[place] += 1
    return [column._replace(width=width) for column, width in zip(columns, widths, strict=True)]


def fit_to_page(table: Table, digits: int) -> Fit:
    rows = table.cells(digits)
    for squeeze in range(4):
        is_turned, stacked, on_end = squeeze >= 1, squeeze >= 2, squeeze >= 3
        page_width = _LONG_SIDE if is_turned else _SHORT_SIDE
        columns = [
            _column(table, key, [row[place] for row in rows], stacked, on_end)
            for place, key in enumerate(table.headings)
        ]
        if total_width(columns) <= page_width:
            break
    while total_width(columns) > page_width:
        columns.pop()
    return Fit(_widened(columns, page_width), table.full_headings[len(columns) :], is_turned)
