"""A pool as two tables: one of donors, and one of arcs."""

from kpd.formats.cells.finding import Sheets
from kpd.formats.cells.marks import column_flag
from kpd.formats.cells.sheet import Continued
from kpd.formats.cells.source import Source
from kpd.formats.cells.tables import Table, leave_columns, name_columns
from kpd.formats.cells.values import HIDDEN_ZERO
from kpd.formats.pools.arc_tables import add_arcs, is_matrix_header, listed_arcs, matrix_arcs
from kpd.formats.pools.builder import PoolBuilder
from kpd.formats.pools.donor_table import add_people
from kpd.formats.pools.headings import column_names
from kpd.people.pool import Pool

_ARC_ONLY = {"score", "hla_mismatches", "compatible", "incompatible", "crossmatch", "from", "to"}
_NEVER_ZERO = ("donor", "recipient", "pair", "blood_group", "age", "city", "ebv")


def _rank(table: Table) -> int:
    """People before arcs; where the columns do not tell, the order given stands."""
    kinds = {name.split()[0] for name in table.headings}
    personal = any(name.startswith(("donor ", "recipient ")) for name in table.headings)
    return bool(_ARC_ONLY & kinds) - (personal or bool(kinds & {"pair", "altruist"}))


def _no_table(source: Source) -> Exception:
    return source.error(
        "not a known format: as a table, it has no header with a donor and a recipient, or with a "
        "pair, and is no matrix of the pool's ids; name other headings as in "
        f"{column_flag('Giver', 'donor')}"
    )


def _blank_as_shown(table: Table) -> None:
    """Empty the cells that show no value of their own, and where none is meant."""
    for _, row in table.rows:
        for name, cell in row.items():
            if cell is HIDDEN_ZERO and name.split()[-1] in _NEVER_ZERO:
                row[name] = ""
        recipient = row.get("recipient")
        if isinstance(recipient, Continued) and recipient == row.get("donor"):
            row["recipient"] = ""  # an altruist's id, merged over both columns


def _named_tables(files: list[Sheets]) -> list[Table]:
    """The tables with known headings, that of the people first."""
    given = files[0].source.reading.columns

    def fit(header: list[str]) -> int:
        names = set(column_names(header, given)) - {None}
        ends = names & {"donor", "from pair"} and names & {"recipient", "to pair"}
        return len(names) if ends or ("pair" in names and len(names) > 1) else 0

    tables = [table for sheets in files for table in sheets.take(fit)]
    for table in tables:
        name_columns(table, column_names(table.header, given))
        if table.sheet:
            _blank_as_shown(table)
    tables.sort(key=_rank)
    for place, table in enumerate(tables):
        leave_columns(table, column_names(table.header, given), of_arcs=place > 0)
    return tables


def _check_rows(people: Table, arcs: list[Table]) -> None:
    for table in (people, *arcs):
        if table.cells:
            continue
        cause = "this header has no rows under it"
        if table is people and any(other.cells for other in arcs):
            raise table.source.error(f"{cause}, so the arcs name nobody", table.place(table.line))
        lacking = "donors" if table is people else "arcs"
        table.source.warn(f"{cause}, so the pool has no {lacking}", table.place(table.line))


def read_spreadsheet(sources: list[Source]) -> Pool:
    files = [Sheets(source) for source in sources]
    tables = _named_tables(files)
    if not tables:
        raise _no_table(sources[0])
    people, *lists = tables
    if _rank(people) > 0 or {"from pair", "to pair"} & people.headings.keys():
        for unread in (s for s in sources if all(t.source is not s for t in tables)):
            raise _no_table(unread)
        raise people.source.error("this is a table of arcs; give the table of donors too")
    pool = PoolBuilder()
    roster = add_people(people, pool)
    ids = roster.known()
    matrices = [t for sheets in files for t in sheets.take(lambda h: is_matrix_header(h, ids))]
    arcs = lists + matrices
    _check_rows(people, arcs)
    for sheets in files:
        if all(table.source is not sheets.source for table in (people, *arcs)):
            raise _no_table(sheets.source)
        sheets.leave(ids)
    if len(arcs) > 1:
        raise arcs[1].source.error("expected one table of donors and one of arcs, but found more")
    for table in arcs:
        add_arcs(table, (matrix_arcs if matrices else listed_arcs)(table, roster), pool)
    return pool.build(arcs[0].source if arcs else people.source, has_arcs=bool(arcs))
