"""Applies to a run what a history records between people's arrivals and departures.

An altruist who really gave to the list stays for a chain that is booked. The numbers chosen and
called off cover all the rounds, and any pairs that a rule adds.
"""

from collections import defaultdict

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.pool import Arcs
from kpd.pools.registry.history_headings import Exit
from kpd.replay.history import MONTH, DonorAbsence, History

EARLY = 1e-6  # in periods: whoever comes or goes on the day of a round does so before it


def _day(history: History, time: float) -> float:
    return float(history.rounds[0] + (time + EARLY) * history.period)


class _RecordedEvents(Mechanism):
    """Applies the history's absences, failures and changes of cPRA, and each donor's own dates."""

    name = "history"

    def __init__(self, history: History) -> None:
        self.history = history
        self.failing = set(history.failing)

    def _donors_here(self, day: float) -> Bools:
        """Return which donors can take part on a day. Those whom a setting adds always can."""
        away = self.history.away_on(day)
        return np.append(~away, np.ones(len(self.run.cohort.owner) - len(away), np.bool_))

    def before_round(self) -> None:
        """Mark the pairs with no donor at hand as absent, and bring the cPRAs up to date."""
        history = self.history
        cohort = self.run.cohort
        day = _day(history, self.run.time)
        self.here = self._donors_here(day)
        self.run.absent |= np.bincount(cohort.owner, self.here) == 0
        if history.cpra_changes and not history.pool.patients.lack("cpra"):
            patients = [change.patient for change in history.cpra_changes]
            cohort.patients.fields["cpra"][patients] = history.cpras_on(day)[patients]

    def screen(self, arcs: Arcs) -> Bools:
        return np.asarray(self.here[arcs.donor_id])

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        arcs = zip(donors.tolist(), patients.tolist(), strict=True)
        return np.array([arc in self.failing for arc in arcs], np.bool_)


class _WithReturns(_RecordedEvents):
    """Also lets a donor who registered several times take part in one role, and give once.

    A patient who really withdrew and came back stays away if the run has transplanted them.
    """

    def start(self) -> None:
        self.given: set[int] = set()  # the donors who have given to a patient
        self.transplanted: set[int] = set()

    def before_round(self) -> None:
        super().before_round()
        exits = self.history.members.exit
        for registrations in self.history.same_patients:
            has_graft = False
            for patient in registrations:
                self.run.absent[patient] |= has_graft
                has_graft |= patient in self.transplanted
                has_graft &= exits[patient] == Exit.WITHDRAWN

    def _donors_here(self, day: float) -> Bools:
        run = self.run
        here = super()._donors_here(day)
        takes_part = here & (run.waiting | run.offering | run.booked)[run.cohort.owner]
        for donors in self.history.same_donors:
            roles = [donor for donor in donors if takes_part[donor]]
            here[roles[1:] if self.given.isdisjoint(donors) else roles] = False
        return here

    def after_surgery(self, exchange: Exchange) -> None:
        self.given.update(exchange.donors)
        self.transplanted.update(exchange.patients)


def recorded_events(history: History) -> list[Mechanism]:
    """Return the mechanism that a history needs, if any. Each of its hooks slows a run."""
    if history.same_donors or history.same_patients:
        return [_WithReturns(history)]
    pairs = history.members.part(history.pool.donor_vertices)
    differ = (pairs.registered != history.donors.registered) | (pairs.left != history.donors.left)
    if history.absences or history.failing or history.cpra_changes or differ.any():
        return [_RecordedEvents(history)]
    return []


class SurgeryCheck:
    """Finds the booked transplants whose donor or patient has dropped out by the day of surgery.

    The simulator itself sees to patients who leave for good. An altruist who really gave to the
    list did so for want of a chain, and so stays for one that is booked.
    """

    def __init__(self, history: History) -> None:
        self.history = history
        self.absences: dict[int, list[DonorAbsence]] = defaultdict(list)
        self.donors_of: dict[int, list[int]] = defaultdict(list)
        for absence in history.absences:
            self.absences[absence.donor].append(absence)
        members = history.members
        for donor, member in enumerate(history.pool.donor_vertices.tolist()):
            self.donors_of[member].append(donor)
            registered, left, how = (column[donor] for column in history.donors)
            if registered > members.registered[member]:
                self.absences[donor].append(DonorAbsence(donor, -np.inf, float(registered)))
            has_withdrawn = member >= history.pairs and how in (Exit.WITHDRAWN, Exit.DIED)
            if has_withdrawn or left < members.left[member]:
                self.absences[donor].append(DonorAbsence(donor, float(left), np.inf))

    def _is_out(self, donor: int, booked: float, surgery: float) -> bool:
        return any(
            each.start <= surgery and (booked if each.is_withdrawal else surgery) < each.end
            for each in self.absences.get(donor, ())
        )

    def called_off(self, exchange: Exchange) -> list[int]:
        """Return the donors of those transplants. A patient is out if all their donors are."""
        booked = _day(self.history, exchange.period)
        donors = []
        for donor, patient, months in zip(
            exchange.donors, exchange.patients, exchange.months, strict=True
        ):
            surgery = booked + months * MONTH
            own = self.donors_of[patient] if patient < self.history.pairs else []
            is_patient_out = own and all(self._is_out(each, booked, surgery) for each in own)
            if is_patient_out or self._is_out(donor, booked, surgery):
                donors.append(donor)
        return donors
