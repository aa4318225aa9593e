"""A matching, or a pool's arcs, as a workbook or a CSV file.

`--output` has a row for each recipient. A transplant's row has the fields that the limits and the
points read. A chain's last row has its `last_donor`, who gives to the waiting list or becomes a
bridge, or all of that pair's donors.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.io.files import write_file
from kpd.io.tables import csv_text
from kpd.people.pool import Pool
from kpd.pools.overrides import find_arcs
from kpd.pools.result import Matching

Line = list[str | float | None]
HEADER = ["recipient", "outcome", "donor", "exchange", "step", "weight", "reason"]
MAX_SHEET_ROWS = 2**20
_COLUMN_WIDTH = 18


def _last_donors(pool: Pool, recipient: int) -> str:
    """Return the donors of a chain's last recipient, any one of whom may give next."""
    donors = np.flatnonzero(pool.owner == recipient).tolist()
    return ", ".join(str(pool.donors.ids[donor]) for donor in donors)


def _recipient_lines(result: Matching, pool: Pool, fields: Mapping[str, Floats]) -> Iterator[Line]:
    further = ["last_donor", *fields] if (pool.owner < 0).any() else [*fields]
    yield [*HEADER, *further]
    for name, transplants in result.exchanges.items():
        for step, each in enumerate(transplants, 1):
            arc = find_arcs(pool, each.donor, each.recipient)[0]
            cells = {field: _cell(values[arc]) for field, values in fields.items()}
            if name.startswith("chain") and step == len(transplants):
                cells["last_donor"] = _last_donors(pool, pool.arc_patient[arc])
            line: Line = [each.recipient, "transplant", each.donor, name, step, each.weight]
            yield [*line, None, *map(cells.get, further)]
    for name, reason in result.unmatched.items():
        yield [name, "unmatched", None, None, None, None, reason, *[None] * len(further)]


def _summary_lines(result: Matching) -> Iterator[Line]:
    totals = {"transplants": result.transplants, "objective": result.objective}
    for name, value in {**totals, "bound": result.bound, **result.levels}.items():
        yield [name, value]
    for name, value in result.cost.items():
        yield [f"cost in {name}", value]
    yield ["proven optimal", "yes" if result.optimal else "no"]


def _cell(value: float | str) -> float | str | None:
    if isinstance(value, str):
        return value
    if math.isnan(value):
        return None
    return int(value) if float(value).is_integer() else float(value)


def _arc_lines(pool: Pool) -> Iterator[Line]:
    yield ["donor", "recipient", *pool.arc_fields]
    donors = [str(name) for name in pool.donors.ids]
    patients = [str(name) for name in pool.patients.ids]
    columns = [pool.arc_donor, pool.arc_patient, *pool.arc_fields.values()]
    for donor, patient, *values in zip(*columns, strict=True):
        yield [donors[donor], patients[patient], *map(_cell, values)]


def _escaped(text: str) -> str:
    """Escape text such as _x0041_, which a spreadsheet would read as the letter A."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def _workbook(sheets: Mapping[str, Iterable[Line]]) -> bytes:
    import openpyxl  # slow to import

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for row, line in enumerate(lines, 1):
            for column, value in enumerate(line, 1):
                cell = sheet.cell(row, column, _escaped(value) if isinstance(value, str) else value)
                if row == 1:
                    sheet.column_dimensions[cell.column_letter].width = _COLUMN_WIDTH
                if isinstance(value, str):  # or =1+1 would be a formula, and an edited 007 a 7
                    cell.data_type = "s"
                    cell.number_format = "@"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _csv(lines: Iterable[Line]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    safe = cache(csv_text)
    for line in lines:
        writer.writerow([safe(value) if isinstance(value, str) else value for value in line])
    return text.getvalue()


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def write_matching(result: Matching, pool: Pool, fields: Mapping[str, Floats], path: Path) -> None:
    """Write a row for each recipient. `fields` has further columns, by arc of the pool."""
    lines = _recipient_lines(result, pool, fields)
    if _is_workbook(path):
        sheets = {"recipients": lines, "summary": _summary_lines(result)}
        write_file(path, _workbook(sheets))
    else:
        write_file(path, _csv(lines))


def write_table(lines: Iterable[Line], path: Path, title: str) -> None:
    if not _is_workbook(path):
        write_file(path, _csv(lines))
        return
    fitting = list(islice(lines, MAX_SHEET_ROWS + 1))
    if len(fitting) > MAX_SHEET_ROWS:
        raise InputError(f"{path}: the {title} do not fit a sheet; write a .csv")
    write_file(path, _workbook({title: fitting}))


def write_arcs(pool: Pool, path: Path) -> None:
    """Write a row for each arc, in the form that `read_pool` takes as a table of arcs."""
    write_table(_arc_lines(pool), path, "arcs")
