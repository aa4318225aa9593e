"""The state of one run, which mechanisms read and change."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kpd.arrays import Ints
from kpd.people.cohort import Cohort


class Calendar(NamedTuple):
    """Times are in periods, from the first round."""

    periods: int
    period_months: float
    between_rounds: float
    months_to_surgery: float

    @property
    def to_surgery(self) -> float:
        return self.months_to_surgery / self.period_months

    @property
    def round_times(self) -> list[float]:
        count = int((self.periods - 1) / self.between_rounds + 1e-9) + 1
        return [round(number * self.between_rounds, 9) for number in range(count)]


class Failure(NamedTuple):
    time: float
    donor: int
    patient: int


class Gift(NamedTuple):
    """The kidney with which an altruist's chains end."""

    time: float
    origin: int  # that of the altruist
    member: int  # whose donor gives it


class Caps(NamedTuple):
    """By member: the most patients in a cycle, and in a chain, of which they may be part."""

    cycle: Ints
    chain: Ints


class Run:
    """The members are the pairs, numbered as their patients are, and then the altruists."""

    def __init__(
        self,
        cohort: Cohort,
        calendar: Calendar,
        caps: tuple[int, int],
        generator: Callable[[str], np.random.Generator],
    ) -> None:
        self.cohort = cohort
        self.calendar = calendar
        self.generator = generator
        self.round = 0
        self.time = 0.0
        """That of the round. At surgery, that of the round that booked the exchange."""

        members = len(cohort.arrival)
        self.waiting = np.zeros(members, np.bool_)
        """By member: in the pool, and in need of a kidney."""
        self.offering = np.zeros(members, np.bool_)
        """By member: there to start a chain."""
        self.booked = np.zeros(members, np.bool_)
        """By member: kept out of the rounds until their surgery."""
        self.absent = np.zeros(members, np.bool_)
        """By member: sitting out this round."""
        self.enters = cohort.arrival - cohort.head_start
        self.first_round = np.maximum(np.ceil(self.enters / calendar.between_rounds), 0)
        self.leaves = self.enters + cohort.stay
        """By member: when a patient departs, or a donor on offer gives to the list."""
        self.failure_chance = np.zeros(cohort.pairs)
        """By patient: what policies are told of the chance that a transplant fails."""
        self.usual_caps = caps
        self.own_caps: Caps | None = None  # until a mechanism asks for them
        self.chain_origin = cohort.origin.copy()
        """By member: the origin of the altruist whose chain they start, or carry on."""

        self.listed: list[Gift] = []
        self.lost: list[Gift] = []
        self.failures: list[Failure] = []
        self.failed_donors: Ints = np.zeros(0, np.int64)  # the same, as arrays
        self.failed_patients: Ints = np.zeros(0, np.int64)
        self.counts: dict[str, list[tuple[float, float]]] = {}  # by name: times and amounts

    @property
    def caps(self) -> Caps:
        if self.own_caps is None:
            self.own_caps = Caps(*(np.full(len(self.waiting), cap) for cap in self.usual_caps))
        return self.own_caps

    def rule_out(self, failures: list[Failure]) -> None:
        if failures:
            self.failures += failures
            _, donors, patients = zip(*failures, strict=True)
            self.failed_donors = np.concatenate((self.failed_donors, donors))
            self.failed_patients = np.concatenate((self.failed_patients, patients))
