"""A user's overrides in one pool: to force or forbid a transplant, or to withdraw a pair."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools
from kpd.errors import InputError
from kpd.matching.graph import Route, arcs_of
from kpd.people.pool import Pool

Ends = tuple[str, str]  # a donor's id and a recipient's


class Overrides(NamedTuple):
    allowed: Bools  # by arc: neither forbidden nor withdrawn
    forced: Bools  # a recipient with any of these arcs must get one of them
    usable: Bools  # allowed, and in the way of no forced arc or kept exchange
    closed: Bools  # it would join a kept exchange to someone outside it
    withdrawn: Bools  # by vertex
    forbidden_ids: tuple[Ends, ...] = ()  # as they were given, for a rerun
    withdrawn_ids: tuple[str, ...] = ()

    def among(self, arcs: Bools) -> "Overrides":
        """Return the overrides of only these arcs."""
        return self._replace(
            allowed=self.allowed[arcs],
            forced=self.forced[arcs],
            usable=self.usable[arcs],
            closed=self.closed[arcs],
        )

    def with_earlier(self, pool: Pool, forbid: list[Ends], withdraw: list[str]) -> "Overrides":
        """Return the overrides with an earlier result's, which may name people who have left."""
        people = {*map(str, pool.patients.ids), *map(str, pool.donors.ids)}
        earlier = overrides_of(pool, (), (), [name for name in withdraw if name in people])
        allowed = self.allowed & earlier.allowed
        for ends in forbid:
            allowed[find_arcs(pool, *ends)] = False
        if (self.forced & ~allowed).any():
            raise InputError("force: it clashes with what the earlier result forbade or withdrew")
        return self._replace(
            allowed=allowed,
            usable=self.usable & allowed,
            withdrawn=self.withdrawn | earlier.withdrawn,
            forbidden_ids=tuple(dict.fromkeys([*forbid, *self.forbidden_ids])),
            withdrawn_ids=tuple(dict.fromkeys([*withdraw, *self.withdrawn_ids])),
        )

    def keeping(self, pool: Pool, exchanges: list[Route]) -> "Overrides":
        """Return the overrides that also hold these exchanges exactly as they are."""
        source = pool.donor_vertices[pool.arc_donor]
        target = pool.arc_patient
        place = np.full(len(self.withdrawn), -1)  # of each vertex's exchange
        for number, arcs in enumerate(exchanges):
            place[source[[*arcs]]] = place[target[[*arcs]]] = number
        forced = self.forced.copy()
        forced[arcs_of(exchanges)] = True
        is_free = (place[source] < 0) & (place[target] < 0)
        usable = self.usable & is_free | forced
        return self._replace(forced=forced, usable=usable, closed=place[source] != place[target])


def find_arcs(pool: Pool, donor: str, recipient: str) -> list[int]:
    """Return the arcs between the people with these ids."""
    donors = np.array([str(name) == donor for name in pool.donors.ids], bool)
    patients = np.array([str(name) == recipient for name in pool.patients.ids], bool)
    return [*map(int, np.flatnonzero(donors[pool.arc_donor] & patients[pool.arc_patient]))]


def _arc(pool: Pool, ends: Ends, verb: str) -> int:
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError(f"{verb}: give each transplant as a donor and a recipient")
    found = find_arcs(pool, str(ends[0]), str(ends[1]))
    if len(found) != 1:
        count = "more than one arc" if len(found) else "no arc"
        is_swapped = not found and find_arcs(pool, str(ends[1]), str(ends[0]))
        hint = "; give the donor first, and then the recipient" if is_swapped else ""
        raise InputError(f"{verb}: there is {count} from donor {ends[0]!r} to {ends[1]!r}{hint}")
    return found[0]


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
    names = (withdraw,) if isinstance(withdraw, str) else tuple(map(str, withdraw))
    gone = [_vertex(pool, name) for name in names]
    forbid = list(forbid)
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
    vertices = np.arange(len(pool.patients.ids) + (pool.owner < 0).sum())
    forbidden = tuple((str(donor), str(recipient)) for donor, recipient in forbid)
    closed = np.zeros_like(forced)
    return Overrides(allowed, forced, usable, closed, np.isin(vertices, gone), forbidden, names)
