"""Pairs who sit out a period, as through illness or travel."""

import math

from kpd.mechanisms.base import Mechanism
from kpd.schema import Section, Share, key


class AbsenceOptions(Section):
    absence_probability: Share = key(0.0, "Chance that a pair sits out a period's rounds.")


class Absence(Mechanism):
    def __init__(self, options: AbsenceOptions) -> None:
        self.chance = options.absence_probability

    def before_round(self) -> None:
        period = math.ceil(self.run.time)  # a period ends with its round
        self.run.absent |= self.run.waiting & (self.by_member(number=period) < self.chance)
