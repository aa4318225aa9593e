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


@dataclass
class History:
    run: Run
    left: Floats  # by pair: the time of the round that matched them, or their last period, or inf
    transplanted: Bools
    exchanges: list[Exchange] = field(default_factory=list)  # that went ahead
    rounds: list[Round] = field(default_factory=list)
    listed: list[float] = field(default_factory=list)  # the time of each gift to the list
    totals: dict[str, float] = field(default_factory=dict)  # from the mechanisms' hooks

    @property
    def cohort(self) -> Cohort:
        return self.run.cohort
