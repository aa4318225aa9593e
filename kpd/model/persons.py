"""One flat record for each person in a run, stored by column."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.model.simulation import History


class Fate(IntEnum):
    TRANSPLANTED = 0
    DEPARTED = 1
    WAITING = 2


class Patients(NamedTuple):
    blood_group: Ints
    paired_group: Ints
    cpra: Floats
    band: Ints
    first_round: Ints
    last_round: Ints
    wait_months: Floats
    outcome: Ints  # a Fate
    in_chain: Bools
    exchange_size: Ints  # 0 without a transplant


class Altruists(NamedTuple):
    blood_group: Ints
    first_round: Ints
    gifts: Ints  # more than 1 only under the oldest accounting


def patients_of(history: History, settings: Settings, periods: int) -> Patients:
    """Everyone who joined within `periods`, as they stand after that many."""
    cohort, fields = history.cohort, history.cohort.patients.fields
    arrival = cohort.arrival[: cohort.pairs]
    waiting = (history.left < 0) | (history.left >= periods)
    end = np.where(waiting, periods, history.left + 1)
    in_chain, size = np.zeros(cohort.pairs, np.bool_), np.zeros(cohort.pairs, np.int64)
    for exchange in history.exchanges:
        if exchange.period < periods:
            in_chain[exchange.patients] = exchange.chain
            size[exchange.patients] = len(exchange.patients)
    everyone = Patients(
        blood_group=fields["blood_group"].astype(np.int64),
        paired_group=fields["paired_group"].astype(np.int64),
        cpra=fields["cpra"],
        band=cohort.band,
        first_round=arrival,
        last_round=end - 1,
        wait_months=np.asarray((end - arrival) * settings.programme.period_months),
        outcome=np.select([waiting, size > 0], [Fate.WAITING, Fate.TRANSPLANTED], Fate.DEPARTED),
        in_chain=in_chain,
        exchange_size=size,
    )
    return Patients._make(column[arrival <= periods] for column in everyone)


def altruists_of(history: History, periods: int) -> Altruists:
    cohort = history.cohort
    starters = [e.donors[0] for e in history.exchanges if e.chain and e.period < periods]
    gifts = np.bincount(np.array(starters, np.int64), minlength=len(cohort.owner))
    arrival = cohort.arrival[cohort.owner]
    came = (cohort.owner >= cohort.pairs) & (arrival < periods)
    return Altruists(cohort.donor_group[came], arrival[came], gifts[came])
