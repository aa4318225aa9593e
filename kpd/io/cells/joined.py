"""A table whose rows are joined from other tables, and whose messages name the user's own cells."""

from dataclasses import dataclass, field
from typing import NamedTuple

from kpd.io.cells.input_file import FullPlace
from kpd.io.cells.tables import InputTable
from kpd.io.words import listed

_HEADER = 1  # its line in a joined table


class Column(NamedTuple):
    table: InputTable
    place: int


class SourceRow(NamedTuple):
    table: InputTable
    line: int
    cells: list[str]


class Heading(str):
    """A joined table's heading, with the columns behind it. It is quoted as the user typed it."""

    columns: list[Column]

    def __new__(cls, text: str, columns: list[Column]) -> "Heading":
        heading = super().__new__(cls, text)
        heading.columns = columns
        return heading

    def place_in(self, table: InputTable) -> int | None:
        return next((each.place for each in self.columns if each.table is table), None)

    def __repr__(self) -> str:
        labels = (table.label(place) for table, place in self.columns)
        return repr(next(labels, str(self)))


@dataclass
class JoinedTable(InputTable):
    """Its lines are numbered anew, and `origins` has the rows behind each of them."""

    origins: dict[int, list[SourceRow]] = field(default_factory=dict)

    def _named_once(self, places: list[tuple[InputTable, str]]) -> FullPlace:
        """Join places in several tables, with each file's name before its first."""
        names: list[str] = []
        before = None
        for table, place in places:
            names.append(place if table.source is before else table.source.full_place(place))
            before = table.source
        return FullPlace(listed(names))

    def place(self, line: int, heading: str = "") -> str:
        rows = self.origins[line]
        if isinstance(heading, Heading):
            for table, own_line, _ in rows:
                column = heading.place_in(table)
                if column is not None:
                    return table.full_place(own_line, table.label(column))
        return self._named_once([(row.table, row.table.place(row.line)) for row in rows])

    def _origin(self, column: int) -> Column:
        heading = self.header[column]
        return heading.columns[0] if isinstance(heading, Heading) else Column(self, column)

    def label(self, column: int) -> str:
        """Return the user's own heading, by which `place` can still tell the table."""
        origin = self._origin(column)
        return Heading(InputTable.label(*origin), getattr(self.header[column], "columns", []))

    def flag(self, column: int, name: str) -> str:
        return InputTable.flag(*self._origin(column), name)

    def ask_about(self, column: int, cause: str) -> None:
        if column not in self.asked:
            self.asked.add(column)
            self._origin(column).table.ask(cause)

    def heading_in_errors(self, column: str) -> str:
        return self.headings[column]

    @property
    def full_name(self) -> str:
        tables = [row.table for row in self.origins[_HEADER]]
        return self._named_once([(t, f"sheet {t.sheet!r}" if t.sheet else "") for t in tables])


def joined_table(
    tables: list[InputTable], header: list[Heading], lines: list[list[SourceRow]]
) -> JoinedTable:
    """Return a table in which each line joins some rows of the `tables`.

    Where two of them share a column, the later row's cell counts. Numbers are read as in the last
    table.
    """
    last = tables[-1]
    joined = JoinedTable(tables[0].source, last.sheet, last.delimiter, "", _HEADER, [*header], [])
    headers = [SourceRow(table, table.line, table.header) for table in tables]
    joined.origins = dict(enumerate([headers, *lines], _HEADER))
    columns = {id(table): _columns_by_place(table, header) for table in tables}
    for line, rows in enumerate(lines, _HEADER + 1):
        cells = [""] * len(header)
        for table, _, own in rows:
            for place, column in columns[id(table)].items():
                cells[column] = own[place]
        joined.cells.append((line, cells))
    for table in tables:
        _carry_over_remarks(table, joined, columns[id(table)])
    return joined


def _columns_by_place(table: InputTable, header: list[Heading]) -> dict[int, int]:
    """Return the joined column for each of a table's own."""
    places = (heading.place_in(table) for heading in header)
    return {place: column for column, place in enumerate(places) if place is not None}


def _carry_over_remarks(table: InputTable, joined: JoinedTable, columns: dict[int, int]) -> None:
    """Give the joined cells the notes and the suspect formatting of a table's cells."""
    origins = joined.origins.items()
    lines = {row.line: line for line, rows in origins for row in rows if row.table is table}
    outside = len(joined.header)
    for suspect in table.suspect_cells:
        if suspect.row in lines:
            column = columns.get(suspect.column, outside)
            joined.suspect_cells.append(suspect._replace(row=lines[suspect.row], column=column))
    for note in table.notes:
        if note.row in lines:
            column = columns.get(note.column, outside)
            joined.notes.append(note._replace(row=lines[note.row], column=column))
