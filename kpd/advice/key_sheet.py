"""Keys and values in a spreadsheet or a CSV file of two columns."""

import csv
import io
import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from statistics import mode
from typing import Any, NamedTuple

import yaml

from kpd.config.changes import merge
from kpd.io.cells.input_file import InputFile
from kpd.io.cells.sheet import Continued, Sheet
from kpd.io.cells.trees import parse_yaml
from kpd.io.cells.values import GROUPED, Formatted, check_cell, shown, trim

SUFFIXES = (".csv", ".tsv", ".xlsx", ".ods", ".xls")
_TEXT_KEYS = ("name", "currency")
_LIST_KEYS = ("already_has", "cannot_use", "objective")
_MONEY_KEY = "saving_per_kidney"
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,\s'’]*%?")
_YEAR = re.compile(r"(?:19|20)\d\d")
_DECIMALS = re.compile(r"[-+]?\d*([.,])\d+ ?%?")
_THOUSANDS = re.compile(r"([-+]?[1-9]\d{0,2}([.,\s'’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_KEY_AND_VALUE = re.compile(r"[\w.]+: [^ ]+(?:, [\w.]+: [^ ]+)*")
_NOTES_SHOWN = 5
_TWO_COLUMNS = "it needs two columns: a key, such as pool_size, and then its value"

Warn = Callable[[str], None]


def _key(cell: str) -> str:
    """Return a cell as a key, so that "Pool size" is pool_size. Text after a dot is unchanged."""
    head, dot, rest = cell.removesuffix(":").partition(".")
    return re.sub(r"[\s-]+", "_", head.strip().lower()) + dot + rest.strip()


def _is_known(cell: str, known: Collection[str]) -> bool:
    return _key(cell).partition(".")[0] in known


def _delimited(source: InputFile, known: Collection[str]) -> tuple[Sheet, str]:
    sheets = {}
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True)
        try:
            sheets[delimiter] = Sheet([(reader.line_num, [*map(trim, cells)]) for cells in reader])
        except csv.Error as error:
            raise source.error(f"invalid CSV: {error}", f"line {reader.line_num}") from None
    best = max(sheets, key=lambda delimiter: _known_rows(sheets[delimiter], known))
    return sheets[best], best


def _known_rows(sheet: Sheet, known: Collection[str]) -> int:
    return sum(any(_is_known(cell, known) for cell in cells) for _, cells in sheet.rows)


def _sheet(source: InputFile, known: Collection[str]) -> tuple[Sheet, str]:
    """Return the sheet that has most known keys, and its delimiter if it has one."""
    if not source.is_workbook:
        return _delimited(source, known)
    from kpd.io.cells.workbook import read_workbook  # openpyxl is slow to import

    sheets = read_workbook(source)
    best = max(sheets, key=lambda title: _known_rows(sheets[title], known), default="")
    for title, sheet in sheets.items():
        if title != best and _known_rows(sheet, known):
            source.warn(f"not used: the figures are taken from {best!r}", f"sheet {title!r}")
    return sheets.get(best, Sheet()), ""


class _Row(NamedTuple):
    number: int
    key: str
    value: str
    after: list[str]  # the cells to the right of the value
    others: list[str]  # all cells that are not blank, but for the key and the value


def _row(number: int, cells: list[str], keys: int, values: int) -> _Row:
    """Divide a row's cells, given the columns of the keys and of the values."""
    own = [
        "" if isinstance(cell, Continued) and n != keys else cell for n, cell in enumerate(cells)
    ]
    padded = own + [""] * (values + 1)
    others = [cell for n, cell in enumerate(own) if cell and n not in (keys, values)]
    return _Row(number, padded[keys], padded[values], own[values + 1 :], others)


def _rows(source: InputFile, sheet: Sheet, known: Collection[str]) -> list[_Row]:
    """Return the rows from the first known key on, and any figures above it. Titles are left."""
    found = [
        (number, column)
        for number, cells in sheet.rows
        for column, cell in enumerate(cells)
        if _is_known(cell, known) and cells[column + 1 : column + 2] not in (["value"], ["Value"])
    ]
    if not found:
        raise source.error(_TWO_COLUMNS)
    keys = mode(column for _, column in found)  # a value or a note may be a known word too
    first = next(number for number, column in found if column == keys)
    below = [cells for number, cells in sheet.rows if number >= first]
    filled = (n for cells in below for n, cell in enumerate(cells) if cell and n > keys)
    values = min(filled, default=None)  # empty columns may stand between
    if values is None:
        raise source.error(_TWO_COLUMNS)
    for suspect in sheet.suspect_cells:
        if suspect.row >= first and suspect.column in (keys, values):
            raise source.error(suspect.cause, f"row {suspect.row}")
    rows = [_row(number, cells, keys, values) for number, cells in sheet.rows]
    rows = [row for row in rows if row.number >= first or _is_misspelt_figure(row, known)]
    return [row for row in rows if not row.key.startswith("#")]


def _is_misspelt_figure(row: _Row, known: Collection[str]) -> bool:
    """Tell a figure from a title or a header, such as "Figure, 2024", above the first known key."""
    if not (row.key and row.value):
        return False
    if _NUMBER.fullmatch(row.value) and not _YEAR.fullmatch(row.value):
        return True
    is_header = row.value.lower() in ("value", "answer")
    return not is_header and bool(get_close_matches(_key(row.key).partition(".")[0], known, 1, 0.8))


def _decimal_marks(rows: list[_Row], delimiter: str) -> set[str]:
    """Return the marks that the sheet's plain decimals use, or else those that it might use."""
    decimals = (_DECIMALS.fullmatch(row.value) for row in rows)
    marks = {found[1] for found in decimals if found and not GROUPED.fullmatch(found[0])}
    if marks:
        return marks
    return {".", ","} if delimiter == ";" else {"."}


def _ungrouped(cell: str, decimal_marks: set[str], is_money: bool, warn: Warn) -> str:
    """Return a number without the marks between its thousands. Other text is unchanged."""
    found = _THOUSANDS.fullmatch(cell)
    if not found:
        return cell
    groups, mark, decimals = found.groups("")
    as_thousands = groups.replace(mark, "") + decimals.replace(",", ".")
    if is_money or not GROUPED.fullmatch(cell):  # no sum of money has three decimals
        return as_thousands
    as_decimals = cell.replace(",", ".") + "0"
    if mark not in decimal_marks:
        ways = f"write {as_thousands} or {as_decimals}"
        raise ValueError(f"{shown(cell)} may have thousands or decimals; {ways}")
    if len(decimal_marks) > 1:
        warn(f"{shown(cell)} is read as a decimal; if it has thousands, write {as_thousands}")
    return as_decimals


def _value(key: str, cell: str, decimal_marks: set[str], warn: Warn) -> Any:
    """Return a cell's text, its list, or its keys, as in `partner_pairs: 105, rematch: true`."""
    check_cell(cell)
    if isinstance(cell, Formatted) and "%" not in cell:
        return cell.plain
    if key in _TEXT_KEYS:
        return cell or None
    if not (cell.startswith(("[", "{")) or ": " in cell):
        return _ungrouped(cell, decimal_marks, key == _MONEY_KEY, warn) or None
    try:
        return parse_yaml(cell if cell[0] in "[{" else f"{{{cell}}}")
    except yaml.YAMLError:
        raise ValueError(f"{shown(cell)} is not of the form key: value, key: value") from None


def _entry(key: str, value: Any) -> dict[str, Any]:
    """Return a row as nested keys. A question is `questions.NAME` or `questions.NAME.KEY`."""
    head, _, rest = key.partition(".")
    if head == "questions" and "." in rest and not isinstance(value, dict):
        name, _, inner = rest.partition(".")
        return {head: {name: {inner: value}}}
    return {head: {rest: value} if rest else value}


def _dotted_keys(value: Any, path: str) -> set[str]:
    """Return `path`, and the path of each key within its value."""
    inner = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(_dotted_keys(item, f"{path}.{name}") for name, item in inner))


def _check_one_value(row: _Row, known: Collection[str], may_be_split: bool) -> None:
    """Refuse a further cell that is a value and no note, or the rest of one that a comma split."""
    further = row.after[0] if row.after else ""
    if not further or further.startswith("#"):
        return
    is_value = _NUMBER.fullmatch(further) or _KEY_AND_VALUE.fullmatch(further)
    is_id = further in known or ("_" in further and further.isidentifier())
    is_item = is_id and _key(row.key) in _LIST_KEYS
    is_rest = may_be_split and (_key(row.key) == "name" or re.match(r"\d{3}\b", further))
    if is_value or is_item or is_rest:
        way_out = "put it all in one cell, in quotes if it has a comma, or begin a note with #"
        raise ValueError(f"{row.key} has a second value, {shown(further)}; {way_out}")


def _warn_of_notes(source: InputFile, notes: list[tuple[int, str]]) -> None:
    """Name the cells that were not read, but for those that begin with #."""
    unmarked = [f"{shown(text)} in row {row}" for row, text in notes if text and text[0] != "#"]
    if unmarked:
        others = " and others" if len(unmarked) > _NOTES_SHOWN else ""
        source.warn(f"taken for notes, and not read: {', '.join(unmarked[:_NOTES_SHOWN])}{others}")


def read_key_sheet(source: InputFile, known: Collection[str]) -> dict[str, Any]:
    """Return a sheet's keys and values. It may have titles above them, and notes beside them."""
    sheet, delimiter = _sheet(source, known)
    for caution in sheet.cautions:
        source.warn(caution)
    rows = _rows(source, sheet, known)
    decimal_marks = _decimal_marks(rows, delimiter)
    fewest_after = min((len(row.after) for row in rows if row.value), default=0)
    content: dict[str, Any] = {}
    seen: set[str] = set()
    notes = []
    for row in rows:
        notes += [(row.number, cell) for cell in row.others]
        if not (row.value or _is_known(row.key, known)):
            notes.append((row.number, row.key))
            continue
        with source.at(f"row {row.number}"):
            if not row.key:
                raise ValueError(f"the value {shown(row.value)} has no key")
            # A spreadsheet program quotes commas, and writes rows of equal length.
            may_be_split = delimiter == "," and len(row.after) > fewest_after
            _check_one_value(row, known, may_be_split)
            key = _key(row.key)
            value = _value(key, row.value, decimal_marks, source.warn)
            keys = _dotted_keys(value, key)
            if keys & seen:
                raise ValueError(f"{min(keys & seen)} is given twice")
            seen |= keys
            content = merge(content, _entry(key, value))
    _warn_of_notes(source, notes)
    return content
