"""A table as Markdown, in which users' text stays text."""

import re
from dataclasses import replace

from kpd.io.printing import Printed, printed
from kpd.io.tables import Table


def markdown_text(text: str) -> str:
    """Escape text for Markdown, on one line."""
    return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", " ".join(text.split()))


def _grid(part: Printed) -> str:
    """Markdown has no cell that spans columns, so a panel's title is a row of its own, in bold."""
    columns = part.columns
    titles = dict(part.panels)
    if titles and part.ends_with_margins:  # there is no rule to part it from the last panel
        titles[len(part.rows) - 1] = "All panels"
    rows = []
    for number, cells in enumerate(part.rows):
        if number in titles:
            rows.append([f"**{markdown_text(titles[number])}**"] + [""] * (len(columns) - 1))
        pairs = zip(cells, columns, strict=True)
        rows.append([markdown_text(cell) if column.is_text else cell for cell, column in pairs])
    headings = [markdown_text(column.full_heading) for column in columns]
    widths = [max(2, *map(len, cells)) for cells in zip(headings, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        padded = [
            cell.ljust(width) if column.is_text else cell.rjust(width)
            for cell, width, column in zip(cells, widths, columns, strict=True)
        ]
        return f"| {' | '.join(padded)} |"

    rules = [
        ":".ljust(width + 2, "-") if column.is_text else ":".rjust(width + 2, "-")
        for width, column in zip(widths, columns, strict=True)
    ]
    return "\n".join([line(headings), f"|{'|'.join(rules)}|", *map(line, rows)])


def markdown_grid(table: Table, digits: int | None) -> str:
    """Return a table with no notes or definitions, for a page whose text explains it."""
    parts = [replace(part, definitions={}) for part in table.parts or [table]]
    return to_markdown(replace(table, parts=parts), digits, notes=False).rstrip()


def to_markdown(table: Table, digits: int | None, notes: bool = True) -> str:
    paragraphs = []
    for part in printed(table, digits):
        title = f"**{markdown_text(part.title)}**" if part.title else ""
        if part.caption:
            paragraphs.append(" ".join([title, *map(markdown_text, part.details)]).strip())
        paragraphs.append(_grid(part))
        if notes:
            paragraphs += map(markdown_text, part.notes)
    return "\n\n".join(paragraphs) + "\n"


def split_title(markdown: str) -> tuple[str, str]:
    """Split what `to_markdown` wrote into the title of its first table, and all the rest."""
    found = re.match(r"\*\*((?:\\.|[^*])*)\*\*", markdown)
    if not found:
        return "Table", markdown
    return found[1].removesuffix("."), markdown[found.end() :].lstrip()
