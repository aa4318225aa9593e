"""Tables as plain text that fits a terminal."""

import shutil
import sys
from collections.abc import Sequence
from itertools import takewhile
from textwrap import fill

from tabulate import tabulate

from kpd.io.digits import BLANKS
from kpd.io.printing import printed
from kpd.io.tables import Table

_USUAL_WIDTH = 100
_NARROWEST_HEADING = 12
_KEPT_BLANK = "\N{BRAILLE PATTERN BLANK}"  # tabulate would strip the blanks that align the points
_KEPT_BLANKS = str.maketrans(dict.fromkeys(BLANKS, _KEPT_BLANK))


def terminal_width() -> int:
    """Return the terminal's width in characters, or 100 if the output goes elsewhere."""
    if not sys.stdout.isatty():
        return _USUAL_WIDTH
    return shutil.get_terminal_size((_USUAL_WIDTH, 24)).columns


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


def to_plain(table: Table, digits: int | None, width: int) -> str:
    paragraphs = []
    for part in printed(table, digits):
        headings = []
        for column in part.columns:
            room = max(_NARROWEST_HEADING, *map(len, column.cells))
            headings.append(fill(column.full_heading, room))
        rows = []
        for number, cells in enumerate(part.rows):
            if number in part.panels:
                rows.append([part.panels[number]] + [""] * (len(cells) - 1))
            rows.append([cell.translate(_KEPT_BLANKS) for cell in cells])
        names = len(list(takewhile(lambda column: column.is_text, part.columns)))
        grid = plain_grid(headings, rows, names, width).replace(_KEPT_BLANK, " ")
        paragraphs += [fill(part.caption, width), grid]
        paragraphs += [fill(note, width) for note in part.notes]
    return "\n\n".join(paragraphs) + "\n"
