"""The rows of a table, with what their marks of status or compatibility allow."""

from collections.abc import Iterator
from typing import NamedTuple

from kpd.io.cells.input_file import label_key
from kpd.io.cells.marks import allows, column_flag
from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import UNKNOWN

ALTRUIST_WORDS = {"altruist", "altruistic", "ndd", "ndad", "non-directed", "nondirected"}
PAIRED_WORDS = {"paired", "pair", "directed"}
_WORDS_ASKED = 20
_NO_RECIPIENT = (UNKNOWN - {"?", "unknown"}) | ALTRUIST_WORDS


class MarkedRow(NamedTuple):
    line: int
    cells: dict[str, str]  # by column
    allowed: dict[str, bool]  # for the "donor", the "recipient" and "" for the row, where marked

    @property
    def is_allowed(self) -> bool:
        return all(self.allowed.values())


class _MarkColumn(NamedTuple):
    name: str
    role: str
    allows: dict[str, bool]  # for each distinct mark in it


def is_mark(column: str) -> bool:
    """Return whether a column holds marks. Those may repeat, so their names end in a number."""
    return column[-1].isdigit()


def names_no_recipient(cells: dict[str, str]) -> bool:
    """Return whether the row has a cell for the recipient, and it says that there is none."""
    return "recipient" in cells and cells["recipient"].lower() in _NO_RECIPIENT


def _cells(table: InputTable, name: str) -> dict[str, int]:
    """Return each distinct mark in a column, with its first line. An altruist has no recipient."""
    lines: dict[str, int] = {}
    for line, row in table.rows:
        if not (name.startswith("recipient") and names_no_recipient(row)):
            lines.setdefault(row[name], line)
    return lines


def _mark_column(table: InputTable, name: str, asks: bool) -> _MarkColumn:
    """Read each distinct mark once. --column may say that an unknown one is active or withdrawn."""
    *role, kind, _ = name.split()
    cells = _cells(table, name)
    others = {cell.lower() for cell in cells}
    given = {label_key(word): meaning for word, meaning in table.source.reading.columns.items()}
    column = _MarkColumn(name, "".join(role), {})
    unknown = []
    for cell, line in cells.items():
        try:
            column.allows[cell] = allows(kind, cell, others)
        except ValueError as error:
            meaning = given.get(label_key(cell))
            column.allows[cell] = meaning != "withdrawn"
            if meaning not in ("active", "withdrawn"):
                unknown.append((cell, line, error))
    if asks:
        for cell, line, cause in unknown[:_WORDS_ASKED]:
            table.ask(f"{cause}{_word_hint(cell)}", line, table.headings[name])
    return column


def _word_hint(cell: str) -> str:
    if not cell:
        return ""
    return (
        f", or give {column_flag(cell, 'withdrawn')} if it rules a transplant out, and "
        f"{column_flag(cell, 'active')} if it does not"
    )


def marked_rows(table: InputTable, asks: bool = True) -> Iterator[MarkedRow]:
    """Yield each row. An unknown mark is asked about, and meanwhile counts as allowing its row."""
    columns = [_mark_column(table, name, asks) for name in table.headings if is_mark(name)]
    for line, cells in table.rows:
        allowed: dict[str, bool] = {}
        for column in columns:
            if column.role == "recipient" and names_no_recipient(cells):
                continue
            is_allowed = column.allows[cells[column.name]]
            allowed[column.role] = is_allowed and allowed.get(column.role, True)
        yield MarkedRow(line, cells, allowed)
