"""The sheets of an xlsx workbook, read by openpyxl.

python-calamine is faster, but it reads #N/A as a blank, which would make a donor an altruist, and
it reports no formats or notes.
"""

import unicodedata
import warnings
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import openpyxl

from kpd.io.cells.number_formats import number_text, time_text
from kpd.io.cells.sheet import MAX_CELLS, Sheet, check_rows
from kpd.io.cells.values import HIDDEN_ZERO, trim
from kpd.io.cells.xlsx_package import STRUCK, Package

_COST_OF_A_ROW = 25  # in cells: an empty row takes time too
_DAY_ZERO = datetime(1899, 12, 31)
_DAY_ZERO_ON_MAC = datetime(1904, 1, 1)
_FIRST_TRUE_YEAR = 1905  # a date before it is a time of 24 hours or more, counted from day 0


def _cell_text(cell: Any, hides_zeros: bool) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        hidden = hides_zeros and value == 0
        return HIDDEN_ZERO if hidden else number_text(value, cell.number_format)
    if isinstance(value, datetime) and value.year < _FIRST_TRUE_YEAR:
        value -= _DAY_ZERO if value.year < 1904 else _DAY_ZERO_ON_MAC
    if isinstance(value, timedelta):
        return time_text(value.total_seconds())
    return trim(unicodedata.normalize("NFC", str(value).replace(STRUCK, "")))


def _is_struck(cell: Any) -> bool:
    in_part = isinstance(cell.value, str) and STRUCK in cell.value
    return in_part or bool(cell.font and cell.font.strike)


class _XlsxReader:
    def __init__(self, package: Package) -> None:
        self.package = package
        file = package.file()
        self.values: Any = openpyxl.load_workbook(file, read_only=True, data_only=True)
        self.formulas: Any = openpyxl.load_workbook(file, read_only=True)
        self.cells = 0

    def _formulas(self, title: str) -> dict[tuple[int, int], object]:
        """Return a sheet's formulas, keyed by row and column."""
        if not self.package.has_formulas(title):
            return {}
        counted = self.cells
        found = {
            (cell.row, cell.column - 1): cell.value
            for row in self._rows(self.formulas[title])
            for cell in row
            if cell.data_type == "f"
        }
        self.cells = counted  # they are counted when their values are read
        return found

    def _rows(self, worksheet: Any) -> Any:
        worksheet.reset_dimensions()  # the stated ones may be wrong
        for row in worksheet.rows:
            self.cells += max(len(row), _COST_OF_A_ROW)
            if self.cells > MAX_CELLS:
                raise ValueError(f"it has more than {MAX_CELLS:,} cells")
            yield row

    def sheet(self, worksheet: Any) -> Sheet:
        sheet = Sheet()
        formulas = self._formulas(worksheet.title)
        hides_zeros = self.package.hides_zeros(worksheet.title)
        for number, row in enumerate(self._rows(worksheet), 1):
            texts = [""] * len(row)
            for column, cell in enumerate(row):
                if cell.value is not None:
                    texts[column] = _cell_text(cell, hides_zeros)
                if texts[column] and _is_struck(cell):
                    sheet.add_struck(number, column, texts[column])
                if (number, column) in formulas:
                    unsaved = cell.value is None and cell.data_type == "n"
                    if unsaved or self.package.never_calculated:
                        sheet.add_uncalculated(number, column, formulas[number, column])
            sheet.rows.append((number, texts))
        if worksheet.sheet_state != "visible":
            sheet.cautions.append("this hidden sheet is read like any other")
        self.package.annotate(worksheet.title, sheet)
        return sheet


def read_xlsx(archive: zipfile.ZipFile, is_ignored: Callable[[str], bool]) -> dict[str, Sheet]:
    """Return each sheet by its title, except those whose title `is_ignored`."""
    package = Package(archive)
    rows = [count for title, count in package.rows().items() if not is_ignored(title)]
    check_rows(sum(rows), archive)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions that hold no data
        reader = _XlsxReader(package)
        return {
            worksheet.title: reader.sheet(worksheet)
            for worksheet in reader.values.worksheets
            if not is_ignored(worksheet.title)
        }
