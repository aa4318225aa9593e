"""Patients who depart at another rate while they await surgery."""

from typing import Annotated

from pydantic import Field

from kpd.mechanisms.base import Exchange, Mechanism
from kpd.schema import Real, Section, key


class BookedDepartureOptions(Section):
    booked_departure: Annotated[Real, Field(ge=0, le=10)] = key(
        1.0, "Multiplies the rate of departure while a patient awaits surgery. At 0 they stay."
    )


class BookedDeparture(Mechanism):
    """Each patient has a stay that runs down. Until surgery it does so at another speed."""

    def __init__(self, options: BookedDepartureOptions) -> None:
        self.speed = options.booked_departure

    def after_booking(self, exchange: Exchange) -> None:
        run = self.run
        for patient, months in zip(exchange.patients, exchange.months, strict=True):
            wait = months / run.calendar.period_months
            remaining = run.leaves[patient] - run.time
            if remaining <= self.speed * wait:
                run.leaves[patient] = run.time + remaining / self.speed
            else:
                run.leaves[patient] += (1 - self.speed) * wait
