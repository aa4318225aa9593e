"""The table of people: one row for each donor."""

from collections.abc import Iterator

from kpd.formats.cells.marks import allows, column_flag
from kpd.formats.cells.source import IGNORE
from kpd.formats.cells.tables import Table
from kpd.formats.cells.values import (
    HIDDEN_ZERO,
    UNKNOWN,
    blood_group,
    identifier,
    looks_like_date,
    shown,
    within,
    yes_no,
)
from kpd.formats.pools.builder import Fields, PoolBuilder
from kpd.formats.pools.headings import MARKS, is_stray_header
from kpd.formats.pools.roster import DATE_WAY_OUT, Couple, Roster, check_no_totals

_ALTRUIST = {"altruist", "altruistic", "ndd", "ndad"}
_NO_RECIPIENT = (UNKNOWN - {"?", "unknown"}) | _ALTRUIST


def marks(table: Table) -> Iterator[tuple[int, dict[str, str], dict[str, bool]]]:
    """Each row, and whether its marks allow the "donor", the "recipient" and "" for the row."""
    columns = {
        name: {row[name].lower() for _, row in table.rows}
        for name in table.headings
        if name[-1].isdigit()
    }
    for line, row in table.rows:
        allowed: dict[str, bool] = {}
        with table.at(line):
            for name, others in columns.items():
                role, kind = ["", *name.split()][-3:-1]
                if role != "recipient" or row.get("recipient", "?").lower() not in _NO_RECIPIENT:
                    allowed[role] = allows(kind, row[name], others) and allowed.get(role, True)
        yield line, row, allowed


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


def _ids(table: Table, row: dict[str, str], fields: dict[str, Fields]) -> tuple[str, str | None]:
    """The donor, and their recipient unless they are an altruist."""
    said = row.get("altruist", "").lower()
    flagged = None if said in UNKNOWN else said in _ALTRUIST or bool(yes_no(said, "altruist mark"))
    donor = identifier(row.get("donor", row.get("pair")), "donor")
    if "recipient" in row:
        paired = row["recipient"].lower() not in _NO_RECIPIENT
    elif flagged is None and any(cell.lower() in _ALTRUIST for cell in row.values()):
        paired = False
    elif flagged is None and fields["donor"] and not fields["recipient"] and "altruist" not in row:
        if any(name.startswith("recipient ") for name in table.headings):
            raise ValueError(
                "nothing is said of the recipient; mark altruists in an Altruist column"
            )
        paired = True
    else:
        paired = not flagged
    bare = "recipient" not in row and len(row) > 1 and sum(map(bool, row.values())) == 1
    if bare and "altruist" not in row:
        raise ValueError(f"{shown(donor)} does not look like a pair or a donor; take the row out")
    if flagged is not None and flagged == paired:
        raise ValueError("the altruist mark contradicts the recipient column; mend one of them")
    if fields["recipient"] and not paired:
        raise ValueError("the recipient id is missing, or an altruist has a recipient's details")
    return donor, identifier(row.get("recipient", row.get("pair")), "recipient") if paired else None


def _check_columns(table: Table) -> None:
    for name, heading in table.headings.items():
        if name.split()[0] in MARKS[:3]:
            raise table.source.error(
                f"in the table of donors, {shown(heading)} names no arc; if it is about each "
                f"pair's own donor, give {column_flag(heading, IGNORE)}",
                table.place(table.line),
            )


class _People:
    """Reads the table row by row. Its methods raise ValueError with the cause."""

    def __init__(self, table: Table, pool: PoolBuilder) -> None:
        self.table = table
        self.pool = pool
        self.roster = Roster()
        self.whole_cpra = _whole_cpra(table)
        self.cities: dict[str, int] = {}
        self.statuses: dict[str, tuple[bool, bool]] = {}  # of each recipient's pair, and their own
        self.left_out: list[str] = []

    def _parse(self, field: str, cell: str) -> float:
        if field == "blood_group":
            return blood_group(cell)
        if field == "cpra":
            scale = 100 if cell.endswith("%") else self.whole_cpra
            return within(self.table.plain(cell.removesuffix("%").strip()), "cPRA", scale) / scale
        if field == "city":
            return self.cities.setdefault(" ".join(cell.casefold().split()), len(self.cities))
        if field in ("ebv", "prior_donor"):
            return yes_no(cell, field)
        return within(self.table.plain(cell), field, 150 if field == "age" else 50_000)

    def _fields(self, row: dict[str, str]) -> dict[str, Fields]:
        """What the row says of its "donor" and of its "recipient"."""
        fields: dict[str, Fields] = {"donor": {}, "recipient": {}}
        alone = row.get("recipient", "?").lower() in _NO_RECIPIENT
        for column, cell in row.items():
            role, _, name = column.partition(" ")
            if role not in fields or not name or name[-1].isdigit():
                continue
            nobody = role == "recipient" and alone
            negative = name == "ebv" and cell == "-" and not nobody
            blank = cell.lower() in UNKNOWN | _ALTRUIST or (nobody and cell is HIDDEN_ZERO)
            if negative or not blank:
                fields[role][name] = self._parse(name, cell)
        return fields

    def _register(
        self, pair: str, donor: str, patient: str | None, status: tuple[bool, bool]
    ) -> None:
        roster = self.roster
        if roster.ids["donor"].get(donor.casefold()) == donor:
            raise ValueError(f"donor {shown(donor)} is repeated; a donor has one row")
        roster.add("donor", donor)
        if pair:
            roster.pairs.setdefault(pair.casefold(), []).append(Couple(donor, patient))
        if patient is not None:
            roster.add("recipient", patient)
            if self.statuses.setdefault(patient, status) != status:
                raise ValueError(
                    f"recipient {shown(patient)} has another status on an earlier row; "
                    "to withdraw one donor alone, use a column Donor status"
                )

    def add(self, line: int, row: dict[str, str], allowed: dict[str, bool]) -> None:
        fields = self._fields(row)
        donor, patient = _ids(self.table, row, fields)
        doubt = None
        if len(row) > 2 and patient is None and not fields["donor"] and not allowed:
            doubt = "read as an altruist of whom nothing is known"
        elif row.get("recipient", "").lower() in ("na", "n/a", "null"):
            doubt = "read as an altruist; check it is no failed lookup"
        for date in filter(looks_like_date, (donor, patient or "")):
            doubt = (
                f"the id {shown(date)} is a date; if the spreadsheet made it one, {DATE_WAY_OUT}"
            )
        if doubt:
            self.table.source.warn(doubt, self.table.place(line))
        status = allowed.get("", True), allowed.get("recipient", True)
        self._register(row.get("pair", ""), donor, patient, status)
        if not all(allowed.values()):
            self.left_out.append(donor if patient is None else f"{donor} of {patient}")
            return
        if patient is not None:
            self.pool.add_patient(patient, fields["recipient"])
        self.pool.add_donor(donor, patient, fields["donor"])
        self.roster.kept[line] = Couple(donor, patient)


def add_people(table: Table, pool: PoolBuilder) -> Roster:
    _check_columns(table)
    check_no_totals(table)
    for line, cells in table.cells:
        if is_stray_header(cells):
            cause = "this row holds headings or markup, and no donor; give the table one header"
            raise table.source.error(cause, table.place(line))
    people = _People(table, pool)
    for line, row, allowed in marks(table):
        with table.at(line):
            people.add(line, row, allowed)
    if people.left_out:
        listed = ", ".join(people.left_out[:20])
        if len(people.left_out) > 20:
            listed += f" and {len(people.left_out) - 20} more"
        table.source.warn(f"left out with their arcs, as withdrawn or not active: {listed}")
    return people.roster
