"""A pool as tables: one of donors, one of arcs, and for a virtual crossmatch any of antibodies."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from kpd.errors import InputError
from kpd.io.cells.finding import Sheets, naming_hint
from kpd.io.cells.input_file import IGNORE, InputFile, label_key
from kpd.io.cells.marks import column_flag
from kpd.io.cells.tables import InputTable
from kpd.people.pool import Pool
from kpd.pools.builder import PoolBuilder
from kpd.pools.registry import typing_columns, unread_hla
from kpd.pools.registry.antibody_table import take_antibody_tables
from kpd.pools.registry.arc_tables import add_arcs, is_matrix_header, listed_arcs, matrix_arcs
from kpd.pools.registry.columns import header_fit, name_tables, table_rank
from kpd.pools.registry.donor_table import add_people
from kpd.pools.registry.export_join import (
    Registration,
    add_to_roster,
    check_registered_once,
    join_people,
)
from kpd.pools.registry.export_tables import take_export
from kpd.pools.registry.history_headings import history_columns
from kpd.pools.registry.hla_headings import Holds
from kpd.pools.registry.kpdgui import take_kpdgui_tables
from kpd.pools.registry.own_columns import check_no_limits
from kpd.pools.registry.pool_dates import with_dated_fields
from kpd.pools.registry.roster import Roster
from kpd.pools.registry.txmatching import is_txmatching, txmatching_tables


class Spreadsheet(NamedTuple):
    pool: Pool  # with the arcs that the tables list
    people: InputTable
    roster: Roster
    antibodies: list[InputTable]  # which are not read yet
    suspensions: Sequence[InputTable] = ()  # nor are these, which only a history has
    rounds: InputTable | None = None
    registrations: Sequence[Registration] = ()  # if the recipients have a table of their own


def needs_crossmatch(source: InputFile) -> InputError:
    return source.error(
        "this file has HLA typings or antibodies, and no arcs; "
        f"to work the arcs out from them, give {typing_columns.OPTION}"
    )


def _no_table(files: list[Sheets], ids: Collection[str] = ()) -> InputError:
    """Return the error for files in which no table was found, with the headings that they have."""
    causes = []
    for sheets in files:
        source = sheets.source
        is_plain = not source.reading.virtual_crossmatch
        if is_plain and (take_kpdgui_tables(sheets) or take_antibody_tables(sheets)):
            return needs_crossmatch(source)
        cause = (
            "not a known format: as a table, it has no header with a donor and a recipient, or "
            "with a pair, and is no matrix of the pool's ids"
        )
        headers = [sheets.likely_header(title, ids) for title in sheets.remaining]
        hint = naming_hint([heading for header in headers for heading in header])
        causes.append(str(source.error(cause + hint)))
    return InputError("\n".join(causes))


def _check_people(
    files: list[Sheets], tables: list[InputTable], antibodies: list[InputTable]
) -> None:
    """Make sure that the first table is one of people."""
    if antibodies and not tables:
        _check_all_used(files)
        cause = "this is a table of antibodies; give the table of donors too"
        raise antibodies[0].source.error(cause)
    if not tables:
        raise _no_table(files)
    people = tables[0]
    if table_rank(people) > 0 or {"from pair", "to pair"} & people.headings.keys():
        _check_all_used(files)
        raise people.source.error("this is a table of arcs; give the table of donors too")


def _check_all_used(files: list[Sheets], ids: Collection[str] = ()) -> None:
    unused = [each for each in files if not each.is_used]
    if unused:
        raise _no_table(unused, ids)


def _check_rows(people: InputTable, arcs: list[InputTable]) -> None:
    for table in (people, *arcs):
        if table.cells:
            continue
        cause = "this header has no rows under it"
        if table is people and any(other.cells for other in arcs):
            raise table.error(f"{cause}, so the arcs name nobody")
        lacking = "donors" if table is people else "arcs"
        table.source.warn(f"{cause}, so the pool has no {lacking}", table.place(table.line))


def _check_no_antibody_table(files: list[Sheets], people: InputTable) -> None:
    """Refuse a table of antibodies that comes with no arcs and no virtual crossmatch."""
    if typing_columns.columns_of(people, Holds.DONOR_TYPING):
        for sheets in files:
            if take_antibody_tables(sheets):
                raise needs_crossmatch(sheets.source)


def _check_unused_sheets(files: list[Sheets], ids: Collection[str]) -> None:
    _check_all_used(files, ids)
    for sheets in files:
        if sheets.source.reading.virtual_crossmatch:
            unread_hla.check_sheets(sheets, ids)
        check_no_limits(sheets, ids)
        sheets.check_unused(ids)


def _read(
    files: list[Sheets],
    tables: list[InputTable],
    antibodies: list[InputTable],
    registrations: list[Registration],
) -> Spreadsheet:
    """Build the pool. `files` may still hold a matrix, which is recognised by the people's ids."""
    name_tables(tables)
    _check_people(files, tables, antibodies)
    people, *lists = tables
    pool = PoolBuilder(people.source.reading.history == "read")
    roster = add_people(people, pool)
    add_to_roster(registrations, roster)
    if roster.earlier and people.source.reading.history == "refuse":
        check_registered_once(people, roster)
    ids = roster.known()
    matrices = []
    for sheets in files:
        matrices += sheets.take(lambda header: is_matrix_header(header, ids))
    arcs = lists + matrices
    _check_rows(people, arcs)
    if not arcs:
        _check_no_antibody_table(files, people)
    _check_unused_sheets(files, ids)
    if len(arcs) > 1:
        raise arcs[1].source.error("expected one table of donors and one of arcs, but found more")
    if not arcs:
        return Spreadsheet(pool.build(people.source, has_arcs=False), people, roster, antibodies)
    read_arcs = matrix_arcs if matrices else listed_arcs
    entries = read_arcs(arcs[0], roster)
    if roster.earlier:
        entries = (
            entry._replace(patient=patient)
            for entry in entries
            for patient in roster.registrations(entry.patient)
        )
    add_arcs(arcs[0], entries, pool)
    return Spreadsheet(pool.build(arcs[0].source), people, roster, antibodies)


def _check_mapped_headings(source: InputFile) -> None:
    """Warn of each heading to which --column gives a meaning, and that no table has."""
    reading = source.reading
    for heading, name in reading.columns.items():
        may_be_no_heading = name in (IGNORE, "active", "withdrawn")  # but a sheet, or a mark
        if not may_be_no_heading and label_key(heading) not in reading.labels:
            source.note(f"{column_flag(heading, name)} has no effect: there is no such heading")


def _ask_for_registered(source: InputFile, tables: list[InputTable]) -> None:
    """Ask for a history's dates of registering. An empty column stands in for them."""
    source.ask(
        "a history needs a column with the dates of registering; name one with "
        f"{column_flag('HEADING', 'registered')}"
    )
    if tables:
        people = max(tables, key=lambda table: len(table.header))
        people.header.append("registered")
        people.cells = [(line, [*cells, ""]) for line, cells in people.cells]


def _read_sources(sources: list[InputFile]) -> Spreadsheet:
    reading = sources[0].reading
    files = [Sheets(source) for source in sources if not is_txmatching(source)]
    export = take_export(files)
    converted = [txmatching_tables(source) for source in sources if is_txmatching(source)]
    tables = [each.donors for each in converted]
    antibodies = [each.antibodies for each in converted]
    for sheets in files:
        if reading.virtual_crossmatch:
            tables += take_kpdgui_tables(sheets)
        tables += sheets.take(lambda header: header_fit(header, reading))
        if reading.virtual_crossmatch:
            antibodies += take_antibody_tables(sheets)
    for table in tables + antibodies:
        table.register()
    registrations: list[Registration] = []
    if export.people:
        people, registrations = join_people(export.people)
        tables.insert(0, people)
    if reading.history != "read":  # where --column may name a word for an outcome
        _check_mapped_headings(sources[0])
    is_dated = any(history_columns(table.header, reading.columns) for table in tables)
    if reading.history == "read" and not is_dated:
        _check_all_used(files[:1])
        _ask_for_registered(sources[0], tables)
    sheet = _read(files, tables, antibodies, registrations)
    return sheet._replace(
        suspensions=export.suspensions, rounds=export.rounds, registrations=registrations
    )


def read_spreadsheet(sources: list[InputFile]) -> Spreadsheet:
    """Read the tables in some files. All questions about their headings come in one error."""
    with sources[0].reading.asking():
        sheet = _read_sources(sources)
        if sources[0].reading.history == "read":
            return sheet
        return sheet._replace(pool=with_dated_fields(sheet.people, sheet.roster, sheet.pool))
