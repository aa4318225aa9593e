"""Joins the rows of a history into its people, each of whom may have several rows."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from kpd.io.cells.tables import InputTable
from kpd.pools.registry.history_headings import Exit
from kpd.pools.registry.tabular import Spreadsheet
from kpd.replay.dated_rows import Spell, row_spells
from kpd.replay.history import DonorAbsence, History, Spells

_FINAL = (Exit.EXCHANGE, Exit.OTHER_TRANSPLANT, Exit.DIED)


def _gaps(table: InputTable, rows: list[Spell]) -> list[tuple[float, float]]:
    """Return the gaps between a pair's registrations, which must be in order."""
    gaps = []
    for before, after in pairwise(rows):
        if before.exit != Exit.WITHDRAWN or after.registered < before.left:
            cause = f"this pair is in {table.place(before.line)} too, and had not withdrawn by then"
            raise table.error(cause, after.line)
        gaps.append((before.left, after.registered))
    return gaps


def _patient_spell(table: InputTable, rows: list[Spell]) -> Spell:
    """Return a patient's spell, which lasts while any donor's does, until a transplant or death."""
    final = [row for row in rows if row.exit in _FINAL]
    registered = min(row.registered for row in rows)
    if not final:
        return max(rows, key=lambda row: row.left)._replace(registered=registered)
    last = min(final, key=lambda row: (row.left, row.exit))
    said = f"{table.place(last.line)} says that this recipient"
    for row in rows:
        if last.exit == Exit.DIED and row.states_outcome and row.exit == Exit.WAITING:
            raise table.error(f"{said} died; if it was a donor, write withdrawn there", row.line)
        if row.registered > last.left or (row.exit == Exit.EXCHANGE and row.left > last.left):
            way_out = "give someone who registers after a transplant a new id, in the arcs too"
            raise table.error(f"{said} had left for good; {way_out}", row.line)
    return last._replace(registered=registered)


def _as_arrays(spells: list[Spell]) -> Spells:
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
    """Return the history of a table whose rows are the pool's donors, in order."""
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
        away += [DonorAbsence(donor, *gap) for gap in gaps]
        donors.append(stays[-1]._replace(registered=stays[0].registered))
        by_member[owners[donor]].append(donors[-1])
    members = [_patient_spell(table, by_member[member]) for member in sorted(by_member)]
    for donor, member in enumerate(owners):
        if donors[donor].left >= members[member].left:
            donors[donor] = members[member]._replace(registered=donors[donor].registered)
    _note_blanks(sheet)
    return History(sheet.pool, _as_arrays(members), _as_arrays(donors), absences=tuple(away))
