"""The order of a run and of its rounds. All that is optional happens in the mechanisms."""

from collections import deque
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import Settings
from kpd.matching.graph import Solution
from kpd.mechanisms.base import Exchange
from kpd.mechanisms.run import Failure, Run
from kpd.model.history import History, Round
from kpd.model.hooks import Hooks
from kpd.model.population import calendar_of, draw_cohort
from kpd.model.rounds import Booking, Offer, bookings, choose, make_offer
from kpd.people.pool import Policy, Pool
from kpd.people.seeds import Seed


class Simulation:
    def __init__(
        self, settings: Settings, policy: Policy, seed: Seed, initial: Pool | None = None
    ) -> None:
        self.policy = policy
        self.matching = settings.matching
        self.calendar = calendar_of(settings)
        self.hooks = Hooks(settings)
        cohort = draw_cohort(settings, seed, initial, self.hooks.gather("populate"))
        self.state = Run(cohort, self.calendar, cache(partial(seed.generator, settings.seed)))
        self.history = History(
            self.state, np.full(cohort.pairs, np.inf), np.zeros(cohort.pairs, np.bool_)
        )
        self.admitted = np.zeros(len(cohort.arrival), np.bool_)
        self.bookings: deque[Booking] = deque()
        self.observe: Callable[[Offer, Solution], None] | None = None
        self._start()

    def _start(self) -> None:
        state = self.state
        for mechanism in self.hooks.mechanisms:
            mechanism.run = state
        for compatible in self.hooks["compatible"]:
            state.cohort = state.cohort.allowing(compatible(state.cohort.allowed.copy()))
        self.hooks.call("start")

    def run(self) -> History:
        state = self.state
        for number, time in enumerate(self.calendar.round_times):
            state.round = number
            state.time = time
            self._admit(state.enters <= time)
            self._depart(time)
            self._hold_round()
            self._operate_until(time + self.calendar.between_rounds)
        self._operate_until(np.inf)
        self._admit(state.cohort.arrival < self.calendar.periods)
        self._depart(self.calendar.periods)
        for totals in self.hooks["totals"]:
            self.history.totals |= totals()
        return self.history

    def _admit(self, due: Bools) -> None:
        pairs = self.state.cohort.pairs
        new = due & ~self.admitted
        self.admitted |= new
        self.state.waiting[:pairs] |= new[:pairs]
        self.state.offering[pairs:] |= new[pairs:]

    def _depart(self, time: float) -> None:
        state = self.state
        due = (state.leaves <= time) & ~state.booked
        if not due.any():
            return
        patients = np.flatnonzero(due & state.waiting)
        self.history.left[patients] = np.ceil(state.leaves[patients]) - 1
        state.waiting[patients] = False
        donors = np.flatnonzero(due & state.offering)
        self.history.listed += (np.ceil(state.leaves[donors]) - 1).tolist()
        state.offering[donors] = False

    def _hold_round(self) -> None:
        state = self.state
        state.absent[:] = False
        self.hooks.call("before_round")
        offer = make_offer(state, self.policy, self.hooks["screen"])
        solution = choose(offer, self.matching)
        if self.observe:
            self.observe(offer, solution)
        chosen = bookings(state, offer, solution)
        patients = [patient for booking in chosen for patient in booking.exchange.patients]
        planned = int(state.cohort.counted[patients].sum())
        self.history.rounds.append(
            Round(state.time, solution.objective, solution.bound, solution.optimal, planned)
        )
        for booking in chosen:
            self._book(booking)
        self.hooks.call("after_round")

    def _book(self, booking: Booking) -> None:
        self.bookings.append(booking)
        if self.calendar.to_surgery > self.calendar.between_rounds:
            self._mark_booked(booking.exchange, True)
        self.hooks.call("after_booking", booking.exchange)

    def _mark_booked(self, exchange: Exchange, booked: bool) -> None:
        self.state.booked[exchange.patients] = booked
        self.state.booked[exchange.starter] = booked

    def _operate_until(self, time: float) -> None:
        last_round = time - self.calendar.to_surgery + 1e-9
        while self.bookings and self.bookings[0].exchange.period <= last_round:
            booking = self.bookings.popleft()
            self.state.time = booking.exchange.period
            if self.calendar.to_surgery or self.hooks["fails"]:
                self._mark_booked(booking.exchange, False)
                self._operate(booking)
            else:  # nothing can stop it
                self._perform(booking.exchange)

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        """Whether each of these transplants would fail."""
        failing = np.zeros(len(donors), np.bool_)
        for fails in self.hooks["fails"]:
            failing |= fails(donors, patients)
        return failing

    def _crossmatch(self, exchange: Exchange) -> Bools:
        """Test all of an exchange's transplants at once, and note those that fail."""
        failing = self.fails(np.array(exchange.donors), np.array(exchange.patients))
        for place in failing.nonzero()[0].tolist():
            failure = Failure(exchange.period, exchange.donors[place], exchange.patients[place])
            self.state.failures.append(failure)
        return failing

    def _operate(self, booking: Booking) -> None:
        """A cycle goes ahead whole or not at all, and a chain up to where it is stopped."""
        exchange = booking.exchange
        failing = self._crossmatch(exchange)
        surgery = exchange.period + np.array(exchange.months) / self.calendar.period_months
        departed = self.state.leaves[exchange.patients] <= surgery
        stopped = failing | departed
        if not stopped.any():
            self._perform(exchange)
            return
        members = self.hooks.gather("recourse", exchange, departed)
        if members:
            offer = booking.offer.without(booking.arcs_where(failing)).among(members)
            for other in bookings(self.state, offer, choose(offer, self.matching)):
                self._operate(other)
        elif exchange.chain and not stopped[0]:
            stop = int(stopped.argmax())
            del exchange.donors[stop:], exchange.patients[stop:], exchange.months[stop:]
            self._perform(exchange)

    def _perform(self, exchange: Exchange) -> None:
        history = self.history
        history.exchanges.append(exchange)
        for patient in exchange.patients:
            history.left[patient] = exchange.period
            history.transplanted[patient] = True
            self.state.waiting[patient] = False
        self.hooks.call("after_surgery", exchange)
        if exchange.chain:
            self.state.offering[exchange.starter] = False
            if exchange.ending == "list":
                history.listed.append(exchange.period)
