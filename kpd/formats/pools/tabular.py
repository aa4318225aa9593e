"""A pool as two tables: one of donors, and one of arcs."""

from kpd.formats.cells.marks import column_flag
from kpd.formats.cells.source import Source
from kpd.formats.cells.tables import Sheets, Table, name_columns
from kpd.formats.pools.arc_tables import add_arcs, is_matrix_header, listed_arcs, matrix_arcs
from kpd.formats.pools.builder import PoolBuilder
from kpd.formats.pools.donor_table import add_people
from kpd.formats.pools.headings import column_names
from kpd.model.people import Pool

_ARC_ONLY = {"score", "hla_mismatches", "compatible", "incompatible", "crossmatch", "from", "to"}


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


def read_spreadsheet(sources: list[Source]) -> Pool:
    given = sources[0].reading.columns

    def is_header(header: list[str]) -> bool:
        names = set(column_names(header, given)) - {None}
        ends = names & {"donor", "from pair"} and names & {"recipient", "to pair"}
        return bool(ends) or ("pair" in names and len(names) > 1)

    files = [Sheets(source) for source in sources]
    found = [table for sheets in files for table in sheets.take(is_header)]
    tables = sorted((name_columns(t, column_names(t.header, given)) for t in found), key=_rank)
    if not tables:
        raise _no_table(sources[0])
    people, *lists = tables
    if _rank(people) > 0 or {"from pair", "to pair"} & people.headings.keys():
        for unread in (s for s in sources if all(t.source is not s for t in tables)):
            raise _no_table(unread)
        raise people.source.error("this is a table of arcs; give the table of donors too")
    pool = PoolBuilder()
    roster = add_people(people, pool)
    matrices = [t for sheets in files for t in sheets.take(lambda h: is_matrix_header(h, roster))]
    arcs = lists + matrices
    for sheets in files:
        if all(table.source is not sheets.source for table in (people, *arcs)):
            raise _no_table(sheets.source)
        sheets.leave()
    if len(arcs) > 1:
        raise arcs[1].source.error("expected one table of donors and one of arcs, but found more")
    for table in arcs:
        add_arcs(table, (matrix_arcs if matrices else listed_arcs)(table, roster), pool)
    return pool.build(arcs[0].source if arcs else people.source, has_arcs=bool(arcs))
