"""A registry's history: its people with their dates and outcomes, its arcs and its rounds."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.people.pool import Pool
from kpd.pools.registry.history_headings import Exit

MONTH = 365.25 / 12  # in days
USUAL_GAP = 4 * MONTH  # between rounds, where nothing tells it


class Spells(NamedTuple):
    """Some people's times in the pool. Days count from 1970, and one who waits leaves at inf."""

    registered: Floats
    left: Floats
    exit: Ints

    def part(self, index: Ints | slice) -> "Spells":
        return Spells(self.registered[index], self.left[index], self.exit[index])

    def present(self, day: float) -> Bools:
        """Someone who leaves on the day of a round misses it, unless that is for its surgery."""
        stays = (day < self.left) | ((day == self.left) & (self.exit == Exit.EXCHANGE))
        return np.asarray((self.registered <= day) & stays)


class TimeAway(NamedTuple):
    """A donor is away from the first day, and back on the second."""

    donor: int
    start: float
    end: float


class Tissue(NamedTuple):
    """What a virtual crossmatch found."""

    allows: Bools  # by donor and patient
    accepts_other_group: Bools


@dataclass(frozen=True, eq=False)
class History:
    """Its members are the pool's patients, and then its altruists."""

    pool: Pool
    members: Spells
    donors: Spells  # one of a patient's several donors may join later, or leave sooner
    rounds: Floats = field(default_factory=lambda: np.zeros(0))  # their days
    tissue: Tissue | None = None  # None if a file lists the arcs
    is_dated: bool = True  # or else it has numbered periods, and no real outcomes
    absences: tuple[TimeAway, ...] = ()
    failing: tuple[tuple[int, int], ...] = ()  # the donor and patient of arcs that fail if chosen
    notes: tuple[str, ...] = ()  # warnings that name nobody

    @property
    def pairs(self) -> int:
        return len(self.pool.patients.ids)

    @property
    def end(self) -> float:
        """The last day of which it knows."""
        days = np.concatenate((self.members.registered, self.members.left, self.rounds))
        return float(days[np.isfinite(days)].max())

    @property
    def period(self) -> float:
        """The mean of the days between rounds."""
        return float(np.diff(self.rounds).mean()) if len(self.rounds) > 1 else USUAL_GAP

    @property
    def days_known(self) -> Floats:
        """By member: how long they are known to have stayed."""
        return np.minimum(self.members.left, self.end) - self.members.registered

    @property
    def departed(self) -> Bools:
        """By member: whether they left with no exchange."""
        return np.asarray(self.members.exit > Exit.EXCHANGE)

    def away_on(self, day: float) -> Bools:
        """By donor: whether they are yet to join, are absent, or left before their patient."""
        donors = self.donors
        is_sooner = donors.left < self.members.left[self.pool.donor_vertices]
        away = (day < donors.registered) | (is_sooner & (donors.left <= day))
        away[[each.donor for each in self.absences if each.start <= day < each.end]] = True
        return np.asarray(away)

    def donors_on(self, day: float) -> Bools:
        """Those who were really in the pool."""
        return self.donors.present(day) & ~self.away_on(day)

    @cached_property
    def has_all_arcs(self) -> bool:
        """Whether the arcs seem to cover people who were never in the pool together.

        A registry's own list often does not. It is taken to do so if those people have arcs at
        least half as often as the others.
        """
        patients = self.members.part(slice(self.pairs))
        donors = self.donors
        gone_before = np.sort(patients.left).searchsorted(donors.registered)
        came_after = self.pairs - np.sort(patients.registered).searchsorted(donors.left, "right")
        apart = int((gone_before + came_after).sum())
        together = self.pairs * len(donors.left) - apart
        givers = donors.part(self.pool.arc_donor)
        takers = patients.part(self.pool.arc_patient)
        met = (givers.registered <= takers.left) & (takers.registered <= givers.left)
        is_even = 2 * int((~met).sum()) * together >= int(met.sum()) * apart
        return self.tissue is not None or (self.pool.has_arcs and is_even)
