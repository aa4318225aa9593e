"""The ledger of a run: who is present, who has given or received, and where each kidney went.

Mechanisms never write here. They write to the `Run`, and the ledger follows that.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.jit import kernel
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import Calendar, ChainEnd, Run
from kpd.people.cohort import Cohort
from kpd.people.locks import read_only, set_locked

_ENDINGS = ("list", "bridge", "lost", "repayment")
_ENDINGS_WITH_NO_DONOR = ("given", "repayment")


_States = tuple[Bools, Bools, Bools, Bools]  # in need, on offer, and the run's copies of those


@kernel
def _admit(due: Bools, pairs: int, admitted: Bools, states: _States) -> None:
    """Put the members who are due, and have not yet been admitted, into the pool."""
    in_need, on_offer, waiting, offering = states
    for member in range(len(due)):
        if due[member] and not admitted[member]:
            admitted[member] = True
            in_need[member] = waiting[member] = member < pairs
            on_offer[member] = offering[member] = member >= pairs


@kernel
def _remove_departed(
    time: float,
    counted: Bools,
    states: _States,
    marks: tuple[Bools, Bools, Bools],
    times: tuple[Floats, Floats, Floats],
) -> tuple[Ints, Bools]:
    """Return the donors on offer who leave, and whether each member has withdrawn."""
    in_need, on_offer, waiting, offering = states
    booked, given, gone = marks
    leaves, last_seen, left = times
    donors = np.empty(len(counted), np.int64)
    found = 0
    withdrew = np.empty(len(counted), np.bool_)
    for member in range(len(counted)):
        if in_need[member]:
            offering[member] &= not given[member]  # their donor has no more to offer
            withdrew[member] = not waiting[member]
        elif on_offer[member]:
            withdrew[member] = not (offering[member] or (given[member] and booked[member]))
        else:
            continue
        if booked[member]:  # one of the `Arrivals`, such as a compatible pair, keeps a booking
            goes = withdrew[member] and counted[member]
        else:
            goes = withdrew[member] or leaves[member] <= time
        if goes:
            last_period = np.ceil(min(leaves[member], time)) - 1
            last_seen[member] = max(last_period, np.floor(last_seen[member]))
            if in_need[member]:
                left[member] = last_seen[member]
            if on_offer[member]:
                donors[found] = member
                found += 1
            in_need[member] = on_offer[member] = waiting[member] = offering[member] = False
            gone[member] = True
    return donors[:found], withdrew


class Ledger:
    """The simulator's own record of every member's state. Each array is by member."""

    def __init__(
        self,
        cohort: Cohort,
        calendar: Calendar,
        caps: tuple[int, int],
        generator: Callable[[str], np.random.Generator],
    ) -> None:
        def nobody() -> Bools:
            return np.zeros(len(cohort.arrival), np.bool_)

        self.admitted = nobody()
        self.in_need = nobody()  # a patient in the pool
        self.on_offer = nobody()  # an altruist or a bridge donor in the pool
        self.booked = nobody()
        self.given = nobody()
        self.gone = nobody()  # departed or withdrawn
        # The time of their last round, or once they are gone their last period:
        self.last_seen = cohort.arrival.astype(np.float64) - 1
        # The time of the round that matched a patient, or else their last period:
        self.left = np.full(len(cohort.arrival), np.inf)
        self.began = np.arange(len(cohort.arrival))  # who began the chain that they carry on
        self.exchanges: list[Exchange] = []  # that went ahead
        self.chain_ends: list[ChainEnd] = []
        self.run = Run(
            cohort,
            calendar,
            caps,
            generator,
            waiting=nobody(),
            offering=nobody(),
            absent=read_only(nobody()),
            leaves=cohort.enters + cohort.stay,
            failure_chance=np.zeros(cohort.pairs),
            booked=read_only(self.booked),
            given=read_only(self.given),
            _chain_ends=self.chain_ends,
        )

    def admit(self, due: Bools) -> None:
        """Add these members to the pool, unless they have been added before."""
        run = self.run
        states = self.in_need, self.on_offer, run.waiting, run.offering
        _admit(due, run.cohort.pairs, self.admitted, states)

    def remove_departed(self, time: float) -> None:
        """Remove those who have withdrawn, and those whose stay is over and who are not booked."""
        run = self.run
        states = self.in_need, self.on_offer, run.waiting, run.offering
        marks = self.booked, self.given, self.gone
        times = run.leaves, self.last_seen, self.left
        donors, withdrew = _remove_departed(float(time), run.cohort.counted, states, marks, times)
        for member in donors.tolist():
            ending = "lost" if withdrew[member] else "list"
            self._end(self.last_seen[member], member, member, ending)

    def transplant(self, exchanges: Sequence[Exchange]) -> None:
        """Record these exchanges' transplants. `close` must then be called for each exchange."""
        run = self.run
        patients = np.array([p for each in exchanges for p in each.patients], np.int64)
        donors = np.array([donor for each in exchanges for donor in each.donors], np.int64)
        self.in_need[patients] = run.waiting[patients] = run.offering[patients] = False
        self.left[patients] = run.time
        self.given[run.cohort.owner[donors]] = True

    def close(self, exchange: Exchange, after_surgery: Sequence[Callable[..., None]]) -> None:
        """Let the mechanisms say how an exchange ends, and record where its last kidney goes."""
        self.exchanges.append(exchange)
        last = exchange.patients[-1]
        gave_early = exchange.chain and self.given[last]
        if gave_early:
            set_locked(exchange, ending="given")
        elif exchange.chain:  # a bridge donor waits for ever, unless a mechanism says otherwise
            self.run.leaves[last] = math.inf
        if after_surgery:
            set_locked(
                exchange, possible_endings=_ENDINGS_WITH_NO_DONOR if gave_early else _ENDINGS
            )
            for hook in after_surgery:
                hook(exchange)
            set_locked(exchange, possible_endings=())
        if not exchange.chain:
            return
        self.on_offer[exchange.starter] = self.run.offering[exchange.starter] = False
        if exchange.ending == "bridge":
            self.on_offer[last] = self.run.offering[last] = True
            self.began[last] = self.began[exchange.starter]
        else:
            self._end(exchange.period, exchange.starter, last, exchange.ending)
        if gave_early and exchange.ending == "repayment":
            self._end(exchange.period, last, last, "debt")

    def _end(self, time: float, starter: int, member: int, ending: str) -> None:
        self.chain_ends.append(ChainEnd(float(time), int(self.began[starter]), member, ending))
