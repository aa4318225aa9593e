"""Altruists and bridge donors who will not wait for ever, and then give to the list."""

import math
from typing import Annotated

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import OrNone, Positive, Section, key


class PatienceOptions(Section):
    altruist_patience: Annotated[Positive | None, OrNone] = key(
        None, "Periods after which an unused altruist or bridge donor leaves; null for never."
    )


class Patience(Mechanism):
    def __init__(self, options: PatienceOptions) -> None:
        self.periods = options.altruist_patience or math.inf

    def start(self) -> None:
        altruists = slice(self.run.cohort.pairs, None)
        latest = self.run.enters[altruists] + self.periods
        self.run.leaves[altruists] = self.run.leaves[altruists].clip(max=latest)

    def after_surgery(self, exchange: Exchange) -> None:
        if exchange.ending == "bridge":
            calendar = self.run.calendar
            free = exchange.period + max(calendar.to_surgery, calendar.between_rounds)
            self.run.leaves[exchange.patients[-1]] = round(free + self.periods, 9)
