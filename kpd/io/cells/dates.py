"""Dates as people and spreadsheets write them. A date is a number of days from 1970."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from kpd.io.cells.input_file import InputFile
from kpd.io.cells.values import UNKNOWN, Formatted

ORDERS = ("dmy", "mdy", "ymd")
MONTH = 365.25 / 12  # in days
FAR = 731  # days between two dates of a file, beyond which one is likely a slip
_DAY_ZERO = date(1970, 1, 1)
_SERIAL_ORIGIN = date(1899, 12, 30)  # from which a spreadsheet counts days
_MAC_ORIGIN = date(1904, 1, 1)
_MAC_SYSTEM = re.compile(rb"""date1904=["'](1|true)|<table:null-date[^>]*1904-01-01""")
_YEARS = range(1950, 2100)
_YEARS_OF_LIFE = range(1900, 2100)
_FIRST_PLAUSIBLE_YEAR = 1990  # the first exchanges were made in 1991
_CENTURY_TURNS = 70  # a year of two digits is in the 1900s from here
_FEW = 3  # dates, among which none stands out
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(^|t|,? (at )?|[:_])\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[ap]\.?m\b\.?)?"
    r"( ?[a-z][a-z/_]*)?( ?[-+]\d\d?(:?\d\d)?)?( ?[(\[].*[)\]])?"  # the zone
)
_SERIAL = re.compile(r"([1-6]\d{4})([.,]\d+)?")
_NO_DATE = UNKNOWN - {"?", "unknown"} | {".", "nan", "nat"}
# Databases write their first or last day for no date, as in 9999-12-31.
_PLACEHOLDER_YEARS = {
    "0001",
    "1753",
    "1899",
    "1900",
    "1904",
    "2099",
    "2999",
    "3000",
    "4712",
    "9999",
}
_PLACEHOLDER_DAYS = {0, 1, 12, 30, 31, 99}
_LAST_SERIAL = "2958465"
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of)?")


class _WrittenDate(NamedTuple):
    """A date's three numbers, and the orders in which they may stand."""

    numbers: tuple[str, ...]
    orders: tuple[str, ...]

    def day(self, order: str, born_by: int | None = None) -> int | None:
        """Return the day, or None if there is none. `order` counts only if the form has several.

        With the year `born_by` it may be a date of birth, and a year of two digits is no later.
        """
        if order not in self.orders and len(self.orders) > 1:
            return None
        own = order if order in self.orders else self.orders[0]
        year, month, day = (self.numbers[own.index(part)] for part in "ymd")
        century = 0
        if len(year) == 2:
            turns = born_by - 1999 if born_by else _CENTURY_TURNS
            century = 1900 if int(year) >= turns else 2000
        years = _YEARS_OF_LIFE if born_by else _YEARS
        with suppress(ValueError, OverflowError):
            found = date(century + int(year), int(month), int(day))
            return (found - _DAY_ZERO).days if found.year in years else None
        return None


def _with_month_name(parts: list[str]) -> _WrittenDate | None:
    for number, name in enumerate(_MONTHS.split(), 1):
        for place, part in enumerate(parts[:2]):
            if len(part) > 2 and name.startswith(part):
                order = "mdy" if place == 0 else "ymd" if len(parts[0]) == 4 else "dmy"
                numbers = (*parts[:place], str(number), *parts[place + 1 :])
                return _WrittenDate(numbers, (order,)) if "".join(numbers).isdecimal() else None
    return None


def _bare(cell: str) -> str:
    """Return a cell in lower case, without any weekday, time of day or time zone."""
    text = " ".join((cell.plain if isinstance(cell, Formatted) else cell).lower().split())
    text = _ORDINAL.sub("", _TIME.sub("", _WEEKDAY.sub("", text.removeprefix("'"))))
    return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text.strip())


def _written(cell: str, given: str | None, origin: date = _SERIAL_ORIGIN) -> _WrittenDate | None:
    """Split a cell into a date's numbers. A bare number counts the days from `origin`."""
    text = _bare(cell)
    serial = _SERIAL.fullmatch(text)
    if serial:
        text = str(date.fromordinal(origin.toordinal() + int(serial[1])))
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


def _is_serial(cell: str) -> bool:
    return bool(_SERIAL.fullmatch(_bare(cell)))


def is_blank(cell: str) -> bool:
    """Return whether a cell stands for no date. A lookup of an empty cell gives 0, or 00:00:00."""
    if cell.lower() in _NO_DATE or cell == _LAST_SERIAL or re.fullmatch(r"[-0.,:/ ]+", cell):
        return True
    numbers = set(re.findall(r"\d{1,9}", _bare(cell)))
    others = {int(each) for each in numbers - _PLACEHOLDER_YEARS}
    return bool(numbers & _PLACEHOLDER_YEARS) and others <= _PLACEHOLDER_DAYS


def is_date(cell: str) -> bool:
    written = _written(cell, None)
    if written is None or is_blank(cell):
        return False
    return any(written.day(order) is not None for order in ORDERS)


def date_fault(cell: str) -> str:
    """Say what is wrong with a cell that is not a date."""
    written = _written(cell, None)
    if written and not is_blank(cell):
        years = [number for number in written.numbers if len(number) > 2]
        if years and not any(len(year) == 4 and int(year) in _YEARS for year in years):
            return "not a plausible date; check its year"
    return "not a date, such as 2024-01-31"


def _serial_origin(source: InputFile) -> date:
    """Return the day from which a file's bare numbers count. Old Macs' workbooks start in 1904."""
    if source.is_workbook:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        for name in archive.namelist():
            is_main = name.endswith(("workbook.xml", "content.xml"))
            if is_main and _MAC_SYSTEM.search(archive.read(name)):
                return _MAC_ORIGIN
    return _SERIAL_ORIGIN


def _check_serial(source: InputFile, written: _WrittenDate, place: str) -> None:
    """Refuse a count of days that comes out too early, since it counts from another day."""
    year = int(written.numbers[0])
    if year < _FIRST_PLAUSIBLE_YEAR:
        raise source.error(
            f"as a spreadsheet counts days, this number is in {year}, long before kidney exchange "
            "began. Stata and SAS count from 1960, and R from 1970; export the dates as text, "
            "such as 2024-01-31",
            place,
        )


def _note_early(source: InputFile, places: Mapping[int, str]) -> None:
    early = [day for day in places if as_date(day).year < _FIRST_PLAUSIBLE_YEAR]
    if early:
        source.note(
            f"this date is in {as_date(early[0]).year}, before kidney exchange began "
            f"({len(early):,} such in all); is it a date of birth, a mistyped year, or a count of "
            "days from Stata or SAS that a spreadsheet has formatted?",
            places[early[0]],
        )


def _note_strays(source: InputFile, places: Mapping[int, str]) -> None:
    """Warn of the dates that a long gap parts from the rest, since their year may be mistyped."""
    days = sorted(places)
    if len(days) <= _FEW:
        return
    clusters = [days[:1]]
    for before, day in pairwise(days):
        if day - before > FAR:
            clusters.append([])
        clusters[-1].append(day)
    clusters.sort(key=len)
    usual = set(clusters[-1])
    strays = [day for day in places if day not in usual]
    if strays:
        cause = f"this date is over two years from the others in the file ({len(strays):,} such"
        source.note(f"{cause} in all); check its year", places[strays[0]])


def _note_half_swapped(source: InputFile, written: list[_WrittenDate], days: list[int]) -> None:
    """Warn if a spreadsheet seems to have read the dates in the wrong order.

    It then converts those whose day can be a month, and leaves the others as text.
    """
    dates = list(zip(written, map(as_date, days), strict=True))
    converted = [day for form, day in dates if form.orders == ("ymd",)]
    as_text = [day for form, day in dates if len(form.orders) > 1]
    is_split = all(each.day <= 12 for each in converted) and all(each.day > 12 for each in as_text)
    if as_text and is_split and any(each.day != each.month for each in converted):
        source.note(
            "the dates are in two forms, one only for days up to 12 and one only for later days. "
            "A spreadsheet has probably swapped the day and month of the former, which makes the "
            "results wrong; import the original file again, with its dates as text"
        )


def _is_in_order(dates: list[date]) -> bool:
    return dates in (sorted(dates), sorted(dates, reverse=True))


def note_swapped_list(source: InputFile, days: Sequence[int], what: str) -> None:
    """Warn if a list of days is out of order, and swapping days and months puts it in order."""
    dates = [*map(as_date, days)]
    if _is_in_order(dates) or any(each.day > 12 for each in dates):
        return
    if _is_in_order([date(each.year, each.day, each.month) for each in dates]):
        source.note(
            f"as read, {what} are out of order, but with the day and month swapped they are in "
            "order. If they are swapped, the results are wrong; write this file's dates as in "
            "2024-01-31"
        )


def _days_by_order(
    source: InputFile, written: Mapping[str, _WrittenDate], places: Mapping[str, str]
) -> dict[str, dict[str, int]]:
    """Return each cell's day, for each order of day, month and year that fits all the cells."""
    given = source.reading.dates
    days: dict[str, dict[str, int]] = {order: {} for order in ((given,) if given else ORDERS)}
    for cell, each in written.items():
        for order in list(days):
            day = each.day(order)
            if day is None:
                del days[order]
            else:
                days[order][cell] = day
        if not days:
            other = f"--dates {given} says" if given else "the dates before it have"
            cause = f"this date has another order of day, month and year than {other}"
            raise source.error(f"{cause}; write the dates as in 2024-01-31", places[cell])
    return days


def read_dates(source: InputFile, cells: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Return the day that each text stands for, given each one's place and text.

    All the dates of a file have one order of day, month and year. It must be the only one that
    fits them all, or else be the one that the user gives.
    """
    places: dict[str, str] = {}
    for place, cell in cells:
        places.setdefault(cell, place)
    origin = _serial_origin(source)
    written = {}
    for cell, place in places.items():
        each = _written(cell, source.reading.dates, origin)
        if each and _is_serial(cell):
            _check_serial(source, each, place)
        if each is None or all(each.day(order) is None for order in ORDERS):
            raise source.error(f"this is {date_fault(cell)}", place)
        written[cell] = each

    days = _days_by_order(source, written, places)
    unclear = [cell for cell in places if len({found[cell] for found in days.values()}) > 1]
    if unclear:
        flags = " or ".join(f"--dates {order}" for order in days)
        cause = f"the day and the month cannot be told apart; give their order with {flags}"
        source.ask(cause, places[unclear[0]])
    found = next(iter(days.values()))

    _note_half_swapped(source, [*written.values()], [*found.values()])
    by_day = {found[cell]: place for cell, place in places.items()}
    _note_early(source, by_day)
    _note_strays(source, by_day)
    return found


def clear_dates(source: InputFile, cells: Iterable[str], last_day: float) -> dict[str, int]:
    """Return the day of each text that is clearly a date, such as one of birth, and refuse none.

    The order of day, month and year is the user's, or else the one that fits the most texts.
    A year of two digits is no later than that of `last_day`.
    """
    given = source.reading.dates
    origin = _serial_origin(source)
    year = as_date(last_day).year
    written = {cell: _written(cell, given, origin) for cell in set(cells) if not is_blank(cell)}
    readings = []
    for order in (given,) if given else ORDERS:
        days = {cell: each.day(order, year) for cell, each in written.items() if each}
        readings.append({cell: day for cell, day in days.items() if day is not None})
    most = max(map(len, readings))
    first, *others = (each for each in readings if len(each) == most)
    return {cell: day for cell, day in first.items() if all(o.get(cell) == day for o in others)}
