"""The books of a run: who is present, who has given or received, and where each kidney went.

Mechanisms never write here. They write to the `Run`, and the books follow it where they can.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from kpd.arrays import Bools
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import Calendar, ChainEnd, Run
from kpd.people.cohort import Cohort
from kpd.people.locks import force, read_only

_ENDINGS = ("list", "bridge", "lost", "repayment")
_ENDINGS_WITH_NO_DONOR = ("given", "repayment")


class Books:
    """Each array is by member."""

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
        self.last_round = cohort.arrival - 1.0  # the time of the last in which they took part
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
        pairs = self.run.cohort.pairs
        new = due & ~self.admitted
        self.admitted |= new
        self.in_need[:pairs] |= new[:pairs]
        self.run.waiting[:pairs] |= new[:pairs]
        self.on_offer[pairs:] |= new[pairs:]
        self.run.offering[pairs:] |= new[pairs:]

    def _withdrawn(self) -> Bools:
        """Those whose waiting or offer a mechanism has ended.

        A visitor, such as a compatible pair, comes for one round and keeps what that has booked.
        """
        run = self.run
        just_given = self.given & self.booked
        ended = (self.in_need & ~run.waiting) | (self.on_offer & ~run.offering & ~just_given)
        return np.asarray(ended & (run.cohort.counted | ~self.booked))

    def settle(self, time: float) -> None:
        """All leave who have withdrawn, or whose time is up and who await no surgery."""
        run = self.run
        run.offering[self.given & self.in_need] = False  # their donor has no more to offer
        withdrawn = self._withdrawn()
        overdue = (run.leaves <= time) & (self.in_need | self.on_offer) & ~self.booked
        members = (withdrawn | overdue).nonzero()[0]
        if not len(members):
            return
        last_period = np.ceil(np.minimum(run.leaves[members], time)) - 1
        last_period = np.maximum(last_period, np.floor(self.last_round[members]))
        patients = self.in_need[members]
        self.left[members[patients]] = last_period[patients]
        for member, period in zip(members[~patients].tolist(), last_period[~patients], strict=True):
            self._end(period, member, member, "lost" if withdrawn[member] else "list")
        for present in (self.in_need, self.on_offer, run.waiting, run.offering):
            present[members] = False
        self.gone[members] = True

    def transplant(self, exchanges: Sequence[Exchange]) -> None:
        """Enter surgeries of the current round. Each chain among them has yet to be ended."""
        run = self.run
        patients = np.array([p for each in exchanges for p in each.patients], np.int64)
        donors = np.array([donor for each in exchanges for donor in each.donors], np.int64)
        for present in (self.in_need, run.waiting, run.offering):
            present[patients] = False
        self.left[patients] = run.time
        self.given[run.cohort.owner[donors]] = True

    def close(self, exchange: Exchange, after_surgery: Sequence[Callable[..., None]]) -> None:
        """Let the mechanisms say how an exchange ends, and then enter that."""
        self.exchanges.append(exchange)
        last = exchange.patients[-1]
        gave_early = exchange.chain and self.given[last]
        if gave_early:
            force(exchange, ending="given")
        elif exchange.chain:  # a bridge donor waits for ever, unless a mechanism says otherwise
            self.run.leaves[last] = math.inf
        if after_surgery:
            force(exchange, possible_endings=_ENDINGS_WITH_NO_DONOR if gave_early else _ENDINGS)
            for hook in after_surgery:
                hook(exchange)
            force(exchange, possible_endings=())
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
