"""Joins the rows of a history into its people, each of whom may have several rows."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kpd.io.cells.dates import FAR
from kpd.io.cells.tables import InputTable
from kpd.pools.registry.donor_table import cpra_by_line
from kpd.pools.registry.history_headings import Exit
from kpd.pools.registry.life_dates import read_life_dates
from kpd.pools.registry.registrations import CPRA, GIVEN_CPRA
from kpd.pools.registry.tabular import Spreadsheet
from kpd.replay.dated_cells import DatedRow, all_rows
from kpd.replay.dated_rows import Spell, row_spells
from kpd.replay.history import CpraChange, DonorAbsence, History, Spells, Tissue
from kpd.replay.returns import with_returns
from kpd.replay.suspensions import listed_absences

Gap = tuple[float, float]
"""The day of a withdrawal, and that of the return."""


def _registrations(table: InputTable, rows: list[Spell]) -> list[Spell]:
    """Return a pair's registrations in order. A row that adds a suspension is not a new one."""
    registrations: list[Spell] = []
    for row in sorted(rows, key=lambda row: (row.registered, row.left)):
        last = registrations[-1] if registrations else None
        if last is None or (last.exit == Exit.WITHDRAWN and last.left <= row.registered):
            registrations.append(row)
        elif row.registered == last.registered and row.suspensions != last.suspensions:
            if row.left not in (last.left, math.inf):
                cause = f"{table.place(last.line)} gives this registration another date of leaving"
                raise table.error(cause, row.line)
        else:
            cause = f"this pair is in {table.place(last.line)} too, and had not withdrawn by then"
            raise table.error(cause, row.line)
    return registrations


def _member_spell(table: InputTable, rows: list[Spell]) -> tuple[Spell, list[Gap]]:
    """Return a patient's or altruist's spell, and the gaps after which a patient came back.

    A patient stays while any of their donors does, until some row says that they themselves left.
    """
    registered = min(row.registered for row in rows)
    gaps = []
    closing = []
    for row in rows:
        event = row.of_recipient
        if event is None:
            continue
        later = [each.registered for each in rows if each.registered > row.registered]
        returns = [day for day in later if day >= event.day]
        if event.exit == Exit.WITHDRAWN and returns:
            gaps.append((event.day, min(returns)))
        else:
            closing.append((event, row))
    if not closing:
        return max(rows, key=lambda row: row.left)._replace(registered=registered), gaps

    event, last = min(closing, key=lambda each: each[0])
    said = f"{table.place(last.line)} says that this recipient"
    for row in rows:
        if event.exit == Exit.DIED and not event.role and row.says_waiting and row.left > event.day:
            raise table.error(f"{said} died; if it was a donor, write donor died there", row.line)
        if row.registered > event.day or (row.exit == Exit.EXCHANGE and row.left > event.day):
            hint = "give someone who registers after a transplant a new id, in the arcs too"
            raise table.error(f"{said} had left for good; {hint}", row.line)
    return last._replace(registered=registered, left=event.day, exit=event.exit), gaps


def _absences(
    donor: int, own: list[Spell], gaps: list[Gap], rows: list[Spell], shared: list[Spell]
) -> list[DonorAbsence]:
    """Return when a donor was away.

    `own` has their registrations, and `rows` all their rows. `gaps` are their recipient's, and
    `shared` has the rows of all that recipient's donors.
    """
    withdrawals = [(before.left, after.registered) for before, after in pairwise(own)] + gaps
    suspensions = {each for row in rows for each in row.suspensions}
    suspensions |= {each for row in shared for each in row.suspensions if each.role == "recipient"}
    return [
        *(DonorAbsence(donor, start, end, is_withdrawal=True) for start, end in withdrawals),
        *(DonorAbsence(donor, each.start, each.end) for each in sorted(suspensions)),
    ]


def _cpra_changes(table: InputTable, by_patient: list[list[Spell]]) -> tuple[CpraChange, ...]:
    """Return every cPRA of each patient who has several, in the order of their registrations."""
    rows = all_rows(table)
    if not any(GIVEN_CPRA in row for _, row in rows):
        return ()
    as_given = [(line, row | {CPRA: row.get(GIVEN_CPRA, row[CPRA])}) for line, row in rows]
    cpras = cpra_by_line(replace(table, rows=as_given))
    changes = []
    for patient, spells in enumerate(by_patient):
        by_day: dict[float, float] = {}
        for spell in sorted(spells, key=lambda spell: spell.registered):
            cpra = cpras.get(spell.line)
            if cpra is not None and not math.isclose(
                by_day.setdefault(spell.registered, cpra), cpra
            ):
                cause = "this recipient has another cPRA on a row with the same date of registering"
                raise table.error(cause, spell.line)
        if len(set(by_day.values())) > 1:
            changes += [CpraChange(patient, day, cpra) for day, cpra in by_day.items()]
    return tuple(changes)


def _last_news(rows: list[DatedRow], members: list[Spell]) -> float:
    """Return the last date in any row, other than the end of a suspension or one far ahead."""
    last = max(day for each in members for day in (each.registered, each.left) if day < math.inf)
    days = (day for row in rows for of, day in row.dates.items() if of.name != "suspended to")
    return max(day for day in days if day <= last + FAR)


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


def dated_history(
    sheet: Spreadsheet, dated: list[DatedRow], days: Mapping[str, int], tissue: Tissue | None
) -> History:
    """Return the history of a table whose rows are the pool's donors, in order.

    `days` has the day of each date's text. With no `tissue`, a table lists the arcs.
    """
    table = sheet.people
    pool = sheet.pool
    owners = pool.donor_vertices.tolist()
    lines = [[line, *(later for later, _ in table.again.get(line, ()))] for line, _ in table.rows]
    paired = {line for donor in np.flatnonzero(pool.owner >= 0) for line in lines[donor]}
    spells = row_spells(table, dated, paired)

    rows = [[spells[line] for line in own] for own in lines]
    registrations = [_registrations(table, own) for own in rows]
    shared: list[list[Spell]] = [[] for _ in set(owners)]
    registered: list[list[Spell]] = [[] for _ in shared]
    for donor, member in enumerate(owners):
        shared[member] += rows[donor]
        registered[member] += registrations[donor]
    members, gaps = zip(*(_member_spell(table, each) for each in registered), strict=True)

    donors = []
    absences = []
    for donor, (member, own) in enumerate(zip(owners, registrations, strict=True)):
        last = own[-1] if own[-1].left < members[member].left else members[member]
        donors.append(last._replace(registered=own[0].registered))
        absences += _absences(donor, own, gaps[member], rows[donor], shared[member])

    _note_blanks(sheet)
    history = History(
        pool,
        _as_arrays([*members]),
        _as_arrays(donors),
        tissue=tissue,
        cpra_changes=_cpra_changes(table, shared[: len(pool.patients.ids)]),
        last_news=_last_news(dated, [*members]),
    )
    history = with_returns(table, history)
    absences += listed_absences(sheet, history, days)
    life_dates = read_life_dates(table, sheet.roster, pool, history.last_date)
    pool = history.pool_as_on(-math.inf)
    pool = replace(
        pool,
        patients=life_dates.people_on(pool.patients, history.members.registered[: history.pairs]),
        donors=life_dates.people_on(pool.donors, history.donors.registered),
    )
    return replace(history, pool=pool, absences=tuple(absences), life_dates=life_dates)
