"""A table, and its text as Markdown and CSV. Users' text stays text in each."""

import math
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd


class Estimate(NamedTuple):
    """A value and half the width of its interval. Either is None where it is undefined."""

    value: float | None
    margin: float | None = None

    @property
    def interval(self) -> tuple[float, float] | None:
        if self.value is None or self.margin is None:
            return None
        return self.value - self.margin, self.value + self.margin


class ValueRange(NamedTuple):
    """A value in a range that need not lie evenly around it."""

    value: float
    low: float
    high: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high


Cell = str | float | Estimate | ValueRange | None
Row = dict[str, Cell]

OLDEST_NOTE = (
    "Where an altruist may give again, we keep the books as a co-author's simulator does: after a "
    "chain, the altruist who has waited longest leaves, whoever gave. That is physically "
    "impossible, and we run it only to explain the published numbers."
)
ACCOUNTING_WORDS = {"donor": "gives once", "oldest": "may give again"}
"""What an altruist does under each value of programme.accounting."""
_MISSING = "–"


@dataclass
class Table:
    name: str
    caption: str
    headings: dict[str, str]  # by the column's name in CSV
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    oldest: list[bool] = field(default_factory=list)  # whether each row has that accounting
    groups: dict[str, str] = field(default_factory=dict)  # a heading over several columns
    decimals: dict[str, int] = field(default_factory=dict)  # for all the numbers of some columns

    @property
    def full_headings(self) -> list[str]:
        return [
            f"{self.groups[column]}: {heading}" if column in self.groups else heading
            for column, heading in self.headings.items()
        ]

    @property
    def all_notes(self) -> list[str]:
        if any(self.oldest):
            return [*self.notes, OLDEST_NOTE]
        return [*self.notes]

    def is_text(self, column: str) -> bool:
        return any(isinstance(row.get(column), str) for row in self.rows)

    def _text(self, row: Row, column: str, digits: int) -> str:
        cell = row.get(column)
        if column in self.decimals and isinstance(cell, float):
            cell = Estimate(cell)
        text = show(cell, self.decimals.get(column, digits))
        return ACCOUNTING_WORDS.get(text, text) if column == "programme.accounting" else text

    def cells(self, digits: int) -> list[list[str]]:
        return [[self._text(row, column, digits) for column in self.headings] for row in self.rows]


def show(cell: Cell, digits: int) -> str:
    """Return a cell as text. `digits` is the number of decimals in a value with an interval."""
    if isinstance(cell, str):
        return " ".join(cell.split())
    if not isinstance(cell, tuple):
        return _MISSING if cell is None else f"{cell:.10g}".replace("-", "−")
    if cell.value is None:
        return _MISSING
    if isinstance(cell, ValueRange):
        value, low, high = (show(Estimate(each), digits) for each in cell)
        return f"{value} ({low} to {high})"
    text = f"{cell.value:z.{digits}f}".replace("inf", "∞").replace("-", "−")
    return text if cell.margin is None else f"{text} ± {cell.margin:.{digits}f}"


def markdown_text(text: str) -> str:
    """Escape text for Markdown, on one line."""
    return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", " ".join(text.split()))


def csv_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    A spreadsheet may also start a new cell after a semicolon, tab or line break, so the text that
    follows each of those is treated alike.
    """
    return re.sub(r"""(\A|[;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", text)


def markdown_grid(table: Table, digits: int) -> str:
    from tabulate import tabulate

    return tabulate(
        [[markdown_text(cell) for cell in row] for row in table.cells(digits)],
        [markdown_text(heading) for heading in table.full_headings],
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["left" if table.is_text(c) else "right" for c in table.headings if table.rows],
    )


def to_markdown(table: Table, digits: int) -> str:
    title = f"**{markdown_text(table.caption)}**"
    parts = [title, markdown_grid(table, digits), *map(markdown_text, table.all_notes)]
    return "\n\n".join(parts) + "\n"


def to_frame(table: Table) -> "pd.DataFrame":
    """Return the table as a data frame, with the ends of each interval in `_low` and `_high`."""
    import pandas as pd  # slow to import

    columns: dict[str, list[object]] = {}
    for name in table.headings:
        cells = [row.get(name) for row in table.rows]
        columns[name] = [c.value if isinstance(c, tuple) else c for c in cells]
        ends = [c.interval if isinstance(c, tuple) else None for c in cells]
        if any(isinstance(c, tuple) for c in cells):
            columns[f"{name}_low"] = [end[0] if end else math.nan for end in ends]
            columns[f"{name}_high"] = [end[1] if end else math.nan for end in ends]
    if any(table.oldest):
        columns["note"] = [OLDEST_NOTE if oldest else "" for oldest in table.oldest]
    return pd.DataFrame(columns)


def to_csv(table: Table) -> str:
    frame = to_frame(table).rename(columns=csv_text)
    safe = frame.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, float_format="%.10g", lineterminator="\n")
