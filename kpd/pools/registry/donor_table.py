"""The table of people: one row for each donor."""

import re
from typing import NamedTuple

from kpd.io.cells.input_file import label_key
from kpd.io.cells.marks import yes_no
from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import (
    HIDDEN_ZERO,
    UNKNOWN,
    blood_group,
    identifier,
    looks_like_date,
    shown,
    within,
)
from kpd.pools.builder import Fields, PoolBuilder
from kpd.pools.registry import history_headings
from kpd.pools.registry.headings import is_stray_header
from kpd.pools.registry.listed_typings import ListedTypings, counted_columns
from kpd.pools.registry.marked_rows import (
    ALTRUIST_WORDS,
    PAIRED_WORDS,
    MarkedRow,
    is_mark,
    marked_rows,
    names_no_recipient,
)
from kpd.pools.registry.own_columns import add_own_fields
from kpd.pools.registry.roster import DATE_HINT, Couple, Roster, check_no_totals

_CPRA = "recipient cpra"
_BLANK = UNKNOWN | ALTRUIST_WORDS
_LIKE_A_BLANK = re.compile(
    r"(?i)[!-/:-@[-`{-~ ]+|\\N|[(<[](n/?a|null|none|blank|empty|missing)[]>)]"
)
_IDS_SHOWN = 20


def _bare_cpras(table: InputTable) -> dict[int, float]:
    """Return each cPRA that has no percent sign, keyed by line."""
    values = {}
    for line, row in table.rows:
        cell = row.get(_CPRA, "")
        if cell.lower() not in UNKNOWN and not cell.endswith("%"):
            with table.at(line, table.heading_in_errors(_CPRA)):
                values[line] = within(table.plain(cell), "cPRA", 100)
    return values


def _unclear_unit(table: InputTable, line: int, cause: str) -> Exception:
    return table.error(
        f"{cause}; settle it with --cpra-unit fraction or --cpra-unit percent",
        line,
        table.heading_in_errors(_CPRA),
    )


def _cpra_scale(table: InputTable) -> int:
    """Return what a cPRA of 100% is written as, in the cells that have no percent sign."""
    unit = table.source.reading.cpra_unit
    if unit:
        return 100 if unit == "percent" else 1
    values = _bare_cpras(table)
    above_one = [line for line, value in values.items() if value > 1]
    fractions = [line for line, value in values.items() if 0 < value < 1]
    ones = [line for line, value in values.items() if value == 1]
    heading = table.headings.get(_CPRA, "")
    is_headed_percent = "%" in heading or "percent" in heading.lower()
    if above_one and (is_headed_percent or not fractions):
        return 100
    if above_one:
        cause = (
            f"the cPRA {values[above_one[0]]:g} is out of range for a fraction, "
            f"but {table.place(fractions[0])} has {values[fractions[0]]:g}"
        )
        raise _unclear_unit(table, above_one[0], cause)
    if fractions and is_headed_percent:
        cause = "the cPRA column is headed as percent, but looks like fractions"
        raise _unclear_unit(table, fractions[0], cause)
    if ones and not fractions:
        raise _unclear_unit(
            table, ones[0], "the cPRA 1 may mean 1% or 100%, and no other value tells"
        )
    if fractions and any(row[_CPRA].endswith("%") for _, row in table.rows):
        table.source.warn("a cPRA with no % is read as a fraction", table.place(fractions[0]))
    return 1


def _cpra(table: InputTable, cell: str, bare_scale: int) -> float:
    scale = 100 if cell.endswith("%") else bare_scale
    return within(table.plain(cell.removesuffix("%").strip()), "cPRA", scale) / scale


def cpra_by_line(table: InputTable) -> dict[int, float]:
    """Return each cPRA that the table states, as a fraction."""
    scale = _cpra_scale(table)
    values = {}
    for line, row in table.rows:
        if row.get(_CPRA, "").lower() not in _BLANK:
            with table.at(line, table.heading_in_errors(_CPRA)):
                values[line] = _cpra(table, row[_CPRA], scale)
    return values


class _CoupleFields(NamedTuple):
    """What a row says of each of its two people."""

    donor: Fields
    recipient: Fields


class _Status(NamedTuple):
    pair_is_active: bool
    recipient_is_active: bool


def _altruist_mark(cells: dict[str, str]) -> bool | None:
    mark = cells.get("altruist", "").lower()
    if mark in UNKNOWN:
        return None
    if mark in PAIRED_WORDS:
        return False
    return mark in ALTRUIST_WORDS or bool(yes_no(mark, "altruist mark"))


def _is_paired(table: InputTable, cells: dict[str, str], details: _CoupleFields) -> bool:
    if "recipient" in cells:
        return not names_no_recipient(cells)
    is_altruist = _altruist_mark(cells)
    if is_altruist is not None:
        return not is_altruist
    if any(cell.lower() in ALTRUIST_WORDS for cell in cells.values()):
        return False
    has_only_donor = details.donor and not details.recipient and "altruist" not in cells
    if has_only_donor and any(name.startswith("recipient ") for name in table.headings):
        raise ValueError("nothing is said of the recipient; mark altruists in an Altruist column")
    return True


def _couple(table: InputTable, cells: dict[str, str], details: _CoupleFields) -> Couple:
    is_altruist = _altruist_mark(cells)
    donor = identifier(cells.get("donor", cells.get("pair")), "donor")
    is_paired = _is_paired(table, cells, details)
    has_only_id = len(cells) > 1 and sum(map(bool, cells.values())) == 1
    if has_only_id and "recipient" not in cells and "altruist" not in cells:
        raise ValueError(f"{shown(donor)} does not look like a pair or a donor; take the row out")
    if is_altruist is not None and is_altruist == is_paired:
        raise ValueError("the altruist mark contradicts the recipient column; mend one of them")
    if is_paired:
        recipient = identifier(cells.get("recipient", cells.get("pair")), "recipient")
        if _LIKE_A_BLANK.fullmatch(recipient):
            raise ValueError(
                f"the recipient id {shown(recipient)} looks like a blank; for an altruist, leave "
                "the cell empty"
            )
        return Couple(donor, recipient)
    if details.recipient:
        raise ValueError("the recipient id is missing, or an altruist has a recipient's details")
    return Couple(donor, None)


def _caution(row: MarkedRow, couple: Couple, details: _CoupleFields) -> str | None:
    """Return why a readable row may not be what its author meant, if there is a reason."""
    for name in (couple.recipient or "", couple.donor):
        if looks_like_date(name):
            return f"the id {shown(name)} is a date; if the spreadsheet made it one, {DATE_HINT}"
    has_details = sum(not history_headings.history_column(name) for name in row.cells) > 2
    if has_details and couple.recipient is None and not details.donor and not row.allowed:
        return "read as an altruist of whom nothing is known"
    if row.cells.get("recipient", "").lower() in ("na", "n/a", "null"):
        return "read as an altruist; check it is no failed lookup"
    return None


class _DonorRows:
    """Reads the table row by row."""

    def __init__(self, table: InputTable, pool: PoolBuilder) -> None:
        self.table = table
        self.pool = pool
        self.roster = Roster()
        self.cpra_scale = _cpra_scale(table)
        self.cities: dict[str, str] = {}
        self.statuses: dict[str, _Status] = {}  # by recipient
        self.left_out: list[str] = []

    def _parse(self, field: str, cell: str) -> float | str:
        if field == "blood_group":
            return blood_group(cell)
        if field == "cpra":
            return _cpra(self.table, cell, self.cpra_scale)
        if field == "city":  # each keeps its first spelling, so that equal cities compare equal
            return self.cities.setdefault(label_key(cell), " ".join(cell.split()))
        if field in ("ebv", "prior_donor"):
            return yes_no(cell, field)
        return within(self.table.plain(cell), field, 150 if field == "age" else 50_000)

    def _fields(self, row: MarkedRow, role: str) -> Fields:
        fields: Fields = {}
        is_nobody = role == "recipient" and names_no_recipient(row.cells)
        for column, cell in row.cells.items():
            if not column.startswith(f"{role} ") or is_mark(column):
                continue
            field = column.removeprefix(f"{role} ")
            is_negative = field == "ebv" and cell == "-" and not is_nobody
            is_blank = cell.lower() in _BLANK or (is_nobody and cell is HIDDEN_ZERO)
            if is_negative or not is_blank:
                with self.table.at(row.line, self.table.heading_in_errors(column)):
                    fields[field] = self._parse(field, cell)
        return fields

    def _register(self, row: MarkedRow, couple: Couple) -> None:
        roster = self.roster
        if roster.ids["donor"].get(couple.donor.casefold()) == couple.donor:
            cause = f"donor {shown(couple.donor)} is repeated; a donor has one row"
            if self.table.source.reading.history == "read":
                cause += ", or several that differ only in their dates and outcomes"
            raise ValueError(cause)
        roster.add("donor", couple.donor)
        roster.rows[row.line] = couple
        if row.cells.get("pair"):
            roster.pairs.setdefault(row.cells["pair"].casefold(), []).append(couple)
        if couple.recipient is None:
            return
        roster.add("recipient", couple.recipient)
        status = _Status(row.allowed.get("", True), row.allowed.get("recipient", True))
        if self.statuses.setdefault(couple.recipient, status) != status:
            raise ValueError(
                f"recipient {shown(couple.recipient)} has another status on an earlier row; "
                "to withdraw one donor alone, use a column Donor status"
            )

    def _admit(self, row: MarkedRow, couple: Couple, details: _CoupleFields) -> None:
        if not row.is_allowed:
            self.left_out.append(" of ".join(filter(None, couple)))
            return
        if couple.recipient is not None:
            self.pool.add_patient(couple.recipient, details.recipient)
        self.pool.add_donor(couple.donor, couple.recipient, details.donor)
        self.roster.kept[row.line] = couple

    def add(self, row: MarkedRow) -> None:
        details = _CoupleFields(self._fields(row, "donor"), self._fields(row, "recipient"))
        with self.table.at(row.line):
            couple = _couple(self.table, row.cells, details)
            self._register(row, couple)
            self._admit(row, couple, details)
        caution = _caution(row, couple, details)
        if caution:
            self.table.source.warn(caution, self.table.place(row.line))


def _add_further_columns(table: InputTable, pool: PoolBuilder, roster: Roster) -> None:
    """Add own fields and typings. A recipient's may stand on the row of a donor who withdrew."""
    donors = {}
    patients: dict[str, list[int]] = {name: [] for name in pool.patients}
    for line, couple in roster.rows.items():
        lines = [line, *(later for later, _ in table.again.get(line, ()))]
        if line in roster.kept:
            donors[couple.donor] = lines
        if couple.recipient in patients:
            patients[couple.recipient] += lines
    add_own_fields(table, pool, donors, patients)
    if not table.source.reading.virtual_crossmatch and counted_columns(table):
        pool.mismatches = ListedTypings(table, donors.values(), patients.values())


def add_people(table: InputTable, pool: PoolBuilder) -> Roster:
    check_no_totals(table)
    for line, cells in table.cells:
        if is_stray_header(cells):
            cause = "this row holds headings or markup, and no donor; give the table one header"
            raise table.error(cause, line)
    people = _DonorRows(table, pool)
    for row in marked_rows(table):
        people.add(row)
    _add_further_columns(table, pool, people.roster)
    if people.left_out:
        listed = ", ".join(people.left_out[:_IDS_SHOWN])
        if len(people.left_out) > _IDS_SHOWN:
            listed += f" and {len(people.left_out) - _IDS_SHOWN} more"
        table.source.warn(f"left out with their arcs, as withdrawn or not active: {listed}")
    return people.roster
