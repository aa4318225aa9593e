"""The sheets of an xlsx workbook, as rows of text."""

import io
import re
import unicodedata
import warnings
import zipfile
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from kpd.errors import InputError
from kpd.formats.cells.number_formats import number_text
from kpd.formats.cells.source import MAX_BYTES, Source
from kpd.formats.cells.values import shown, trim

MAX_CELLS = 50_000_000
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d+):[A-Z]+(\d+)""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)\b[^>]*\bhidden=["'](?:1|true)""")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""")

Sheet = list[tuple[int, list[str]]]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return number_text(value, cell.number_format)
    return "" if value is None else trim(unicodedata.normalize("NFC", str(value)))


def _doubt(cell: Any, formula: Any, stale: bool) -> str | None:
    """Why a cell's saved value may not be what its author meant."""
    if formula.data_type == "f" and (stale or (cell.value is None and cell.data_type == "n")):
        return (
            f"the formula {shown(formula.value)} was never calculated; "
            "open and save the file in a spreadsheet program, or make the cell text"
        )
    if cell.value is not None and cell.font and cell.font.strike:
        return f"{shown(cell.value)} is struck through; delete it, or give the row a status"
    return None


def _fill_merged(rows: Sheet, xml: bytes) -> None:
    """A recipient merged over their donors' rows must not leave the later donors as altruists."""
    filled = set()
    for letters, first, last in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        top = rows[int(first) - 1][1] if int(first) <= len(rows) else []
        for index in range(int(first), min(int(last), len(rows))) if column < len(top) else ():
            if (index, column) in filled:
                raise ValueError("merged cells overlap")
            filled.add((index, column))
            if any(cells := rows[index][1]):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = top[column]


def _read(source: Source) -> dict[str, Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(source.data))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise source.too_large()
    books: list[Any] = [
        openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
        for data_only in (True, False)
    ]
    sheets: dict[str, Sheet] = {}
    cells, stale = 0, _NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
    for sheet, typed in zip(books[0].worksheets, books[1].worksheets, strict=True):
        rows = sheets[sheet.title] = []
        place, xml = f"sheet {sheet.title!r}", archive.read(sheet._worksheet_path)
        hidden = {{b"row": "rows", b"col": "columns"}[kind] for kind in _HIDDEN.findall(xml)}
        for what in sorted(hidden):
            source.warn(f"hidden {what} are read like any other", place)
        if sheet.sheet_state != "visible":
            source.warn("this hidden sheet is read like any other", place)
        for view in (sheet, typed):
            view.reset_dimensions()  # the stated ones may be wrong
        for line, (row, formulas) in enumerate(zip(sheet.rows, typed.rows, strict=True), 1):
            if (cells := cells + max(len(row), 25)) > MAX_CELLS:  # an empty row costs time too
                raise source.error(f"the workbook has more than {MAX_CELLS:,} cells")
            for cell, formula in zip(row, formulas, strict=True):
                if doubt := _doubt(cell, formula, bool(stale)):
                    raise source.error(doubt, f"{place}, row {line}")
            rows.append((line, [_cell_text(cell) for cell in row]))
        # openpyxl's streaming mode, which bounds memory, does not report merged cells.
        _fill_merged(rows, xml)
    return sheets


def read_sheets(source: Source) -> dict[str, Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that hold no data
            return _read(source)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise source.error(f"not a readable xlsx workbook, or cut off: {shown(error)}") from None
