"""A table as LaTeX that needs only booktabs. Users' text stays text."""

import unicodedata

from kpd.report.markup import Table
from kpd.report.paging import Column, Part, paginate, text_width

_FONT = r"\fontsize{8}{9.6}\selectfont"
_FLOATS_AT_ONCE = 10  # LaTeX holds only so many back
_LONGEST_NOTE = 900  # characters that may go into the table's float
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


def _breakable(text: str, width: float) -> str:
    """A word that is wider than its column may break anywhere."""
    words = []
    for word in text.split():
        pieces = list(word) if text_width(word) > width else [word]
        words.append(r"\allowbreak{}".join(map(latex_text, pieces)))
    return " ".join(words)


def _box(text: str, column: Column, anchor: str) -> str:
    if text_width(text) <= column.width:
        return latex_text(text)
    ragged = r"\raggedright" if column.is_text else r"\raggedleft"
    content = _breakable(text, column.width)
    return rf"\parbox[{anchor}]{{{column.width:.0f}pt}}{{{ragged}\strut {content}\strut}}"


def _tabular(part: Part) -> list[str]:
    sides = "".join("l" if column.is_text else "r" for column in part.columns)
    headings = [_box(column.heading, column, "b") for column in part.columns]
    rows = [[_box(column.cells[row], column, "t") for column in part.columns] for row in part.rows]
    return [
        rf"\begin{{tabular}}{{@{{}}{sides}@{{}}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]


def _caption(table: Table, number: int) -> list[str]:
    caption = _breakable(table.caption, 200)
    if number == 0:
        return [rf"\caption{{{caption}}}", rf"\label{{tab:{table.name}}}"]
    return [r"\addtocounter{table}{-1}", rf"\caption[]{{{caption} (continued)}}"]


def to_latex(table: Table, digits: int) -> str:
    """It is set at 8 pt, and split into parts that each fit a page."""
    parts = paginate(table, digits)
    text = " ".join(table.all_notes)
    notes = rf"\par\smallskip{{{_FONT}\raggedright {_breakable(text, 200)}\par}}"
    inside = len(text) <= _LONGEST_NOTE
    lines = []
    for number, part in enumerate(parts):
        lines += [r"\begin{table}[tbp]", r"\centering", *_caption(table, number)]
        lines += [_FONT + r"\setlength{\tabcolsep}{3pt}", *_tabular(part)]
        if inside and number == len(parts) - 1:
            lines.append(notes)
        lines.append(r"\end{table}")
        if number % _FLOATS_AT_ONCE == _FLOATS_AT_ONCE - 1:
            lines.append(r"\clearpage")
    return "\n".join(lines if inside else [*lines, r"\clearpage", notes]) + "\n"
