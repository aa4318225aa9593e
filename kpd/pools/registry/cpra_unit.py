"""Whether a table writes cPRA as a fraction or in percent."""

from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import UNKNOWN, within

_COLUMN = "recipient cpra"


def _unsigned_values(table: InputTable) -> dict[int, float]:
    """By line, each cPRA that has no percent sign."""
    values = {}
    for line, row in table.rows:
        cell = row.get(_COLUMN, "")
        if cell.lower() not in UNKNOWN and not cell.endswith("%"):
            with table.at(line, table.heading_in_errors(_COLUMN)):
                values[line] = within(table.plain(cell), "cPRA", 100)
    return values


def _unclear(table: InputTable, line: int, cause: str) -> Exception:
    return table.error(
        f"{cause}; settle it with --cpra-unit fraction or --cpra-unit percent",
        line,
        table.heading_in_errors(_COLUMN),
    )


def whole_cpra(table: InputTable) -> int:
    """What a cPRA of 100% is written as, in the cells that have no percent sign."""
    unit = table.source.reading.cpra_unit
    if unit:
        return 100 if unit == "percent" else 1
    values = _unsigned_values(table)
    above_one = [line for line, value in values.items() if value > 1]
    fractions = [line for line, value in values.items() if 0 < value < 1]
    ones = [line for line, value in values.items() if value == 1]
    heading = table.headings.get(_COLUMN, "")
    is_headed_percent = "%" in heading or "percent" in heading.lower()
    if above_one and (is_headed_percent or not fractions):
        return 100
    if above_one:
        cause = (
            f"the cPRA {values[above_one[0]]:g} is out of range for a fraction, "
            f"but {table.place(fractions[0])} has {values[fractions[0]]:g}"
        )
        raise _unclear(table, above_one[0], cause)
    if fractions and is_headed_percent:
        cause = "the cPRA column is headed as percent, but looks like fractions"
        raise _unclear(table, fractions[0], cause)
    if ones and not fractions:
        raise _unclear(table, ones[0], "the cPRA 1 may mean 1% or 100%, and no other value tells")
    if fractions and any(row[_COLUMN].endswith("%") for _, row in table.rows):
        table.source.warn("a cPRA with no % is read as a fraction", table.place(fractions[0]))
    return 1
