"""One flat record for each person in a run, stored by column."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.simulation.log import RunLog

_USUAL_FIELDS = ("blood_group", "paired_group", "cpra", "waited")


class Outcome(IntEnum):
    TRANSPLANTED = 0
    DEPARTED = 1
    WAITING = 2


class Patients(NamedTuple):
    """One column for each fact about a run's measured patients."""

    number: Ints  # the same under every policy
    blood_group: Ints
    paired_group: Ints
    cpra: Floats
    band: Ints
    first_period: Ints  # 0 is the first that is measured
    last_period: Floats
    wait_months: Floats
    outcome: Ints  # an Outcome
    chosen: Bools  # by some round, whether or not that went ahead
    in_chain: Bools
    exchange_size: Ints  # 0 without a transplant


class Altruists(NamedTuple):
    blood_group: Ints
    gifts: Ints  # more than 1 only under the oldest accounting


class Span(NamedTuple):
    """The periods that are measured. A period ends with its round."""

    first: int
    end: int

    def has(self, time: float) -> bool:
        """Return whether a time falls in the measured periods."""
        return self.first - 1 < time <= self.end - 1


def patients_of(log: RunLog, settings: Settings, span: Span) -> Patients:
    """Return the programme's own pairs who were in the pool during `span`, as at its end."""
    cohort = log.cohort
    fields = cohort.patients.fields
    exchanges = [exchange for exchange in log.exchanges if span.has(exchange.period)]
    recipients = np.array([patient for each in exchanges for patient in each.patients], np.int64)
    in_chain = np.zeros(cohort.pairs, np.bool_)
    in_chain[recipients] = [each.chain for each in exchanges for _ in each.patients]
    size = np.zeros(cohort.pairs, np.int64)
    size[recipients] = [len(each.patients) for each in exchanges for _ in each.patients]
    to_surgery = np.zeros(cohort.pairs)
    to_surgery[recipients] = [months for each in exchanges for months in each.months]
    arrival = cohort.arrival[: cohort.pairs]
    waiting = log.left > span.end - 1
    last = np.where(waiting, span.end - 1, log.left)
    everyone = Patients(
        number=np.arange(cohort.pairs),
        blood_group=fields["blood_group"].astype(np.int64),
        paired_group=fields["paired_group"].astype(np.int64),
        cpra=cohort.first_cpra,
        band=cohort.band,
        first_period=arrival - span.first,
        last_period=last - span.first,
        wait_months=(last + 1 - arrival) * settings.programme.period_months + to_surgery,
        outcome=np.select(
            [waiting, size > 0], [Outcome.WAITING, Outcome.TRANSPLANTED], Outcome.DEPARTED
        ),
        chosen=log.first_chosen <= span.end - 1,
        in_chain=in_chain,
        exchange_size=size,
    )
    present = (arrival <= span.end) & ((log.left > span.first - 1) | (arrival >= span.first))
    counted = present & cohort.counted[: cohort.pairs]
    return Patients._make(column[counted] for column in everyone)


def further_fields(log: RunLog, patients: Patients) -> dict[str, Floats]:
    """Return these patients' final values of the fields that a source or a mechanism added.

    A donor's field is given for the patient's own first donor, and for the kidney that they got.
    """
    cohort = log.cohort
    fields = cohort.patients.fields
    columns = {name: fields[name][patients.number] for name in fields if name not in _USUAL_FIELDS}
    of_donors = {name: v for name, v in cohort.donors.fields.items() if name != "blood_group"}
    if not of_donors:
        return columns
    own = np.full(len(cohort.arrival), -1)
    owners, firsts = np.unique(cohort.owner, return_index=True)
    own[owners] = firsts
    giver = np.full(cohort.pairs, -1)
    for exchange in log.exchanges:
        giver[exchange.patients] = exchange.donors
    got = np.where(patients.outcome == Outcome.TRANSPLANTED, giver[patients.number], -1)
    for name, values in of_donors.items():
        or_blank = np.append(values, np.nan)
        for column, donors in ((f"donor_{name}", own[patients.number]), (f"kidney_{name}", got)):
            if column in columns:
                raise InputError(f"the patients' field {column} clashes with the donors' {name}")
            columns[column] = or_blank[donors]
    return columns


def altruists_of(log: RunLog, span: Span) -> Altruists:
    """Return the programme's own altruists who arrived during `span`."""
    cohort = log.cohort
    starters = [e.donors[0] for e in log.exchanges if e.chain and span.has(e.period)]
    gifts = np.bincount(np.array(starters, np.int64), minlength=len(cohort.owner))
    arrival = cohort.arrival[cohort.owner]
    is_altruist = (cohort.owner >= cohort.pairs) & cohort.counted[cohort.owner]
    came = is_altruist & (span.first <= arrival) & (arrival < span.end)
    return Altruists(cohort.donor_group[came], gifts[came])


def measured(settings: Settings, horizon: int | None = None) -> Span:
    """Return the periods after the warm-up, or only the first `horizon` of them."""
    programme = settings.programme
    return Span(programme.warm_up, programme.warm_up + (horizon or programme.periods))
