"""The state of one run, as mechanisms read and change it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.people.cohort import Cohort
from kpd.people.locks import read_only

_WRITABLE = ("waiting", "offering", "absent", "leaves", "failure_chance")


class Calendar(NamedTuple):
    """When a run's rounds and surgeries happen. Times are in periods, from the first round."""

    periods: int
    period_months: float
    between_rounds: float
    months_to_surgery: float
    round_times: tuple[float, ...]

    @property
    def to_surgery(self) -> float:
        return self.months_to_surgery / self.period_months


class ChainEnd(NamedTuple):
    """What became of the last kidney of a chain, after any bridge donors had carried it on."""

    time: float
    began: int  # the member who started it: an altruist, or a pair whose donor gave early
    member: int  # whose donor had the kidney
    ending: str  # that of an `Exchange`, or "debt" for a repayment that nobody was left to make

    @property
    def kidneys(self) -> int:
        """The number of kidneys that the deceased-donor list gains."""
        return {"list": 1, "debt": -1}.get(self.ending, 0)


class Caps(NamedTuple):
    """The most patients in any cycle, and in any chain, that includes each member."""

    cycle: Ints
    chain: Ints


@dataclass(eq=False, repr=False)
class Run:
    """The state of a run. The members are the pairs, numbered as patients, and then altruists."""

    cohort: Cohort
    calendar: Calendar
    usual_caps: tuple[int, int]
    generator: Callable[[str], np.random.Generator]
    waiting: Bools
    """By member: in the pool, and in need of a kidney."""
    offering: Bools
    """By member: there to start a chain."""
    absent: Bools
    """By member: sitting out this round."""
    leaves: Floats
    """By member: when a patient departs, or a donor on offer gives to the list."""
    failure_chance: Floats
    """By patient: what policies are told of the chance that a transplant fails."""
    booked: Bools
    """By member: in an exchange that awaits surgery, and so kept out of the rounds."""
    given: Bools
    """By member: whether their donor has given to a patient."""
    _chain_ends: list[ChainEnd]
    round: int = 0
    time: float = 0.0
    """The time of the round. At surgery, it is that of the round that booked the exchange."""
    _counts: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    def __setattr__(self, name: str, value: Any) -> None:
        """Copy a new value into the existing array, which the simulator and others still hold."""
        if "_counts" not in vars(self):  # the last field, so the run is still being made
            vars(self)[name] = value
        elif name in _WRITABLE:
            np.copyto(getattr(self, name), value)
        else:
            raise AttributeError(f"run.{name} is read-only, or does not exist")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"run.{name} is read-only, and cannot be deleted")

    @property
    def enters(self) -> Floats:
        return self.cohort.enters

    @cached_property
    def first_round(self) -> Floats:
        """The time of each member's first round."""
        times = np.array((*self.calendar.round_times, np.inf))
        return read_only(times[times.searchsorted(self.enters)])

    @property
    def chain_ends(self) -> tuple[ChainEnd, ...]:
        return tuple(self._chain_ends)

    @cached_property
    def caps(self) -> Caps:
        return Caps(*(np.full(len(self.waiting), cap) for cap in self.usual_caps))

    @property
    def own_caps(self) -> Caps | None:
        """The members' caps, or None if no mechanism has used them, which keeps rounds quicker."""
        return vars(self).get("caps")
