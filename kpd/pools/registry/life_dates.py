"""Works ages and days on dialysis out from the dates of birth and of starting dialysis.

In a history, `Donor date of birth`, `Recipient date of birth` and `Dialysis start` give `age`, in
completed years, and `dialysis_days` as of each round. A blank start means no dialysis, and an
unclear date is unknown, with a warning. A stated age stays as it is.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.io.cells.dates import clear_dates, is_blank
from kpd.io.cells.tables import InputTable
from kpd.people.pool import People, Pool
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.history_headings import DATES, column_meaning
from kpd.pools.registry.roster import Roster

NAMES = ("donor_date_of_birth", "recipient_date_of_birth", "dialysis_start")
_BIRTH = {"birth", "born", "dob", "birthdate", "birthday", "dateofbirth"}
_START = {"start", "started", "since", "from", "began", "first", "date", "dt"}
_COLUMNS = {
    "date of birth (donor)": ("donor", "age"),
    "date of birth (recipient)": ("recipient", "age"),
    "dialysis start": ("recipient", "dialysis_days"),
}
"""For each column of dates, whose it is and the field that it gives."""


def life_column(heading: str) -> str | None:
    """Return the column of dates of birth or of dialysis that a heading stands for, if any."""
    said = heading_words(heading)
    if "dialysis" in said and said & _START and said <= _START | {"dialysis", "recipient"}:
        return "dialysis start"
    rest = said - _BIRTH - {"date", "dt"}
    if said & _BIRTH and rest in ({"donor"}, {"recipient"}):
        return f"date of birth ({min(rest)})"
    return None


def life_columns(table: InputTable) -> dict[int, str]:
    """Return a table's columns of such dates, by place. They are read only if there is a day."""
    reading = table.source.reading
    if not (reading.history == "read" or reading.as_of):
        return {}
    names = map(life_column, meant_headings(table.header, reading.columns))
    return {place: name for place, name in enumerate(names) if name}


def _calendar_numbers(days: Floats) -> Floats:
    """Return each day as a number in the form of 20240131."""
    dates = np.floor(days).astype(np.int64).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    year, month = np.divmod(months.astype(np.int64), 12)
    return np.asarray(10_000.0 * year + 100 * month + (dates - months).astype(np.int64))


def completed_years(born: Floats, days: Floats) -> Floats:
    """Return the ages on these days, which rise on each birthday. NaN gives NaN."""
    apart = _calendar_numbers(days) - _calendar_numbers(np.nan_to_num(born))
    return np.where(np.isnan(born), np.nan, (apart // 10_000).clip(min=0))


@dataclass(frozen=True, eq=False)
class LifeDates:
    """The days from which people's fields count, by role and field, in the pool's order.

    A day is NaN if it is unknown, and inf for someone who has not started dialysis.
    """

    starts: dict[str, dict[str, Floats]] = field(default_factory=dict)

    def field_on(self, people: People, name: str, rows: Ints, days: Floats | float) -> Floats:
        """Return a field of the people in these rows. With no date, a stated value stands."""
        starts = self.starts[people.role][name][rows]
        days = np.floor(days) + np.zeros(len(rows))
        values = completed_years(starts, days) if name == "age" else (days - starts).clip(min=0)
        if name not in people.fields:
            return values
        stated = people.fields[name][rows]
        return np.where(np.isfinite(starts) | np.isnan(stated), values, stated)

    def people_on(self, people: People, days: Floats | float) -> People:
        """Return the people with their fields as of one day, or of a day for each of them."""
        rows = np.arange(len(people.ids))
        names = self.starts.get(people.role, ())
        dated = {name: self.field_on(people, name, rows, days) for name in names}
        return replace(people, fields={**people.fields, **dated})

    def pool_on(self, pool: Pool, day: float) -> Pool:
        patients = self.people_on(pool.patients, day)
        return replace(pool, patients=patients, donors=self.people_on(pool.donors, day))


def _places(table: InputTable) -> dict[str, int]:
    """Return the place of each kind of date. Of two columns, the first that has any counts."""
    places: dict[str, int] = {}
    for place, name in life_columns(table).items():
        first = places.setdefault(name, place)
        cells = table.own_cells(place)
        if not any(table.own_cells(first)):
            places[name] = place
        elif any(cells) and cells != table.own_cells(first):
            cause = f"this column is not used, since {table.label(first)!r} gives the {name}"
            table.source.note(cause, table.place(table.line, table.header[place]))
    return places


def _cells(table: InputTable, roster: Roster, role: str, place: int) -> dict[str, tuple[int, str]]:
    """Return the line and text of each person's first cell in a column that is not blank.

    One that is struck out, or was never calculated, has no text.
    """
    suspect = {each.row for each in table.suspect_cells if each.column == place}
    cells: dict[str, tuple[int, str]] = {}
    for line, row in table.cells:
        person = getattr(roster.kept.get(line), role, None)
        if person is not None and (line in suspect or not is_blank(row[place])):
            cells.setdefault(person, (line, "" if line in suspect else row[place]))
    return cells


def read_life_dates(table: InputTable, roster: Roster, pool: Pool, last_day: float) -> LifeDates:
    """Read a table's dates of birth and of dialysis. The record ends on `last_day`.

    A date that is unclear, or a birth after that day, is a blank with a warning.
    """
    places = _places(table)
    if not places:
        return LifeDates()
    # A history's own dates help to tell the day from the month.
    others = [name for name in table.headings if (of := column_meaning(name)) and of.name in DATES]
    texts = [row[name] for _, row in table.rows for name in others]
    texts += [cell for place in places.values() for cell in table.own_cells(place)]
    days = clear_dates(table.source, texts, last_day)
    found = LifeDates()
    for name, place in places.items():
        role, gives = _COLUMNS[name]
        latest, blank = (last_day, np.nan) if gives == "age" else (np.inf, np.inf)
        starts = {}
        unclear = []
        for person, (line, cell) in _cells(table, roster, role, place).items():
            starts[person] = days.get(cell, np.nan)
            if not starts[person] <= latest:
                starts[person] = np.nan
                unclear.append(line)
        if unclear:
            table.source.note(
                f"this date is unclear or impossible, and counts as unknown ({len(unclear):,} in "
                "all); write it as in 1960-01-31, or give the order of day and month with --dates",
                table.place(unclear[0], table.header[place]),
            )
        people = pool.donors if role == "donor" else pool.patients
        column = np.array([starts.get(str(person), blank) for person in people.ids], float)
        found.starts.setdefault(role, {})[gives] = column
    return found
