"""A pool as tables: one of donors, one of arcs, and for a virtual crossmatch any of antibodies."""

from collections.abc import Collection
from typing import NamedTuple

from kpd.io.cells.finding import Sheets
from kpd.io.cells.input_file import IGNORE, InputFile, Reading
from kpd.io.cells.marks import column_flag
from kpd.io.cells.sheet import Continued
from kpd.io.cells.tables import ColumnNames, InputTable, check_unused_columns, name_columns
from kpd.io.cells.values import HIDDEN_ZERO
from kpd.people.pool import Pool
from kpd.pools.builder import PoolBuilder
from kpd.pools.registry import typing_columns, unread_hla, unread_mfi
from kpd.pools.registry.antibody_table import take_antibody_tables
from kpd.pools.registry.arc_tables import add_arcs, is_matrix_header, listed_arcs, matrix_arcs
from kpd.pools.registry.donor_table import add_people
from kpd.pools.registry.headings import column_names
from kpd.pools.registry.history_headings import history_columns, refuse_history, set_returns_aside
from kpd.pools.registry.hla_headings import Holds, hla_columns
from kpd.pools.registry.kpdgui import take_kpdgui_tables
from kpd.pools.registry.marked_rows import is_mark
from kpd.pools.registry.roster import Roster
from kpd.pools.registry.txmatching import is_txmatching, txmatching_tables

_ARC_ONLY = {"score", "hla_mismatches", "compatible", "incompatible", "crossmatch", "from", "to"}
_NEVER_ZERO = ("donor", "recipient", "pair", "blood_group", "age", "city", "ebv")


class Spreadsheet(NamedTuple):
    pool: Pool  # with the arcs that the tables list
    people: InputTable
    roster: Roster
    antibodies: list[InputTable]  # which are not read yet


def needs_crossmatch(source: InputFile) -> Exception:
    return source.error(
        "this file has HLA typings or antibodies, and no arcs; "
        f"to work the arcs out from them, give {typing_columns.OPTION}"
    )


def _rank(table: InputTable) -> int:
    """Return a key that sorts a table of people before one of arcs."""
    kinds = {name.split()[0] for name in table.headings}
    has_details = any(name.startswith(("donor ", "recipient ")) for name in table.headings)
    is_of_people = has_details or bool(kinds & {"pair", "altruist", "registered"})
    is_of_arcs = bool(kinds & _ARC_ONLY)
    if is_of_arcs == is_of_people:
        return 0  # the order given stands
    return 1 if is_of_arcs else -1


def _no_table(sheets: Sheets) -> Exception:
    is_plain = not sheets.source.reading.virtual_crossmatch
    if is_plain and (take_kpdgui_tables(sheets) or take_antibody_tables(sheets)):
        return needs_crossmatch(sheets.source)
    return sheets.source.error(
        "not a known format: as a table, it has no header with a donor and a recipient, or with a "
        "pair, and is no matrix of the pool's ids; name other headings as in "
        f"{column_flag('Giver', 'donor')}"
    )


def _blank_as_shown(table: InputTable) -> None:
    """Empty the cells that a workbook shows as blank, in the columns where 0 is no value."""
    for _, row in table.rows:
        for name, cell in row.items():
            if cell is HIDDEN_ZERO and name.split()[-1] in _NEVER_ZERO:
                row[name] = ""
        recipient = row.get("recipient")
        if isinstance(recipient, Continued) and recipient == row.get("donor"):
            row["recipient"] = ""  # an altruist's id, merged over both columns


def _known(header: list[str], reading: Reading) -> ColumnNames:
    """Name the known columns. In a history a status is an outcome, and leaves nobody out."""
    names = column_names(header, reading.columns)
    if reading.history == "read":
        for place, name in history_columns(header, reading.columns).items():
            names[place] = name
    return names


def _fit(header: list[str], reading: Reading) -> int:
    """Return how well a row serves as the header of the donors or of the arcs."""
    names = set(_known(header, reading)) - {None}
    has_ends = names & {"donor", "from pair"} and names & {"recipient", "to pair"}
    if not has_ends and not ("pair" in names and len(names) > 1):
        return 0
    if reading.virtual_crossmatch:
        return len(names) + len(hla_columns(header, reading.columns))
    return len(names)


def _names(table: InputTable) -> ColumnNames:
    """Name a table's columns. Those of a virtual crossmatch are read later, and ignored here."""
    names = _known(table.header, table.source.reading)
    if table.source.reading.virtual_crossmatch:
        for column in typing_columns.columns_of(table):
            names[column.place] = IGNORE
    return names


def _check_unused_columns(table: InputTable, of_arcs: bool) -> None:
    names = column_names(table.header, table.source.reading.columns) if of_arcs else _names(table)
    if not of_arcs and table.source.reading.virtual_crossmatch:
        unread_hla.check_columns(table, names)
        unread_mfi.check_no_mfi_column(table, names)
    elif not of_arcs:
        typing_columns.check_not_needed(table)
    check_unused_columns(table, names, of_arcs)


def _check_dates(people: InputTable) -> None:
    """Refuse a history given as a pool, and a history that has marks in place of dates."""
    purpose = people.source.reading.history
    if purpose == "refuse":
        refuse_history(people)
    if purpose != "read":
        return
    set_returns_aside(people)
    marks = [heading for name, heading in people.headings.items() if is_mark(name)]
    if marks:
        heading = marks[0]
        raise people.error(
            f"the column {heading!r} has no dates, so a replay cannot tell when it held; "
            f"to go by the dates alone, give {column_flag(heading, IGNORE)}"
        )


def _name_tables(tables: list[InputTable]) -> None:
    """Key each table's cells by column, and put the table of people first."""
    for table in tables:
        name_columns(table, _names(table))
        if table.sheet:
            _blank_as_shown(table)
    tables.sort(key=_rank)
    for place, table in enumerate(tables):
        if not place:
            _check_dates(table)
        _check_unused_columns(table, of_arcs=place > 0)


def _check_people(
    files: list[Sheets], tables: list[InputTable], antibodies: list[InputTable]
) -> None:
    """Make sure that the first table is one of people."""
    if antibodies and not tables:
        _check_all_used(files, antibodies)
        cause = "this is a table of antibodies; give the table of donors too"
        raise antibodies[0].source.error(cause)
    if not tables:
        raise _no_table(files[0])
    people = tables[0]
    if _rank(people) > 0 or {"from pair", "to pair"} & people.headings.keys():
        _check_all_used(files, tables + antibodies)
        raise people.source.error("this is a table of arcs; give the table of donors too")


def _check_all_used(files: list[Sheets], tables: list[InputTable]) -> None:
    for sheets in files:
        if all(table.source is not sheets.source for table in tables):
            raise _no_table(sheets)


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


def _check_unused_sheets(files: list[Sheets], used: list[InputTable], ids: Collection[str]) -> None:
    _check_all_used(files, used)
    for sheets in files:
        if sheets.source.reading.virtual_crossmatch:
            unread_hla.check_sheets(sheets, ids)
        sheets.check_unused(ids)


def _read(
    files: list[Sheets], tables: list[InputTable], antibodies: list[InputTable]
) -> Spreadsheet:
    """Build the pool. `files` may still hold a matrix, which is recognised by the people's ids."""
    _name_tables(tables)
    _check_people(files, tables, antibodies)
    people, *lists = tables
    pool = PoolBuilder(people.source.reading.history == "read")
    roster = add_people(people, pool)
    ids = roster.known()
    matrices = []
    for sheets in files:
        matrices += sheets.take(lambda header: is_matrix_header(header, ids))
    arcs = lists + matrices
    _check_rows(people, arcs)
    if not arcs:
        _check_no_antibody_table(files, people)
    _check_unused_sheets(files, [people, *arcs, *antibodies], ids)
    if len(arcs) > 1:
        raise arcs[1].source.error("expected one table of donors and one of arcs, but found more")
    if not arcs:
        return Spreadsheet(pool.build(people.source, has_arcs=False), people, roster, antibodies)
    read_arcs = matrix_arcs if matrices else listed_arcs
    add_arcs(arcs[0], read_arcs(arcs[0], roster), pool)
    return Spreadsheet(pool.build(arcs[0].source), people, roster, antibodies)


def read_spreadsheet(sources: list[InputFile]) -> Spreadsheet:
    reading = sources[0].reading
    files = []
    tables = []
    antibodies = []
    for source in sources:
        if is_txmatching(source):
            converted = txmatching_tables(source)
            tables.append(converted.donors)
            antibodies.append(converted.antibodies)
            continue
        sheets = Sheets(source)
        files.append(sheets)
        if reading.virtual_crossmatch:
            tables += take_kpdgui_tables(sheets)
        tables += sheets.take(lambda header: _fit(header, reading))
        if reading.virtual_crossmatch:
            antibodies += take_antibody_tables(sheets)
    is_dated = any(history_columns(table.header, reading.columns) for table in tables)
    if reading.history == "read" and not is_dated:
        raise sources[0].error(
            "a history needs a header with the columns donor, recipient and registered; name "
            f"another heading as in {column_flag('Opened', 'registered')}"
        )
    return _read(files, tables, antibodies)
