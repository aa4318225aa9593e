"""Finds the tables of a database's export, which may be sheets or files in any order."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from kpd.io.cells.finding import Sheets
from kpd.io.cells.tables import InputTable
from kpd.pools.registry.export_kinds import (
    OF_RECIPIENTS,
    REGISTRATION,
    altruists_fit,
    dated_round_columns,
    details_fit,
    donors_fit,
    facts,
    has_basics,
    id_columns_of,
    more_donors_fit,
    recipients_fit,
    rounds_fit,
    speaks_of_transplants,
    suspensions_fit,
    transplants_fit,
)
from kpd.pools.registry.headings import column_names
from kpd.pools.registry.marked_rows import names_no_recipient
from kpd.pools.registry.roster import has_totals

_NUMBER_OR_DATE = re.compile(r"\d[-\d/.,: ]*")


class PeopleTables(NamedTuple):
    recipients: InputTable  # with a row for each registration
    donors: list[InputTable]  # the paired donors, and any table of altruists
    details: list[InputTable]  # each has more about the people in one role, on a row for each


class Export(NamedTuple):
    people: PeopleTables | None = None
    suspensions: Sequence[InputTable] = ()
    rounds: InputTable | None = None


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


def id_key(cell: str) -> str:
    """Return an id in the form in which tables are joined. Some programs write 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell).casefold()


def _ids(table: InputTable, role: str) -> list[str]:
    return [id_key(cell) for cell in table.own_cells(id_columns_of(table)[role])]


def _take_details(search: _Search, people: dict[str, list[InputTable]]) -> list[InputTable]:
    """Take each table that adds facts about these people, by role, on one row for each."""
    details = []
    for table in search.find(details_fit):
        role = role_of(table)
        ids = _ids(table, role)
        known = {name for each in people[role] for name in _ids(each, role)}
        given, stated = (facts(role, t.header, search.given) for t in (table, people[role][0]))
        if given - stated and len(set(ids)) == len(ids) and known.intersection(ids):
            details.append(table)
    return search.take(details)


def _is_loose_sheet(recipients: InputTable, donors: InputTable) -> bool:
    """Return whether a sheet, such as one of contacts, is not needed and cannot be joined."""
    is_needed = has_basics(recipients.source.reading.columns, recipients.name, recipients.header)
    is_numbered = REGISTRATION in id_columns_of(recipients) | id_columns_of(donors)
    if is_needed or is_numbered or recipients.source is not donors.source:
        return False
    ids = _ids(recipients, "recipient")
    named = {
        name for name in _ids(donors, "recipient") if not names_no_recipient({"recipient": name})
    }
    return len(set(ids)) < len(ids) or not named <= set(ids) or "" in ids or has_totals(recipients)


def _set_transplants_aside(search: _Search) -> None:
    """Leave out the lists of transplants, unless one is all that could give a pool its arcs."""
    reading = search.files[0].source.reading
    is_alone = sum(len(sheets.remaining) for sheets in search.files) == 1
    if is_alone and reading.history == "refuse" and not reading.virtual_crossmatch:
        return
    for table in search.take(search.find(transplants_fit)):
        cause = "not used: it lists transplants that were chosen or done, and not all possible ones"
        table.source.note(cause, table.full_name)


def _take_people(search: _Search) -> PeopleTables | None:
    """Take the recipients and the donors, unless one table has the details of both."""
    recipients = search.find(recipients_fit)
    donors = search.find(donors_fit) if recipients else []
    if len(donors) > 1:
        donors = [each for each in donors if not speaks_of_transplants(each.name)]
    for table in donors:
        if not OF_RECIPIENTS.isdisjoint(column_names(table.header, search.given)):
            return None
    sheets = {each.full_name for each in donors}  # in which a second row may look like a header
    recipients = [each for each in recipients if each.full_name not in sheets]
    if not (donors and recipients):
        return None
    if _is_loose_sheet(recipients[0], donors[0]):
        cause = "to be read, it needs exactly one row for each recipient whom the donors name"
        recipients[0].source.note(cause, recipients[0].full_name)
        return None
    recipients = search.take(recipients[:1])
    donors = search.take(donors[:1])
    _set_transplants_aside(search)
    donors += search.take(search.find(more_donors_fit))
    details = _take_details(search, {"recipient": recipients, "donor": donors})
    donors += search.take(search.find(altruists_fit))
    return PeopleTables(recipients[0], donors, details)


def _people(search: _Search) -> PeopleTables | None:
    """Take the tables of people. If there is no join, say how to have any altruists read."""
    people = _take_people(search)
    for table in search.find(altruists_fit):
        if id_columns_of(table).keys().isdisjoint(("recipient", "pair")):
            cause = "these altruists are left out; add them to the donors, with no recipient"
            table.source.note(cause, table.full_name)
    return people


def take_export(files: list[Sheets]) -> Export:
    """Take an export's tables from the files. Only a history has suspensions and rounds."""
    if sum(len(sheets.remaining) for sheets in files) < 2:
        return Export()
    search = _Search(files)
    if files[0].source.reading.history != "read":
        return Export(_people(search))
    suspensions = search.take(search.find(suspensions_fit))
    dated = [each for each in search.find(rounds_fit) if len(dated_round_columns(each)) == 1]
    rounds = search.take(dated[:1])
    return Export(_people(search), suspensions, rounds[0] if rounds else None)
