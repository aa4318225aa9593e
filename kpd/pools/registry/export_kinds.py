"""Tells what a table of an export holds: recipients, donors, suspensions, rounds or transplants.

Headings tell them apart, and titles settle the rest.
"""

from collections.abc import Mapping

from kpd.io.cells.dates import is_date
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
_SUSPENDED |= {"absences", "absent", "away", "breaks", "paused", "pauses", "unavailable"}
_STARTS = {"from", "since", "start", "started", "begin", "began"}
_ENDS = {"to", "until", "end", "ended", "stop", "lifted", "reinstated", "reactivated", "resumed"}
_ROUNDS = {"round", "rounds", "run", "runs", "match", "matching", "matchruns"}
_DONE = {"transplant", "transplants", "offers", "planned", "surgeries", "donations", "exchanges"}
_POSSIBLE = {"possible", "potential", "compatible", "allowed", "arcs"}
_TYPINGS = (Holds.DONOR_TYPING, Holds.RECIPIENT_TYPING)
_OF_ARCS = {"score", "hla_mismatches", "failure_chance", *ARC_MARKS}
OF_RECIPIENTS = {"recipient blood_group", "recipient cpra"}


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


def has_basics(given: Mapping[str, str], title: str, header: list[str]) -> bool:
    """Return whether a table of recipients has their dates of registering, groups or cPRAs."""
    headings = [f"recipient {heading}" for heading in meant_headings(header, given)]
    has_groups_or_cpras = not OF_RECIPIENTS.isdisjoint(column_names(headings, {}))
    return has_groups_or_cpras or _is_dated(given, title, header)


def _is_dated(given: Mapping[str, str], title: str, header: list[str]) -> bool:
    headings = [f"recipient {heading}" for heading in meant_headings(header, given)]
    starts = [each for each in headings if history_column(each) == "registered (recipient)"]
    # Under another title, a Start date may be that of a suspension or of dialysis.
    return any("start" not in words(each) or _role_in(title) for each in starts)


def recipients_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads the recipients. An id and antibodies alone do not."""
    ids = id_columns(title, header, given)
    if "recipient" not in ids or "donor" in ids:
        return 0
    if not (has_basics(given, title, header) or _has_only_further_details(given, title, header)):
        return 0
    return _details("recipient", header, given) + _is_dated(given, title, header) * len(header)


def donors_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads the donors. With only ids, it heads arcs unless so titled."""
    ids = id_columns(title, header, given)
    names = {name.split()[0] for name in column_names(header, given) if name}
    if "donor" not in ids or ids.keys().isdisjoint(("recipient", REGISTRATION)):
        return 0
    if not _OF_ARCS.isdisjoint(names) and "donor blood_group" not in column_names(header, given):
        return 0
    others = ["" if place in ids.values() else heading for place, heading in enumerate(header)]
    return _details("donor", others, given) + (_role_in(title) == "donor")


def more_donors_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return whether a row heads a further table of donors, and not one of arcs."""
    has_groups = "donor blood_group" in facts("donor", header, given)
    return has_groups and donors_fit(given, title, header)


def facts(role: str, header: list[str], given: Mapping[str, str]) -> set[object]:
    """Return the meanings of a table's columns of blood groups, typings and life dates."""
    headings = [f"{role} {heading}" for heading in meant_headings(header, given)]
    typings = {each for each in map(meaning_of, headings) if each and each.holds in _TYPINGS}
    groups = {f"{role} blood_group"}.intersection(column_names(headings, {}))
    return {*typings, *groups, *filter(None, map(life_column, headings))}


def details_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return how well a row heads more facts about one role's people, other than antibodies."""
    roles = id_columns(title, header, given).keys() & set(_ROLES)
    if len(roles) != 1 or "mfi" in map(antibody_table_column, meant_headings(header, given)):
        return 0
    return len(facts(min(roles), header, given))


def speaks_of_transplants(title: str) -> bool:
    said = words(title)
    return bool(_DONE.intersection(said) and _POSSIBLE.isdisjoint(said) and not _role_in(title))


def transplants_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    """Return whether a row heads transplants that were planned or done, which are no arcs."""
    if not id_columns(title, header, given).keys() >= set(_ROLES):
        return 0
    meanings = filter(None, map(column_meaning, meant_headings(header, given)))
    return speaks_of_transplants(title) or any(each.name in TRANSPLANTS for each in meanings)


def altruists_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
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


def suspensions_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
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


def rounds_fit(given: Mapping[str, str], title: str, header: list[str]) -> int:
    headings = meant_headings(header, given)
    said = [word for place in round_columns(header, given) for word in words(headings[place])]
    speaks_of_rounds = said and _ROUNDS.intersection([*said, *words(title)])
    singular = [heading for heading in header if not heading.endswith("s")]  # Donors is a count
    return bool(speaks_of_rounds and not id_columns("", singular, given))


def dated_round_columns(table: InputTable) -> list[int]:
    headed = round_columns(table.header, table.source.reading.columns)
    return [place for place in headed if any(map(is_date, table.own_cells(place)))]
