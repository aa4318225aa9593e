"""A matching as a workbook or a CSV file."""

import csv
import io
import re
from pathlib import Path

from kpd.files import write_file
from kpd.people.transplants import Matching
from kpd.report.markup import csv_text

Line = list[str | float | None]
HEADER: Line = ["recipient", "outcome", "donor", "exchange", "step", "weight", "reason"]


def _lines(result: Matching) -> list[Line]:
    lines = [HEADER]
    for kind, exchanges in (("cycle", result.cycles), ("chain", result.chains)):
        for number, steps in enumerate(exchanges, 1):
            lines += [
                [t.recipient, "transplant", t.donor, f"{kind} {number}", step, t.weight, None]
                for step, t in enumerate(steps, 1)
            ]
    unmatched = result.unmatched.items()
    return lines + [[name, "unmatched", None, None, None, None, why] for name, why in unmatched]


def _escaped(text: str) -> str:
    """A spreadsheet reads _x0041_ as the letter A, unless its first underscore is so written."""
    return re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)


def _workbook(result: Matching) -> bytes:
    import openpyxl  # slow to import

    totals = {"transplants": result.transplants, "objective": result.objective}
    totals |= {"bound": result.bound, **result.levels}
    totals |= {f"cost in {name}": value for name, value in result.cost.items()}
    summary: list[Line] = [[name, value] for name, value in totals.items()]
    summary.append(["proven optimal", "yes" if result.optimal else "no"])
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for title, lines in (("recipients", _lines(result)), ("summary", summary)):
        sheet = book.create_sheet(title)
        for row, line in enumerate(lines, 1):
            for column, value in enumerate(line, 1):
                cell = sheet.cell(row, column, _escaped(value) if isinstance(value, str) else value)
                sheet.column_dimensions[cell.column_letter].width = 18
                if isinstance(value, str):  # or =1+1 would be a formula, and an edited 007 a 7
                    cell.data_type, cell.number_format = "s", "@"
    book.save(content)
    return content.getvalue()


def write_matching(result: Matching, path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        return write_file(path, _workbook(result))
    text = io.StringIO()
    safe = ([csv_text(v) if isinstance(v, str) else v for v in line] for line in _lines(result))
    csv.writer(text, lineterminator="\n").writerows(safe)
    return write_file(path, text.getvalue())
