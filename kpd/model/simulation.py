"""The order of a run and of its rounds. All that is optional happens in the mechanisms."""

import math
from collections import deque
from collections.abc import Callable
from functools import cache, partial
from itertools import compress, groupby

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import Settings
from kpd.matching.graph import Solution
from kpd.mechanisms.base import Exchange
from kpd.mechanisms.run import Failure, Gift, Run
from kpd.model.batches import Source
from kpd.model.history import History, Round
from kpd.model.hooks import Hooks
from kpd.model.population import calendar_of, draw_cohort
from kpd.model.rounds import Booking, Offer, bookings, choose, make_offer
from kpd.people.pool import Policy
from kpd.people.seeds import Seed


class Simulation:
    def __init__(
        self, settings: Settings, policy: Policy, seed: Seed, source: Source = None
    ) -> None:
        self.policy = policy
        self.matching = settings.matching
        self.calendar = calendar_of(settings)
        # Otherwise all surgery is done before the next round.
        self.holds_out = self.calendar.to_surgery > self.calendar.between_rounds
        self.hooks = Hooks(settings)
        cohort = draw_cohort(settings, seed, source, self.hooks.gather("populate"))
        caps = self.matching.max_cycle, self.matching.max_chain
        self.state = Run(cohort, self.calendar, caps, cache(partial(seed.generator, settings.seed)))
        self.history = History(
            self.state,
            left=np.full(cohort.pairs, np.inf),
            transplanted=np.zeros(cohort.pairs, np.bool_),
            first_chosen=np.full(cohort.pairs, np.inf),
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
        due = (state.leaves <= time) & (state.waiting | state.offering) & ~state.booked
        for member in due.nonzero()[0].tolist():
            last_period = math.ceil(state.leaves[member]) - 1
            if state.waiting[member]:
                self.history.left[member] = last_period
            else:
                state.listed.append(Gift(last_period, int(state.chain_origin[member]), member))
            state.waiting[member] = False
            state.offering[member] = False

    def _hold_round(self) -> None:
        state = self.state
        state.absent[:] = False
        self.hooks.call("before_round")
        offer = make_offer(state, self.policy, self.hooks["screen"])
        solution, chosen = self._match(offer)
        patients = np.array([p for booking in chosen for p in booking.exchange.patients], np.int64)
        first_chosen = self.history.first_chosen
        first_chosen[patients] = np.minimum(first_chosen[patients], state.time)
        counted = state.cohort.counted
        present = offer.members[counted[offer.members]]
        solved = Round(
            period=state.time,
            objective=solution.objective,
            bound=solution.bound,
            optimal=solution.optimal,
            planned=int(np.count_nonzero(counted[patients])),
            pairs=int(np.count_nonzero(counted[offer.members[: offer.graph.pairs]])),
            altruists=int(np.count_nonzero(present >= state.cohort.pairs)),
        )
        self.history.rounds.append(solved)
        self.bookings.extend(chosen)
        self._book(chosen)
        self.hooks.call("after_round")

    def _match(self, offer: Offer) -> tuple[Solution, list[Booking]]:
        """Solve the round, and again for as long as a mechanism asks and a transplant fails."""
        attempts = 0
        while True:
            solution = choose(offer, self.matching)
            chosen = bookings(self.state, offer, solution)
            if not any(rematch(attempts) for rematch in self.hooks["rematch"]):
                break
            self._crossmatch(chosen)
            failed = [arc for booking in chosen for arc in self._failed_arcs(booking)]
            if not failed:
                break
            offer = offer.without(failed)
            attempts += 1
        if self.observe:
            self.observe(offer, solution)
        return solution, chosen

    def _book(self, chosen: list[Booking]) -> None:
        """Every exchange is booked here, whether a round chose it or a repair did."""
        for booking in chosen:
            if self.holds_out:
                self._mark_booked(booking.exchange, True)
            self.hooks.call("after_booking", booking.exchange)

    def _mark_booked(self, exchange: Exchange, booked: bool) -> None:
        self.state.booked[exchange.patients] = booked
        self.state.booked[exchange.starter] = booked

    def _operate_until(self, time: float) -> None:
        last_round = time - self.calendar.to_surgery + 1e-9
        due = []
        while self.bookings and self.bookings[0].exchange.period <= last_round:
            due.append(self.bookings.popleft())
        for period, of_one_round in groupby(due, lambda booking: booking.exchange.period):
            self.state.time = period
            if self.calendar.to_surgery or self.hooks["fails"]:
                self._operate(list(of_one_round))
            else:  # nothing can stop them
                for booking in of_one_round:
                    self._perform(booking.exchange)

    def fails(self, donors: Ints, patients: Ints) -> Bools:
        """Whether each of these transplants would fail."""
        failing = np.zeros(len(donors), np.bool_)
        for fails in self.hooks["fails"]:
            failing |= fails(donors, patients)
        return failing

    def _crossmatch(self, chosen: list[Booking]) -> None:
        """Test all of these exchanges' transplants at once, but none twice for one round."""
        tested = self.history.tested
        new = [test for booking in chosen for test in booking.tests if test not in tested]
        donors = np.array([donor for _, donor, _ in new], np.int64)
        patients = np.array([patient for _, _, patient in new], np.int64)
        failed = self.fails(donors, patients).tolist()
        tested.update(zip(new, failed, strict=True))
        self.state.rule_out([Failure(*test) for test in compress(new, failed)])

    def _failed(self, booking: Booking) -> list[bool]:
        return [self.history.tested[test] for test in booking.tests]

    def _failed_arcs(self, booking: Booking) -> list[int]:
        return list(compress(booking.arcs, self._failed(booking)))

    def _departed(self, exchange: Exchange) -> list[int]:
        """The patients who leave before their surgery."""
        period_months = self.calendar.period_months
        return [
            patient
            for patient, months in zip(exchange.patients, exchange.months, strict=True)
            if self.state.leaves[patient] <= exchange.period + months / period_months
        ]

    def _operate(self, due: list[Booking]) -> None:
        self._crossmatch(due)
        for booking in due:
            if self.holds_out:
                self._mark_booked(booking.exchange, False)
            if any(self._failed(booking)) or self._departed(booking.exchange):
                exchanges = self._salvage(booking)
            else:
                exchanges = [booking.exchange]
            for exchange in exchanges:
                self._perform(exchange)

    def _sound_part(self, booking: Booking, departed: set[int]) -> list[Exchange]:
        """A cycle with a break falls whole, and a chain can go ahead up to its first break."""
        exchange = booking.exchange
        for place, failed in enumerate(self._failed(booking)):
            if failed or exchange.patients[place] in departed:
                return [exchange.up_to(place)] if exchange.chain and place else []
        return [exchange]

    def _in_need(self, exchanges: list[Exchange]) -> int:
        compatible = self.state.cohort.compatible
        return sum(not compatible[patient] for each in exchanges for patient in each.patients)

    def _salvage(self, broken: Booking) -> list[Exchange]:
        """What goes ahead in place of a broken exchange: the best of it, and of its repairs.

        Nothing is performed until the repairs end, so one that fails in turn loses nobody.
        """
        attempt = [broken]
        offer = broken.offer
        best: list[Exchange] = []
        members: set[int] = set()
        gone: set[int] = set()
        while True:
            sound = []
            named = []
            for booking in attempt:
                exchange = booking.exchange
                departed = set(self._departed(exchange))
                part = self._sound_part(booking, departed)
                sound += part
                gone |= departed
                if part != [exchange]:
                    members -= {exchange.starter, *exchange.patients}
                    flags = np.array([patient in departed for patient in exchange.patients])
                    named += self.hooks.gather("recourse", exchange, flags)
            if self._in_need(sound) >= self._in_need(best):
                best = sound
            if not named:
                break
            members = (members | set(named)) - gone
            failed = [arc for booking in attempt for arc in self._failed_arcs(booking)]
            offer = offer.among(sorted(members), failed)
            attempt = bookings(self.state, offer, choose(offer, self.matching))
            self._book(attempt)
            self._crossmatch(attempt)
            for booking in attempt:
                self._mark_booked(booking.exchange, False)
        for patient in gone.difference(*(exchange.patients for exchange in best)):
            if self.state.cohort.counted[patient]:
                self.history.booked_departures.append(broken.exchange.period)
        return best

    def _perform(self, exchange: Exchange) -> None:
        state = self.state
        self.history.exchanges.append(exchange)
        if exchange.chain:  # a bridge donor waits for ever, unless a mechanism says otherwise
            state.leaves[exchange.patients[-1]] = math.inf
        for patient in exchange.patients:
            self.history.left[patient] = exchange.period
            self.history.transplanted[patient] = True
            state.waiting[patient] = False
        self.hooks.call("after_surgery", exchange)
        if exchange.chain:
            self._end_chain(exchange)

    def _end_chain(self, chain: Exchange) -> None:
        state = self.state
        state.offering[chain.starter] = False
        last = chain.patients[-1]
        gift = Gift(chain.period, int(state.chain_origin[chain.starter]), last)
        if chain.ending == "list":
            state.listed.append(gift)
        elif chain.ending == "lost":
            state.lost.append(gift)
        elif chain.ending == "bridge":
            state.offering[last] = True
            state.chain_origin[last] = gift.origin
