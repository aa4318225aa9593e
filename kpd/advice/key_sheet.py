"""Keys and values in a spreadsheet or a CSV file of two columns."""

import csv
import io
import re
from collections.abc import Collection
from typing import Any

import yaml

from kpd.config.changes import merge
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.sheet import Continued, Sheet
from kpd.io.cells.values import Formatted, check_cell, shown, trim

SUFFIXES = (".csv", ".tsv", ".xlsx", ".ods", ".xls")


def _key(cell: str) -> str:
    """Return a cell as a key, so that "Pool size" is pool_size. Text after a dot is unchanged."""
    head, dot, rest = cell.removesuffix(":").partition(".")
    return re.sub(r"[\s-]+", "_", head.strip().lower()) + dot + rest.strip()


def _is_known(cell: str, known: Collection[str]) -> bool:
    return _key(cell).partition(".")[0] in known


def _delimited(source: InputFile, known: Collection[str]) -> Sheet:
    sheets = []
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
        try:
            sheets.append(Sheet([(reader.line_num, [*map(trim, cells)]) for cells in reader]))
        except csv.Error as error:
            raise source.error(f"invalid CSV: {error}", f"line {reader.line_num}") from None
    return max(sheets, key=lambda sheet: _known_rows(sheet, known))


def _known_rows(sheet: Sheet, known: Collection[str]) -> int:
    return sum(any(_is_known(cell, known) for cell in cells) for _, cells in sheet.rows)


def _sheet(source: InputFile, known: Collection[str]) -> Sheet:
    if not source.is_workbook:
        return _delimited(source, known)
    from kpd.io.cells.workbook import read_workbook  # openpyxl is slow to import

    sheets = read_workbook(source)
    best = max(sheets, key=lambda title: _known_rows(sheets[title], known), default="")
    for title, sheet in sheets.items():
        if title != best and _known_rows(sheet, known):
            source.warn(f"not used: the figures are taken from {best!r}", f"sheet {title!r}")
    return sheets.get(best, Sheet())


def _value(cell: str, is_text: bool) -> Any:
    """Return a cell's text, its list, or its keys, as in `partner_pairs: 105, rematch: true`."""
    check_cell(cell)
    if isinstance(cell, Formatted) and "%" not in cell:
        return cell.plain
    if is_text or not (cell.startswith(("[", "{")) or ": " in cell):
        return cell or None
    try:
        return yaml.load(cell if cell[0] in "[{" else f"{{{cell}}}", yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError):
        raise ValueError(f"{shown(cell)} is not of the form key: value, key: value") from None


def _entry(key: str, cell: str) -> dict[str, Any]:
    """Return a row as nested keys. A question is `questions.NAME` or `questions.NAME.KEY`."""
    head, _, rest = key.partition(".")
    value = _value(cell, is_text=head == "name")
    if head == "questions" and "." in rest and not isinstance(value, dict):
        name, _, inner = rest.partition(".")
        return {head: {name: {inner: value}}}
    return {head: {rest: value} if rest else value}


def read_key_sheet(source: InputFile, known: Collection[str]) -> dict[str, Any]:
    """Return a sheet's keys and values. It may have titles above them, and notes beside them."""
    sheet = _sheet(source, known)
    starts = [
        (number, column)
        for number, cells in sheet.rows
        for column, cell in enumerate(cells)
        if _is_known(cell, known) and cells[column + 1 : column + 2] not in (["value"], ["Value"])
    ]
    if not starts:
        raise source.error("it needs two columns: a key, such as pool_size, and then its value")
    first, column = starts[0]
    below = [cells for number, cells in sheet.rows if number >= first]
    filled = (n for cells in below for n, cell in enumerate(cells) if cell and n > column)
    values = min(filled, default=column + 1)  # empty columns may stand between
    for suspect in sheet.suspect_cells:
        if suspect.row >= first and suspect.column in (column, values):
            raise source.error(suspect.cause, f"row {suspect.row}")
    content: dict[str, Any] = {}
    seen = set()
    for number, cells in sheet.rows:
        key, cell, after = (
            cells[n] if n < len(cells) else "" for n in (column, values, values + 1)
        )
        cell = "" if isinstance(cell, Continued) else cell
        if number < first:
            if re.fullmatch(r"[\d.,]+ ?%?", cell) and key:  # a figure, whose key is misspelt
                content[_key(key)] = cell
            continue
        if key.startswith("#") or not (cell or _is_known(key, known)):
            continue
        with source.at(f"row {number}"):
            if not key:
                raise ValueError(f"the value {shown(cell)} has no key")
            if _key(key) in seen:
                raise ValueError(f"{key} is given twice")
            if re.fullmatch(r"[\d.,]+ ?%?|[\w.]+: [^ ]+", after):
                way_out = "give one, in quotes if it has a comma"
                raise ValueError(f"{key} has a second value, {shown(after)}; {way_out}")
            seen.add(_key(key))
            content = merge(content, _entry(_key(key), cell))
    return content
