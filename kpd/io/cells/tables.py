"""A table in CSV or a workbook: rows of text under a header."""

import re
import unicodedata
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property

from kpd.errors import InputError
from kpd.io.cells.input_file import IGNORE, InputFile
from kpd.io.cells.marks import column_flag
from kpd.io.cells.sheet import Continued, Note, Rows, SuspectCell
from kpd.io.cells.unused import check_unused
from kpd.io.cells.values import GROUPED, Formatted, check_cell, shown

_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+\s*%?")

ColumnNames = list[str | None]
"""The column that each heading stands for: a name, IGNORE or None."""


@dataclass
class InputTable:
    """A table of text. `name_columns` adds `headings` and `rows`, keyed by column name.

    `header` and `cells` are as they were typed.
    """

    source: InputFile
    sheet: str  # empty in a CSV file
    delimiter: str
    title: str  # all that stands above the header
    line: int  # of the header
    header: list[str]
    cells: Rows
    suspect_cells: list[SuspectCell] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)
    # In a history: the rows of people who registered again, by the line of their first.
    again: dict[int, list[tuple[int, dict[str, str]]]] = field(default_factory=dict)
    row_word: str = "line"  # what a row is called where there is no sheet

    def place(self, line: int, heading: str = "") -> str:
        row = f"sheet {self.sheet!r}, row {line}" if self.sheet else f"{self.row_word} {line}"
        if not line:  # the header of a table that was made from keys and values
            return ""
        return f"{row}, column {heading!r}" if heading else row

    def error(self, cause: object, line: int | None = None, heading: str = "") -> InputError:
        """Return an error at a line, or with no line at the header."""
        return self.source.error(cause, self.place(self.line if line is None else line, heading))

    def label(self, column: int) -> str:
        """Return the name by which messages and --column refer to a column."""
        return self.header[column] or f"column {column + 1}"

    def at(self, line: int, heading: str = "") -> AbstractContextManager[None]:
        return self.source.at(self.place(line, heading))

    def heading_in_errors(self, column: str) -> str:
        """Return the heading that an error names. Only an extract needs one."""
        return self.headings[column] if self.source.reading.virtual_crossmatch else ""

    def own_cells(self, column: int) -> list[str]:
        """Return a column's cells, with a blank wherever one is merged in from the left."""
        cells = (row[column] for _, row in self.cells)
        return ["" if isinstance(cell, Continued) else cell for cell in cells]

    def check_suspect_cells(self, names: ColumnNames) -> None:
        """Refuse a struck or uncalculated cell, unless it cannot affect what is read."""
        for suspect in self.suspect_cells:
            name = names[suspect.column] if suspect.column < len(names) else None
            if name is None:
                matters = suspect.marks_row and suspect.row > self.line
            else:
                matters = name != IGNORE
            if matters and suspect.row >= self.line:
                raise self.error(suspect.cause, suspect.row)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the table's unambiguous numbers use."""
        cells = (
            cell
            for _, row in self.rows
            for column, cell in row.items()
            if column not in ("donor", "recipient", "pair", "from pair", "to pair")
        )
        decimals = filter(None, map(_DECIMAL.fullmatch, cells))
        return {found[1] for found in decimals if not GROUPED.fullmatch(found[0])}

    def _is_decimal_mark(self, mark: str, cell: str) -> bool:
        """Return whether the mark in a number such as 1,234 is for decimals, or for thousands."""
        chosen = self.source.reading.decimal
        if chosen:
            return mark == ("," if chosen == "comma" else ".")
        usual = "," if self.delimiter == ";" else "."
        if mark == usual and self.decimal_marks <= {usual}:
            return True
        if len(self.decimal_marks) != 1:
            raise ValueError(
                f"{shown(cell)} may have decimals or thousands; "
                "say which with --decimal point or --decimal comma"
            )
        return mark in self.decimal_marks

    def plain(self, cell: str) -> str:
        """Return a number's text with a decimal point and no thousands separators."""
        if isinstance(cell, Formatted):
            return cell.plain
        text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell)
        if re.fullmatch(r"[-+]?\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d+", text):
            return re.sub(r"[.,](?=.*[.,])", "", text).replace(",", ".")
        grouped = GROUPED.fullmatch(text)
        if grouped and not self._is_decimal_mark(grouped[1], cell):
            return text.replace(grouped[1], "")
        return text.replace(",", ".")


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading))
    return re.findall(r"[a-z0-9]+", spaced.lower())


def name_columns(table: InputTable, names: ColumnNames) -> InputTable:
    """Fill in the table's `headings` and `rows`, given the name of each column."""
    table.check_suspect_cells(names)
    used = {}
    for index, name in enumerate(names):
        if name in used:
            hint = column_flag(table.header[index], IGNORE)
            cause = f"more than one column stands for {name}; try {hint}"
            raise table.error(cause)
        if name and name != IGNORE:
            used[name] = index
            table.headings[name] = table.header[index]
    for line, cells in table.cells:
        row = {name: cells[index] for name, index in used.items()}
        table.rows.append((line, row))
        for name, cell in row.items():
            if cell.startswith(("#", "Err:")):
                with table.at(line, table.heading_in_errors(name)):
                    check_cell(cell)
    return table


def check_unused_columns(table: InputTable, names: ColumnNames, of_arcs: bool) -> None:
    """Warn of the unused columns, and refuse any that may rule a transplant out."""
    unused = []
    for index, name in enumerate(names):
        cells = table.own_cells(index) if name is None else []
        if any(cells):
            unused.append(table.label(index))
            with table.at(table.line):
                check_unused(unused[-1], cells, "column", of_arcs)
    if unused:
        listed = ", ".join(map(shown, unused[:20]))
        cause = f"columns not used: {listed}; to use one, give {column_flag(unused[0], 'NAME')}"
        table.source.warn(cause, table.place(table.line))
        if table.source.reading.history == "read":  # a heading may name someone, so give numbers
            numbers = ", ".join(str(i + 1) for i in range(len(names)) if table.label(i) in unused)
            note = f"{table.source.name}: the columns with these numbers are not used: {numbers}"
            table.source.reading.notes.append(note)
