"""The hooks of a mechanism, in the order in which a run meets them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Bools, Floats, Ints
from kpd.errors import InputError
from kpd.mechanisms.exchange import Exchange
from kpd.people.pool import Arcs

if TYPE_CHECKING:  # it loads Numba, which reading a config should not
    from kpd.mechanisms.run import Run


class Arrivals(NamedTuple):
    """People who join beside the programme's own. They count in none of its measures."""

    name: str
    pair_rate: float | Sequence[float] = 0.0
    """The mean number of pairs in a period, or a list by period whose last value holds on."""
    donor_rate: float | Sequence[float] = 0.0
    """The mean number of donors with no patient, who may start a chain, in the same form."""
    initial_pairs: int = 0
    compatible: bool = False
    """Whether each pair's own donor suits them. Then they earn no weight, and never depart."""


class Mechanism:
    """Changes what happens to people. Every hook does nothing until a subclass overrides it.

    One is made for each run. `name` and `run` are set for it, so `__init__` needs no `super()`.
    """

    name: str
    run: "Run"

    def populate(self) -> Iterable[Arrivals]:
        """Return any further arrivals. Nobody has been drawn yet, so there is no `run`."""
        return ()

    def compatible(self, allowed: Bools) -> ArrayLike:
        """Return which blood groups each patient can take, by donor group and patient."""
        return allowed

    def start(self) -> None:
        """Prepare for the run. Everyone has been drawn, and no round has been held."""

    def before_round(self) -> None:
        """Act before a round, once its arrivals and departures are done."""

    def after_cpra_change(self) -> None:
        """Respond to a change in some cPRA since the last round. This round's arcs follow it."""

    def screen(self, arcs: Arcs) -> ArrayLike:
        """Return one bool for each arc. False drops the arc from this round."""
        return True

    def rematch(self, attempts: int) -> bool:
        """Return True to test the chosen transplants now, and to match again if any fails."""
        return False

    def after_booking(self, exchange: Exchange) -> None:
        """Act on an exchange that has been chosen, and awaits surgery."""

    def after_round(self) -> None:
        """Act once all of the round's exchanges are booked."""

    def fails(self, donors: Ints, patients: Ints) -> ArrayLike:
        """Return one bool for each transplant. True stops it, and it is never offered again."""
        return False

    def recourse(self, exchange: Exchange, departed: Bools) -> Iterable[int]:
        """Return the members to match again among themselves, now that an exchange has broken.

        Those who are not free are passed over. With none, a cycle falls, and a chain goes ahead up
        to its break.
        """
        return ()

    def falls_whole(self, exchange: Exchange) -> bool:
        """Return True to call off all of a broken chain, including the part before its break."""
        return False

    def after_surgery(self, exchange: Exchange) -> None:
        """Act on an exchange that has gone ahead. Of a broken chain, this is the part that did."""

    def totals(self) -> Mapping[str, float]:
        """Return numbers for the whole run, warm-up included. Each is a column `total(NAME)`."""
        return {}

    def count(self, name: str, amount: float = 1, time: float | None = None) -> None:
        """Add to the column `total(NAME)`, if this round, or else `time`, is measured."""
        when = self.run.time if time is None else time
        if not math.isfinite(amount):
            raise InputError(f"the amount to count as {name} is {amount}")
        self.run._counts.setdefault(name, []).append((when, float(amount)))

    def random(self, stream: str = "") -> np.random.Generator:
        """Return a random generator that no other mechanism or stream shares."""
        return self.run.generator(self._stream(stream))

    def by_member(self, stream: str = "", number: int = 0) -> Floats:
        """Return a number in [0, 1) for each member, the same in every variant of the run."""
        return self.run.cohort.streams().uniform(self._stream(stream), number)

    def by_patient(self, stream: str = "", number: int = 0) -> Floats:
        """Return the numbers of `by_member` for the pairs alone."""
        return self.by_member(stream, number)[: self.run.cohort.pairs]

    def by_donor(self, stream: str = "", number: int = 0) -> Floats:
        """Return a lasting number in [0, 1) for each donor, of whom a pair may have several."""
        return self.run.cohort.donor_streams().uniform(self._stream(stream), number)

    def by_arc(self, donors: Ints, patients: Ints, stream: str = "") -> Floats:
        """Return a lasting number in [0, 1) for each of these transplants."""
        return self.run.cohort.arc_streams(donors, patients).uniform(self._stream(stream))

    def _stream(self, stream: str) -> str:
        return f"mechanisms.{self.name}.{stream}"
