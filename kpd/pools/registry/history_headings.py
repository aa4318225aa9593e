"""The columns that make a table of people a history, and the words for how someone left."""

import re
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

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


class Meaning(NamedTuple):
    """What a heading or an outcome stands for, and of whom it speaks."""

    name: str
    role: str = ""  # donor or recipient, if it names one
    number: str = ""  # of a suspension, where a row has several

    def __str__(self) -> str:
        detail = f"{self.role} {self.number}".strip()
        return f"{self.name} ({detail})" if detail else self.name


_PREPOSITIONS = {"in", "from", "to", "for"}
_PLACES = {"pool", "programme", "program", "registry"}
_FILLERS = (
    {"date", "dt", "at", "by", "the", "pair", "recipient", "kidney"} | _PREPOSITIONS | _PLACES
)
_OTHER_TRANSPLANTS = (
    "other transplant, transplant elsewhere, transplant outside, transplant outside exchange, "
    "deceased donor transplant, deceased transplant, direct transplant, direct donation, "
    "direct donor transplant, donated list, donated waiting list, gave list"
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
    "chain, cycle, donated, donated exchange",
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
TRANSPLANTS = ("exchange", "other transplant", "transplanted")
LEAVING = ("left", *EXITS)
SUSPENSION = ("suspended from", "suspended to")
DATES = ("registered", *LEAVING, *SUSPENSION)
COLUMNS = (*DATES, "outcome", "transplant type")
ROUND = "round"
"""The name that --column gives to the dates in a list of rounds."""
ROUND_WORDS = {"date", "dates", "day", "round", "rounds", "match", "matching", "run", "runs", "of"}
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


def _names_a_place(text: str) -> bool:
    """Return whether a text such as `Date in KEP pool` speaks of the scheme, and not of surgery."""
    said = [word for word in words(text) if word not in ("the", "kidney")]
    own = [place for place, word in enumerate(said) if word not in _FILLERS]
    before = said[: own[0]][-1:]
    after = said[own[-1] + 1 :][:1]
    return bool(_PREPOSITIONS.intersection(before) or _PLACES.intersection(after))


def _meaning(text: str) -> Meaning | None:
    """Return what a heading or an outcome stands for, if that is known."""
    said = _key(text)
    role = "recipient" if "recipient" in heading_words(text) else ""
    if said in _MEANINGS:
        name = _MEANINGS[said]
        return None if name in TRANSPLANTS and _names_a_place(text) else Meaning(name, role)
    if "donor" in said and not role and not re.search(r"deceased donor", " ".join(words(text))):
        role = "donor"
        said -= {"donor"}
    number = "".join(sorted(filter(str.isdecimal, said)))
    name = _MEANINGS.get(said - {number}, "")
    is_unclear = name in TRANSPLANTS and "donated" not in said  # as Living donor transplant is
    if not name or is_unclear or (number and name not in SUSPENSION):
        return None
    return Meaning(name, role, number)


def column_meaning(heading: str) -> Meaning | None:
    """Return what a heading stands for in a history. `Status date` is left to the whole header."""
    meaning = _meaning(heading)
    if meaning is None or meaning.name not in COLUMNS or _is_status_date(heading):
        return None
    return meaning


def _is_status_date(heading: str) -> bool:
    meaning = _meaning(heading)
    return meaning is not None and meaning.name == "outcome" and "date" in words(heading)


def history_column(heading: str) -> str | None:
    """Return the name of the column that a heading stands for, such as `left (donor)`."""
    meaning = column_meaning(heading)
    return str(meaning) if meaning else None


def outcome_named(word: str) -> Meaning | None:
    """Return the meaning of an outcome, whose name is a key of `EXITS` or "waiting"."""
    meaning = _meaning(re.sub(r"(?i)\bremoved\b", "withdrawn", word))
    return meaning if meaning and meaning.name in ("waiting", *EXITS) else None


def transplant_named(word: str) -> Meaning | None:
    """Return the meaning of a transplant's type."""
    if " ".join(words(word)) in _NO_EXCHANGE:
        return Meaning("other transplant")
    meaning = outcome_named(word)
    return meaning if meaning and meaning.name in ("exchange", "other transplant") else None


def _meanings(headings: list[str]) -> dict[int, Meaning]:
    """Return the history's columns by place, or none if no column has the dates of registering."""
    meanings = enumerate(map(column_meaning, headings))
    found = {place: meaning for place, meaning in meanings if meaning}
    return found if any(each.name == "registered" for each in found.values()) else {}


def history_columns(header: list[str], given: Mapping[str, str]) -> dict[int, str]:
    """Return the names of the history's columns by place, or none if the table is no history.

    The date of a status is that of leaving, unless another column gives those.
    """
    headings = meant_headings(header, given)
    found = _meanings(headings)
    if found and not any(each.name in LEAVING for each in found.values()):
        for place, heading in enumerate(headings):
            meaning = _meaning(heading)
            if meaning and _is_status_date(heading):
                found[place] = meaning._replace(name="left")
    return {place: str(meaning) for place, meaning in found.items()}


def round_columns(header: list[str], given: Mapping[str, str]) -> list[int]:
    """Return the places of the headings that may stand over rounds' dates, or the user's own."""
    meant = meant_headings(header, given)
    named = [place for place, name in enumerate(meant) if name == ROUND != header[place]]
    said = [set(words(heading)) for heading in header]
    return named or [place for place, each in enumerate(said) if each and each <= ROUND_WORDS]


def refuse_history(table: InputTable) -> None:
    """Refuse a pool that gives a date of leaving for someone whom no status leaves out."""
    columns = _meanings(meant_headings(table.header, table.source.reading.columns))
    leaving = [place for place, meaning in columns.items() if meaning.name in LEAVING]
    gone = {line for line, cells in table.cells if any(is_date(cells[p]) for p in leaving)}
    if not gone:
        return
    if any(row.is_allowed and row.line in gone for row in marked_rows(table, asks=False)):
        raise table.error(f"this is a history, with people who have left, and no pool; {WAY_OUT}")
