"""From the rows of a history to its people, of whom one may have several rows."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from kpd.io.cells.tables import InputTable
from kpd.pools.registry.history_headings import Exit
from kpd.pools.registry.tabular import Spreadsheet
from kpd.replay.dated_rows import Spell, row_spells
from kpd.replay.history import History, Spells, TimeAway

_FINAL = (Exit.EXCHANGE, Exit.OTHER_TRANSPLANT, Exit.DIED)


def _gaps(table: InputTable, rows: list[Spell]) -> list[tuple[float, float]]:
    """Between the stays of a pair that withdrew and came back, which are in order."""
    gaps = []
    for before, after in pairwise(rows):
        if before.exit != Exit.WITHDRAWN or after.registered < before.left:
            cause = f"this pair is in {table.place(before.line)} too, and had not withdrawn by then"
            raise table.error(cause, after.line)
        gaps.append((before.left, after.registered))
    return gaps


def _of_patient(table: InputTable, rows: list[Spell]) -> Spell:
    """They stay while any of their donors does, unless a row gives a transplant or a death."""
    final = [row for row in rows if row.exit in _FINAL]
    last = min(final, key=lambda r: (r.left, r.exit)) if final else max(rows, key=lambda r: r.left)
    for row in rows if final else ():
        said = f"{table.place(last.line)} says that this recipient"
        if last.exit == Exit.DIED and row.is_said and row.exit == Exit.WAITING:
            raise table.error(f"{said} died; if it was a donor, write withdrawn there", row.line)
        if row.registered > last.left or (row.exit == Exit.EXCHANGE and row.left > last.left):
            way_out = "give someone who registers after a transplant a new id, in the arcs too"
            raise table.error(f"{said} had left for good; {way_out}", row.line)
    return last._replace(registered=min(row.registered for row in rows))


def _columns(spells: list[Spell]) -> Spells:
    registered, left, how = np.array([spell[:3] for spell in spells], float).reshape(-1, 3).T
    return Spells(registered, left, how.astype(np.int64))


def _note_blanks(sheet: Spreadsheet) -> None:
    pool = sheet.pool
    for people in (pool.patients, pool.donors):
        for name, label in {"blood_group": "blood group", "cpra": "cPRA"}.items():
            if people.has(name) and people.lack(name):
                blank = np.flatnonzero(np.isnan(people.fields[name]))
                row = blank[0] if people is pool.donors else (pool.owner == blank[0]).argmax()
                cause = f"the {people.role}'s {label} is blank ({len(blank):,} in all)"
                sheet.people.source.note(cause, sheet.people.place(sheet.people.rows[row][0]))


def dated_history(sheet: Spreadsheet) -> History:
    """No row of a history is left out, so the table's rows are the pool's donors, in order."""
    table = sheet.people
    spells = row_spells(
        table, [*table.rows, *(row for rows in table.again.values() for row in rows)]
    )
    owners = sheet.pool.donor_vertices.tolist()
    donors = []
    away = []
    by_member = defaultdict(list)
    for donor, (line, _) in enumerate(table.rows):
        lines = line, *(later for later, _ in table.again.get(line, ()))
        stays = sorted(spells[each] for each in lines)
        gaps = [*_gaps(table, stays), *(stay.suspended for stay in stays if stay.suspended)]
        away += [TimeAway(donor, *gap) for gap in gaps]
        donors.append(stays[-1]._replace(registered=stays[0].registered))
        by_member[owners[donor]].append(donors[-1])
    members = [_of_patient(table, by_member[member]) for member in sorted(by_member)]
    donors = [
        own if own.left < members[member].left else members[member]._replace(registered=own[0])
        for member, own in zip(owners, donors, strict=True)
    ]
    _note_blanks(sheet)
    return History(sheet.pool, _columns(members), _columns(donors), absences=tuple(away))
