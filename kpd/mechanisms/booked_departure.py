"""Patients who depart at another rate while they await surgery."""

from typing import Annotated

from pydantic import Field

from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import Real, Section, key


class BookedDepartureOptions(Section):
    booked_departure: Annotated[Real, Field(ge=0, le=10)] = key(
        1.0, "Multiplies the rate of departure while a patient awaits surgery. At 0 they stay."
    )


class BookedDeparture(Mechanism):
    """Rescales the part of each patient's remaining stay that lies between booking and surgery."""

    def __init__(self, options: BookedDepartureOptions) -> None:
        self.speed = options.booked_departure
        self.covered: dict[tuple[float, int], float] = {}  # by round and patient, in periods

    def after_booking(self, exchange: Exchange) -> None:
        """Move each patient's time of departure.

        A repair books a patient a second time, and then only the wait that it adds is rescaled.
        """
        run = self.run
        for patient, months in zip(exchange.patients, exchange.months, strict=True):
            covered = self.covered.get((run.time, patient), 0.0)
            start = run.time + covered
            wait = months / run.calendar.period_months - covered
            if wait <= 0:
                continue
            self.covered[run.time, patient] = covered + wait
            leaves = run.leaves.item(patient)
            remaining = leaves - start
            if remaining <= 0:  # they have gone already
                continue
            if remaining <= self.speed * wait:
                run.leaves[patient] = start + remaining / self.speed
            else:
                run.leaves[patient] = leaves + (1 - self.speed) * wait
