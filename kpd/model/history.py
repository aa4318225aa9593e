"""All that happened in one run."""

from dataclasses import dataclass, field
from typing import NamedTuple

from kpd.arrays import Bools, Floats
from kpd.mechanisms.base import Exchange
from kpd.mechanisms.run import Run
from kpd.people.cohort import Cohort


class Round(NamedTuple):
    period: float
    objective: float
    bound: float
    optimal: bool
    planned: int  # transplants to the programme's own incompatible pairs
    pairs: int  # those pairs who take part in it
    altruists: int  # the programme's own who do


@dataclass
class History:
    run: Run
    left: Floats  # by pair: the time of the round that matched them, or their last period, or inf
    transplanted: Bools
    first_chosen: Floats  # by pair: the time of the first round that chose them, or inf
    exchanges: list[Exchange] = field(default_factory=list)  # that went ahead
    rounds: list[Round] = field(default_factory=list)
    # Whether each transplant that was tested failed, by the round's time, donor and patient:
    tested: dict[tuple[float, int, int], bool] = field(default_factory=dict)
    booked_departures: list[float] = field(default_factory=list)  # the time of each one's round
    totals: dict[str, float] = field(default_factory=dict)  # from the mechanisms' hooks

    @property
    def cohort(self) -> Cohort:
        return self.run.cohort

    @property
    def listed(self) -> list[float]:
        """The time of each gift to the programme's own list."""
        return [gift.time for gift in self.run.listed if gift.origin == 0]
