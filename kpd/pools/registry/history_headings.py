"""The columns that make a table of people a history, and the words for how someone left."""

from collections.abc import Mapping
from enum import IntEnum

from kpd.io.cells.dates import is_date
from kpd.io.cells.tables import InputTable, words
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.marked_rows import marked_rows


class Exit(IntEnum):
    WAITING = 0
    EXCHANGE = 1
    OTHER_TRANSPLANT = 2
    WITHDRAWN = 3
    DIED = 4


_FILLERS = {"date", "dt", "at", "by", "in", "from", "to", "for", "the", "pair", "recipient"}
_FILLERS |= {"pool", "programme", "program", "registry", "kidney"}
_OTHER_TRANSPLANTS = (
    "other transplant, transplant elsewhere, transplant outside, transplant outside exchange, "
    "deceased donor transplant, deceased transplant, direct transplant, direct donation, "
    "donated list, gave list"
)
_SPELLINGS = {
    "registered": "registered, registration, joined, join, entered, entry, enrolled, enrolment, "
    "enrollment, listed, listing, added, arrival, arrived, start",
    "left": "left, leaving, leave, exit, exited, end, departure, departed, outcome date, "
    "removal, removed",
    "outcome": "outcome, status, final status, reason left, reason leaving, exit reason, "
    "removal reason, end reason, departure reason",
    "transplant type": "transplant type, transplant kind, transplant source",
    "suspended from": "suspended start, suspension start, hold start, inactive start",
    "suspended to": "suspended end, suspension end, hold end, inactive end",
    "waiting": "waiting, still waiting, active",
    "exchange": "exchange, exchange transplant, kpd, kpd transplant, kep, kep transplant, "
    "chain, cycle, donated",
    "transplanted": "transplant, surgery",
    "other transplant": _OTHER_TRANSPLANTS,
    "withdrawn": "withdrawn, withdrawal, withdrew, delisted",
    "died": "died, death, dead, deceased",
}
_TRANSPLANT = dict.fromkeys(("transplanted", "transplantation", "tx"), "transplant")
EXITS = {
    "exchange": Exit.EXCHANGE,
    "other transplant": Exit.OTHER_TRANSPLANT,
    "transplanted": Exit.EXCHANGE,
    "died": Exit.DIED,
    "withdrawn": Exit.WITHDRAWN,
}
"""Each is an outcome, and may be a column of dates."""
LEAVING = ("left", *EXITS)
DATES = ("registered", *LEAVING, "suspended from", "suspended to")
COLUMNS = (*DATES, "outcome", "transplant type")
_NO_EXCHANGE = {"other", "dd", "deceased", "deceased donor", "direct"}  # as a transplant's type
_ENDS = {"from": "start", "since": "start", "to": "end", "until": "end"}
WAY_OUT = "replay it with kpd replay, or match the pool of one date with kpd match --on DATE"


def _key(text: str) -> frozenset[str]:
    """Return the words that decide a heading's meaning. `Outcome date` differs from `Outcome`."""
    said = frozenset(_TRANSPLANT.get(word, word) for word in heading_words(text))
    if said & {"suspended", "suspension", "hold", "inactive"}:
        said = frozenset(_ENDS.get(word, word) for word in said)
    if said >= {"outcome", "date"}:
        return said - _FILLERS | {"date"}
    return said - _FILLERS


_MEANINGS = {
    _key(spelling): name
    for name, spellings in _SPELLINGS.items()
    for spelling in spellings.split(", ")
}


def history_column(heading: str) -> str | None:
    name = _MEANINGS.get(_key(heading))
    is_status_date = name == "outcome" and "date" in words(heading)
    return name if name in COLUMNS and not is_status_date else None


def outcome_named(cell: str, given: Mapping[str, str]) -> str | None:
    """Return a key of `EXITS`, "waiting" or None. `given` has the meanings of a user's words."""
    said = _key(meant_headings([cell], given)[0])
    name = "withdrawn" if said == {"removed"} else _MEANINGS.get(said)
    return name if name == "waiting" or name in EXITS else None


def transplant_named(cell: str, given: Mapping[str, str]) -> str | None:
    name = (
        "other transplant" if " ".join(words(cell)) in _NO_EXCHANGE else outcome_named(cell, given)
    )
    return name if name in ("exchange", "other transplant") else None


def history_columns(header: list[str], given: Mapping[str, str]) -> dict[int, str]:
    """Return the history's columns by place, or none if no column has the dates of registering."""
    names = map(history_column, meant_headings(header, given))
    found = {place: name for place, name in enumerate(names) if name}
    return found if "registered" in found.values() else {}


def set_returns_aside(table: InputTable) -> None:
    """Move to `table.again` each row that repeats an earlier one in all but its history."""
    dated = history_columns(table.header, table.source.reading.columns)
    firsts: dict[tuple[str, ...], int] = {}
    for (line, cells), row in zip(table.cells, table.rows, strict=True):
        first = firsts.setdefault(tuple(c for p, c in enumerate(cells) if p not in dated), line)
        if first != line:
            table.again.setdefault(first, []).append(row)
    kept = set(firsts.values())
    table.cells = [row for row in table.cells if row[0] in kept]
    table.rows = [row for row in table.rows if row[0] in kept]


def refuse_history(table: InputTable) -> None:
    """Refuse a pool that gives a date of leaving for someone whom no status leaves out."""
    columns = history_columns(table.header, table.source.reading.columns)
    leaving = [place for place, name in columns.items() if name in LEAVING]
    gone = {line for line, cells in table.cells if any(is_date(cells[p]) for p in leaving)}
    if not gone:
        return
    if any(row.is_allowed and row.line in gone for row in marked_rows(table, asks=False)):
        raise table.error(f"this is a history, with people who have left, and no pool; {WAY_OUT}")
