"""A table of results, and its CSV.

The CSV has all of a table's columns. `printing.py` decides what a reader sees of them.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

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
    """A value in a range that need not lie evenly around it. Ends that are counts stay whole."""

    value: float
    low: float
    high: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def margin(self) -> float:
        return (self.high - self.low) / 2


Cell = str | float | Decimal | Estimate | ValueRange | None
"""A Decimal is a quoted number, which keeps its trailing zeros."""
Row = dict[str, Cell]

ACCOUNTING = "programme.accounting"
ACCOUNTING_WORDS = {"donor": "gives once", "oldest": "may give again"}
"""What an altruist does under each value of programme.accounting."""
ACCOUNTING_TITLES = {"donor": "Each altruist gives once", "oldest": "An altruist may give again"}
OLDEST_NOTE = (
    "Where an altruist may give again, we follow a simulator by one of the paper's authors: after "
    "a chain, the altruist who has waited longest leaves, whoever gave. That is physically "
    "impossible, and we run it only to explain the published numbers."
)
MISSING = "–"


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
    constants: list[str] = field(default_factory=list)  # sentences that follow the caption
    # The sentences that define a column or a symbol, by its key. They end the caption.
    definitions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    intervals: bool = True  # whether they are printed
    interval_note: str = ""  # the first note, if they are
    panel: str = ""  # a key of the rows, whose values are the titles of panels
    # A column whose values go across the page. The columns after it are repeated under each
    # value, and those before it name the rows.
    across: str = ""
    parts: list["Table"] = field(default_factory=list)  # the tables that are printed in its place

    def part(self, columns: Iterable[str], **changes: Any) -> "Table":
        """Return a table with some of these columns, and with `changes` to its other fields."""
        headings = {key: self.headings[key] for key in columns}
        return replace(self, **{"headings": headings, "parts": [], **changes})

    def is_text(self, column: str) -> bool:
        return any(isinstance(row.get(column), str) for row in self.rows)


def show(cell: Cell, digits: int) -> str:
    """Return a cell as text. `digits` is the number of decimals in a value with an interval."""
    if cell is None:
        return MISSING
    if isinstance(cell, str):
        return " ".join(cell.split())
    if isinstance(cell, Decimal):
        return f"{cell:f}".replace("-", "−")
    if not isinstance(cell, tuple):
        return f"{cell:.10g}".replace("-", "−")
    if cell.value is None:
        return MISSING
    if isinstance(cell, ValueRange):
        value, low, high = (show(Estimate(n), 0 if isinstance(n, int) else digits) for n in cell)
        return f"{value} ({low} to {high})"
    text = f"{cell.value:z.{digits}f}".replace("inf", "∞").replace("-", "−")
    return text if cell.margin is None else f"{text} ± {cell.margin:.{digits}f}"


def csv_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    A spreadsheet may also start a new cell after a semicolon, tab or line break, so the text that
    follows each of those is treated alike.
    """
    return re.sub(r"""(\A|[;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", text)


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
