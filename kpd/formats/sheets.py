"""Tables in CSV or xlsx, as rows of text under a header that may come after a title."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from kpd.formats.source import Source
from kpd.formats.values import GROUPED, shown, trim

HEADER_WITHIN = 50
_DECIMAL = re.compile(r"[-+−]?\d*([.,])\d+\s*%?")

Rows = Iterable[tuple[int, list[str]]]
Naming = Callable[[str], str | None]
"""Gives the column that a heading stands for, if any."""


@dataclass
class Table:
    source: Source
    sheet: str  # empty in a CSV file
    delimiter: str
    headings: dict[str, str]  # as typed, by column
    rows: list[tuple[int, dict[str, str]]]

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
            if column not in ("donor", "recipient")
        )
        return {m[1] for c in cells if (m := _DECIMAL.fullmatch(c)) and not GROUPED.fullmatch(c)}

    def plain(self, cell: str) -> str:
        """A number with a decimal point and no thousands separators."""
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


def _header(rows: Rows, naming: Naming, required: set[str]) -> tuple[int, list[str]] | None:
    for line, cells in islice((row for row in rows if any(row[1])), HEADER_WITHIN):
        if required <= set(map(naming, cells)):
            return line, cells
    return None


def _table(
    source: Source, sheet: str, delimiter: str, rows: Rows, header: list[str], naming: Naming
) -> Table:
    """`rows` are those after the header."""
    names = [naming(heading) for heading in header]
    headings = {name: heading for name, heading in zip(names, header, strict=True) if name}
    table = Table(source, sheet, delimiter, headings, [])
    where = f"sheet {sheet!r}" if sheet else "header"
    for name in headings:
        if names.count(name) > 1:
            raise source.error(f"more than one column stands for {name}", where)
    if unused := [h for name, h in zip(names, header, strict=True) if h and not name]:
        source.warn(f"columns not used: {', '.join(map(shown, unused[:20]))}", where)
    unheaded = [index for index, heading in enumerate(header) if not heading]
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise source.error("the row has more cells than the header", table.place(line))
        if unheaded and any(cells[index] for index in unheaded if index < len(cells)):
            source.warn("a column with no heading is not used", table.place(line))
            unheaded = []
        if any(cells) and cells != header:
            padded = cells + [""] * len(header)
            table.rows.append((line, {n: c for n, c in zip(names, padded, strict=False) if n}))
    return table


def _csv_rows(source: Source, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    text = io.StringIO(source.text)
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [trim(cell) for cell in cells]
    except csv.Error as error:
        raise source.error(f"invalid CSV: {error}", f"line {reader.line_num}") from None


def _csv_table(source: Source, naming: Naming, required: set[str]) -> list[Table]:
    for delimiter in ",;\t|":
        rows = _csv_rows(source, delimiter)
        if not (found := _header(rows, naming, required)):
            continue
        header, body = found[1], list(rows)
        # Where an open quote has swallowed the rest, a line added at the end is swallowed too.
        probe = csv.reader(
            io.StringIO(source.text + "\n."), delimiter=delimiter, skipinitialspace=True
        )
        last = f"line {body[-1][0] if body else found[0]}"
        if list(probe)[-1] != ["."]:
            raise source.error("a quote is never closed; is the file cut off?", last)
        if body and any(body[-1][1]) and not source.text.rstrip(" \t").endswith("\n"):
            if len(body[-1][1]) < len(header):
                raise source.error("the last row is incomplete; is the file cut off?", last)
            source.warn("the last row has no line end; check that the file is not cut off", last)
        return [_table(source, "", delimiter, body, header, naming)]
    return []


def read_tables(source: Source, naming: Naming, required: set[str]) -> list[Table]:
    """Each table that has the required columns: a CSV file's one, or one for each such sheet."""
    if not source.is_workbook:
        return _csv_table(source, naming, required)
    from kpd.formats.workbook import read_sheets  # openpyxl is slow to import

    tables = []
    for title, rows in read_sheets(source).items():
        if found := _header(rows, naming, required):
            tables.append(_table(source, title, "", rows[found[0] :], found[1], naming))
        elif any(any(cells) for _, cells in rows):
            source.warn(f"not used: it lacks {' or '.join(sorted(required))}", f"sheet {title!r}")
    return tables
