"""Finds the tables of a database's export: recipients, donors, suspensions and rounds.

They may be sheets or files, in any order. Headings tell them apart, and titles settle the rest.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from kpd.io.cells.dates import is_date
from kpd.io.cells.finding import Sheets
from kpd.io.cells.tables import ColumnNames, InputTable, words
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.headings import ARC_MARKS, column_names
from kpd.pools.registry.history_headings import (
    LEAVING,
    SUSPENSION,
    column_meaning,
    history_column,
    round_columns,
)
from kpd.pools.registry.hla_headings import meaning_of
from kpd.pools.registry.life_dates import life_column

REGISTRATION = "registration"
_ROLES = ("donor", "recipient")
_NUMBERING = {"no", "nr", "num", "number", "code", "mrn", "ref", "reference", "key", "seq"}
_ALTRUISTS = {"altruist", "altruists", "ndds", "directed"}
_LINKING = {"intended", "linked", "for"}
_REGISTRATIONS = {"registration", "reg", "episode", "listing", "spell", "enrolment", "enrollment"}
_SUSPENDED = {"suspended", "suspension", "suspensions", "hold", "holds", "inactive", "inactivity"}
_STARTS = {"from", "since", "start", "started", "begin", "began"}
_ENDS = {"to", "until", "end", "ended", "stop", "lifted", "reinstated", "reactivated", "resumed"}
_ROUNDS = {"round", "rounds", "run", "runs", "match", "matching", "matchruns"}
_NUMBER_OR_DATE = re.compile(r"\d[-\d/.,: ]*")
_OF_ARCS = {"score", "hla_mismatches", "failure_chance", *ARC_MARKS}
_OF_RECIPIENTS = {"recipient blood_group", "recipient cpra"}


class Export(NamedTuple):
    recipients: InputTable | None
    donors: list[InputTable]  # the paired donors, and then any table of altruists
    suspensions: list[InputTable]
    rounds: InputTable | None


def _role_in(title: str) -> str | None:
    """Return whom a table lists, if its title names one role."""
    said = heading_words(title) | heading_words(" ".join(w.removesuffix("s") for w in words(title)))
    roles = {"donor" if word in _ALTRUISTS else word for word in said} & set(_ROLES)
    return roles.pop() if len(roles) == 1 else None


def _is_registration_number(heading: str) -> bool:
    """Return whether a heading numbers registrations. A bare Registration may head dates."""
    said = heading_words(heading) - {"recipient"}
    if not (said & _REGISTRATIONS and said <= _REGISTRATIONS | _NUMBERING):
        return False
    return history_column(heading) is None or "id" in words(heading) or "#" in heading


def id_columns(title: str, header: list[str], given: Mapping[str, str]) -> dict[str, int]:
    """Return the places of the donor's, the recipient's, the pair's and the registration's ids."""
    found: dict[str, int] = {}
    for place, name in enumerate(column_names(header, given)):
        if name in (*_ROLES, "pair"):
            found.setdefault(name, place)
    headings = meant_headings(header, given)
    bare = None
    for place, heading in enumerate(headings):
        rest = heading_words(heading) - _NUMBERING - _LINKING
        if _is_registration_number(heading):
            found.setdefault(REGISTRATION, place)
        elif len(rest) == 1 and rest <= set(_ROLES):
            found.setdefault(min(rest), place)
        elif bare is None and rest <= _ALTRUISTS and {"id", *_NUMBERING} & set(words(heading)):
            bare = place
    role = _role_in(title)
    if role and bare is not None:
        found.setdefault(role, bare)
    return found


def id_columns_of(table: InputTable) -> dict[str, int]:
    """Return a table's `id_columns`. A column Registration is one of them if it holds no dates."""
    found = id_columns(table.name, table.header, table.source.reading.columns)
    for place, heading in enumerate(meant_headings(table.header, table.source.reading.columns)):
        is_bare = len(words(heading)) == 1 and words(heading)[0] in _REGISTRATIONS
        if is_bare and not any(map(is_date, table.own_cells(place))):
            found.setdefault(REGISTRATION, place)
    return found


def is_known(heading: str) -> bool:
    """Return whether a table of people can have a column with this heading."""
    (name,) = column_names([heading], {})
    return bool(name or history_column(heading) or life_column(heading) or meaning_of(heading))


def _details(role: str, header: list[str], given: Mapping[str, str]) -> int:
    """Count the headings that say something known of the people in this role."""
    headings = filter(heading_words, meant_headings(header, given))
    return sum(is_known(heading) or is_known(f"{role} {heading}") for heading in headings)


def _recipients_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads the recipients. An id and antibodies alone do not."""
    ids = id_columns(title, header, given)
    if "recipient" not in ids or "donor" in ids:
        return 0
    headings = [f"recipient {heading}" for heading in meant_headings(header, given)]
    is_dated = any(history_column(heading) == "registered (recipient)" for heading in headings)
    if _OF_RECIPIENTS.isdisjoint(column_names(headings, {})) and not is_dated:
        return 0
    return _details("recipient", header, given)


def _donors_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads the donors. With only ids, it heads arcs unless so titled."""
    ids = id_columns(title, header, given)
    names = {name.split()[0] for name in column_names(header, given) if name}
    if "donor" not in ids or ids.keys().isdisjoint(("recipient", REGISTRATION)):
        return 0
    if not _OF_ARCS.isdisjoint(names) and "donor blood_group" not in column_names(header, given):
        return 0
    others = ["" if place in ids.values() else heading for place, heading in enumerate(header)]
    return _details("donor", others, given) + (_role_in(title) == "donor")


def _altruists_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    return bool(heading_words(title) & _ALTRUISTS and "donor" in id_columns(title, header, given))


def _suspension_date(heading: str) -> str | None:
    """Return which of a suspension's two dates a heading stands for, in a table of them."""
    said = heading_words(heading) - {"date", "dt", *_ROLES}
    if said and said <= _SUSPENDED | _STARTS and said != {"suspension"}:
        return SUSPENSION[0]
    return SUSPENSION[1] if said & _ENDS and said <= _SUSPENDED | _ENDS else None


def suspension_names(title: str, header: list[str], given: Mapping[str, str]) -> ColumnNames:
    """Name the dates and the ids in a table of suspensions."""
    names = [_suspension_date(heading) for heading in meant_headings(header, given)]
    others = ["" if name else heading for name, heading in zip(names, header, strict=True)]
    for name, place in id_columns(title, others, given).items():
        names[place] = name
    return names


def _suspensions_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads suspensions, and not people who have columns for them."""
    names = suspension_names(title, header, given)
    if names.count(SUSPENSION[0]) != 1 or {*_ROLES, "pair"}.isdisjoint(names):
        return 0
    headings = meant_headings(header, given)
    is_headed = _SUSPENDED.intersection(words(headings[names.index(SUSPENSION[0])]))
    others = [heading for heading, name in zip(headings, names, strict=True) if name is None]
    of_people = {meaning.name for meaning in map(column_meaning, others) if meaning}
    if of_people & {"registered", *LEAVING} or not (is_headed or _SUSPENDED & set(words(title))):
        return 0
    return 0 if of_people and not is_headed else len(set(names) - {None})


def _rounds_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    headings = meant_headings(header, given)
    said = [word for place in round_columns(header, given) for word in words(headings[place])]
    speaks_of_rounds = said and _ROUNDS.intersection([*said, *words(title)])
    return bool(speaks_of_rounds and not id_columns("", header, given))


def dated_round_columns(table: InputTable) -> list[int]:
    headed = round_columns(table.header, table.source.reading.columns)
    return [place for place in headed if any(map(is_date, table.own_cells(place)))]


class _Search:
    """Looks for tables in all the files, and takes only those that are chosen."""

    def __init__(self, files: list[Sheets]) -> None:
        self.files = files
        self.given = files[0].source.reading.columns

    def find(self, fit: Callable[[Mapping[str, str], str, list[str]], int]) -> list[InputTable]:
        """Return the tables that fit, with the best first."""

        def fits(title: str, row: list[str]) -> int:
            is_data = any(map(_NUMBER_OR_DATE.fullmatch, row))  # which is quick to tell
            return 0 if is_data else fit(self.given, title, row)

        found = [table for each in self.files for table in each.find(fits)]
        return sorted(found, key=lambda table: -fits(table.name, table.header))

    def take(self, tables: list[InputTable]) -> list[InputTable]:
        for table in tables:
            next(each for each in self.files if each.source is table.source).remove(table)
            table.register()
        return tables


def _take_people(search: _Search) -> tuple[InputTable | None, list[InputTable]]:
    """Take the recipients and the donors, unless one table has the details of both."""
    recipients = search.find(_recipients_fit)
    donors = search.find(_donors_fit) if recipients else []
    for table in donors:
        if not _OF_RECIPIENTS.isdisjoint(column_names(table.header, search.given)):
            return None, []
    sheets = {each.full_name for each in donors}  # in which a second row may look like a header
    recipients = [each for each in recipients if each.full_name not in sheets]
    if not (donors and recipients):
        return None, []
    search.take([recipients[0], donors[0]])
    return recipients[0], [donors[0], *search.take(search.find(_altruists_fit))]


def take_export(files: list[Sheets]) -> Export:
    """Take an export's tables from the files. Only a history has suspensions and rounds."""
    if sum(len(sheets.remaining) for sheets in files) < 2:
        return Export(None, [], [], None)
    search = _Search(files)
    suspensions = []
    rounds = []
    if files[0].source.reading.history == "read":
        suspensions = search.take(search.find(_suspensions_fit))
        listed = [each for each in search.find(_rounds_fit) if len(dated_round_columns(each)) == 1]
        rounds = search.take(listed[:1])
    return Export(*_take_people(search), suspensions, rounds[0] if rounds else None)
