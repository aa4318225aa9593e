"""Prepares a history's table, in which a person may have several rows, to be read as a pool."""

from kpd.io.cells.tables import InputTable
from kpd.pools.registry import typing_columns

GIVEN_CPRA = "given cpra"
"""The key under which a row keeps its cPRA, if an earlier row gives the recipient another."""
CPRA = "recipient cpra"
_IDS = ("donor", "recipient", "pair", "altruist")
_AGAIN = ", again in "


def marked_id(name: str, place: str) -> str:
    """Return an id that tells one of a person's registrations from their others."""
    return f"{name}{_AGAIN}{place}"


def given_id(name: str) -> str:
    """Return an id as the file gives it, without what `marked_id` has added."""
    return name.partition(_AGAIN)[0]


def _check_constant(table: InputTable, first: int, later: int) -> None:
    """Refuse a pair's later row if it changes what decides their arcs. Both are indices."""
    line, row = table.rows[later]
    differing = [
        heading
        for name, heading in table.headings.items()
        if name.endswith("blood_group") and row[name] not in ("", table.rows[first][1][name])
    ]
    if table.source.reading.virtual_crossmatch:
        for column in typing_columns.columns_of(table):
            if table.cells[later][1][column.place] not in ("", table.cells[first][1][column.place]):
                differing.append(column.heading)
    if differing:
        raise table.error(
            f"this pair has another value in {table.place(table.rows[first][0])}, and a replay "
            "needs one throughout; give the same on both rows",
            line,
            differing[0],
        )


def _level_details(table: InputTable) -> None:
    """Give each person's rows the details of their first. A cPRA is also kept as it was given."""
    firsts: dict[tuple[str, ...], str] = {}
    changing = {}
    for _, row in table.rows:
        for name, cell in list(row.items()):
            role, _, field = name.partition(" ")
            is_detail = role in ("donor", "recipient") and field not in ("", "blood_group")
            if not (is_detail and cell and row.get(role, row.get("pair"))):
                continue
            row[name] = firsts.setdefault((name, row.get(role) or row["pair"]), cell)
            if row[name] != cell and name == CPRA:
                row[GIVEN_CPRA] = cell
            elif row[name] != cell:
                changing[name] = repr(table.headings[name])
    if changing:
        columns = ", ".join(changing.values())
        table.source.note(f"where someone's rows differ in {columns}, the first row counts")


def set_returns_aside(table: InputTable) -> None:
    """Move each later row of a pair or an altruist to `table.again`.

    A donor who comes back with another recipient, or with none, keeps that row under a new id.
    """
    _level_details(table)
    firsts: dict[tuple[str | None, ...], int] = {}
    donors = set()
    for index, (line, row) in enumerate(table.rows):
        first = firsts.setdefault(tuple(map(row.get, _IDS)), index)
        donor = row.get("donor")
        if first != index:
            _check_constant(table, first, index)
            table.again.setdefault(table.rows[first][0], []).append((line, row))
        elif donor and donor in donors:
            row["donor"] = marked_id(donor, table.place(line))
        donors.add(donor)
    table.cells = [table.cells[index] for index in firsts.values()]
    table.rows = [table.rows[index] for index in firsts.values()]
