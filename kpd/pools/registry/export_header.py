"""The header of an export's joined table, in which each heading says whose column it is."""

import re

from kpd.io.cells.input_file import IGNORE, label_key
from kpd.io.cells.joined import Column, Heading
from kpd.io.cells.tables import InputTable
from kpd.pools.registry.export_kinds import REGISTRATION, id_columns_of, is_known
from kpd.pools.registry.export_tables import PeopleTables, role_of
from kpd.pools.registry.heading_words import heading_words, meant_headings
from kpd.pools.registry.history_headings import TRANSPLANTS, column_meaning

NUMBER = "recipient registration no"


def _with_role(heading: str, role: str) -> str:
    """Return the heading that a column of one role's table has in a table of both."""
    if not heading_words(heading) or role in heading_words(heading):
        return heading
    meaning = column_meaning(heading)
    if role == "donor" and meaning and meaning.name in TRANSPLANTS:
        return "donor donated"
    own = f"{role} {heading}"
    return heading if is_known(heading) and not is_known(own) else own


def _is_dated(table: InputTable) -> bool:
    return any(map(column_meaning, meant_headings(table.header, table.source.reading.columns)))


def _headings(table: InputTable, role: str, tables: PeopleTables) -> dict[int, str]:
    """Return the joined heading of each column by place, other than the ids.

    If the recipients have no dates or outcomes, those of the donors are the pair's.
    """
    other = tables.recipients if role == "donor" else tables.donors[0]
    shared = set(map(label_key, other.header))
    speaks_for_pair = role == "donor" and not _is_dated(other)
    ids = id_columns_of(table).values()
    headings = {}
    for place, heading in enumerate(meant_headings(table.header, table.source.reading.columns)):
        if heading != table.header[place] and label_key(table.header[place]) in shared:
            heading = re.sub(r"^(donor|recipient)[ _]", "", heading)  # one --column serves both
        is_kept = heading == IGNORE or (speaks_for_pair and column_meaning(heading))
        if place not in ids:
            headings[place] = heading if is_kept else _with_role(heading, role)
    return headings


def _add(header: list[Heading], table: InputTable, headings: dict[int, str], shares: bool) -> None:
    """Add a table's columns. If it `shares`, each joins another table's of the same heading."""
    for place, text in headings.items():
        same = (each for each in header if shares and text and label_key(each) == label_key(text))
        heading = next((each for each in same if each.place_in(table) is None), None)
        if heading is None:
            header.append(Heading(text, [Column(table, place)]))
        else:
            heading.columns.append(Column(table, place))


def joined_header(tables: PeopleTables) -> list[Heading]:
    """Return the ids, and then the columns of the donors, of the recipients and of the details."""
    header: list[Heading] = []
    for table in (*tables.donors, tables.recipients):
        ids = {place: name for name, place in id_columns_of(table).items() if name != REGISTRATION}
        _add(header, table, ids, shares=True)
    number = id_columns_of(tables.recipients).get(REGISTRATION)
    if number is not None:
        _add(header, tables.recipients, {number: NUMBER}, shares=False)
    for table in tables.donors:
        _add(header, table, _headings(table, "donor", tables), shares=True)
    for table in (tables.recipients, *tables.details):
        _add(header, table, _headings(table, role_of(table), tables), shares=False)
    return header
