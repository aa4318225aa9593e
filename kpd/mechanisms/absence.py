"""Pairs who sit out a period, as through illness or travel."""

from kpd.mechanisms.base import Mechanism
from kpd.schema import Section, Share, key


class AbsenceOptions(Section):
    absence_probability: Share = key(0.0, "Chance that a pair sits out a period's rounds.")


class Absence(Mechanism):
    def __init__(self, options: AbsenceOptions) -> None:
        self.chance = options.absence_probability
        self.drawn_until = -1

    def before_round(self) -> None:
        pairs = self.run.cohort.pairs
        while self.drawn_until < self.run.time:
            self.absent = self.random().random(pairs) < self.chance
            self.drawn_until += 1
        self.run.absent[:pairs] |= self.absent & self.run.waiting[:pairs]
