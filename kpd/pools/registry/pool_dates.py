"""Ages, dialysis and waits in a single pool that gives them as dates.

They are worked out as of the day that --on or `as_of` states, and never by the clock.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.io.cells.dates import MONTH, as_date, is_blank, read_dates
from kpd.io.cells.input_file import Reading
from kpd.io.cells.tables import InputTable
from kpd.people.pool import Pool
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.history_headings import LEAVING, SUSPENSION, column_meaning, history_column
from kpd.pools.registry.life_dates import life_column, read_life_dates
from kpd.pools.registry.roster import Roster

_REGISTERED = ("registered", "registered (recipient)")


def date_columns(header: list[str], reading: Reading) -> dict[int, str]:
    """Return the names of the columns whose dates give an age, dialysis or a wait, by place."""
    found = {}
    for place, heading in enumerate(meant_headings(header, reading.columns)):
        name = history_column(heading)
        name = name if name in _REGISTERED else life_column(heading)
        if name:
            found[place] = name
    return found


def is_dated_pool(headings: Iterable[str], reading: Reading) -> bool:
    """Return whether these headings have such dates, and none of leaving or of suspensions."""
    header = [*headings]
    meanings = filter(None, map(column_meaning, meant_headings(header, reading.columns)))
    has_events = any(each.name in (*LEAVING, *SUSPENSION) for each in meanings)
    return bool(date_columns(header, reading)) and not has_events


def _waits(table: InputTable, roster: Roster, pool: Pool, day: int) -> Floats:
    """Return the months since each patient first registered. With no date, a stated wait stands."""
    cells = [
        (couple.recipient, table.place(line, table.headings[name]), row[name])
        for line, row in table.rows
        if (couple := roster.kept.get(line)) and couple.recipient
        for name in _REGISTERED
        if not is_blank(row.get(name, ""))
    ]
    days = read_dates(table.source, [(place, cell) for _, place, cell in cells])
    since: dict[object, int] = {}
    for name, place, cell in cells:
        if days[cell] > day:
            raise table.source.error("this pair registered after the day of the pool", place)
        since[name] = min(days[cell], since.get(name, day))
    waits = np.array([day - since.get(name, np.nan) for name in pool.patients.ids]) / MONTH
    return np.where(np.isnan(waits), pool.patients.fields.get("waited", np.nan), waits)


def with_dated_fields(table: InputTable, roster: Roster, pool: Pool) -> Pool:
    """Return the pool as of the stated day. If none is stated, warn of the dates that go unread."""
    source = table.source
    when = source.reading.as_of
    dated = date_columns(table.header, source.reading)
    if when is None:
        places = [place for place in dated if any(table.own_cells(place))]
        if places:
            source.note(
                f"columns not used: {', '.join(repr(table.label(place)) for place in places)}; "
                "dates give ages, dialysis and waits only as of a day: give kpd match --on DATE, "
                "or in a config or read_pool, as_of",
                table.place(table.line),
            )
    elif not dated:
        raise table.error("as_of has no effect, with no dates of birth, dialysis or registering")
    else:
        day = read_dates(source, [("the day of the pool", when)])[when]
        source.reading.summary.append(f"This is read as one pool, as of {as_date(day)}.")
        pool = read_life_dates(table, roster, pool, day).pool_on(pool, day)
        if table.headings.keys() & _REGISTERED:
            fields = {**pool.patients.fields, "waited": _waits(table, roster, pool, day)}
            pool = replace(pool, patients=replace(pool.patients, fields=fields))
    return replace(pool, warnings=tuple(source.reading.warnings))
