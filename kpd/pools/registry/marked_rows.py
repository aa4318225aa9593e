"""The rows of a table, with what their marks of status or compatibility allow."""

from collections.abc import Iterator
from typing import NamedTuple

from kpd.io.cells.marks import allows
from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import UNKNOWN

ALTRUIST_WORDS = {"altruist", "altruistic", "ndd", "ndad"}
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
    kind: str
    marks: set[str]  # all that it holds, in lower case


def is_mark(column: str) -> bool:
    """Return whether a column holds marks. Those may repeat, so their names end in a number."""
    return column[-1].isdigit()


def names_no_recipient(cells: dict[str, str]) -> bool:
    """Return whether the row has a cell for the recipient, and it says that there is none."""
    return "recipient" in cells and cells["recipient"].lower() in _NO_RECIPIENT


def _mark_column(table: InputTable, name: str) -> _MarkColumn:
    *role, kind, _ = name.split()
    return _MarkColumn(name, "".join(role), kind, {row[name].lower() for _, row in table.rows})


def marked_rows(table: InputTable) -> Iterator[MarkedRow]:
    columns = [_mark_column(table, name) for name in table.headings if is_mark(name)]
    for line, cells in table.rows:
        allowed: dict[str, bool] = {}
        for column in columns:
            if column.role == "recipient" and names_no_recipient(cells):
                continue
            with table.at(line, table.heading_in_errors(column.name)):
                is_allowed = allows(column.kind, cells[column.name], column.marks)
            allowed[column.role] = is_allowed and allowed.get(column.role, True)
        yield MarkedRow(line, cells, allowed)
