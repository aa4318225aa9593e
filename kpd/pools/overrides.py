"""A user's overrides in one pool: to force or forbid a transplant, or to withdraw a pair."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.people.pool import Pool

Ends = tuple[str, str]  # a donor's id and a recipient's


class Overrides(NamedTuple):
    allowed: Bools  # by arc: neither forbidden nor withdrawn
    forced: Bools
    usable: Bools  # allowed, and in the way of no forced arc
    withdrawn: Bools  # by recipient

    def among(self, kept: Bools) -> "Overrides":
        """Return the overrides of the arcs that a config's mechanisms have kept."""
        if self.forced[~kept].any():
            raise InputError("force: the config's mechanisms rule out a forced transplant")
        return Overrides(self.allowed[kept], self.forced[kept], self.usable[kept], self.withdrawn)


def _arc(pool: Pool, ends: Ends, verb: str) -> int:
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError(f"{verb}: give each transplant as a donor and a recipient")
    donors = np.array([str(name) == str(ends[0]) for name in pool.donors.ids], bool)
    patients = np.array([str(name) == str(ends[1]) for name in pool.patients.ids], bool)
    found = np.flatnonzero(donors[pool.arc_donor] & patients[pool.arc_patient])
    if len(found) != 1:
        count = "more than one arc" if len(found) else "no arc"
        raise InputError(f"{verb}: there is {count} from donor {ends[0]!r} to {ends[1]!r}")
    return int(found[0])


def _vertex(pool: Pool, name: str) -> int:
    """Return an id's vertex. A recipient comes first, as some formats number each role from 0."""
    patients = [*map(str, pool.patients.ids)]
    donors = [*map(str, pool.donors.ids)]
    if name in patients:
        return patients.index(name)
    if name in donors:
        return int(pool.donor_vertices[donors.index(name)])
    raise InputError(f"withdraw: {pool.name} has no recipient or donor {name!r}")


def overrides_of(
    pool: Pool, force: Iterable[Ends], forbid: Iterable[Ends], withdraw: Iterable[str]
) -> Overrides:
    source = pool.donor_vertices[pool.arc_donor]
    target = pool.arc_patient
    names = [withdraw] if isinstance(withdraw, str) else withdraw
    gone = [_vertex(pool, str(name)) for name in names]
    allowed = ~np.isin(source, gone) & ~np.isin(target, gone)
    allowed[[_arc(pool, ends, "forbid") for ends in forbid]] = False
    forced = np.zeros(len(source), np.bool_)
    usable = allowed.copy()
    for ends in force:
        arc = _arc(pool, ends, "force")
        if not usable[arc]:
            raise InputError(
                f"force: {ends[0]!r} to {ends[1]!r} clashes with what else is forced, "
                "forbidden or withdrawn"
            )
        usable &= (source != source[arc]) & (target != target[arc])
        usable[arc] = forced[arc] = True
    withdrawn = np.isin(np.arange(len(pool.patients.ids)), gone)
    return Overrides(allowed, forced, usable, withdrawn)
