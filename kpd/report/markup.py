"""A table, and its text as Markdown, LaTeX and CSV. Users' text stays text in each."""

import math
import re
import unicodedata
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from kpd.analysis.estimates import Estimate

if TYPE_CHECKING:
    import pandas as pd


class Ranged(NamedTuple):
    """A value in a range that need not lie evenly around it."""

    value: float
    low: float
    high: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.low, self.high


Cell = str | float | Estimate | Ranged | None
Row = dict[str, Cell]

OLDEST_NOTE = (
    "The oldest accounting is physically impossible: an altruist can give more than once. "
    "It exists only to explain the published numbers."
)
_MISSING = "–"
_WRAP_AT = 40
_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": "--",
    "—": "---",
    "’": "'",
    "“": "``",
    "”": "''",
    **{
        sign: f"${command}$"
        for sign, command in zip(
            "−±×÷≥≤∞ραλ",
            r"- \pm \times \div \geq \leq \infty \rho \alpha \lambda".split(),  # noqa: SIM905
            strict=True,
        )
    },
}
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


@dataclass
class Table:
    name: str
    caption: str
    headings: dict[str, str]  # by the column's name in CSV
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    oldest: list[bool] = field(default_factory=list)  # by row

    @property
    def all_notes(self) -> list[str]:
        return self.notes + [OLDEST_NOTE] * any(self.oldest)

    def is_text(self, column: str) -> bool:
        return any(isinstance(row.get(column), str) for row in self.rows)

    def cells(self, digits: int) -> list[list[str]]:
        return [[show(row.get(column), digits) for column in self.headings] for row in self.rows]


def show(cell: Cell, digits: int) -> str:
    if isinstance(cell, str):
        return " ".join(cell.split())
    if not isinstance(cell, tuple):
        return _MISSING if cell is None else f"{cell:.10g}".replace("-", "−")
    if cell.value is None:
        return _MISSING
    if isinstance(cell, Ranged):
        value, low, high = (show(Estimate(each), digits) for each in cell)
        return f"{value} ({low} to {high})"
    text = f"{cell.value:z.{digits}f}".replace("inf", "∞").replace("-", "−")
    return text if cell.margin is None else f"{text} ± {cell.margin:.{digits}f}"


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Characters that pdfLaTeX's default fonts lack appear as their code points."""

    def escape(char: str) -> str:
        base, *marks = list(unicodedata.normalize("NFD", char))
        common = ord(char) < 0x180 and base.isascii() and set(marks) <= set(_LATEX_ACCENTS)
        settable = char.isprintable() and (char.isascii() or common or char in "ßøØæÆœŒłŁ")
        return _LATEX.get(char, char if settable else f"(U+{ord(char):04X})")

    return "".join(map(escape, " ".join(text.split()).replace("--", "-\0-"))).replace(
        "(U+0000)", "{}"
    )


def csv_text(text: str) -> str:
    """An apostrophe stops a spreadsheet from running text as a formula.

    One that parts cells at semicolons or tabs would start a new cell after each of those.
    """
    return re.sub(r"""(\A|[;\t\r\n])(?=[\s"]*[-=+@])""", r"\1'", text)


def markdown_grid(table: Table, digits: int) -> str:
    from tabulate import tabulate

    return tabulate(
        [[markdown_text(cell) for cell in row] for row in table.cells(digits)],
        [markdown_text(heading) for heading in table.headings.values()],
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["left" if table.is_text(c) else "right" for c in table.headings if table.rows],
    )


def to_markdown(table: Table, digits: int) -> str:
    title = f"**{markdown_text(table.caption)}**"
    parts = [title, markdown_grid(table, digits), *map(markdown_text, table.all_notes)]
    return "\n\n".join(parts) + "\n"


def to_latex(table: Table, digits: int) -> str:
    """Needs booktabs. With graphicx loaded too, a large table shrinks to fit the page."""
    cells = table.cells(digits)
    formats = []
    headings = []
    for index, (column, heading) in enumerate(table.headings.items()):
        long = any(len(row[index]) > _WRAP_AT for row in cells)
        side = "l" if table.is_text(column) else "r"
        formats.append("p{6cm}" if long else side)
        lines = re.findall(r"\S.{0,13}(?=\s|$)|\S+", heading)
        stack = r"\\".join(map(latex_text, lines))
        headings.append(rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stack}\end{{tabular}}")
    return "\n".join(
        [
            r"\begin{table}[tbp]",
            r"\centering",
            rf"\caption{{{latex_text(table.caption)}}}",
            rf"\label{{tab:{table.name}}}",
            rf"\sbox0{{\begin{{tabular}}{{{''.join(formats)}}}",
            r"\toprule",
            " & ".join(headings) + r" \\",
            r"\midrule",
            *(" & ".join(map(latex_text, row)) + r" \\" for row in cells),
            r"\bottomrule",
            r"\end{tabular}}",
            r"\ifdefined\resizebox",
            r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi",
            r"\ifdim\ht0>.38\textheight\sbox0{\resizebox{!}{.38\textheight}{\usebox0}}\fi",
            r"\fi",
            r"\usebox0",
            rf"\par\smallskip{{\footnotesize {latex_text(' '.join(table.all_notes))}\par}}",
            r"\end{table}",
            "",
        ]
    )


def to_frame(table: Table) -> "pd.DataFrame":
    """An estimate takes three columns: its value, and its interval's ends."""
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
