"""A table as LaTeX, upright and at 9 pt. Its first line names the packages that it needs.

All lengths are in points.
"""

import re
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from kpd.io.digits import POINT_SPACE, SIGN_SPACE, WORD_SPACE
from kpd.io.latex_text import latex_text
from kpd.io.printing import Column, Printed, printed
from kpd.io.tables import Table

_TEXT_WIDTH = 455  # 160 mm
_LEAST_GAP = 6  # between columns
_MOST_GAP = 12
_WRAPPED_WIDTH = 130  # of a column of long text, in a table that is too wide
_HEADING_LETTERS = (18, 14, 11, 9)  # that a heading may have on a line, as room allows
_ROWS_ON_A_PAGE = 40
_FONT = r"\fontsize{9}{11}\selectfont"
_WIDTHS = {  # in Computer Modern at 9 pt. Other capitals take 7, and other characters 4.65.
    **dict.fromkeys(f"il.,;:'’![]{POINT_SPACE}", 2.6),
    **dict.fromkeys(f"fj- {WORD_SPACE}", 3.1),
    **dict.fromkeys("rstI()", 3.65),
    **dict.fromkeys("cez", 4.15),
    **dict.fromkeys("bdhnpu", 5.15),
    **dict.fromkeys(f"mw%±−×÷≥≤+=<>&#{SIGN_SPACE}", 7.5),
    **dict.fromkeys("MW@—∞", 9.5),
}


def _text_width(text: str) -> float:
    width = 0.0
    for char in text:
        if latex_text(char).startswith("(U+"):
            width += 40
        else:
            width += _WIDTHS.get(char, 7 if char.isupper() else 4.65)
    return width


def _wrapped(heading: str, letters: int) -> str:
    """Break a heading into lines. A sign or a number stays with the word before it."""
    bound = re.sub(r" (?=(%|=|[−\d.]+)( |$))", "\0", " ".join(heading.split()))
    lines = textwrap.fill(bound, letters, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _spans(columns: list[Column]) -> list[list[Column]]:
    """Return the runs of columns that share a heading, or have none."""
    return [list(members) for _, members in groupby(columns, lambda column: column.group)]


def _with_wrapped_headings(part: Printed) -> Printed:
    """Break the headings into as few lines as leave enough room between the columns."""
    for letters in _HEADING_LETTERS:
        columns = [
            column._replace(
                group=_wrapped(column.group, (letters + 1) * len(span)),
                heading=_wrapped(column.heading, max([letters, *map(len, column.cells)])),
            )
            for span in _spans(part.columns)
            for column in span
        ]
        if _gap(columns) >= _MOST_GAP:
            break
    return replace(part, columns=columns)


def _column_width(column: Column) -> float:
    return max(map(_text_width, [*column.cells, *column.heading.splitlines()]), default=0)


def _gap(columns: list[Column], widest: float = float("inf")) -> float:
    """Return the room between columns, if the table fills the text and none exceeds `widest`."""
    used = 0.0
    for span in _spans(columns):
        below = sum(min(_column_width(column), widest) for column in span)
        above = max(map(_text_width, span[0].group.splitlines()), default=0)
        used += max(below, above - _LEAST_GAP * (len(span) - 1))
    return (_TEXT_WIDTH - used) / max(len(columns) - 1, 1)


def _continued(part: Printed) -> list[Printed]:
    """Split a table that is too wide into blocks of columns, each with the rows' names."""
    names = part.columns[: part.names]
    if _gap(names, _WRAPPED_WIDTH) < _WRAPPED_WIDTH / max(len(names) - 1, 1):
        names = names[:1]  # they would leave no room for the values
    blocks = [[*names]]
    for column in part.columns[len(names) :]:
        is_full = _gap([*blocks[-1], column], _WRAPPED_WIDTH) < _LEAST_GAP
        if is_full and len(blocks[-1]) > len(names):
            blocks.append([*names])
        blocks[-1].append(column)
    title = f"{part.title.removesuffix('.')} (continued)"
    later = [replace(part, columns=block, title=title, details=[]) for block in blocks[1:]]
    return [replace(part, columns=blocks[0]), *later]


def _breakable(text: str) -> str:
    """Escape a paragraph, and let each very long word in it break anywhere."""
    words = []
    for word in text.split():
        pieces = list(word) if _text_width(word) > _WRAPPED_WIDTH else [word]
        words.append(r"\allowbreak{}".join(map(latex_text, pieces)))
    return " ".join(words)


def _line(text: str, wraps: bool) -> str:
    if wraps and _text_width(text) > _WRAPPED_WIDTH:
        return rf"\parbox[t]{{{_WRAPPED_WIDTH}pt}}{{\raggedright {_breakable(text)}\strut}}"
    return latex_text(text)


def _stack(heading: str, side: str, wraps: bool) -> str:
    lines = heading.splitlines()
    text = r"\\".join(_line(line, wraps) for line in lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _side(column: Column) -> str:
    return "l" if column.is_text else "r"


def _head(columns: list[Column], wraps: bool) -> list[str]:
    groups = []
    rules = ""
    first = 1
    for span in _spans(columns):
        last = first + len(span) - 1
        text = _stack(span[0].group, "c", wraps)
        side = "c@{}" if last == len(columns) else "c"
        groups.append(rf"\multicolumn{{{len(span)}}}{{{side}}}{{{text}}}")
        if text:
            rules += rf"\cmidrule({'l' if last == len(columns) else 'lr'}){{{first}-{last}}}"
        first = last + 1
    shared = [_row(groups), rules] if rules else []
    headings = _row(_stack(column.heading, _side(column), wraps) for column in columns)
    return [r"\toprule", *shared, headings, r"\midrule"]


def _body(part: Printed, wraps: bool) -> list[str]:
    lines = []
    rows = part.rows
    for number, cells in enumerate(rows):
        if number in part.panels:
            if number:
                lines.append(r"\addlinespace")
            title = latex_text(part.panels[number])
            lines.append(rf"\multicolumn{{{len(cells)}}}{{@{{}}l@{{}}}}{{\emph{{{title}}}}} \\*")
        if part.ends_with_margins and number == len(rows) - 1:
            lines.append(r"\midrule")
        lines.append(_row(_line(cell, wraps) for cell in cells))
    return lines


def _sides(part: Printed) -> str:
    return f"{{@{{}}{''.join(map(_side, part.columns))}@{{}}}}"


def _tabular(part: Printed, wraps: bool) -> list[str]:
    start = [r"\begin{tabular}" + _sides(part), *_head(part.columns, wraps)]
    return [*start, *_body(part, wraps), r"\bottomrule", r"\end{tabular}"]


def _environment(part: Printed, label: str, wraps: bool) -> list[str]:
    """Return a float, or a longtable if the rows may not fit on a page."""
    gap = _gap(part.columns, _WRAPPED_WIDTH) if wraps else _gap(part.columns)
    gap = int(min(max(gap, _LEAST_GAP), _MOST_GAP))
    font = rf"{_FONT}\setlength{{\tabcolsep}}{{{gap / 2:g}pt}}"
    caption = rf"\caption{{{_breakable(part.caption)}}}\label{{tab:{label}}}"
    notes = [rf"{_breakable(note)}\par" for note in part.notes]
    if not wraps and len(part.rows) + len(part.panels) <= _ROWS_ON_A_PAGE:
        start = [r"\begin{table}[htbp]", r"\centering", caption, r"\smallskip", font]
        return [*start, *_tabular(part, wraps), r"\par\smallskip", *notes, r"\end{table}"]
    head = _head(part.columns, wraps)
    return [
        r"\begin{center}",
        font + r"\setlength{\LTcapwidth}{\linewidth}\setlength{\LTpost}{3pt}",
        r"\begin{longtable}" + _sides(part),
        _row([caption]),
        *head,
        r"\endfirsthead",
        *head,
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        *_body(part, wraps),
        r"\end{longtable}",
        *notes,
        r"\end{center}",
    ]


def to_latex(table: Table, digits: int | None, bare: bool = False) -> str:
    """Return each part of a table with its caption and notes, or with `bare` as a tabular alone."""
    lines = []
    count = 0
    for part in map(_with_wrapped_headings, printed(table, digits)):
        is_too_wide = _gap(part.columns) < _LEAST_GAP
        if is_too_wide:
            warning = (
                f"the table {table.name} is wider than 160 mm, so in LaTeX it is wrapped or "
                "continued below. To narrow it, print fewer columns (`show`, or --columns), set "
                "shorter `tables.headings` or names, or set `tables.intervals: false`"
            )
            warnings.warn(warning, stacklevel=1)
            lines.append(f"% Warning: {warning}.")
        for block in _continued(part) if is_too_wide else [part]:
            count += 1
            label = table.name if count == 1 else f"{table.name}-{count}"
            if bare:
                lines += [*_tabular(block, is_too_wide), ""]
            else:
                lines += [*_environment(block, label, is_too_wide), ""]
    packages = "booktabs,longtable" if r"\end{longtable}" in lines else "booktabs"
    return "\n".join([rf"% Needs \usepackage{{{packages}}}", *lines])


def latex_document(tables: Iterable[Table], digits: int | None) -> str:
    """Return a document of these tables, with a text width of 160 mm."""
    start = [
        r"\documentclass{article}",
        r"\usepackage[a4paper,hmargin=25mm,vmargin=18mm,footskip=8mm]{geometry}",
        r"\usepackage{booktabs,longtable}",
        r"\renewcommand{\topfraction}{1}",
        r"\renewcommand{\textfraction}{0}",
        r"\renewcommand{\floatpagefraction}{0.9}",
        r"\setlength{\floatsep}{24pt}",
        r"\setlength{\intextsep}{6pt}",
        r"\begin{document}",
        "",
    ]
    bodies = []
    for table in tables:
        needs, _, body = to_latex(table, digits).partition("\n")
        if "longtable" in needs:
            bodies.append(r"\clearpage")  # or it would come before the floats that still wait
        bodies.append(body)
    return "\n".join([*start, *bodies, r"\end{document}", ""])
