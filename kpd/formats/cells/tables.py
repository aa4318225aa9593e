"""Tables in CSV or xlsx, as rows of text under a header that may come after a title."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice

from kpd.formats.cells.marks import IGNORE, check_unused, column_flag
from kpd.formats.cells.source import Source
from kpd.formats.cells.values import GROUPED, Formatted, check_cell, shown, trim

HEADER_WITHIN = 50
_HEAD = 1000  # lines in which to look for the delimiter
_END = "\uffff"
_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+\s*%?")

Rows = list[tuple[int, list[str]]]
Naming = Callable[[list[str]], list[str | None]]
"""Gives the column that each heading stands for: a name, IGNORE or None."""
IsHeader = Callable[[list[str]], bool]


@dataclass
class Table:
    """`header` and `cells` are as typed. `name_columns` adds `headings` and `rows`, by name."""

    source: Source
    sheet: str  # empty in a CSV file
    delimiter: str
    title: str  # all that stands above the header
    line: int  # of the header
    header: list[str]
    cells: Rows
    headings: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, dict[str, str]]] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"sheet {self.sheet!r}, row {line}" if self.sheet else f"line {line}"

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Give a parser's complaint its place."""
        try:
            yield
        except ValueError as error:
            raise self.source.error(error, self.place(line)) from None

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's unambiguous numbers use."""
        cells = (
            cell
            for _, row in self.rows
            for column, cell in row.items()
            if column not in ("donor", "recipient", "pair", "from pair", "to pair")
        )
        return {m[1] for c in cells if (m := _DECIMAL.fullmatch(c)) and not GROUPED.fullmatch(c)}

    def plain(self, cell: str) -> str:
        """A number with a decimal point and no thousands separators."""
        if isinstance(cell, Formatted):
            return cell.plain
        text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell)
        if re.fullmatch(r"[-+]?\d{1,3}(?:([.,])\d{3})+(?!\1)[.,]\d+", text):
            return re.sub(r"[.,](?=.*[.,])", "", text).replace(",", ".")
        if grouped := GROUPED.fullmatch(text):
            chosen = self.source.reading.decimal
            usual = {";": ","}.get(self.delimiter, ".")
            marks = {{"comma": ",", "point": "."}[chosen]} if chosen else self._marks
            if grouped[1] == usual and marks <= {usual}:
                marks = {usual}
            if len(marks) != 1:
                raise ValueError(
                    f"{shown(cell)} may have decimals or thousands; "
                    "say which with --decimal point or --decimal comma"
                )
            if grouped[1] not in marks:
                return text.replace(grouped[1], "")
        return text.replace(",", ".")


def words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading))
    return re.findall(r"[a-z0-9]+", spaced.lower())


def name_columns(table: Table, names: list[str | None]) -> Table:
    """Key the cells by `names`, and make sure that no column left out can matter."""
    source, unused = table.source, []
    for index, (name, heading) in enumerate(zip(names, table.header, strict=True)):
        with table.at(table.line):
            if name is None and any(values := [cells[index] for _, cells in table.cells]):
                unused.append(heading or f"column {index + 1}")
                check_unused(unused[-1], values)
            elif name in table.headings:
                way_out = column_flag(heading, IGNORE)
                raise ValueError(f"more than one column stands for {name}; try {way_out}")
            elif name and name != IGNORE:
                table.headings[name] = heading
    if unused:
        cause = f"columns not used: {', '.join(map(shown, unused[:20]))}"
        source.warn(
            f"{cause}; to use one, give {column_flag(unused[0], 'NAME')}", table.place(table.line)
        )
    used = [(index, name) for index, name in enumerate(names) if name and name != IGNORE]
    for line, cells in table.cells:
        table.rows.append((line, row := {name: cells[index] for index, name in used}))
        for cell in row.values():
            if cell.startswith(("#", "Err:")):
                with table.at(line):
                    check_cell(cell)
    return table


def _find(
    source: Source,
    sheet: str,
    delimiter: str,
    rows: Iterator[tuple[int, list[str]]],
    test: IsHeader,
) -> Table | None:
    """The table under the first row that passes `test`, with every row as wide as the header."""
    above: list[str] = []
    for line, header in islice((row for row in rows if any(row[1])), HEADER_WITHIN):
        if test(header):
            table = Table(source, sheet, delimiter, " ".join(above), line, header, [])
            break
        above += header
    else:
        return None
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise source.error("the row has more cells than the header", table.place(line))
        if any(cells) and cells != header:
            table.cells.append((line, (cells + [""] * len(header))[: len(header)]))
    return table


def _csv_rows(source: Source, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """A line is added at the end: an open quote swallows it, and so gives itself away."""
    lines = chain(io.StringIO(source.text), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line, last, widest = 0, [""], 0
    try:
        for cells in reader:
            if cells == [_END]:
                break
            if cells and cells[-1].endswith(_END):
                place = f"line {reader.line_num - 1}"
                raise source.error("a quote is never closed; is the file cut off?", place)
            line, last = reader.line_num, [trim(cell) for cell in cells]
            widest = max(widest, len(cells))
            yield line, last
    except csv.Error as error:
        raise source.error(f"invalid CSV: {error}", f"line {reader.line_num}") from None
    if any(last) and not source.text.rstrip(" \t").endswith("\n"):
        if len(last) < widest:
            raise source.error("the last row is incomplete; is the file cut off?", f"line {line}")
        source.warn("the last row has no line end; check that it is not cut off", f"line {line}")


class Sheets:
    """The sheets of a file in which no table has been found yet. A CSV file is one sheet."""

    def __init__(self, source: Source) -> None:
        self.source, self.left = source, {"": Rows()}
        if source.is_workbook:
            from kpd.formats.cells.xlsx import read_sheets  # openpyxl is slow to import

            waved = {title for title, name in source.reading.columns.items() if name == IGNORE}
            self.left = {t: rows for t, rows in read_sheets(source).items() if t not in waved}

    def _delimited(self, test: IsHeader) -> Table | None:
        head = self.source.text.lstrip().split("\n", _HEAD)[:_HEAD]
        for delimiter in ",;\t|":
            try:
                rows = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
                fits = any(test([*map(trim, cells)]) for cells in rows if cells)
            except csv.Error:
                continue
            if fits:
                return _find(self.source, "", delimiter, _csv_rows(self.source, delimiter), test)
        return None

    def take(self, test: IsHeader) -> list[Table]:
        """A table from each sheet that has such a header."""
        found = [
            _find(self.source, title, "", iter(rows), test) if title else self._delimited(test)
            for title, rows in self.left.items()
        ]
        tables = [table for table in found if table]
        for table in tables:
            del self.left[table.sheet]
        return tables

    def leave(self) -> None:
        """Say which sheets of a workbook go unused."""
        for title, rows in self.left.items():
            if cells := [cell for _, row in rows for cell in row if cell]:
                try:
                    check_unused(title, cells, "sheet")
                except ValueError as error:
                    raise self.source.error(error) from None
                self.source.warn("not used: it has no table that kpd knows", f"sheet {title!r}")


def read_tables(source: Source, naming: Naming, required: set[str]) -> list[Table]:
    """Each table that has the required columns."""
    sheets = Sheets(source)
    tables = sheets.take(lambda header: required <= set(naming(header)))
    if tables:
        sheets.leave()
    return [name_columns(table, naming(table.header)) for table in tables]
