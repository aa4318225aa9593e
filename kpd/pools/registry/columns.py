"""Names the columns of the tables of people and of arcs, and asks about those that are unclear."""

from kpd.io.cells.input_file import IGNORE, Reading
from kpd.io.cells.sheet import Continued
from kpd.io.cells.tables import (
    ColumnNames,
    InputTable,
    ask_if_excluding,
    check_unused_columns,
    name_columns,
    summarise_columns,
)
from kpd.io.cells.unused import excluding_value
from kpd.io.cells.values import HIDDEN_ZERO
from kpd.pools.registry import typing_columns, unread_hla, unread_mfi
from kpd.pools.registry.heading_words import meant_headings
from kpd.pools.registry.headings import ARC_MARKS, column_names, settled_by_cells
from kpd.pools.registry.history_headings import history_columns, outcome_named, refuse_history
from kpd.pools.registry.hla_headings import HlaColumn, hla_columns
from kpd.pools.registry.life_dates import life_column, life_columns
from kpd.pools.registry.listed_typings import counted_columns
from kpd.pools.registry.marked_rows import ALTRUIST_WORDS, is_mark
from kpd.pools.registry.own_columns import (
    OwnColumns,
    is_named_by_user,
    is_used,
    read_own_columns,
    warn_of_unused,
)
from kpd.pools.registry.own_headings import is_peak_mfi
from kpd.pools.registry.pool_dates import date_columns
from kpd.pools.registry.registrations import set_returns_aside

_ARC_FIELDS = {"score", "hla_mismatches", "failure_chance"}
_ARC_ONLY = {*_ARC_FIELDS, "compatible", "incompatible", "crossmatch", "from", "to"}
_OF_ARCS = {*_ARC_FIELDS, "from pair", "to pair"}
_WHOSE = ". For a field of your own, NAME says whose it is, as donor_site or recipient_site does"
_NEVER_ZERO = ("donor", "recipient", "pair", "blood_group", "age", "city", "ebv")


def table_rank(table: InputTable) -> int:
    """Return a key that sorts a table of people before one of arcs."""
    kinds = {name.split()[0] for name in table.headings}
    has_details = any(name.startswith(("donor ", "recipient ")) for name in table.headings)
    is_of_people = has_details or bool(kinds & {"pair", "altruist", "registered"})
    is_of_arcs = bool(kinds & _ARC_ONLY)
    if is_of_arcs == is_of_people:
        return 0  # the order given stands
    return 1 if is_of_arcs else -1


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
        for place, heading in enumerate(meant_headings(header, reading.columns)):
            names[place] = names[place] or life_column(heading)
    else:  # with no stated day, `with_dated_fields` warns of them
        for place, name in date_columns(header, reading).items():
            names[place] = names[place] or (name if reading.as_of else IGNORE)
    return names


def header_fit(header: list[str], reading: Reading) -> int:
    """Return how well a row serves as the header of the donors or of the arcs."""
    names = set(_known(header, reading)) - {None}
    has_ends = names & {"donor", "from pair"} and names & {"recipient", "to pair"}
    if not has_ends and not ("pair" in names and len(names) > 1):
        return 0
    if reading.virtual_crossmatch:
        return len(names) + len(hla_columns(header, reading.columns))
    return len(names)


def _hla_columns(table: InputTable) -> list[HlaColumn]:
    """Return the HLA columns that are read, for a virtual crossmatch or only for mismatches."""
    if table.source.reading.virtual_crossmatch:
        return typing_columns.columns_of(table)
    return counted_columns(table)


def _names(table: InputTable) -> ColumnNames:
    """Name a table's columns. Those of HLA and of life dates are read later, and ignored here."""
    reading = table.source.reading
    names = _known(table.header, reading)
    for place, heading in enumerate(meant_headings(table.header, reading.columns)):
        is_own = heading == table.header[place]  # and not what --column put in its place
        if is_own and names[place] in ("donor blood_group", "recipient blood_group"):
            names[place] = settled_by_cells(heading, table.own_cells(place), names[place])
    for column in _hla_columns(table):
        names[column.place] = IGNORE
    for place in life_columns(table):
        names[place] = IGNORE
    return names


def _check_altruist_columns(table: InputTable, names: ColumnNames) -> None:
    """Ask about an unknown column that marks altruists, where no known one would tell them."""
    if {"recipient", "altruist"} & table.headings.keys():
        return
    for (_, row), (_, cells) in zip(table.rows, table.cells, strict=True):
        if any(cell.lower() in ALTRUIST_WORDS for cell in row.values()):
            continue
        for place, cell in enumerate(cells):
            if names[place] is None and cell.lower() in ALTRUIST_WORDS:
                table.ask_about(
                    place,
                    f"the column {table.label(place)!r} seems to mark altruists; if it does, give "
                    f"{table.flag(place, 'altruist')}, and otherwise {table.flag(place, IGNORE)}",
                )


def _check_outcome_columns(table: InputTable, names: ColumnNames) -> None:
    """In a history with no column of outcomes, ask about an unknown one that seems to hold them."""
    if "outcome" in names:
        return
    for place, name in enumerate(names):
        cells = table.own_cells(place)
        if name is not None or not excluding_value(table.label(place), cells, of_arcs=False):
            continue
        if any(map(outcome_named, set(cells))):
            table.ask_about(
                place,
                f"the column {table.label(place)!r} seems to hold outcomes; if it does, give "
                f"{table.flag(place, 'outcome')}, and otherwise {table.flag(place, IGNORE)}",
            )


def _check_marks(table: InputTable, names: ColumnNames) -> None:
    """Ask about marks that a table of people cannot use: an arc's, or in a history anyone's."""
    for place, name in enumerate(names):
        if name is None or not is_mark(name):
            continue
        if name.split()[0] in ARC_MARKS:
            cause = "names no arc in the table of donors; if it is about each pair's own donor"
        elif table.source.reading.history == "read":
            cause = "has no dates, so a replay cannot tell when it held; to go by the dates alone"
        else:
            continue
        flag = table.flag(place, IGNORE)
        table.ask_about(place, f"the column {table.label(place)!r} {cause}, give {flag}")
        del table.headings[name]


def _read_unknown_columns(table: InputTable, names: ColumnNames, of_arcs: bool) -> None:
    """Make fields of the user's own columns, and check those that no rule uses."""
    reading = table.source.reading
    takes_marks = of_arcs or reading.history != "read"
    hla = {column.place for column in typing_columns.columns_of(table)}
    apart = [IGNORE if place in hla else name for place, name in enumerate(names)]
    own = read_own_columns(table, apart, of_arcs)
    meanings = list(names)
    for place, fields in own.items():
        meanings[place] = " and ".join(fields)
        is_harmless = not of_arcs and is_peak_mfi(table.header[place])
        if not (is_harmless or is_used(reading, fields) or is_named_by_user(table, place)):
            ask_if_excluding(table, place, of_arcs, takes_marks)
    hint = "" if of_arcs else _WHOSE
    check_unused_columns(table, meanings, of_arcs, takes_marks, hint)
    warn_of_unused(table, own)
    _summarise(table, meanings, own, of_arcs)


def _summarise(table: InputTable, names: ColumnNames, own: OwnColumns, of_arcs: bool) -> None:
    """Record what each column is read as, and warn of those that belong in the other table."""
    meanings = list(names)
    for place, name in enumerate(names):
        if name is None or name == IGNORE or is_mark(name) or place in own:
            continue
        is_read = name in _OF_ARCS | {"donor", "recipient"} if of_arcs else name not in _OF_ARCS
        if not is_read:
            meanings[place] = None
            where = "donors" if of_arcs else "arcs"
            cause = f"the column {table.label(place)!r} is read only in the table of {where}"
            table.source.note(cause, table.place(table.line))
    if not of_arcs:
        for column in _hla_columns(table):
            meanings[column.place] = column.meaning
        for place, name in life_columns(table).items():
            meanings[place] = name
    summarise_columns(table, meanings, own)


def _check_people_columns(table: InputTable, names: ColumnNames) -> None:
    reading = table.source.reading
    if reading.history == "refuse":
        refuse_history(table)
    if reading.history == "read":
        _check_outcome_columns(table, names)
    _check_marks(table, names)
    _check_altruist_columns(table, names)
    if reading.virtual_crossmatch:
        unread_hla.check_columns(table, names)
        unread_mfi.check_no_mfi_column(table, names)
    else:
        typing_columns.check_not_needed(table)
    _read_unknown_columns(table, names, of_arcs=False)
    if reading.history == "read":
        set_returns_aside(table)


def name_tables(tables: list[InputTable]) -> None:
    """Key each table's cells by column, put the table of people first, and check the columns."""
    for table in tables:
        name_columns(table, _names(table))
        if table.sheet:
            _blank_as_shown(table)
    tables.sort(key=table_rank)
    if tables:
        _check_people_columns(tables[0], _names(tables[0]))
    for table in tables[1:]:
        names = column_names(table.header, table.source.reading.columns)
        _read_unknown_columns(table, names, of_arcs=True)
