"""Finds the tables in a file, under a header that may follow a title or take two rows."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from kpd.io.cells.input_file import IGNORE, InputFile, label_key
from kpd.io.cells.marks import column_flag
from kpd.io.cells.sheet import Continued, Sheet
from kpd.io.cells.tables import ColumnNames, InputTable, name_columns
from kpd.io.cells.unused import excluding_value_in_sheet, ignore_hint, is_alarming, unknown_cause
from kpd.io.cells.values import HIDDEN_ZERO, trim

HEADER_WITHIN = 50
_HEAD = 1000  # lines in which to look for the delimiter
_DELIMITERS = ",;\t|"
_DATA = re.compile(r"\d.*|\S*\d\S*")  # a number, a date or a code
_END = "\uffff"
_NOTES_SHOWN = 10
_HEADINGS_SHOWN = 100

NumberedRow = tuple[int, list[str]]
HeaderFit = Callable[[list[str]], int]
"""How many of a row's cells are known headings, or 0 if the row is no header."""


class _Header(NamedTuple):
    """A header of one row or two. `first` and `last` are its places among the rows searched."""

    first: int
    last: int
    headings: list[str]


def _unmerged(cells: list[str]) -> list[str]:
    """Return a row's cells, with a blank wherever one is merged in from the left."""
    return ["" if isinstance(cell, Continued) else cell for cell in cells]


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows into one header, as where Donor stands over ID and ABO."""
    header = []
    group = ""
    width = max(len(upper), len(lower))
    for above, below in zip(_padded(upper, width), _padded(_unmerged(lower), width), strict=True):
        group = above or group
        if not below or below == above:
            header.append("" if isinstance(above, Continued) else above)
        else:
            header.append(f"{group} {below}".strip())
    return header


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _header(head: list[NumberedRow], fit: HeaderFit) -> _Header | None:
    for place, (_, cells) in enumerate(head[:HEADER_WITHIN]):
        alone = fit(_unmerged(cells))
        if place + 1 < len(head):
            below = head[place + 1][1]
            joined = _joined(cells, below)
            together = fit(joined)
            if together > alone and together > fit(_unmerged(below)):
                return _Header(place, place + 1, joined)
        if alone:
            return _Header(place, place, _unmerged(cells))
    return None


def _holds_anything(row: NumberedRow) -> bool:
    return any(cell and cell is not HIDDEN_ZERO for cell in row[1])


def _find(
    source: InputFile, title: str, delimiter: str, rows: Iterable[NumberedRow], fit: HeaderFit
) -> InputTable | None:
    """Return the table under the first header, with every row padded to the header's width."""
    filled = filter(_holds_anything, rows)
    head = list(islice(filled, HEADER_WITHIN + 1))
    found = _header(head, fit)
    if found is None:
        return None
    first, last, header = found
    above = " ".join(cell for _, cells in head[:first] for cell in _unmerged(cells))
    table = InputTable(source, title, delimiter, above, head[last][0], header, [])
    repeated = [cells for _, cells in head[first : last + 1]]  # as at the top of each page
    for line, cells in chain(head[last + 1 :], filled):
        if any(_unmerged(cells[len(header) :])):
            if not title:
                raise source.error("the row has more cells than the header", table.place(line))
            header += [""] * (len(cells) - len(header))  # a sheet's column needs no heading
        if cells not in repeated:
            table.cells.append((line, cells))
    table.cells = [(line, _padded(cells, len(header))) for line, cells in table.cells]
    return table


def _csv_rows(source: InputFile, delimiter: str) -> Iterator[NumberedRow]:
    """Yield the rows of a CSV file, and refuse one that is cut off.

    A sentinel line is added at the end. If a quote is never closed, it ends up inside a cell.
    """
    lines = chain(io.StringIO(source.text), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    last = [""]
    widest = 0
    try:
        for cells in reader:
            if cells == [_END]:
                break
            if cells and cells[-1].endswith(_END):
                place = f"line {reader.line_num - 1}"
                raise source.error("a quote is never closed; is the file cut off?", place)
            line = reader.line_num
            last = [trim(cell) for cell in cells]
            widest = max(widest, len(cells))
            yield line, last
    except csv.Error as error:
        raise source.error(f"invalid CSV: {error}", f"line {reader.line_num}") from None
    if any(last) and not source.text.rstrip(" \t").endswith("\n"):
        if len(last) < widest:
            raise source.error("the last row is incomplete; is the file cut off?", f"line {line}")
        source.note("the last row has no line end; check that it is not cut off", f"line {line}")


def naming_hint(headings: list[str]) -> str:
    """Return a sentence on how to have a table with these unknown headings read, if it has any."""
    if not headings:
        return ""
    return (
        f". Its headings are {', '.join(map(repr, headings[:_HEADINGS_SHOWN]))}; if it lists "
        f"donors or arcs, name its ids with {column_flag('HEADING', 'donor')} and "
        f"{column_flag('HEADING', 'recipient')}"
    )


class Sheets:
    """The sheets of a file in which no table has been found yet. A CSV file is one sheet."""

    def __init__(self, source: InputFile) -> None:
        self.source = source
        self.remaining = {"": Sheet()}
        self.is_used = False
        if source.is_workbook:
            from kpd.io.cells.workbook import read_workbook  # openpyxl is slow to import

            self.remaining = read_workbook(source)
            source.reading.labels += map(label_key, self.remaining)

    def _head(self, delimiter: str) -> list[NumberedRow]:
        """Return the first rows of a text file, as they are with this delimiter."""
        lines = self.source.text.lstrip().split("\n", _HEAD)[:_HEAD]
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        rows = filter(_holds_anything, ((0, [*map(trim, cells)]) for cells in reader))
        head: list[NumberedRow] = []
        with suppress(csv.Error):  # it is reported with its place, if a header comes first
            head.extend(islice(rows, HEADER_WITHIN + 1))
        return head

    def _delimited(self, fit: HeaderFit) -> InputTable | None:
        absent = [each for each in _DELIMITERS if each not in self.source.text]
        for delimiter in _DELIMITERS:
            if delimiter in absent[1:]:  # they all give the same rows
                continue
            if _header(self._head(delimiter), fit):
                return _find(self.source, "", delimiter, _csv_rows(self.source, delimiter), fit)
        return None

    def _caution(self, table: InputTable, sheet: Sheet) -> None:
        """Warn of hidden cells and of notes. A note that may rule someone out is always quoted."""
        for caution in sheet.cautions:
            self.source.warn(caution, f"sheet {table.sheet!r}")
        notes = list(dict.fromkeys(sheet.notes))
        quoted = notes[:_NOTES_SHOWN]
        quoted += [note for note in notes[_NOTES_SHOWN:] if is_alarming(note.text)]
        for note in quoted:
            cause = f"a cell's note says {note.text[:300]!r}; the cell is read as if it had none"
            self.source.warn(cause, table.place(note.row))
        if len(quoted) < len(notes):
            cause = f"{len(notes) - len(quoted)} more notes on cells are not read"
            self.source.warn(cause, f"sheet {table.sheet!r}")

    def find(self, fit: Callable[[str, list[str]], int]) -> list[InputTable]:
        """Return the table of each sheet that has such a header. `fit` also gets its title."""
        tables = []
        for title, sheet in self.remaining.items():
            titled = partial(fit, self.source.title_of(title))
            if title:
                table = _find(self.source, title, "", sheet.rows, titled)
            else:
                table = self._delimited(titled)
            if table:
                table.suspect_cells = sheet.suspect_cells
                table.notes = sheet.notes
                tables.append(table)
        return tables

    def remove(self, table: InputTable) -> None:
        """Mark a table's sheet as used."""
        self._caution(table, self.remaining.pop(table.sheet))
        self.is_used = True

    def take(self, fit: HeaderFit) -> list[InputTable]:
        """Remove and return the table of each sheet that has such a header."""
        tables = self.find(lambda _, header: fit(header))
        for table in tables:
            self.remove(table)
        return tables

    def ignore_flag(self, title: str) -> str:
        """Return the flag that leaves out this sheet, and no other sheet or column."""
        is_shared = self.source.reading.labels.count(label_key(title)) > 1
        return column_flag(self.source.address(title) if is_shared else title, IGNORE)

    def check_unused(self, ids: Collection[str] | None = None) -> None:
        """Warn of the unused sheets. Given a pool's `ids`, ask about any that may rule arcs out."""
        for title, sheet in self.remaining.items():
            rows = [cells for _, cells in sheet.rows if any(cells)]
            if not rows:
                continue
            value = None if ids is None else excluding_value_in_sheet(title, rows, ids)
            naming = "" if ids is None else naming_hint(self.likely_header(title, ids))
            if value is not None:
                hint = f"{naming}. Otherwise " if naming else "; "
                hint += ignore_hint(self.ignore_flag(title))
                self.source.ask(unknown_cause("sheet", title, value) + hint)
            cause = "not used: it has no table that kpd knows"
            self.source.warn(cause + naming, f"sheet {title!r}")
            if ids is not None and set(ids).isdisjoint(title.casefold().split()):
                place = self.source.full_place(f"sheet {title!r}")
                self.source.reading.notes.append(f"{place}: {cause}")  # its cells may be names

    def likely_header(self, title: str, ids: Collection[str]) -> list[str]:
        """Return the row that looks like a header in a sheet where no table was found, if any.

        It is the first of the widest rows. One with a number or an id in it is taken for data.
        """
        heads = [self.remaining[title].rows] if title else [*map(self._head, _DELIMITERS)]
        rows = [[*filter(None, cells)] for head in heads for _, cells in head[:_HEAD]]
        row = max(rows, key=len, default=[])
        is_data = any(_DATA.fullmatch(cell) or cell.casefold() in ids for cell in row)
        return [] if is_data or len(row) < 2 else row


def read_tables(
    source: InputFile, naming: Callable[[list[str]], ColumnNames], required: set[str]
) -> list[InputTable]:
    """Return each table that has the required columns, and warn of the other sheets."""
    sheets = Sheets(source)
    tables = sheets.take(lambda header: required <= set(naming(header)))
    if tables:
        sheets.check_unused()
    return [name_columns(table, naming(table.header)) for table in tables]
