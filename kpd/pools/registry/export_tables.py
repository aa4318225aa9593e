"""Finds the tables of a database's export: recipients, donors, suspensions and rounds.

They may be sheets or files, in any order. Headings tell them apart, and titles settle the rest.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from kpd.io.cells.dates import is_date
from kpd.io.cells.finding import Sheets
from kpd.io.cells.tables import ColumnNames, InputTable, words
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.headings import ARC_MARKS, column_names
from kpd.pools.registry.history_headings import (
    LEAVING,
    SUSPENSION,
    TRANSPLANTS,
    column_meaning,
    history_column,
    round_columns,
)
from kpd.pools.registry.hla_headings import Holds, antibody_table_column, meaning_of
from kpd.pools.registry.life_dates import life_column
from kpd.pools.registry.own_headings import field_names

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
_DONE = {"transplant", "transplants", "offers", "planned", "surgeries", "donations", "exchanges"}
_POSSIBLE = {"possible", "potential", "compatible", "allowed", "arcs"}
_TYPINGS = (Holds.DONOR_TYPING, Holds.RECIPIENT_TYPING)
_OF_ARCS = {"score", "hla_mismatches", "failure_chance", *ARC_MARKS}
_OF_RECIPIENTS = {"recipient blood_group", "recipient cpra"}


class PeopleTables(NamedTuple):
    recipients: InputTable  # with a row for each registration
    donors: list[InputTable]  # the paired donors, and any table of altruists
    details: list[InputTable]  # each has more about the people in one role, on a row for each


class Export(NamedTuple):
    people: PeopleTables | None = None
    suspensions: Sequence[InputTable] = ()
    rounds: InputTable | None = None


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


def _has_only_further_details(given: Mapping[str, str], title: str, header: list[str]) -> bool:
    """Return whether a table is titled Recipients, and has their ages, centres or the like."""
    headings = meant_headings(header, given)
    if heading_words(title) != {"recipient"} or any(map(antibody_table_column, headings)):
        return False
    ids = id_columns(title, header, given).values()
    others = {place: heading for place, heading in enumerate(headings) if place not in ids}
    return bool(_details("recipient", [*others.values()], {}) or field_names(others, of_arcs=False))


def _recipients_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads the recipients. An id and antibodies alone do not."""
    ids = id_columns(title, header, given)
    if "recipient" not in ids or "donor" in ids:
        return 0
    headings = [f"recipient {heading}" for heading in meant_headings(header, given)]
    starts = [each for each in headings if history_column(each) == "registered (recipient)"]
    # Under another title, a Start date may be that of a suspension or of dialysis.
    is_dated = any("start" not in words(each) or _role_in(title) for each in starts)
    has_basics = is_dated or not _OF_RECIPIENTS.isdisjoint(column_names(headings, {}))
    if not (has_basics or _has_only_further_details(given, title, header)):
        return 0
    return _details("recipient", header, given) + is_dated * len(header)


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


def _more_donors_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return whether a row heads a further table of donors, and not one of arcs."""
    has_groups = "donor blood_group" in _facts("donor", header, given)
    return has_groups and _donors_fit(given, title, header)


def _facts(role: str, header: list[str], given: Mapping[str, str]) -> set[object]:
    """Return the meanings of a table's columns of blood groups, typings and life dates."""
    headings = [f"{role} {heading}" for heading in meant_headings(header, given)]
    typings = {each for each in map(meaning_of, headings) if each and each.holds in _TYPINGS}
    groups = {f"{role} blood_group"}.intersection(column_names(headings, {}))
    return {*typings, *groups, *filter(None, map(life_column, headings))}


def _details_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads more facts about one role's people, other than antibodies."""
    roles = id_columns(title, header, given).keys() & set(_ROLES)
    if len(roles) != 1 or "mfi" in map(antibody_table_column, meant_headings(header, given)):
        return 0
    return len(_facts(min(roles), header, given))


def _speaks_of_transplants(title: str) -> bool:
    said = words(title)
    return bool(_DONE.intersection(said) and _POSSIBLE.isdisjoint(said) and not _role_in(title))


def _transplants_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return whether a row heads transplants that were planned or done, which are no arcs."""
    if not id_columns(title, header, given).keys() >= set(_ROLES):
        return 0
    meanings = filter(None, map(column_meaning, meant_headings(header, given)))
    return _speaks_of_transplants(title) or any(each.name in TRANSPLANTS for each in meanings)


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
    if names.count(SUSPENSION[0]) > 1 or {*_ROLES, "pair"}.isdisjoint(names):
        return 0
    starts = []
    others = []
    for heading, name in zip(meant_headings(header, given), names, strict=True):
        if name == SUSPENSION[0]:
            starts += words(heading)
        elif name is None:
            others.append(heading)
    of_people = {meaning.name for meaning in map(column_meaning, others) if meaning}
    if _SUSPENDED.intersection(words(title)):
        fits = not ("registered" in of_people and len(of_people) > 1)
        fits &= bool(starts) or "suspensions" in words(title)
    else:
        fits = bool(_SUSPENDED.intersection(starts)) and not of_people & {"registered", *LEAVING}
    return fits * len(set(names) - {None})


def _rounds_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    headings = meant_headings(header, given)
    said = [word for place in round_columns(header, given) for word in words(headings[place])]
    speaks_of_rounds = said and _ROUNDS.intersection([*said, *words(title)])
    singular = [heading for heading in header if not heading.endswith("s")]  # Donors is a count
    return bool(speaks_of_rounds and not id_columns("", singular, given))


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


def role_of(table: InputTable) -> str:
    """Return whom a table of details is about."""
    return "donor" if "donor" in id_columns_of(table) else "recipient"


def _ids(table: InputTable, role: str) -> list[str]:
    return [cell.casefold() for cell in table.own_cells(id_columns_of(table)[role])]


def _take_details(search: _Search, people: dict[str, list[InputTable]]) -> list[InputTable]:
    """Take each table that adds facts about these people, by role, on one row for each."""
    details = []
    for table in search.find(_details_fit):
        role = role_of(table)
        ids = _ids(table, role)
        known = {name for each in people[role] for name in _ids(each, role)}
        facts, stated = (_facts(role, t.header, search.given) for t in (table, people[role][0]))
        if facts - stated and len(set(ids)) == len(ids) and known.intersection(ids):
            details.append(table)
    return search.take(details)


def _take_people(search: _Search) -> PeopleTables | None:
    """Take the recipients and the donors, unless one table has the details of both."""
    recipients = search.find(_recipients_fit)
    donors = search.find(_donors_fit) if recipients else []
    if len(donors) > 1:
        donors = [each for each in donors if not _speaks_of_transplants(each.name)]
    for table in donors:
        if not _OF_RECIPIENTS.isdisjoint(column_names(table.header, search.given)):
            return None
    sheets = {each.full_name for each in donors}  # in which a second row may look like a header
    recipients = [each for each in recipients if each.full_name not in sheets]
    if not (donors and recipients):
        return None
    recipients = search.take(recipients[:1])
    donors = search.take(donors[:1])
    for table in search.take(search.find(_transplants_fit)):
        cause = "not used: it lists transplants that were chosen or done, and not all possible ones"
        table.source.note(cause, table.full_name)
    donors += search.take(search.find(_more_donors_fit))
    details = _take_details(search, {"recipient": recipients, "donor": donors})
    donors += search.take(search.find(_altruists_fit))
    return PeopleTables(recipients[0], donors, details)


def take_export(files: list[Sheets]) -> Export:
    """Take an export's tables from the files. Only a history has suspensions and rounds."""
    if sum(len(sheets.remaining) for sheets in files) < 2:
        return Export()
    search = _Search(files)
    if files[0].source.reading.history != "read":
        return Export(_take_people(search))
    suspensions = search.take(search.find(_suspensions_fit))
    dated = [each for each in search.find(_rounds_fit) if len(dated_round_columns(each)) == 1]
    rounds = search.take(dated[:1])
    return Export(_take_people(search), suspensions, rounds[0] if rounds else None)
