"""Runs a programme, round after round. Time is counted in periods, from the first round."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.matching.graph import Solution
from kpd.model.population import Seed, draw_cohort
from kpd.model.rounds import Offer, choose, make_offer
from kpd.people.cohort import Cohort
from kpd.people.pool import Policy, Pool


class Performed(NamedTuple):
    """A cycle or chain that went ahead, as indices into the cohort."""

    period: float  # the time of its round
    chain: bool
    donors: list[int]
    patients: list[int]


class Booking(NamedTuple):
    """An exchange that awaits surgery."""

    period: float
    chain: bool
    donors: list[int]
    patients: list[int]
    offer: Offer
    arcs: list[int]


def _bookings(time: float, offer: Offer, solution: Solution) -> tuple[Ints, list[Booking]]:
    """All the chosen arcs, and their exchanges."""
    chosen = np.array([arc for exchange in solution.exchanges for arc in exchange], np.int64)
    (donors, patients), booked, first = offer.ends(chosen), [], 0
    for exchange in solution.exchanges:
        part, chain = slice(first, first := first + len(exchange)), offer.graph.is_chain(exchange)
        booked.append(Booking(time, chain, donors[part], patients[part], offer, [*exchange]))
    return chosen, booked


class Round(NamedTuple):
    period: float
    objective: float
    bound: float
    optimal: bool
    planned: int  # transplants to incompatible pairs


@dataclass
class History:
    """All that happened in one run."""

    cohort: Cohort
    left: Floats  # by pair: the time of the round that matched them, or their last period, or inf
    transplanted: Bools
    exchanges: list[Performed] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    failed: list[tuple[int, int]] = field(default_factory=list)  # donor and patient
    failed_at: list[float] = field(default_factory=list)
    listed: list[float] = field(default_factory=list)  # the time of each gift to the list


class Simulation:
    """One run. A vertex is `waiting` for a kidney, `offering` to start a chain, or neither.

    One that is `held` is also one of those, but awaits surgery and meets no round.
    """

    def __init__(
        self, settings: Settings, policy: Policy, seed: Seed, initial: Pool | None = None
    ) -> None:
        self.settings, self.policy, programme = settings, policy, settings.programme
        self.cohort = cohort = draw_cohort(settings, seed, initial)
        self.shuffle = seed.generator(settings.seed, "shuffle")
        self.absence = seed.generator(settings.seed, "absence")
        self.history = History(cohort, np.full(cohort.pairs, np.inf), np.zeros(cohort.pairs, bool))
        self.waiting, self.offering, self.held, self.came = np.zeros((4, len(cohort.arrival)), bool)
        self.step = (programme.round_months or programme.period_months) / programme.period_months
        self.delay = programme.surgery_months / programme.period_months
        self.patience = programme.altruist_patience or math.inf
        self.enters = cohort.arrival - cohort.early
        self.leaves = self.enters + self.patience
        self.leaves[: cohort.pairs] = self.enters[: cohort.pairs] + cohort.stay
        self.first_round = np.maximum(np.ceil(self.enters[: cohort.pairs] / self.step), 0)
        self.absent, self.absent_until = np.zeros(cohort.pairs, bool), -1
        self.booked: deque[Booking] = deque()
        self.observe: Callable[[Offer, Solution], None] | None = None

    def run(self) -> History:
        end = self.settings.programme.all_periods
        for number in range(int((end - 1) / self.step + 1e-9) + 1):
            time = round(number * self.step, 9)
            self._admit(self.enters <= time)
            self._depart(time)
            self._match(number, time)
            while self.booked and self.booked[0].period + self.delay <= time + self.step + 1e-9:
                self._operate(self.booked.popleft())
        while self.booked:
            self._operate(self.booked.popleft())
        self._admit(self.cohort.arrival < end)
        self._depart(end)
        return self.history

    def _admit(self, due: Bools) -> None:
        new, pairs = due & ~self.came, self.cohort.pairs
        self.came |= new
        self.waiting[:pairs] |= new[:pairs]
        self.offering[pairs:] |= new[pairs:]

    def _depart(self, time: float) -> None:
        if not (due := (self.leaves <= time) & ~self.held).any():
            return
        leaving, expired = np.flatnonzero(due & self.waiting), np.flatnonzero(due & self.offering)
        self.history.left[leaving] = np.ceil(self.leaves[leaving]) - 1
        self.history.listed += (np.ceil(self.leaves[expired]) - 1).tolist()
        self.waiting[leaving] = self.offering[expired] = False

    def _match(self, number: int, time: float) -> None:
        cohort, programme = self.cohort, self.settings.programme
        while programme.absence_probability and self.absent_until < time:
            self.absent = self.absence.random(cohort.pairs) < programme.absence_probability
            self.absent_until += 1
        there = (self.waiting & ~self.held)[: cohort.pairs]
        # The matcher breaks ties by vertex order, which must not be the order of arrival.
        (patients,), (starters,) = (
            (there & ~self.absent).nonzero(),
            (self.offering & ~self.held).nonzero(),
        )
        self.shuffle.shuffle(patients)
        self.shuffle.shuffle(starters)
        months = (number - self.first_round[patients]) * self.step * programme.period_months
        waited = cohort.patients.fields["waited"][patients] + months
        failed = self.history.failed
        offer = make_offer(cohort, (patients, starters), failed, self.policy, waited, number)
        solution = choose(offer, self.settings.matching)
        if self.observe:
            self.observe(offer, solution)
        chosen, booked = _bookings(time, offer, solution)
        planned = int(offer.details.counted[offer.graph.target[chosen]].sum())
        solved = Round(time, solution.objective, solution.bound, solution.optimal, planned)
        self.history.rounds.append(solved)
        self.booked += booked
        if self.delay > self.step:  # otherwise all is settled before the next round
            for booking in booked:
                self.held[booking.patients] = self.held[cohort.owner[booking.donors[0]]] = True
        # Whatever the round brings a compatible pair, their own donor remains to them.
        self.waiting[: cohort.pairs] &= ~cohort.compatible

    def _operate(self, booking: Booking) -> None:
        """Test all of an exchange's transplants at once, and carry out what can go ahead."""
        cohort, history, programme = self.cohort, self.history, self.settings.programme
        time, chain, donors, patients, offer, arcs = booking
        ahead = len(arcs)
        if self.delay or programme.failure_probability or programme.failure_by_cpra:
            self.held[patients] = self.held[cohort.owner[donors[0]]] = False
            failing = [cohort.fails(*ends) for ends in zip(donors, patients, strict=True)]
            gone = self.leaves[patients] <= time + self.delay
            failed = [(donors[i], patients[i]) for i in range(ahead) if failing[i]]
            history.failed += failed
            history.failed_at += [time] * len(failed)
            if (stopped := gone | failing).any() and programme.recourse:
                left = offer.graph.target[arcs][~gone], offer.graph.source[arcs[:chain]]
                rest = offer.among(np.concatenate(left), failed)
                for other in _bookings(time, rest, choose(rest, self.settings.matching))[1]:
                    self._operate(other)
                return
            if stopped.any():
                ahead = int(stopped.argmax()) if chain else 0
        if ahead:
            self._perform(Performed(time, chain, donors[:ahead], patients[:ahead]))

    def _perform(self, exchange: Performed) -> None:
        history, programme, pairs = self.history, self.settings.programme, self.cohort.pairs
        history.exchanges.append(exchange)
        for patient in exchange.patients:
            history.left[patient], history.transplanted[patient] = exchange.period, True
            self.waiting[patient] = False
        if not exchange.chain:
            return
        starter = int(self.cohort.owner[exchange.donors[0]])
        if programme.accounting == "oldest" and starter >= pairs:
            starter = pairs + int(self.offering[pairs:].argmax())  # numbered by arrival
        self.offering[starter] = False
        if programme.bridge_donors:
            last = exchange.patients[-1]
            free = exchange.period + max(self.delay, self.step)
            self.offering[last], self.leaves[last] = True, round(free + self.patience, 9)
        else:
            history.listed.append(exchange.period)
