"""Makes fields of the columns that kpd does not know, and reads a patient's own limits.

A column that no rule uses can never make a file unreadable by its values: whatever is unclear in it
stays text or is left blank, with a warning.

A column that kpd does not know is a field. So is an unknown key of kep_solver's formats, or one in
its `properties`.

A column of numbers gives numbers, and `40%` is 0.4. Any other is text, such as yes and no, `007`,
postcodes and ids of seven digits or more. Each text keeps its first spelling, whatever the letter
case on later rows. `#N/A` is a blank, with a warning. So is a value on which a recipient's rows
disagree, which is an error if a rule uses it.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import IGNORE, Reading, label_key
from kpd.io.cells.marks import YES
from kpd.io.cells.tables import ColumnNames, InputTable, words
from kpd.io.cells.values import HIDDEN_ZERO, UNKNOWN, check_cell, shown, whole, within
from kpd.people.expressions import parse
from kpd.people.rules import MAX_DONOR_AGE, MAX_MISMATCHES, OWN_LIMITS
from kpd.pools.builder import Fields, PoolBuilder
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.own_headings import field_names, is_identifying, looks_like_limit

OwnColumns = dict[int, list[str]]
"""The fields that each of the user's own columns gives, by its place."""
_ByLine = dict[int, float | str]
_BLANK = UNKNOWN | {"nan"}
_NO_LIMIT = _BLANK - {"?", "unknown"} | {"no limit", "no", "any", "unlimited"}
_NUMBER = re.compile(r"[-−]?(?=[.,]?\d)(?!0\d|\d{7,}$)[\d.,'’\s]+(e[-+]\d+)?%?", re.IGNORECASE)
_CODES = {"postcode", "postal", "zip", "zipcode", "mrn", "phone"}


def _reads(expressions: Iterable[str], fields: Sequence[str]) -> bool:
    return any(field in fields for text in expressions for field in parse(text).fields)


def is_used(reading: Reading, fields: Sequence[str]) -> bool:
    """Return whether one of these fields is a limit that kpd obeys, or is in a config's rule."""
    return _reads([*OWN_LIMITS, *reading.limits, *reading.expressions], fields)


def _limit(table: InputTable, field: str, cell: str) -> float:
    check_cell(cell)
    text = cell.removeprefix("<=").removeprefix("≤").strip()
    if not re.match(r"[-−]?\d", text):
        raise ValueError(f"{shown(cell)} is no number; write the most that is accepted, or nothing")
    if field == MAX_MISMATCHES:
        count = table.plain(text.removesuffix("/6"))
        whole(count, "limit on mismatches")
        return within(count, "limit on mismatches", 12)
    years = re.sub(r"(?i)\s*(y|yrs?|years?)$", "", text)
    age = within(table.plain(years), "limit on the donor's age", 150)
    if age < 1:
        raise ValueError(f"no donor is aged {shown(cell)}; for no limit, leave the cell empty")
    return age


def _limits(table: InputTable, place: int, field: str) -> _ByLine:
    """Return a column of limits that kpd obeys. A blank is no limit, and a bad value an error."""
    values: _ByLine = {}
    for (line, _), cell in zip(table.cells, table.own_cells(place), strict=True):
        if cell.lower() in _NO_LIMIT or (cell is HIDDEN_ZERO and field == MAX_DONOR_AGE):
            continue
        with table.at(line, table.header[place]):
            values[line] = _limit(table, field, cell)
    return values


def _is_error_value(cell: str) -> bool:
    try:
        check_cell(cell)
    except ValueError:
        return True
    return False


def _stated(table: InputTable, place: int) -> dict[int, str]:
    """Return a column's cells by line, without blanks and errors. `None` may be a category."""
    cells = dict(zip((line for line, _ in table.cells), table.own_cells(place), strict=True))
    distinct = set(cells.values())
    errors = {cell for cell in distinct if cell.startswith(("#", "Err:")) and _is_error_value(cell)}
    if errors:
        line = next(line for line, cell in cells.items() if cell in errors)
        cause = "a spreadsheet's error value is read as a blank, here and below"
        table.source.note(cause, table.place(line, table.header[place]))
    blanks = errors | {cell for cell in distinct if cell.lower() in _BLANK - {"none"}}
    return {
        line: cell for line, cell in cells.items() if cell not in blanks and cell is not HIDDEN_ZERO
    }


def _numbers(table: InputTable, place: int, cells: Mapping[int, str]) -> _ByLine | None:
    """Return a column's numbers, or None if it is text. Codes such as 007 and long ids are text."""
    distinct = {cell for cell in set(cells.values()) if cell.lower() != "none"}
    others = {cell for cell in distinct if not _NUMBER.fullmatch(cell)}
    if _CODES.intersection(words(table.label(place))) or 2 * len(others) > len(distinct):
        return None
    with_column = replace(table, rows=[*table.rows, *((0, {"": cell}) for cell in distinct)])
    numbers = {}
    for cell in distinct - others:
        try:
            numbers[cell] = float(with_column.plain(cell.rstrip("% ")).replace("−", "-"))
        except ValueError:
            others.add(cell)
    if not others:
        return {
            line: numbers[cell] / 100 if cell.endswith("%") else numbers[cell]
            for line, cell in cells.items()
            if cell in numbers
        }
    line = next(line for line, cell in cells.items() if cell in others)
    if not cells[line].isdecimal():
        cause = "this is not clearly a number, so the whole column is read as text"
        if _NUMBER.fullmatch(cells[line]):
            cause += "; --decimal point or --decimal comma may settle it"
        table.source.note(cause, table.place(line, table.header[place]))
    return None


def _read_values(table: InputTable, columns: OwnColumns) -> None:
    """Fill in the table's `own_fields`. A name is text for both sides, or for neither."""
    cells = {}
    for place, fields in columns.items():
        if fields[0] in OWN_LIMITS:
            table.own_fields[fields[0]] = _limits(table, place, fields[0])
        else:
            cells[place] = _stated(table, place)
    numbers = {place: _numbers(table, place, stated) for place, stated in cells.items()}
    names = {place: columns[place][0].rpartition(".")[2] for place in cells}
    spellings: dict[str, dict[str, str]] = {names[p]: {} for p in cells if numbers[p] is None}
    for place, stated in cells.items():
        values = numbers[place] or {}
        if names[place] in spellings:  # each text keeps its first spelling, as a city does
            firsts = spellings[names[place]]
            texts = {
                cell: firsts.setdefault(label_key(cell), " ".join(cell.split()))
                for cell in dict.fromkeys(stated.values())
            }
            values = {line: texts[cell] for line, cell in stated.items()}
        table.own_fields |= dict.fromkeys(columns[place], values)


def is_named_by_user(table: InputTable, place: int) -> bool:
    """Return whether --column gives a column its field, so that the user knows what it is."""
    return label_key(table.label(place)) in map(label_key, table.source.reading.columns)


def _check_not_limit(table: InputTable, place: int, heading: str, fields: list[str]) -> None:
    """Ask about a column that looks like a limit, unless it is obeyed or rules nothing out."""
    if not looks_like_limit(heading) or _reads([*OWN_LIMITS, *table.source.reading.limits], fields):
        return
    if is_named_by_user(table, place) and looks_like_limit(table.label(place)):
        return
    stated = {cell.lower() for cell in table.own_cells(place)}
    accepts_all = any(word.startswith("accept") for word in words(heading)) and stated <= YES | {""}
    if stated <= _NO_LIMIT - {"no"} or accepts_all:
        return
    table.ask_about(
        place,
        f"{table.label(place)!r} looks like a limit, and kpd does not know how to obey it; add a "
        f"condition on the field {fields[0]} to `limits` in the config. Only if it rules nothing "
        f"out, give {table.flag(place, IGNORE)}",
    )


def check_no_limits(sheets: Sheets, ids: Collection[str]) -> None:
    """Ask about each unused sheet that names the pool's people under a heading like a limit's."""
    for title, sheet in sheets.remaining.items():
        limits = [*filter(looks_like_limit, sheets.likely_header(title, ids))]
        if limits and any(cell.casefold() in ids for _, row in sheet.rows for cell in row):
            sheets.source.ask(
                f"the sheet {title!r} is not read, and its column {limits[0]!r} looks like a "
                "limit; move that column to the table of donors or of recipients. Only if it "
                f"rules nothing out, give {sheets.ignore_flag(title)}"
            )


def _distinct(table: InputTable, names: ColumnNames) -> dict[int, str]:
    """Return the unknown columns' headings by place, without any column that copies another."""
    meant = meant_headings(table.header, table.source.reading.columns)
    firsts: dict[tuple[str, ...], int] = {}
    for place, name in enumerate(names):
        if name is None:
            firsts.setdefault((label_key(meant[place]), *table.own_cells(place)), place)
    return {place: meant[place] for place in firsts.values()}


def read_own_columns(table: InputTable, names: ColumnNames, of_arcs: bool) -> OwnColumns:
    """Read the columns that have no name into the table's `own_fields`, and return them.

    A simulation's results name nobody, so an extract or a history gives no field of names, unless
    the user asks for it.
    """
    headings = _distinct(table, names)
    columns = field_names(headings, of_arcs)
    for place, fields in columns.items():
        _check_not_limit(table, place, headings[place], fields)
    used = {place for place in columns if is_used(table.source.reading, columns[place])}
    if table.source.reading.history != "refuse":
        named = {place for place in columns if is_identifying(columns[place][0])} - used
        columns = {p: columns[p] for p in columns if p not in named or is_named_by_user(table, p)}
    table.check_suspect_cells(["own" if place in used else IGNORE for place in range(len(names))])
    _read_values(table, columns)
    return columns


def warn_of_unused(table: InputTable, columns: OwnColumns, what: str = "columns") -> None:
    """Name each field that no rule is known to use, beside its heading."""
    reading = table.source.reading
    unused = [
        place
        for place, fields in columns.items()
        if place not in table.asked | table.joined_on
        and any(table.own_cells(place))
        and not is_used(reading, fields)
    ]
    if unused:
        reading.unknown += map(table.label, unused)
        listed = ", ".join(f"{table.label(p)!r} as {' and '.join(columns[p])}" for p in unused)
        cause = f"{what} not used, unless a rule or a policy reads their fields: {listed}"
        table.source.note(cause, table.place(table.line))


def _agreed(table: InputTable, field: str, lines: Mapping[str, list[int]]) -> Fields:
    """Return each person's value of a field, given the lines of their rows."""
    reading = table.source.reading
    values = table.own_fields[field]
    agreed: Fields = {}
    differing = []
    for name, own in lines.items():
        first, *later = [line for line in own if line in values] or [0]
        agreed[name] = values.get(first, math.nan)
        other = next((line for line in later if values[line] != values[first]), None)
        if other is None:
            continue
        differing.append(name)
        if reading.history != "read" and is_used(reading, [field]):
            cause = f"recipient {shown(name)} had another {field} before; give one on all rows"
            raise table.error(cause, other)
        if reading.history != "read":
            agreed[name] = math.nan
    result = "the first row counts" if reading.history == "read" else "it is left blank"
    role = field.partition(".")[0]
    table.source.note_people(differing, role, f"where someone's rows differ in {field}, {result}")
    return agreed


def add_own_fields(
    table: InputTable,
    pool: PoolBuilder,
    donors: Mapping[str, list[int]],
    patients: Mapping[str, list[int]],
) -> None:
    """Give the pool's people their own fields. Each comes with the lines of their rows."""
    for field in table.own_fields:
        side, _, name = field.partition(".")
        is_donors = side == "donor"
        pool.add_field(name, _agreed(table, field, donors if is_donors else patients), is_donors)
