"""Dates as people and spreadsheets write them. A date is a number of days from 1970."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import UNKNOWN, Formatted, shown

ORDERS = ("dmy", "mdy", "ymd")
_DAY_ZERO = date(1970, 1, 1)
_SERIAL_OF_DAY_ZERO = 25569  # as a spreadsheet counts days
_YEARS = range(1950, 2100)
_CENTURY_TURNS = 70  # a year of two digits is in the 1900s from here
_FAR = 731  # days
_FEW = 3  # dates, among which none stands out
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(t|,? )\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d(:?\d\d)?)?$"
)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of)?")


class _WrittenDate(NamedTuple):
    """A date's three numbers, and the orders in which they may stand."""

    numbers: tuple[str, ...]
    orders: tuple[str, ...]

    def day(self, order: str) -> int | None:
        """Return the day, or None if there is none. `order` counts only if the form has several."""
        if order not in self.orders and len(self.orders) > 1:
            return None
        own = order if order in self.orders else self.orders[0]
        year, month, day = (self.numbers[own.index(part)] for part in "ymd")
        century = 0
        if len(year) == 2:
            century = 1900 if int(year) >= _CENTURY_TURNS else 2000
        with suppress(ValueError, OverflowError):
            found = date(century + int(year), int(month), int(day))
            return (found - _DAY_ZERO).days if found.year in _YEARS else None
        return None


def _with_month_name(parts: list[str]) -> _WrittenDate | None:
    for number, name in enumerate(_MONTHS.split(), 1):
        for place, part in enumerate(parts[:2]):
            if len(part) > 2 and name.startswith(part):
                order = "mdy" if place == 0 else "ymd" if len(parts[0]) == 4 else "dmy"
                numbers = (*parts[:place], str(number), *parts[place + 1 :])
                return _WrittenDate(numbers, (order,)) if "".join(numbers).isdecimal() else None
    return None


def _written(cell: str, given: str | None) -> _WrittenDate | None:
    text = " ".join((cell.plain if isinstance(cell, Formatted) else cell).lower().split())
    text = _ORDINAL.sub("", _TIME.sub("", _WEEKDAY.sub("", text.removeprefix("'"))))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        text = str(as_date(int(text[:5]) - _SERIAL_OF_DAY_ZERO))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    parts = re.findall(r"\d+|[^-\d\s/.,–]+", text)
    if len(parts) != 3:
        return None
    if not "".join(parts).isdecimal():
        return _with_month_name(parts)
    if len(parts[0]) == 4:
        return _WrittenDate(tuple(parts), ("ymd",))
    may_start_with_year = len(parts[2]) == 2 and ("-" in text or given == "ymd")
    return _WrittenDate(tuple(parts), ORDERS if may_start_with_year else ORDERS[:2])


def as_date(day: float) -> date:
    return date.fromordinal(_DAY_ZERO.toordinal() + int(day))


def is_date(cell: str) -> bool:
    written = _written(cell, None)
    return written is not None and any(written.day(order) is not None for order in ORDERS)


def is_blank(cell: str) -> bool:
    """Return whether a cell holds no date. A lookup of an empty cell gives 0."""
    return cell.lower() in UNKNOWN - {"?", "unknown"} | {"0", "nat"}


def _note_strays(source: InputFile, places: dict[int, str]) -> None:
    """Warn of a date far before or after all the others, since its year may be mistyped."""
    days = sorted(places)
    if len(days) <= _FEW:
        return
    for end, beside in ((0, 1), (-1, -2)):
        if abs(days[end] - days[beside]) > _FAR:
            cause = "this date is over two years from any other in the file; check its year"
            source.note(cause, places[days[end]])


def read_dates(source: InputFile, cells: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Return the day that each text stands for, given each one's place and text.

    All the dates of a file have one order of day, month and year. It must be the only one that
    fits them all, or else be the one that the user gives.
    """
    given = source.reading.dates
    days: dict[str, dict[str, int]] = {order: {} for order in ((given,) if given else ORDERS)}
    places: dict[str, str] = {}
    for place, cell in cells:
        if cell in places:
            continue
        places[cell] = place
        written = _written(cell, given)
        if written is None or all(written.day(order) is None for order in ORDERS):
            raise source.error(f"{shown(cell)} is not a date, such as 2024-01-31", place)
        for order in list(days):
            day = written.day(order)
            if day is None:
                del days[order]
            else:
                days[order][cell] = day
        if not days:
            other = f"--dates {given} says" if given else "the dates before it have"
            cause = f"{shown(cell)} has another order of day, month and year than {other}"
            raise source.error(cause, place)
    for cell, place in places.items():
        if len({found[cell] for found in days.values()}) > 1:
            flags = " or ".join(f"--dates {order}" for order in days)
            cause = f"the day and the month cannot be told apart; give their order with {flags}"
            raise source.error(cause, place)
    found = next(iter(days.values()))
    _note_strays(source, {found[cell]: place for cell, place in places.items()})
    return found
