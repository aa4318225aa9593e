"""Who can give to whom: a list of arcs, or a matrix either way round."""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from kpd.io.cells.marks import allows, column_flag
from kpd.io.cells.tables import InputTable
from kpd.io.cells.values import UNKNOWN, check_cell, number, shown, within
from kpd.pools.builder import Fields, PoolBuilder
from kpd.pools.registry.heading_words import heading_words
from kpd.pools.registry.marked_rows import MarkedRow, marked_rows
from kpd.pools.registry.roster import Roster, check_no_totals

_OTHER = {"donor": "recipient", "recipient": "donor"}
_DIRECTIONS = {"donor": "from", "recipient": "to"}


class ArcEntry(NamedTuple):
    line: int
    donor: str | None
    patient: str | None
    score: float | None  # None where the transplant is ruled out
    fields: Fields | None = None


def _end(roster: Roster, cells: dict[str, str], role: str, pair_column: str) -> str | None:
    """Return one end of an arc, which the row names by the person's id or by their pair's."""
    if role in cells:
        return roster.find(role, cells[role], by_pair=False)
    return roster.find(role, cells.get(pair_column, ""), by_pair=True)


def _failure_chance(table: InputTable, cell: str) -> float:
    """Return a chance that is written as 0.2 or as 20%."""
    if cell.endswith("%"):
        return within(table.plain(cell[:-1].strip()), "percentage chance of failure", 100) / 100
    return within(table.plain(cell), "chance of failure", 1)


def _listed_arc(table: InputTable, roster: Roster, row: MarkedRow) -> ArcEntry:
    donor = _end(roster, row.cells, "donor", "from pair")
    patient = _end(roster, row.cells, "recipient", "to pair")
    if not row.is_allowed:
        return ArcEntry(row.line, donor, patient, None)
    score = number(table.plain(row.cells.get("score", "1")), "score")
    fields: Fields = {}
    for name, values in table.own_fields.items():
        fields[name] = values.get(row.line, math.nan)
    cell = row.cells.get("hla_mismatches", "")
    if cell.lower() not in UNKNOWN:
        count = table.plain(cell.removesuffix("/6"))
        fields["hla_mismatches"] = within(count, "mismatch count", 12)
    cell = row.cells.get("failure_chance", "")
    if cell.lower() not in UNKNOWN:
        fields["failure_chance"] = _failure_chance(table, cell)
    return ArcEntry(row.line, donor, patient, score, fields)


def listed_arcs(table: InputTable, roster: Roster) -> Iterator[ArcEntry]:
    check_no_totals(table)
    for row in marked_rows(table):
        with table.at(row.line):
            entry = _listed_arc(table, roster, row)
        yield entry


def is_matrix_header(header: list[str], known: set[str]) -> bool:
    cells = [cell.casefold() for cell in header[1:] if cell]
    return 2 * sum(cell in known for cell in cells) >= len(cells) > 0


def _count_unknown(roster: Roster, ids: set[str], role: str) -> int:
    """Count the unknown ids, as people in this role or as pairs, whichever fits better."""
    return min(len(ids - roster.ids[role].keys()), len(ids - roster.pairs.keys()))


def _row_role(table: InputTable, roster: Roster, rows: set[str], columns: set[str]) -> str:
    """Return whether the rows are donors or recipients, by the ids or else by the corner cell."""

    def misfits(role: str) -> int:
        return _count_unknown(roster, rows, role) + _count_unknown(roster, columns, _OTHER[role])

    if table.source.reading.matrix_rows:
        return table.source.reading.matrix_rows.removesuffix("s")
    if misfits("donor") != misfits("recipient"):
        return min(_OTHER, key=misfits)
    corner = heading_words(table.header[0].partition("\\")[0])
    said = [role for role, word in _DIRECTIONS.items() if corner & {role, word}]
    if len(said) != 1:
        raise table.error(
            "the ids do not tell which way round this matrix is; "
            "say with --matrix-rows donors or --matrix-rows recipients"
        )
    return said[0]


def _kind(table: InputTable) -> str:
    """Return what the cells hold, by the corner cell, or else the title or the sheet's name."""
    for label in (table.header[0], table.title, table.sheet or Path(table.source.name).stem):
        said = heading_words(label)
        if "crossmatch" in said or {"cross", "match"} <= said or said & {"dsa", "mfi"}:
            return "crossmatch"
        if said & {"incompatible", "incompatibility", "unacceptable", "excluded", "exclusions"}:
            return "incompatible"
        if said & {"score", "scores", "weights", "points"}:
            return "score"
        if "compatible" in said:
            return "compatible"
    return ""


def _score(table: InputTable, kind: str, cell: str, others: set[str]) -> float | None:
    check_cell(cell)
    if not cell and kind == "incompatible":
        raise ValueError("a blank may be untested; write yes or no")
    if cell.lower() in UNKNOWN and not (kind == "crossmatch" and cell == "-" and "+" in others):
        return None
    if kind == "score":
        score = number(table.plain(cell), "score")
        return score if score > 0 else None
    if not kind and (cell.lower() == "x" or re.match(r"(?i)pos|neg|\+|(?![01](\.0)?$)[-\d]", cell)):
        raise ValueError(
            f"{shown(cell)} can mean either; say what the matrix holds by adding Compatible, "
            "Crossmatch or Score to its corner cell"
        )
    return 1.0 if allows(kind or "compatible", cell, others) else None


def _check_not_a_list(table: InputTable, roster: Roster) -> None:
    """Refuse a list of arcs with no known header, which looks like a matrix of one column."""
    seconds = {cell.casefold() for cell in table.own_cells(1)}
    has_ids = seconds <= roster.ids["recipient"].keys() and not seconds <= {"0", "1"}
    if not (has_ids and table.header[0].casefold() in roster.ids["donor"]):
        return
    if table.title:
        raise table.error(
            f"this list of arcs has no known heading in {table.title!r}; name its ids with "
            f"{column_flag('HEADING', 'donor')} and {column_flag('HEADING', 'recipient')}, or if "
            "it has no header add the line donor,recipient"
        )
    raise table.error("this list of arcs has no header; add the line donor,recipient above it")


def matrix_arcs(table: InputTable, roster: Roster) -> Iterator[ArcEntry]:
    rows = {cells[0].casefold() for _, cells in table.cells}
    columns = {cell.casefold() for cell in table.header[1:] if cell}
    _check_not_a_list(table, roster)
    role = _row_role(table, roster, rows, columns)
    kind = _kind(table)
    table.summarise(
        f"a matrix with {role}s as rows, whose cells are read as {kind or 'compatible'}"
    )
    others = {cell.lower() for _, cells in table.cells for cell in cells[1:]}

    def find(role: str, cell: str, axis: set[str]) -> str | None:
        by_pair = not axis <= roster.ids[role].keys() and axis <= roster.pairs.keys()
        return roster.find(role, cell, by_pair)

    table.check_suspect_cells([kind or "compatible"] * len(table.header))
    used = [
        index
        for index in range(1, len(table.header))
        if table.header[index] or any(table.own_cells(index))
    ]
    heads = []
    for index in used:
        with table.source.at(f"{table.place(table.line)}, column {index + 1}"):
            heads.append(find(_OTHER[role], table.header[index], columns))
    for line, cells in table.cells:
        with table.at(line):
            side = find(role, cells[0], rows)
            scores = [_score(table, kind, cells[index], others) for index in used]
        for head, score in zip(heads, scores, strict=True):
            if role == "donor":
                yield ArcEntry(line, side, head, score)
            else:
                yield ArcEntry(line, head, side, score)


def add_arcs(table: InputTable, entries: Iterable[ArcEntry], pool: PoolBuilder) -> None:
    """Add the allowed arcs to the pool, except those of people who were left out.

    A history may repeat an arc, as when it has a row for each round.
    """
    is_history = table.source.reading.history == "read"
    allowed: dict[tuple[str | None, str], bool] = {}
    repeats = 0
    for line, donor, patient, score, fields in entries:
        if patient is None:
            if score is not None:
                cause = "an altruist has no recipient to give to"
                raise table.error(cause, line)
            continue
        if (donor, patient) in allowed:
            if not is_history or allowed[donor, patient] != (score is not None):
                cause = f"the arc from {shown(donor)} to {shown(patient)} is repeated"
                raise table.error(f"{cause}, with another result" if is_history else cause, line)
            repeats += 1
            continue
        allowed[donor, patient] = score is not None
        if score is not None and donor in pool.donors and patient in pool.patients:
            pool.add_arc(donor, patient, score, fields)
    if repeats:
        table.source.note(
            f"rows that repeat an arc: {repeats:,}; each arc counts at every round, as its first "
            "row gives it"
        )
