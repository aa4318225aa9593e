"""From booking to surgery: crossmatches, departures, and the repair of what they break."""

from collections import deque
from itertools import compress, groupby

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import MatchingOptions
from kpd.mechanisms.exchange import Exchange
from kpd.people.locks import set_locked
from kpd.simulation.batches import Source
from kpd.simulation.hooks import Hooks
from kpd.simulation.ledger import Ledger
from kpd.simulation.log import RunLog
from kpd.simulation.rounds import Booking, bookings, choose


def _members(exchanges: list[Exchange]) -> list[int]:
    """Return the members of these exchanges, some of them twice."""
    return [member for each in exchanges for member in (each.starter, *each.patients)]


class Surgery:
    """Holds a run's booked exchanges, and carries out what survives of them."""

    def __init__(
        self, ledger: Ledger, log: RunLog, hooks: Hooks, matching: MatchingOptions, source: Source
    ) -> None:
        self.ledger = ledger
        self.run = ledger.run
        self.log = log
        self.hooks = hooks
        self.matching = matching
        self.source = source
        self.queue: deque[Booking] = deque()
        self.ruled_out: Ints = np.zeros((2, 0), np.int64)  # the donor and patient of each failure
        self.can_break = bool(self.run.calendar.to_surgery or hooks["fails"] or hooks.has_users)

    def book(self, chosen: list[Booking]) -> None:
        """Mark these exchanges' members as booked, whether a round chose them or a repair did."""
        exchanges = [booking.exchange for booking in chosen]
        self.ledger.booked.put(_members(exchanges), True)
        if not self.hooks["after_booking"]:
            return
        for exchange in exchanges:
            exchange.months.is_open = True
            self.hooks.call("after_booking", exchange)
            exchange.months.is_open = False

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        """Return whether each of these transplants would fail."""
        failing = np.zeros(len(donors), np.bool_)
        for fails in self.hooks["fails"]:
            failing |= fails(donors, patients)
        return failing

    def crossmatch(self, chosen: list[Booking]) -> None:
        """Test all of these exchanges' transplants at once, but none twice for one round."""
        tested = self.log.tested
        new = [test for booking in chosen for test in booking.tests if test not in tested]
        donors = np.array([donor for _, donor, _ in new], np.int64)
        patients = np.array([patient for _, _, patient in new], np.int64)
        failed = self.fails(donors, patients)
        tested.update(zip(new, failed.tolist(), strict=True))
        if failed.any():
            arcs = donors[failed], patients[failed]
            self.ruled_out = np.concatenate((self.ruled_out, arcs), axis=1)

    def _failed(self, booking: Booking) -> list[bool]:
        return [self.log.tested[test] for test in booking.tests]

    def failed_arcs(self, chosen: list[Booking]) -> list[int]:
        return [arc for each in chosen for arc in compress(each.arcs, self._failed(each))]

    def _stopped(self, booking: Booking) -> list[bool]:
        """Return whether each transplant has failed, or is called off by the source of people."""
        stopped = self._failed(booking)
        for donor in self.source.called_off(booking.exchange):
            stopped[booking.exchange.donors.index(donor)] = True
        return stopped

    def _departed(self, exchange: Exchange) -> set[int]:
        """Return the members who leave before their surgery. A donor with no patient stays."""
        ledger = self.ledger
        leaves = self.run.leaves
        period_months = self.run.calendar.period_months
        departed = set()
        for patient, months in zip(exchange.patients, exchange.months, strict=True):
            if ledger.gone[patient] or leaves[patient] <= exchange.period + months / period_months:
                departed.add(patient)
        if exchange.chain:
            starter = exchange.starter
            surgery = exchange.period + exchange.months[0] / period_months
            if ledger.gone[starter] or (ledger.in_need[starter] and leaves[starter] <= surgery):
                departed.add(starter)
        return departed

    def _sound_part(self, booking: Booking, departed: set[int]) -> list[Exchange]:
        """Return what can go ahead: all of an unbroken exchange, or a chain up to its break."""
        exchange = booking.exchange
        stopped = self._stopped(booking)
        if not (departed or any(stopped)):
            return [exchange]
        if not exchange.chain or exchange.starter in departed:
            return []
        place = 0
        while not (stopped[place] or exchange.patients[place] in departed):
            place += 1
        if not place or any(falls(exchange) for falls in self.hooks["falls_whole"]):
            return []
        return [exchange.up_to(place)]

    def _repairs(self, broken: Booking) -> list[list[Booking]]:
        """Match again for as long as a mechanism names members. Return each attempt's bookings.

        Those whom an attempt leaves out, or has in a sound exchange, are in the next one too.
        """
        attempts = [[broken]]
        offer = broken.offer
        if not self.hooks["recourse"]:
            return attempts
        usable = broken.usable_vertices(self.run)
        members: set[int] = set()
        gone: set[int] = set()
        while True:
            named = []
            lost_arcs: list[int] = []
            for booking in attempts[-1]:
                exchange = booking.exchange
                departed = self._departed(exchange)
                stopped = self._stopped(booking)
                if departed or any(stopped):
                    lost_arcs += compress(booking.arcs, stopped)
                    gone.update(departed)
                    members -= {exchange.starter, *exchange.patients}
                    flags = np.array([patient in departed for patient in exchange.patients])
                    named += self.hooks.gather("recourse", exchange, flags)
            if not named:
                return attempts
            members = members.union(named) - gone
            offer = offer.among(members, lost_arcs, usable)
            attempts.append(bookings(self.run, offer, choose(offer, self.matching)))
            self.book(attempts[-1])
            self.crossmatch(attempts[-1])

    def _in_need(self, exchanges: list[Exchange]) -> int:
        """Return how many of these exchanges' patients have no compatible donor of their own."""
        compatible = self.run.cohort.compatible
        return sum(not compatible[patient] for each in exchanges for patient in each.patients)

    def _salvage(self, attempts: list[list[Booking]]) -> list[Exchange]:
        """Return the sound parts of the attempt that gives the most transplants.

        Nothing is performed until the repairs end, so one that fails in turn loses nobody.
        """
        best: list[Exchange] = []
        departed: set[int] = set()
        for attempt in attempts:
            sound = []
            for booking in attempt:
                gone = self._departed(booking.exchange)
                departed.update(gone & {*booking.exchange.patients})
                sound += self._sound_part(booking, gone)
            if not best or self._in_need(sound) >= self._in_need(best):
                best = sound
        for patient in departed.difference(*(exchange.patients for exchange in best)):
            if self.run.cohort.counted[patient]:
                self.log.booked_departures.append(self.run.time)
        return best

    def _operate(self, due: list[Booking]) -> None:
        """Carry out one round's exchanges, with repairs for those that break.

        All the transplants are recorded before any chain is closed, because a chain may end with a
        patient whose donor gives early in another chain.
        """
        ledger = self.ledger
        booked = [booking.exchange for booking in due]
        going_ahead = [[exchange] for exchange in booked]
        broken = []
        if self.can_break:
            self.crossmatch(due)
            for place, booking in enumerate(due):
                if any(self._stopped(booking)) or self._departed(booking.exchange):
                    broken.append(place)
                    going_ahead[place] = []
        ledger.transplant([exchange for each in going_ahead for exchange in each])
        for place in broken:
            attempts = self._repairs(due[place])
            booked += [booking.exchange for attempt in attempts[1:] for booking in attempt]
            going_ahead[place] = self._salvage(attempts)
            if going_ahead[place]:
                ledger.transplant(going_ahead[place])
        members = _members(booked)  # before the oldest accounting changes a starter
        for exchanges in going_ahead:
            for exchange in exchanges:
                ledger.close(exchange, self.hooks["after_surgery"])
        ledger.booked.put(members, False)

    def operate_until(self, time: float) -> None:
        """Carry out the booked exchanges whose surgery is due by this time."""
        last_round = time - self.run.calendar.to_surgery + 1e-8
        due = []
        while self.queue and self.queue[0].exchange.period <= last_round:
            due.append(self.queue.popleft())
        for period, of_one_round in groupby(due, lambda booking: booking.exchange.period):
            set_locked(self.run, time=period)
            self._operate(list(of_one_round))
