"""When the people on each row of a table registered and left, and why."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from kpd.io.cells.dates import is_blank, read_dates
from kpd.io.cells.marks import column_flag
from kpd.io.cells.tables import InputTable
from kpd.pools.registry.history_headings import (
    DATES,
    EXITS,
    LEAVING,
    Exit,
    outcome_named,
    transplant_named,
)

_OUTCOMES = "exchange, other transplant, withdrawn, died or waiting"
_TRANSPLANTS = {"exchange", "other transplant"}
DatedRow = tuple[int, dict[str, str]]


class Spell(NamedTuple):
    """The time in the pool that one row gives."""

    registered: float
    left: float
    exit: Exit
    line: int
    states_outcome: bool  # false if the row is silent on leaving
    suspended: tuple[float, float] | None


def _meanings(table: InputTable, rows: list[DatedRow], column: str) -> dict[str, str]:
    """Return the outcome that each text in a column stands for."""
    named = outcome_named if column == "outcome" else transplant_named
    cells = [(line, row[column]) for line, row in rows if not is_blank(row.get(column, ""))]
    meanings = {cell: named(cell, table.source.reading.columns) for cell in {c for _, c in cells}}
    unknown = [line for line, cell in cells if meanings[cell] is None]
    if unknown:
        raise table.error(
            f"the {column} is not understood ({len(unknown):,} in all); write "
            f"{_OUTCOMES}, or say what your word means, as in {column_flag('Moved', 'withdrawn')}",
            unknown[0],
        )
    return {cell: str(meaning) for cell, meaning in meanings.items()}


def _events(dates: Mapping[str, int], outcome: str | None) -> list[tuple[int, str]]:
    """Return the day and the name of each way in which a row says that its people left."""
    events = [(dates[name], name) for name in EXITS if name in dates]
    if outcome == "waiting" and (events or "left" in dates):
        raise ValueError("the outcome is waiting, but there is a date of leaving")
    if outcome in EXITS and "left" in dates:
        return [(dates["left"], outcome), *events]
    kinds = {"transplanted": _TRANSPLANTS, **dict.fromkeys(_TRANSPLANTS, ("transplanted",))}
    if outcome in EXITS and dates.keys().isdisjoint([outcome, *kinds.get(outcome, ())]):
        raise ValueError(f"the outcome is {outcome}, but there is no date for that")
    if "left" in dates and dates["left"] not in (day for day, _ in events):
        raise ValueError(f"there is a date of leaving, but no outcome for it; write {_OUTCOMES}")
    return events


def _suspension(dates: Mapping[str, int]) -> tuple[float, float] | None:
    start = dates.get("suspended from")
    end = dates.get("suspended to", math.inf)
    if start is None and end == math.inf:
        return None
    if start is None or end < start:
        raise ValueError("the suspension has no start, or ends before it starts")
    return start, end


def _spell(line: int, dates: Mapping[str, int], outcome: str | None, kind: str | None) -> Spell:
    """Return a row's spell, which its first event ends. `kind` is the type of any transplant."""
    if "registered" not in dates:
        raise ValueError("the date of registering is missing")
    events = [
        (day, EXITS[kind if name == "transplanted" and kind else name])
        for day, name in _events(dates, outcome)
    ]
    left, how = min(events, default=(math.inf, Exit.WAITING))
    if left < dates["registered"]:
        raise ValueError("the date of leaving is before that of registering")
    if any(each == Exit.EXCHANGE and day > left for day, each in events):
        raise ValueError("the exchange is after another date of leaving")
    return Spell(dates["registered"], left, how, line, bool(events or outcome), _suspension(dates))


def row_spells(table: InputTable, rows: list[DatedRow]) -> dict[int, Spell]:
    """Return each row's spell, by its line."""
    if not table.headings.keys() & set(LEAVING):
        way_out = column_flag("Closed", "left")
        raise table.error(f"no column has the dates of leaving; name it as in {way_out}")
    names = [name for name in DATES if name in table.headings]
    cells = (
        (table.place(line, table.headings[name]), row[name])
        for line, row in rows
        for name in names
        if not is_blank(row[name])
    )
    days = read_dates(table.source, cells)
    outcomes = _meanings(table, rows, "outcome")
    kinds = _meanings(table, rows, "transplant type")
    spells = {}
    assumed = 0
    for line, row in rows:
        dates = {name: days[row[name]] for name in names if row[name] in days}
        outcome = outcomes.get(row.get("outcome", ""))
        said = [kinds.get(row.get("transplant type", "")), outcome, *dates]
        kind = next((name for name in said if name in _TRANSPLANTS), None)
        if kind is None and "transplanted" in said:
            assumed += 1
        with table.at(line):
            spells[line] = _spell(line, dates, outcome, kind)
    if assumed:
        table.source.note(
            f"transplants of no stated kind count as exchanges, and there are {assumed:,}; "
            "if some were not, add a column Transplant type that says exchange or other"
        )
    return spells
