"""Tables as plain text that fits a terminal."""

import shutil
from collections.abc import Sequence
from itertools import takewhile
from textwrap import fill

from tabulate import tabulate

from kpd.io.tables import Table

_NARROWEST_HEADING = 12


def terminal_width() -> int:
    """Return the terminal's width in characters, or 100 if there is no terminal."""
    return shutil.get_terminal_size((100, 24)).columns


def _widest(text: str) -> int:
    return max(map(len, text.splitlines()), default=0)


def plain_grid(
    headings: Sequence[str], rows: Sequence[Sequence[str]], names: int, width: int
) -> str:
    """Return a grid of text that is at most `width` characters wide.

    Columns that do not fit go in a further block. The first `names` columns name the rows, so each
    block repeats them.
    """

    def block(columns: list[int]) -> str:
        cells = [[row[column] for column in columns] for row in rows]
        for row in cells:
            row[:names] = [fill(name, max(width // (2 * names), 1)) for name in row[:names]]
        sides = ["left" if column < names else "right" for column in columns]
        shown = [headings[column] for column in columns]
        return tabulate(cells, shown, disable_numparse=True, colalign=sides)

    blocks = [list(range(names))]
    for column in range(names, len(headings)):
        if len(blocks[-1]) > names and _widest(block([*blocks[-1], column])) > width:
            blocks.append(list(range(names)))
        blocks[-1].append(column)
    return "\n\n".join(map(block, blocks))


def to_plain(table: Table, digits: int, width: int) -> str:
    rows = table.cells(digits)
    headings = []
    for column, heading in enumerate(table.full_headings):
        room = max(_NARROWEST_HEADING, *(len(row[column]) for row in rows))
        headings.append(fill(heading, room))
    names = len(list(takewhile(table.is_text, table.headings)))
    parts = [fill(table.caption, width), plain_grid(headings, rows, names, width)]
    parts += [fill(note, width) for note in table.all_notes]
    return "\n\n".join(parts) + "\n"
