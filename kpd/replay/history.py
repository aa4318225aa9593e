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
    """When people registered and left, in days from 1970. Those who still wait leave at inf."""

    registered: Floats
    left: Floats
    exit: Ints

    def part(self, index: Ints | slice) -> "Spells":
        return Spells(self.registered[index], self.left[index], self.exit[index])

    def present(self, day: float) -> Bools:
        """Return who is in the pool on a day. Of those who leave that day, only exchanges count."""
        stays = (day < self.left) | ((day == self.left) & (self.exit == Exit.EXCHANGE))
        return np.asarray((self.registered <= day) & stays)


class DonorAbsence(NamedTuple):
    """A time in which a donor is away. They are back on the day `end`."""

    donor: int
    start: float
    end: float


class Tissue(NamedTuple):
    """The result of a virtual crossmatch."""

    allows: Bools  # by donor and patient
    accepts_other_group: Bools


@dataclass(frozen=True, eq=False)
class History:
    """A registry's record. Its members are the pool's patients, and then its altruists."""

    pool: Pool
    members: Spells
    donors: Spells  # one of a patient's several donors may join later, or leave sooner
    rounds: Floats = field(default_factory=lambda: np.zeros(0))  # their days
    tissue: Tissue | None = None  # None if a file lists the arcs
    is_dated: bool = True  # false if it has numbered periods, and no real outcomes
    absences: tuple[DonorAbsence, ...] = ()
    failing: tuple[tuple[int, int], ...] = ()  # the donor and patient of arcs that fail if chosen
    notes: tuple[str, ...] = ()  # warnings that name nobody

    @property
    def pairs(self) -> int:
        return len(self.pool.patients.ids)

    @property
    def end(self) -> float:
        """The last day in the record."""
        days = np.concatenate((self.members.registered, self.members.left, self.rounds))
        return float(days[np.isfinite(days)].max())

    @property
    def period(self) -> float:
        """The mean number of days between rounds."""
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
        """Return which donors are yet to join, are absent, or left before their patient."""
        donors = self.donors
        is_sooner = donors.left < self.members.left[self.pool.donor_vertices]
        away = (day < donors.registered) | (is_sooner & (donors.left <= day))
        away[[each.donor for each in self.absences if each.start <= day < each.end]] = True
        return np.asarray(away)

    def donors_on(self, day: float) -> Bools:
        """Return which donors were really in the pool on a day."""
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
