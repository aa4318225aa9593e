"""A table as LaTeX whose first line names the packages that it needs. Users' text stays text.

Characters that pdfLaTeX cannot set appear as code points.
"""

import unicodedata
from collections.abc import Iterable

from kpd.io.page_fit import (
    GAP,
    HEADING_ON_END,
    Column,
    Fit,
    fit_to_page,
    spans,
    text_width,
    total_width,
)
from kpd.io.tables import Table

_SMALL = rf"\fontsize{{8}}{{9.6}}\selectfont\setlength{{\tabcolsep}}{{{GAP / 2}pt}}"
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
    """Escape text for LaTeX. A character that pdfLaTeX's fonts lack becomes its code point."""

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


def _box(text: str, width: float, alignment: str, anchor: str) -> str:
    if text_width(text) <= width:
        return latex_text(text)
    content = _breakable(text, width)
    return rf"\parbox[{anchor}]{{{width:.0f}pt}}{{{alignment}\strut {content}\strut}}"


def _cell(lines: list[str], column: Column, anchor: str) -> str:
    alignment = r"\raggedright" if column.is_text else r"\raggedleft"
    boxes = [_box(line, column.width, alignment, anchor) for line in lines]
    if len(boxes) == 1:
        return boxes[0]
    return r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(boxes) + r"\end{tabular}"


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _shared_headings(columns: list[Column]) -> list[str]:
    cells = []
    rules = ""
    first = 1
    for span in spans(columns):
        group = span[0].group
        # With a width of its own, it would widen the columns on a longtable's first run.
        text = r"\makebox[0pt]{" + _box(group, total_width(span), r"\centering", "b") + "}"
        cells.append(rf"\multicolumn{{{len(span)}}}{{c}}{{{text}}}")
        if group:
            rules += rf"\cmidrule(r){{{first}-{first + len(span) - 1}}}"
        first += len(span)
    return [_row(cells), rules] if rules else []


def _heading(column: Column) -> str:
    if not column.on_end:
        return _cell([column.heading], column, "b")
    text = _box(column.heading, HEADING_ON_END, r"\raggedright", "b")
    return rf"\rotatebox{{90}}{{{text}}}"


def _head(columns: list[Column]) -> list[str]:
    headings = _row(map(_heading, columns))
    return [r"\toprule", *_shared_headings(columns), headings, r"\midrule"]


def _body(columns: list[Column]) -> list[str]:
    rows = range(len(columns[0].cells))
    return [_row(_cell(column.cells[row], column, "t") for column in columns) for row in rows]


def _sides(columns: list[Column]) -> str:
    groups = ("".join("l" if column.is_text else "r" for column in span) for span in spans(columns))
    sides = rf"@{{\hspace{{{2 * GAP}pt}}}}".join(groups)
    return f"{{@{{}}{sides}@{{}}}}"


def _float(fit: Fit, caption: str, notes: str) -> list[str]:
    kind = "sidewaystable" if fit.is_turned else "table"
    return [
        r"% Needs \usepackage{booktabs" + ",rotating" * fit.is_turned + "}",
        rf"\begin{{{kind}}}",
        r"\centering",
        caption,
        _SMALL,
        r"\begin{tabular}" + _sides(fit.columns),
        *_head(fit.columns),
        *_body(fit.columns),
        r"\bottomrule",
        r"\end{tabular}",
        notes,
        rf"\end{{{kind}}}",
    ]


def _longtable(fit: Fit, caption: str, notes: str) -> list[str]:
    group = "landscape" if fit.is_turned else "center"
    return [
        r"% Needs \usepackage{booktabs,longtable" + ",pdflscape" * fit.is_turned + "}",
        rf"\begin{{{group}}}",
        _SMALL,
        r"\begin{longtable}" + _sides(fit.columns),
        _row([caption]),
        *_head(fit.columns),
        r"\endfirsthead",
        *_head(fit.columns),
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *_body(fit.columns),
        r"\end{longtable}",
        notes,
        rf"\end{{{group}}}",
    ]


def to_latex(table: Table, digits: int) -> str:
    """One float at 8 pt, or one longtable if it is longer than a page."""
    fit = fit_to_page(table, digits)
    sentences = table.all_notes
    if fit.left_out:
        sentences.append(f"The table in CSV also has these columns: {'; '.join(fit.left_out)}.")
    text = " ".join(sentences)
    notes = rf"\par\smallskip{{\raggedright {_breakable(text, 200)}\par}}"
    caption = rf"\caption{{{_breakable(table.caption, 200)}}}\label{{tab:{table.name}}}"
    make = _float if fit.fills_one_page_at_most(table.caption, text) else _longtable
    return "\n".join(make(fit, caption, notes)) + "\n"
