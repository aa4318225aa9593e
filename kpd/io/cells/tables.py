"""A table in CSV or a workbook: rows of text under a header."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property

from kpd.errors import InputError
from kpd.io.cells.input_file import IGNORE, InputFile, label_key
from kpd.io.cells.marks import column_flag
from kpd.io.cells.sheet import Continued, Note, Rows, SuspectCell
from kpd.io.cells.unused import excluding_value, ignore_hint, mark_of, unknown_cause
from kpd.io.cells.values import GROUPED, Formatted, check_cell, shown

_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+\s*%?")

ColumnNames = list[str | None]
"""The column that each heading stands for: a name, IGNORE or None."""
_ROWS_SHOWN = 10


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
    # The values in the user's own columns, by line, for each field such as "donor.site":
    own_fields: dict[str, dict[int, float | str]] = field(default_factory=dict)
    row_word: str = "line"  # what a row is called where there is no sheet
    joined_on: set[int] = field(default_factory=set)  # the columns that served to join it
    asked: set[int] = field(default_factory=set)  # the columns about which there is a question

    def place(self, line: int, heading: str = "") -> str:
        row = f"sheet {self.sheet!r}, row {line}" if self.sheet else f"{self.row_word} {line}"
        if not line:  # the header of a table that was made from keys and values
            return ""
        return f"{row}, column {heading!r}" if heading else row

    def full_place(self, line: int, heading: str = "") -> str:
        return self.source.full_place(self.place(line, heading))

    @property
    def name(self) -> str:
        """The title of its sheet, or else its file's name."""
        return self.source.title_of(self.sheet)

    @property
    def full_name(self) -> str:
        return self.source.full_place(f"sheet {self.sheet!r}" if self.sheet else "")

    def error(self, cause: object, line: int | None = None, heading: str = "") -> InputError:
        """Return an error at a line, or with no line at the header."""
        return self.source.error(cause, self.place(self.line if line is None else line, heading))

    def label(self, column: int) -> str:
        """Return the name by which messages and --column refer to a column."""
        return self.header[column] or f"column {column + 1}"

    def ask(self, cause: object, line: int | None = None, heading: str = "") -> None:
        """Ask a question about a line, or with no line about the header."""
        self.source.ask(cause, self.place(self.line if line is None else line, heading))

    def ask_about(self, column: int, cause: str) -> None:
        """Ask a question about a column, unless there is one already."""
        if column not in self.asked:
            self.asked.add(column)
            self.ask(cause)

    def address(self, column: int) -> str:
        return self.source.address(self.sheet, column + 1)

    def flag(self, column: int, name: str) -> str:
        """Return the flag that names this column, and no other column or sheet."""
        label = self.label(column)
        is_shared = self.source.reading.labels.count(label_key(label)) > 1
        return column_flag(self.address(column) if is_shared else label, name)

    def register(self) -> None:
        """Record the headings. A column that --column names by its address takes that heading."""
        reading = self.source.reading
        given = set(map(label_key, reading.columns))
        for column in range(len(self.header)):
            reading.labels.append(label_key(self.label(column)))
            if label_key(self.address(column)) in given:
                self.header[column] = self.address(column)
                reading.labels.append(label_key(self.address(column)))

    def note_rows(self, cause: str, lines: Sequence[int], heading: str) -> None:
        """Warn once of what is so on these lines, and name the first few."""
        first, *others = lines
        if others:
            more = f" and {len(others) - _ROWS_SHOWN:,} more" if len(others) > _ROWS_SHOWN else ""
            cause += f" (likewise at {', '.join(map(str, others[:_ROWS_SHOWN]))}{more})"
        self.source.note(cause, self.place(first, heading))

    def summarise(self, text: str) -> None:
        """Add this table's line to the summary of what was read."""
        self.source.reading.summary.append(f"{self.full_name}: {text}.")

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


def _check_repeat(table: InputTable, name: str, first: int, second: int) -> None:
    """Ask which of two columns to read, unless the second is a copy of the first."""
    if table.own_cells(first) == table.own_cells(second):
        return
    if not any(table.own_cells(first)):  # the hint that comes first must keep the data
        first, second = second, first
    table.ask_about(
        second,
        f"more than one column stands for {name}: {table.label(first)!r} (number {first + 1}) and "
        f"{table.label(second)!r} (number {second + 1}); to read the former give "
        f"{table.flag(second, IGNORE)}, or to read the latter give {table.flag(first, IGNORE)}",
    )


def name_columns(table: InputTable, names: ColumnNames) -> InputTable:
    """Fill in the table's `headings` and `rows`, given the name of each column."""
    table.check_suspect_cells(names)
    used: dict[str, int] = {}
    for index, name in enumerate(names):
        if name in used:
            _check_repeat(table, name, used[name], index)
        elif name and name != IGNORE:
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


def _unknown_column_hint(table: InputTable, column: int, of_arcs: bool, takes_marks: bool) -> str:
    """Offer to read the column as marks only if kpd understands every one of its cells."""
    ignore = table.flag(column, IGNORE)
    mark = mark_of(table.label(column), table.own_cells(column), of_arcs)
    if mark is None or not takes_marks:
        return ignore_hint(ignore)
    name, ruled_out = mark
    return (
        f"to leave out the rows with {' or '.join(map(repr, ruled_out))}, give "
        f"{table.flag(column, name)}. Only if it rules nothing out, give {ignore}"
    )


def ask_if_excluding(table: InputTable, column: int, of_arcs: bool, takes_marks: bool) -> None:
    """Ask about an unknown column if it may rule a transplant out."""
    label = table.label(column)
    value = excluding_value(label, table.own_cells(column), of_arcs)
    if value is not None:
        hint = _unknown_column_hint(table, column, of_arcs, takes_marks)
        table.ask_about(column, f"{unknown_cause('column', label, value)}; {hint}")


def check_unused_columns(
    table: InputTable, names: ColumnNames, of_arcs: bool, takes_marks: bool = True, hint: str = ""
) -> None:
    """Ask about each unknown column that may rule a transplant out, and warn of the others."""
    harmless = []
    for column, name in enumerate(names):
        if name is not None or not any(table.own_cells(column)):
            continue
        ask_if_excluding(table, column, of_arcs, takes_marks)
        if column not in table.asked:
            harmless.append(table.label(column))
    if harmless:
        table.source.reading.unknown += harmless
        listed = ", ".join(map(repr, harmless))
        cause = f"columns not used: {listed}; to use one, give {column_flag('HEADING', 'NAME')}"
        table.source.note(cause + hint, table.place(table.line))


def summarise_columns(table: InputTable, meanings: ColumnNames, own: Collection[int] = ()) -> None:
    """Record the meaning that was given to each column, where it differs from the heading.

    The meaning of one of the user's `own` columns is a field's name, and is shown as it is spelt.
    """
    read = []
    unused = []
    for column, meaning in enumerate(meanings):
        label = table.label(column)
        if meaning is None or meaning == IGNORE:
            if table.header[column] or any(table.own_cells(column)):
                unused.append(repr(label))
            continue
        if column not in own:  # a repeatable name has a number
            meaning = re.sub(r" \d+$", "", meaning).replace("_", " ")
        is_plain = label == meaning if column in own else words(label) == words(meaning)
        read.append(label if is_plain else f"{label!r} as {meaning}")
    text = ", ".join(dict.fromkeys(read))
    table.summarise(f"{text}; not used: {', '.join(unused)}" if unused else text)
