"""Links the registrations of a patient or a donor who came back, which the pool holds apart."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from kpd.io.cells.tables import InputTable
from kpd.people.pool import People, Pool
from kpd.pools.registry.history_headings import Exit
from kpd.pools.registry.registrations import given_id
from kpd.replay.history import History, Spells

Groups = tuple[tuple[int, ...], ...]


def _with_given_ids(people: People) -> People:
    return replace(people, ids=[given_id(str(name)) for name in people.ids])


def _same_people(people: People, spells: Spells) -> Groups:
    """Return each group of those who are one person, in the order of their dates."""
    by_id = defaultdict(list)
    for place in np.lexsort((spells.left, spells.registered)).tolist():
        by_id[people.ids[place]].append(place)
    return tuple(sorted(tuple(group) for group in by_id.values() if len(group) > 1))


def _check_patients(table: InputTable, history: History, groups: Groups) -> None:
    """Refuse a registration that starts before the last one has ended, or after a death."""
    members = history.members

    def place(patient: int, heading: str) -> str:
        line, _ = table.rows[int((history.pool.owner == patient).argmax())]
        return table.place(line, table.headings.get(heading, table.headings["recipient"]))

    for group in groups:
        for before, after in pairwise(group):
            start = members.registered[after]
            other = place(before, "recipient")
            if members.present(start)[before]:
                cause = f"this recipient's registration in {other} had not ended; mend the dates"
            elif members.exit[before] == Exit.DIED:
                cause = f"this recipient had died, according to {other}"
            else:
                continue
            raise table.source.error(cause, place(after, "registered (recipient)"))


def _check_donors(table: InputTable, donors: Spells, groups: Groups) -> None:
    heading = table.heading_in_errors("donor") if "donor" in table.headings else ""
    for group in groups:
        for before, after in pairwise(group):
            if donors.registered[after] < donors.left[before]:
                raise table.error(
                    f"the donor of {table.place(table.rows[before][0], heading)} is repeated here "
                    "before they had left; a donor has one recipient at a time",
                    table.rows[after][0],
                    heading,
                )


def _with_shared_arcs(pool: Pool, groups: Groups) -> Pool:
    """Give each donor of a group the listed arcs of the others, except to their own recipient."""
    arcs = list(range(len(pool.arc_donor)))
    givers = pool.arc_donor.tolist()
    for group in groups:
        shared = np.flatnonzero(np.isin(pool.arc_donor, group))
        by_patient = dict(zip(pool.arc_patient[shared].tolist(), shared.tolist(), strict=True))
        for donor in group:
            has = {pool.owner[donor], *pool.arc_patient[pool.arc_donor == donor]}
            added = [arc for patient, arc in by_patient.items() if patient not in has]
            arcs += added
            givers += [donor] * len(added)
    return replace(pool.with_arcs(np.array(arcs, np.int64)), arc_donor=np.array(givers, np.int64))


def _without_own_donors(history: History) -> History:
    """Leave out the arcs to a patient from a donor of another of their registrations."""
    pool = history.pool
    ids = np.array(pool.donors.ids)
    is_own = np.zeros((len(ids), history.pairs), np.bool_)
    for group in history.same_patients:
        is_own[:, group] = np.isin(ids, ids[np.isin(pool.owner, group)])[:, None]
    paired = np.flatnonzero(pool.owner >= 0)
    is_own[paired, pool.owner[paired]] = False  # which tells whether the pair is compatible
    tissue = history.tissue and history.tissue._replace(allows=history.tissue.allows & ~is_own)
    pool = pool.with_arcs(~is_own[pool.arc_donor, pool.arc_patient])
    return replace(history, pool=pool, tissue=tissue)


def with_returns(table: InputTable, history: History) -> History:
    """Return the history with the file's own ids, and with each person's registrations linked."""
    pool = history.pool
    pool = replace(
        pool, patients=_with_given_ids(pool.patients), donors=_with_given_ids(pool.donors)
    )
    same_patients = _same_people(pool.patients, history.members.part(slice(history.pairs)))
    same_donors = _same_people(pool.donors, history.donors)
    _check_patients(table, history, same_patients)
    _check_donors(table, history.donors, same_donors)
    if same_donors and history.tissue is None:
        pool = _with_shared_arcs(pool, same_donors)
    history = replace(history, pool=pool, same_donors=same_donors, same_patients=same_patients)
    return _without_own_donors(history) if same_patients else history
