"""Applies to a run what a history records between people's arrivals and departures."""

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


class RecordedEvents(Mechanism):
    """Applies the history's absences, failures and changes of cPRA, and each donor's own dates."""

    name = "history"

    def __init__(self, history: History) -> None:
        self.history = history
        self.failing = set(history.failing)
        self.given: set[int] = set()  # the donors who have given to a patient in this run

    @staticmethod
    def has_any(history: History) -> bool:
        """Return whether the history has such events. Runs are quicker without the mechanism."""
        pairs = history.members.part(history.pool.donor_vertices)
        differ = (pairs.registered != history.donors.registered) | (
            pairs.left != history.donors.left
        )
        listed = history.absences, history.failing, history.same_donors, history.cpra_changes
        return any(listed) or bool(differ.any())

    def _keep_one_role(self, donors: tuple[int, ...]) -> None:
        """Let a donor who has registered several times take part once, and give once."""
        run = self.run
        in_run = run.waiting | run.offering | run.booked
        present = [
            donor for donor in donors if self.here[donor] and in_run[run.cohort.owner[donor]]
        ]
        self.here[present[1:] if self.given.isdisjoint(donors) else present] = False

    def before_round(self) -> None:
        """Mark the pairs with no donor at hand as absent, and bring the cPRAs up to date."""
        history = self.history
        cohort = self.run.cohort
        day = _day(history, self.run.time)
        away = history.away_on(day)
        self.here = np.append(~away, np.ones(len(cohort.owner) - len(away), np.bool_))
        for donors in history.same_donors:
            self._keep_one_role(donors)
        self.run.absent |= np.bincount(cohort.owner, self.here) == 0
        if history.cpra_changes and not history.pool.patients.lack("cpra"):
            patients = [change.patient for change in history.cpra_changes]
            cohort.patients.fields["cpra"][patients] = history.cpras_on(day)[patients]

    def screen(self, arcs: Arcs) -> Bools:
        return np.asarray(self.here[arcs.donor_id])

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        arcs = zip(donors.tolist(), patients.tolist(), strict=True)
        return np.array([arc in self.failing for arc in arcs], np.bool_)

    def after_surgery(self, exchange: Exchange) -> None:
        self.given.update(exchange.donors)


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
