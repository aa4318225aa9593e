"""A pool as two tables: one row for each donor, and one for each compatible arc."""

from collections.abc import Iterable

from kpd.formats.builder import Fields, PoolBuilder
from kpd.formats.sheets import Table, read_tables, words
from kpd.formats.source import Source
from kpd.formats.values import UNKNOWN, blood_group, identifier, number, shown, within, yes_no
from kpd.model.people import Pool

_SYNONYMS = {
    **dict.fromkeys(("patient", "candidate", "recip"), "recipient"),
    **dict.fromkeys(("abo", "bg", "type", "bloodgroup", "bloodtype", "blood"), "group"),
    **dict.fromkeys(("id", "paired", "percent", "years", "status", "of", "on", "living"), ""),
    "pra": "cpra",
    "weight": "score",
    "mismatch": "mismatches",
    "previous": "prior",
}
_COLUMNS = {
    frozenset(spelling.split()): name
    for name, spellings in {
        "donor": ("donor", "from", "source", "from donor"),
        "recipient": ("recipient", "to", "target", "to recipient", "compatible recipient"),
        "donor blood_group": ("donor group",),
        "recipient blood_group": ("recipient group",),
        "recipient cpra": ("cpra", "recipient cpra"),
        "donor age": ("donor age",),
        "recipient age": ("recipient age",),
        "donor city": ("donor city",),
        "recipient city": ("recipient city",),
        "donor ebv": ("donor ebv",),
        "recipient ebv": ("recipient ebv",),
        "recipient prior_donor": ("prior donor", "recipient prior donor"),
        "recipient dialysis_days": ("dialysis days", "recipient dialysis days"),
        "score": ("score",),
        "hla_mismatches": ("hla mismatches",),
        "compatible": ("compatible",),
    }.items()
    for spelling in spellings
}
_ARC_ONLY = {"score", "hla_mismatches", "compatible"}
_NO_RECIPIENT = UNKNOWN | {"altruist", "ndd", "ndad"}


def _column(heading: str) -> str | None:
    return _COLUMNS.get(frozenset(_SYNONYMS.get(word, word) for word in words(heading)) - {""})


def _whole_cpra(table: Table) -> int:
    """What a cPRA of 100% is written as, in the cells that have no percent sign."""
    if unit := table.source.reading.cpra_unit:
        return 100 if unit == "percent" else 1
    bare, signed = {}, False
    for line, row in table.rows:
        cell = row.get("recipient cpra", "")
        signed |= cell.endswith("%")
        if cell.lower() not in UNKNOWN and not cell.endswith("%"):
            with table.at(line):
                bare[line] = within(table.plain(cell), "cPRA", 100)
    above = [line for line, value in bare.items() if value > 1]
    between = [line for line, value in bare.items() if 0 < value < 1]
    ones = [line for line, value in bare.items() if value == 1]
    heading = table.headings.get("recipient cpra", "")
    in_percent = "%" in heading or "percent" in heading.lower()
    if above and (in_percent or not between):
        return 100
    if above:
        line = above[0]
        cause = (
            f"the cPRA {bare[line]:g} is out of range for a fraction, "
            f"but {table.place(between[0])} has {bare[between[0]]:g}"
        )
    elif between and in_percent:
        line, cause = between[0], "the cPRA column is headed as percent, but looks like fractions"
    elif ones and not between:
        line, cause = ones[0], "the cPRA 1 may mean 1% or 100%, and no other value tells"
    else:
        if between and signed:
            table.source.warn("a cPRA with no % is read as a fraction", table.place(between[0]))
        return 1
    raise table.source.error(
        f"{cause}; settle it with --cpra-unit fraction or --cpra-unit percent", table.place(line)
    )


def _add_people(table: Table, pool: PoolBuilder) -> None:
    whole_cpra, cities = _whole_cpra(table), dict[str, int]()

    def parse(field: str, cell: str) -> float:
        if field == "blood_group":
            return blood_group(cell)
        if field == "cpra":
            scale = 100 if cell.endswith("%") else whole_cpra
            return within(table.plain(cell.removesuffix("%").strip()), "cPRA", scale) / scale
        if field == "city":
            return cities.setdefault(" ".join(cell.casefold().split()), len(cities))
        if field in ("ebv", "prior_donor"):
            return yes_no(cell, field)
        return within(table.plain(cell), field, 150 if field == "age" else 50_000)

    for line, row in table.rows:
        with table.at(line):
            fields: dict[str, Fields] = {"donor": {}, "recipient": {}}
            paired = row["recipient"].lower() not in _NO_RECIPIENT
            for column, cell in row.items():
                role, _, field = column.partition(" ")
                negative = field == "ebv" and cell == "-" and (paired or role == "donor")
                if field and (negative or cell.lower() not in UNKNOWN):
                    fields[role][field] = parse(field, cell)
            if len(row) > 2 and not paired and not fields["donor"] and not fields["recipient"]:
                table.source.warn("read as an altruist of whom nothing is known", table.place(line))
            patient = None
            if paired or fields["recipient"]:
                patient = identifier(row["recipient"], "recipient")
                pool.add_patient(patient, fields["recipient"])
            pool.add_donor(identifier(row["donor"], "donor"), patient, fields["donor"])
    for role, names in (("recipients", pool.patients), ("donors", pool.donors)):
        spelling = _spellings(map(str, names))
        if twins := [name for name in map(str, names) if spelling[name.casefold()] != name]:
            pair = f"{shown(twins[0])} and {shown(spelling[twins[0].casefold()])}"
            raise table.source.error(f"the {role} {pair} differ only in letter case")


def _spellings(names: Iterable[str]) -> dict[str, str]:
    return {name.casefold(): name for name in names}


def _add_arcs(table: Table, pool: PoolBuilder) -> None:
    spellings = {"donor": _spellings(map(str, pool.donors)), "recipient": _spellings(pool.patients)}
    for line, row in table.rows:
        with table.at(line):
            donor, patient = (
                known.get(row[role].casefold()) or identifier(row[role], role)
                for role, known in spellings.items()
            )
            if yes_no(row.get("compatible", "yes"), "compatible mark"):
                cell, mismatches = row.get("hla_mismatches", ""), None
                if cell.lower() not in UNKNOWN:
                    mismatches = within(table.plain(cell.removesuffix("/6")), "mismatch count", 12)
                score = number(table.plain(row.get("score", "1")), "score")
                pool.add_arc(donor, patient, score, mismatches)


def read_spreadsheet(sources: list[Source]) -> Pool:
    tables = []
    for source in sources:
        if not (found := read_tables(source, _column, {"donor", "recipient"})):
            raise source.error(
                "not a known format: as a table, it has no header with donor and recipient"
            )
        tables += found

    def rank(table: Table) -> int:
        """People before arcs; where the columns do not tell, the order given stands."""
        personal = any(" " in column for column in table.headings)
        return bool(_ARC_ONLY & table.headings.keys()) - personal

    people, *arcs = sorted(tables, key=rank)
    if len(arcs) > 1:
        raise arcs[1].source.error("expected one table of donors and one of arcs, but found more")
    if rank(people) > 0:
        raise people.source.error("this is a table of arcs; give the table of donors too")
    pool = PoolBuilder()
    _add_people(people, pool)
    for table in arcs:
        _add_arcs(table, pool)
    return pool.build(arcs[0].source if arcs else people.source, has_arcs=bool(arcs))
