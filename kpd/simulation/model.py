"""The dynamic model of a kidney exchange programme (the paper's Section 2.3).

A run has 50 periods of four months by default, with one matching round in each. In each period:

1. The period's altruists join the pool, as do the pairs who came after the last period's round.
   `arrivals.py` says who they are.
2. Those in the pool form the exchange graph, and the policy gives each arc a weight.
3. The matcher selects the disjoint cycles and chains of greatest weight, within the caps.
4. The selected pairs and altruists leave. Everyone else stays for the next round.

The `Ledger` records who is in the pool, an `Offer` is one round's weighted graph, and `Surgery`
carries out the selected exchanges.

That is all of the paper's model, in which nobody departs unmatched and every selected transplant
goes ahead at once. Departures, failed crossmatches and the like are options that are off by
default. Most are mechanisms, which act through the calls to `hooks` below, so a reader of the
paper can pass over those calls.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from kpd.config.settings import Settings
from kpd.matching.graph import Solution
from kpd.people.exchanges import NO_FAILURES, ExchangeLevels
from kpd.people.locks import set_locked
from kpd.people.pool import Policy
from kpd.people.rules import PointsTable
from kpd.people.seeds import Seed
from kpd.simulation.arrivals import Profiles
from kpd.simulation.batches import Source
from kpd.simulation.hooks import Hooks
from kpd.simulation.ledger import Ledger
from kpd.simulation.limits import RunLimits
from kpd.simulation.log import Round, RunLog
from kpd.simulation.population import calendar_of, draw_cohort
from kpd.simulation.rounds import Booking, Offer, bookings, choose, everyone, make_offer
from kpd.simulation.state_checks import StateChecks
from kpd.simulation.surgery import Surgery


class Simulation:
    """One run of the model under one policy."""

    def __init__(
        self, settings: Settings, policy: Policy, seed: Seed, source: Source | None = None
    ) -> None:
        """Draw everyone who will join the run. The seed alone decides who, and not the policy."""
        source = source or Profiles()
        self.policy = source.guarded(policy)
        self.matching = settings.matching
        self.levels = ExchangeLevels(self.matching.objective, source.guarded)
        self.calendar = calendar_of(settings, source)
        self.hooks = Hooks(settings, source.mechanisms())
        cohort = draw_cohort(settings, seed, source, self.hooks.gather("populate"))
        if self.hooks.has_users:
            cohort = cohort.with_named_groups()

        caps = self.matching.max_cycle, self.matching.max_chain
        generator = cache(partial(seed.generator, settings.seed))
        self.ledger = Ledger(cohort, self.calendar, caps, generator)  # who is in the pool
        self.state = self.ledger.run  # what mechanisms may read and write
        left = self.ledger.left[: cohort.pairs]
        first_chosen = np.full(cohort.pairs, np.inf)
        self.log = RunLog(self.state, self.ledger.exchanges, left, first_chosen)
        self.surgery = Surgery(self.ledger, self.log, self.hooks, self.matching, source)
        self.fails = self.surgery.fails
        self.observe: Callable[[Offer, Solution], None] | None = None  # is shown each solved round
        self.last_cpra = cohort.first_cpra.tobytes()

        self.hooks.join(self.state, StateChecks(self.ledger).accept)
        for compatible in self.hooks["compatible"]:
            allowed = compatible(self.state.cohort.compatibility.allowed.copy())
            set_locked(self.state, cohort=self.state.cohort.allowing(allowed))
        self.hooks.call("start")

        people = everyone(self.state)  # with any fields that the mechanisms have added
        self.limits = RunLimits(settings.limits, people)
        if isinstance(policy, PointsTable):
            policy.check(people)

    def run(self) -> RunLog:
        """Hold every round in turn, and return the log of what happened."""
        state = self.state
        ledger = self.ledger
        times = pairwise((*self.calendar.round_times, np.inf))
        for number, (time, next_time) in enumerate(times):
            set_locked(state, round=number, time=time)
            ledger.admit(state.enters <= time)  # step 1
            ledger.remove_departed(time)
            self._before_round()
            self._hold_round()  # steps 2 and 3
            self.surgery.operate_until(next_time)  # step 4
        ledger.admit(state.cohort.arrival < self.calendar.periods)
        ledger.remove_departed(self.calendar.periods)
        for totals in self.hooks["totals"]:
            self.log.totals |= totals()
        if self.levels.expects_no_failure:
            warnings.warn(NO_FAILURES, stacklevel=1)
        self.limits.warn_of_idle()
        return self.log

    def _hold_round(self) -> None:
        """Build the round's weighted graph, select its exchanges, and book them for surgery."""
        state = self.state
        screens = self.hooks["screen"]
        if self.limits.limits:
            screens = [*screens, self.limits.screen]
        offer = make_offer(state, self.policy, screens, self.surgery.ruled_out, self.levels)
        self.ledger.last_seen[offer.members] = state.time
        solution, chosen = self._match(offer)
        self._record_round(offer, solution, chosen)
        self.surgery.queue.extend(chosen)
        self.surgery.book(chosen)
        self.hooks.call("after_round")

    def _match(self, offer: Offer) -> tuple[Solution, list[Booking]]:
        """Return the round's heaviest matching, and its exchanges as bookings.

        The paper solves each round once. A mechanism may ask for the selected transplants to be
        crossmatched now, and for the round to be solved again without those that fail.
        """
        attempts = 0
        while True:
            solution = choose(offer, self.matching)
            chosen = bookings(self.state, offer, solution)
            if not any(rematch(attempts) for rematch in self.hooks["rematch"]):
                break
            self.surgery.crossmatch(chosen)
            failed = self.surgery.failed_arcs(chosen)
            if not failed:
                break
            offer = offer.without(failed)
            attempts += 1
        if self.observe:
            self.observe(offer, solution)
        return solution, chosen

    def _record_round(self, offer: Offer, solution: Solution, chosen: list[Booking]) -> None:
        """Log the round's size and objective, and when each patient was first selected."""
        state = self.state
        patients = np.array([p for booking in chosen for p in booking.exchange.patients], np.int64)
        first_chosen = self.log.first_chosen
        first_chosen[patients] = np.minimum(first_chosen[patients], state.time)
        counted = state.cohort.counted
        present = offer.members[counted.take(offer.members)]
        solved = Round(
            period=state.time,
            objective=solution.objective,
            bound=solution.bound,
            optimal=solution.optimal,
            planned=int(np.count_nonzero(counted[patients])),
            pairs=int(np.count_nonzero(counted[offer.members[: offer.graph.pairs]])),
            altruists=int(np.count_nonzero(present >= state.cohort.pairs)),
        )
        self.log.rounds.append(solved)

    def _before_round(self) -> None:
        """Let the mechanisms mark absences, withdraw people and change cPRAs."""
        if self.hooks["before_round"]:
            absent = self.state.absent
            absent.flags.writeable = True  # at any other time, a write would come to nothing
            absent[:] = False
            self.hooks.call("before_round")
            absent.flags.writeable = False
            self.ledger.remove_departed(self.state.time)
        cpra = self.state.cohort.patients.fields["cpra"].tobytes()
        if cpra != self.last_cpra:
            self.last_cpra = cpra
            self.hooks.call("after_cpra_change")
