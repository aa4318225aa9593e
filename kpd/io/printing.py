"""Lays a table out for a reader. Markdown, LaTeX and plain text all print this one layout.

In a sweep, the key with the most values goes down the side, and the policies go across. Further
keys become panels, and what is constant goes into the caption. Policies go down the side too if
they share few of their values, or if a panel lacks most of them. With no sweep, the paper's
algorithms and any others get a panel each. The caption defines the symbols and measures, unless
you rename them. Each column's intervals decide its decimals. They are alike if none is over four
times another, and where that holds for most columns, a last row gives only their largest.

A key that is only switched on and off is no sweep, and its cases are rows.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from kpd.io.digits import (
    aligned,
    decimals_by_precision,
    has_alike_margins,
    margin_of,
    with_visible_margin,
    without_interval,
)
from kpd.io.tables import ACCOUNTING, ACCOUNTING_WORDS, Cell, Estimate, Row, Table, show

LARGEST_MARGIN = "Largest ±"
OLDEST_IN_BRIEF = (
    "“May give again” is physically impossible, but a simulator by one of the paper's authors "
    "allows it."
)


class Column(NamedTuple):
    group: str  # a heading that it shares with its neighbours
    heading: str
    is_text: bool
    cells: list[str]

    @property
    def full_heading(self) -> str:
        return f"{self.group}: {self.heading}" if self.group else self.heading


@dataclass(frozen=True)
class Printed:
    """A table as text."""

    title: str
    details: list[str]  # the further sentences of the caption
    columns: list[Column]
    names: int  # how many of the first columns name the rows
    panels: dict[int, str]  # each title, by the number of its first row
    ends_with_margins: bool  # whether the last row has the columns' largest margins
    notes: list[str]

    @property
    def caption(self) -> str:
        return " ".join([self.title, *self.details]).strip()

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


class _Source(NamedTuple):
    """A printed column: its headings, and the table's row that fills each of its cells."""

    key: str
    group: str
    heading: str
    places: list[int | None]


def _text(row: Row, key: str) -> str:
    """Return a cell of a column of text, which may have a few numbers too."""
    cell = row.get(key)
    (digits,) = decimals_by_precision([cell])
    text = show(cell, digits)
    return ACCOUNTING_WORDS.get(text, text) if key == ACCOUNTING else text


def _lines(table: Table, names: list[str]) -> list[dict[str, int]]:
    """Return the table's rows that make up each printed line, by their value of `across`.

    A panel's lines stay together. Rows that would fill the same cell get a line each.
    """
    panels: dict[Cell, dict[object, dict[str, int]]] = {}
    seen = Counter[object]()
    for place, row in enumerate(table.rows):
        panel = row.get(table.panel)
        name = tuple(row.get(key) for key in names) if table.across else place
        value = _text(row, table.across)
        seen[panel, name, value] += 1
        line = panels.setdefault(panel, {}).setdefault((name, seen[panel, name, value]), {})
        line[value] = place
    return [line for lines in panels.values() for line in lines.values()]


def _crossed(table: Table, keys: list[str], lines: list[dict[str, int]]) -> list[_Source]:
    """Repeat the columns under each value of `across`. A lone column takes the value's name."""
    sources = []
    for value in dict.fromkeys(_text(row, table.across) for row in table.rows):
        places = [line.get(value) for line in lines]
        for key in keys:
            if len(keys) == 1:
                sources.append(_Source(key, "", value, places))
            else:
                sources.append(_Source(key, value, table.headings[key], places))
    return sources


def _numbers(table: Table, source: _Source, digits: int | None) -> list[tuple[Cell, int]]:
    """Return a column's cells, each with its decimals."""
    cells = [row.get(source.key) for row in table.rows]
    decimals = decimals_by_precision(cells)
    if source.key in table.decimals:
        digits = table.decimals[source.key]
        cells = [Estimate(cell) if isinstance(cell, float) else cell for cell in cells]
    if digits is not None:
        decimals = [digits] * len(cells)
    else:
        cells = list(map(with_visible_margin, cells, decimals))
    if not table.intervals:
        cells = [without_interval(cell) for cell in cells]
    return [(None, 0) if at is None else (cells[at], decimals[at]) for at in source.places]


def _with_largest_margin(numbers: list[tuple[Cell, int]]) -> list[tuple[Cell, int]]:
    """Take the margins out of a column's cells, and add the largest as its last cell."""
    values = [(without_interval(cell), decimals) for cell, decimals in numbers]
    widest, digits = max(numbers, key=lambda pair: margin_of(pair[0]))
    return [*values, (Estimate(margin_of(widest)) if margin_of(widest) else "", digits)]


def _columns(table: Table, sources: list[_Source], digits: int | None) -> tuple[list[Column], bool]:
    """Return the columns as text, and whether they end with a row of margins.

    The columns that repeat one measure across the page all keep their margins, or none does.
    The last row is used only if it serves most of the measures.
    """
    numbers = {}
    with_margins = set()
    unlike = {sources[0].key}  # the first column must hold the last row's name
    for place, source in enumerate(sources):
        if not table.is_text(source.key):
            numbers[place] = _numbers(table, source, digits)
            cells = [cell for cell, _ in numbers[place]]
            if any(map(margin_of, cells)):
                with_margins.add(source.key)
            if not has_alike_margins(cells):
                unlike.add(source.key)
    alike = with_margins - unlike
    has_last_row = 2 * len(alike) > len(with_margins) and len(sources[0].places) > 2
    columns = []
    for place, source in enumerate(sources):
        if place in numbers:
            pairs = numbers[place]
            if has_last_row and source.key in alike:
                pairs = _with_largest_margin(pairs)
            elif source.key in with_margins and not any(margin_of(cell) for cell, _ in pairs):
                pairs = [(without_interval(cell), n) for cell, n in pairs]  # it is the baseline
            texts = aligned([cell for cell, _ in pairs], [decimals for _, decimals in pairs])
        else:
            texts = [
                _text({} if at is None else table.rows[at], source.key) for at in source.places
            ]
        if has_last_row and source.key not in alike:
            texts.append("" if place else LARGEST_MARGIN)
        columns.append(Column(source.group, source.heading, place not in numbers, texts))
    return columns, has_last_row


def _names(table: Table, keys: list[str]) -> list[str]:
    """Return the columns that name the rows: those before `across`, or before any estimate."""
    for place, key in enumerate(keys):
        if key == table.across or any(isinstance(row.get(key), tuple) for row in table.rows):
            return keys[:place]
    return keys[:1]


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def _printed(table: Table, digits: int | None) -> Printed:
    keys = [key for key in table.headings if key != table.panel]
    names = _names(table, keys)
    lines = _lines(table, names)
    firsts = [min(line.values()) for line in lines]
    sources = [
        _Source(key, table.groups.get(key, ""), table.headings[key], [*firsts])
        for key in (names if table.across else keys)
    ]
    details = [*table.constants]
    if table.across:
        repeated = keys[len(names) + 1 :]
        sources += _crossed(table, repeated, lines)
        if len(repeated) == 1:
            details.insert(0, table.headings[repeated[0]])
        if any(None in source.places for source in sources):
            details.append("A dash marks a case that was not run")
    details += dict.fromkeys(chain(*table.definitions.values()))
    title = _sentence(table.caption) if details and table.caption else table.caption
    details = [_sentence(detail) for detail in details]
    panels = {}
    if table.panel:
        titles = [_text(table.rows[first], table.panel) for first in firsts]
        panels = {titles.index(each): each for each in titles}
    notes = [table.interval_note if table.intervals else "", *table.notes]
    if any(table.oldest):
        notes.append(OLDEST_IN_BRIEF)
    columns, has_last_row = _columns(table, sources, digits)
    notes = [note for note in notes if note]
    return Printed(title, details, columns, len(names), panels, has_last_row, notes)


def printed(table: Table, digits: int | None) -> list[Printed]:
    """Return each part of a table as text. With no `digits`, they follow the precision."""
    return [_printed(part, digits) for part in table.parts or [table]]
