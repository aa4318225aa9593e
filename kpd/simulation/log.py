"""All that happened in one run."""

from dataclasses import dataclass, field
from typing import NamedTuple

from kpd.arrays import Floats
from kpd.mechanisms.exchange import Exchange
from kpd.mechanisms.run import ChainEnd, Run
from kpd.people.cohort import Cohort


class Round(NamedTuple):
    """The size of one round, and the matcher's result in it."""

    period: float
    objective: float
    bound: float
    optimal: bool
    planned: int  # transplants to the programme's own incompatible pairs
    pairs: int  # those pairs who take part in it
    altruists: int  # the programme's own who do


@dataclass
class RunLog:
    """The rounds, exchanges and tests of one run, from which its records are made."""

    run: Run
    exchanges: list[Exchange]  # that went ahead
    left: Floats  # by pair: the time of the round that matched them, or their last period, or inf
    first_chosen: Floats  # by pair: the time of the first round that chose them, or inf
    rounds: list[Round] = field(default_factory=list)
    # Whether each transplant that was tested failed, by the round's time, donor and patient:
    tested: dict[tuple[float, int, int], bool] = field(default_factory=dict)
    booked_departures: list[float] = field(default_factory=list)  # the time of each one's round
    totals: dict[str, float] = field(default_factory=dict)  # from the mechanisms' hooks
    seconds: float = 0.0  # that the run took

    @property
    def cohort(self) -> Cohort:
        return self.run.cohort

    @property
    def own_chain_ends(self) -> list[ChainEnd]:
        """The ends of the chains that the programme's own people began."""
        counted = self.cohort.counted
        return [end for end in self.run.chain_ends if counted[end.began]]
