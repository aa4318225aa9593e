"""A registry's history: its people with their dates and outcomes, its arcs and its rounds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.io.cells.dates import MONTH as MONTH
from kpd.people.pool import Pool
from kpd.pools.registry.history_headings import Exit
from kpd.pools.registry.life_dates import LifeDates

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
    is_withdrawal: bool = False  # which cancels a booked surgery even if they are back by then


class CpraChange(NamedTuple):
    """The cPRA with which a patient registered on a day."""

    patient: int
    day: float
    cpra: float


class ArcCoverage(NamedTuple):
    """The arcs between people who were never in the pool together."""

    found: int
    expected: float  # if those people had arcs as often as the others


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
    arcs_file: str = ""  # the name of the table that lists them, if there is one
    is_dated: bool = True  # false if it has numbered periods, and no real outcomes
    absences: tuple[DonorAbsence, ...] = ()
    failing: tuple[tuple[int, int], ...] = ()  # the donor and patient of arcs that fail if chosen
    # The pool's donors who are one person, registered with one recipient after another:
    same_donors: tuple[tuple[int, ...], ...] = ()
    same_patients: tuple[tuple[int, ...], ...] = ()  # likewise, one person's registrations
    life_dates: LifeDates = field(default_factory=LifeDates)
    cpra_changes: tuple[CpraChange, ...] = ()  # in each patient's order of days
    last_news: float = -np.inf  # the last day in the table of people, such as that of a follow-up
    summary: tuple[str, ...] = ()  # a line for each table, with the meaning of its columns
    notes: tuple[str, ...] = ()  # warnings that name nobody

    @property
    def pairs(self) -> int:
        return len(self.pool.patients.ids)

    @cached_property
    def last_date(self) -> float:
        """The last day of which the table of people speaks."""
        days = np.concatenate((self.members.registered, self.members.left, [self.last_news]))
        return float(days[np.isfinite(days)].max())

    @property
    def end(self) -> float:
        """The last day in the record, which may be that of a round."""
        return float(self.rounds.max(initial=self.last_date))

    @cached_property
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

    def cpras_on(self, days: Floats | float) -> Floats:
        """Return each patient's cPRA on a day, or on days whose last axis is by patient.

        Before a patient's first registration, and for NaN, it is that of the first.
        """
        cpras = self.pool.patients.fields["cpra"] + np.zeros_like(days)
        days = np.broadcast_to(days, cpras.shape)
        for patient, _, cpra in reversed(self.cpra_changes):
            cpras[..., patient] = cpra
        for patient, day, cpra in self.cpra_changes:
            cpras[..., patient] = np.where(days[..., patient] >= day, cpra, cpras[..., patient])
        return np.asarray(cpras)

    def pool_as_on(self, day: float) -> Pool:
        """Return the pool of everyone in the history, with the cPRAs of a day."""
        if not self.cpra_changes:
            return self.pool
        patients = self.pool.patients
        fields = {**patients.fields, "cpra": self.cpras_on(day)}
        return replace(self.pool, patients=replace(patients, fields=fields))

    @cached_property
    def arc_coverage(self) -> ArcCoverage:
        patients = self.members.part(slice(self.pairs))
        donors = self.donors
        gone_before = np.sort(patients.left).searchsorted(donors.registered)
        came_after = self.pairs - np.sort(patients.registered).searchsorted(donors.left, "right")
        apart = int((gone_before + came_after).sum())
        together = self.pairs * len(donors.left) - apart
        givers = donors.part(self.pool.arc_donor)
        takers = patients.part(self.pool.arc_patient)
        met = (givers.registered <= takers.left) & (takers.registered <= givers.left)
        return ArcCoverage(int((~met).sum()), int(met.sum()) * apart / max(together, 1))

    @property
    def has_all_arcs(self) -> bool:
        """Whether the arcs seem to cover people who were never in the pool together.

        A registry's own list often does not. It is taken to do so if those people have arcs at
        least half as often as the others.
        """
        found, expected = self.arc_coverage
        return self.tissue is not None or (self.pool.has_arcs and 2 * found >= expected)
