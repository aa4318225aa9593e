"""Splits a table into parts that fit a journal's page at 8 pt. All lengths are in points."""

import math
from typing import NamedTuple

from kpd.report.markup import Table

PAGE_WIDTH = 340  # LaTeX's article has 345
_PAGE_HEIGHT = 400  # for the rows, leaving room for the caption, the headings and the notes
_LINE = 9.6
_GAP = 6
_WRAPPED = 96  # the least width of a column whose text is wrapped
_NARROWEST = 40  # that a long heading makes its column
_WIDTHS = {
    **dict.fromkeys("iljftr.,;:'()[]!- ", 3.4),
    **dict.fromkeys("0123456789", 4.25),
    **dict.fromkeys("mwMW%@—∞", 8.8),
    **dict.fromkeys("±−×÷≥≤+=<>&#", 6.7),
}


class Column(NamedTuple):
    heading: str
    cells: list[str]
    is_text: bool
    width: float

    @property
    def natural_width(self) -> float:
        return max(map(text_width, self.cells), default=0)


class Part(NamedTuple):
    columns: list[Column]
    rows: list[int]


def _char_width(char: str) -> float:
    if char in _WIDTHS:
        return _WIDTHS[char]
    if not char.isascii() and char not in "–’“”ρα":
        return 40  # it may be set as its code point
    return 6.8 if char.isupper() else 4.8


def text_width(text: str) -> float:
    """A slight overestimate, for Computer Modern."""
    return sum(map(_char_width, text))


def _column(heading: str, cells: list[str], is_text: bool) -> Column:
    words = max(map(text_width, heading.split()), default=0)
    width = max(words, min(text_width(heading), _NARROWEST), *map(text_width, cells))
    return Column(heading, cells, is_text, math.ceil(min(width, _WRAPPED)))


def _width(columns: list[Column]) -> float:
    return sum(column.width + _GAP for column in columns) - _GAP


def _with_keys(columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """The first columns, which tell the rows apart and are repeated, and then the others."""
    rows = len(columns[0].cells)
    for count in range(1, len(columns)):
        keys = columns[:count]
        if _width(keys) > PAGE_WIDTH - _WRAPPED - 2 * _NARROWEST:
            break
        if len(set(zip(*(column.cells for column in keys), strict=True))) == rows:
            return keys, columns[count:]
    return [_column("Row", [str(row + 1) for row in range(rows)], False)], columns


def _side_by_side(columns: list[Column]) -> list[list[Column]]:
    if _width(columns) <= PAGE_WIDTH:
        return [columns]
    keys, others = _with_keys(columns)
    groups = [list(keys)]
    for column in others:
        if _width([*groups[-1], column]) > PAGE_WIDTH:
            groups.append(list(keys))
        groups[-1].append(column)
    return groups


def _widened(columns: list[Column]) -> list[Column]:
    """Spare room goes to the wrapped columns, the one that lacks least first."""
    widened = list(columns)
    for place in sorted(range(len(columns)), key=lambda place: columns[place].natural_width):
        column = widened[place]
        lacking = math.ceil(column.natural_width) - column.width
        if lacking > 0:
            room = PAGE_WIDTH - _width(widened)
            widened[place] = column._replace(width=column.width + min(lacking, room))
    return widened


def _lines(text: str, width: float) -> int:
    lines = 1
    used = 0.0
    for word in text.split():
        if used and used + text_width(word) > width:
            lines += 1
            used = 0
        lines += int(text_width(word) // (width + 1))
        used += text_width(f"{word} ")
    return lines


def _one_under_another(columns: list[Column]) -> list[Part]:
    parts = [Part(columns, [])]
    height = 0.0
    for row in range(len(columns[0].cells)):
        needed = _LINE * max(_lines(column.cells[row], column.width) for column in columns)
        if height and height + needed > _PAGE_HEIGHT:
            parts.append(Part(columns, []))
            height = 0
        parts[-1].rows.append(row)
        height += needed
    return parts


def paginate(table: Table, digits: int) -> list[Part]:
    cells = table.cells(digits)
    columns = [
        _column(heading, [row[place] for row in cells], table.is_text(key))
        for place, (key, heading) in enumerate(table.headings.items())
    ]
    groups = map(_widened, _side_by_side(columns))
    return [part for group in groups for part in _one_under_another(group)]
