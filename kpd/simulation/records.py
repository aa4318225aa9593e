"""The totals of a run, from the record of each person in it."""

import math
from typing import Any, NotRequired, TypedDict

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Settings
from kpd.io.files import Stored
from kpd.people.groups import Group, band_of
from kpd.simulation.cpra_groups import group_ends, splits_a_band
from kpd.simulation.log import RunLog
from kpd.simulation.patients import (
    Outcome,
    Patients,
    Span,
    altruists_of,
    further_fields,
    measured,
    patients_of,
)


class RunRecord(TypedDict):
    """The totals of one run. Waits are in months, and None where nobody counts towards them."""

    participants: int
    transplants: int
    kidneys: int
    wait_recipients: float | None
    wait_all: float | None
    wait_total: float
    altruists: int
    altruists_used: int
    altruists_waiting: int
    altruists_listed: int  # who gave to the list unused
    repeat_altruists: list[int]  # who gave more than once, by blood group
    final_pool: list[int]  # by cPRA band
    departed: list[int]  # by cPRA band
    rounds: int
    rounds_optimal: int  # those that are proven
    gap: float  # summed over the rounds
    bound: float  # summed over the rounds
    failures: int
    planned: int  # transplants that were chosen
    crossmatches: int  # transplants that were tested
    booked_departures: int  # patients who left while awaiting surgery
    altruists_offered: int  # those who took part, summed over the rounds
    pairs_offered: int  # likewise
    arrivals: int  # pairs who came after the start
    periods: int
    pool_total: int  # the pool, summed over the periods
    spells: list[list[list[int]]]  # by band, outcome (transplanted, departed, waiting), periods met
    cycle_transplants: list[int]  # in exchanges of length 1, 2 and so on
    chain_transplants: list[int]  # likewise
    pool_by_period: list[list[int]]  # by band, at the start and after each period
    # These three have participants, chosen, transplants, final_pool, departed and wait_total.
    by_band: dict[str, list[float]]
    by_group: dict[str, list[float]]
    by_type: dict[str, list[float]]
    # The part of each count that is of pairs from a warm-up, under keys such as by_band.departed.
    from_warm_up: dict[str, float | list[float]]
    totals: dict[str, float]  # what the mechanisms counted
    # Of any further field: its sum, and the number who have it, as sum.age and known.waiting.age.
    fields: NotRequired[dict[str, float]]
    unmatched: NotRequired[list[int]]  # by group of the fairness scores, if those split a band


def _in_bands(patients: Patients, outcome: Outcome, bands: int) -> list[int]:
    counts = np.bincount(patients.band[patients.outcome == outcome], minlength=bands)
    return [int(count) for count in counts]


def _by_class(patients: Patients, classes: Ints, count: int) -> dict[str, list[float]]:
    """Return the patients' counts and total wait in each of `count` classes."""
    columns = {
        "participants": np.ones(len(classes)),
        "transplants": patients.outcome == Outcome.TRANSPLANTED,
        "chosen": patients.chosen,
        "final_pool": patients.outcome == Outcome.WAITING,
        "departed": patients.outcome == Outcome.DEPARTED,
        "wait_total": patients.wait_months,
    }
    return {name: np.bincount(classes, v, count).tolist() for name, v in columns.items()}


def _by_classes(patients: Patients, bands: int) -> dict[str, dict[str, list[float]]]:
    pair_types = patients.blood_group * len(Group) + patients.paired_group
    return {
        "by_band": _by_class(patients, patients.band, bands),
        "by_group": _by_class(patients, patients.blood_group, len(Group)),
        "by_type": _by_class(patients, pair_types, len(Group) ** 2),
    }


def _from_warm_up(
    log: RunLog, patients: Patients, bands: int, first: int
) -> dict[str, float | list[float]]:
    """Return the part of each count that is due to pairs whom the warm-up left in the pool."""
    early = Patients._make(column[patients.first_period < 0] for column in patients)
    classes = _by_classes(early, bands)
    counts: dict[str, float | list[float]] = {}
    for name, total in _field_totals(log, early).items():
        counts[f"fields.{name}"] = total
    for kind, columns in classes.items():
        counts |= {f"{kind}.{name}": values for name, values in columns.items()}
    for name in ("participants", "transplants"):
        counts[name] = sum(classes["by_band"][name])
    counts["altruists_waiting"] = _altruists_waiting(log, Span(0, first))
    return counts


def _by_length(patients: Patients, chain: bool, cap: int) -> list[int]:
    """Return the number of transplants in chains, or in cycles, of each length from 1."""
    lengths = patients.exchange_size[patients.in_chain == chain]
    return [int(count) for count in np.bincount(lengths, minlength=cap + 1)[1:]]


def _spells(patients: Patients, bands: int, periods: int) -> Ints:
    """Return counts by band, outcome and periods waited, of the patients seen from arrival."""
    met = np.ceil(patients.last_period + 1 - patients.first_period - 1e-9).astype(np.int64)
    whole = patients.first_period >= 0
    spells = np.zeros((bands, len(Outcome), periods + 1), np.int64)
    np.add.at(spells, (patients.band[whole], patients.outcome[whole], met[whole]), 1)
    return spells


def _pool_by_period(patients: Patients, bands: int, periods: int) -> Ints:
    """Return the number waiting in each band, at the start and after each period."""
    waiting = patients.outcome == Outcome.WAITING
    last = np.where(waiting, periods, np.floor(patients.last_period)).astype(np.int64)
    changes = np.zeros((periods + 2, bands), np.int64)
    np.add.at(changes, (patients.first_period.clip(0), patients.band), 1)
    np.add.at(changes, (last + 1, patients.band), -1)
    return changes.cumsum(0)[:-1]


def _altruists_waiting(log: RunLog, span: Span) -> int:
    """Return how many altruists' kidneys are still on offer at the end, also by bridge donors."""
    cohort = log.cohort
    came = cohort.counted & (cohort.arrival < span.end)
    pairs = cohort.pairs
    ends = [end for end in log.own_chain_ends if end.began >= pairs]
    return int(came[pairs:].sum()) - sum(end.time <= span.end - 1 for end in ends)


def _field_totals(log: RunLog, patients: Patients) -> dict[str, float]:
    """Return each further field's sum and its number of known values, overall and by outcome."""
    totals = {}
    for name, values in further_fields(log, patients).items():
        if values.dtype == object:  # text has no sum
            continue
        parts = {
            f"{outcome.name.lower()}.{name}": values[patients.outcome == outcome]
            for outcome in Outcome
        }
        for label, part in {name: values, **parts}.items():
            known = part[~np.isnan(part)].astype(float)
            totals[f"sum.{label}"] = math.fsum(known)
            totals[f"known.{label}"] = len(known)
    return totals


def _crossmatches(log: RunLog, span: Span) -> list[bool]:
    """Return whether each crossmatch of one of the programme's own patients failed.

    None is recorded where nothing can stop a transplant.
    """
    counted = log.cohort.counted.tolist()
    times = {solved.period for solved in log.rounds if span.has(solved.period)}
    tests = log.tested.items()
    return [failed for (time, _, patient), failed in tests if counted[patient] and time in times]


def _totals(log: RunLog, span: Span) -> dict[str, float]:
    """Return what the mechanisms counted during `span`, and their totals for the whole run."""
    counted = {
        name: math.fsum(amount for time, amount in entries if span.has(time))
        for name, entries in log.run._counts.items()
    }
    return counted | log.totals


def _mean(values: Floats) -> float | None:
    return float(values.mean()) if len(values) else None


def summarise(
    log: RunLog, settings: Settings, horizon: int | None = None, *, met_a_round: bool = False
) -> RunRecord:
    """Return the record of the whole run, or of its first `horizon` periods.

    Those who come after the last round count, as in the paper, unless `met_a_round` is set.
    """
    span = measured(settings, horizon)
    periods = span.end - span.first
    pairs = log.cohort.pairs
    bands = len(settings.population.cpra_bands)
    patients = patients_of(log, settings, span)
    arrivals = int((patients.first_period > 0).sum())
    if met_a_round:
        patients = Patients._make(column[patients.first_period < periods] for column in patients)
    altruists = altruists_of(log, span)
    transplanted = patients.outcome == Outcome.TRANSPLANTED
    classes = _by_classes(patients, bands)
    tests = _crossmatches(log, span)
    repeats = np.bincount(altruists.blood_group[altruists.gifts > 1], minlength=len(Group))
    rounds = [solved for solved in log.rounds if span.has(solved.period)]
    planned = sum(solved.planned for solved in rounds)
    pool = _pool_by_period(patients, bands, periods)
    ends = [end for end in log.own_chain_ends if span.has(end.time)]
    record = RunRecord(
        participants=len(transplanted),
        transplants=int(transplanted.sum()),
        kidneys=int(transplanted.sum()) + sum(end.kidneys for end in ends),
        wait_recipients=_mean(patients.wait_months[transplanted]),
        wait_all=_mean(patients.wait_months),
        wait_total=float(patients.wait_months.sum()),
        altruists=len(altruists.gifts),
        altruists_used=int(altruists.gifts.sum()),
        altruists_waiting=_altruists_waiting(log, span),
        altruists_listed=sum(end.kidneys for end in ends if end.member >= pairs),
        repeat_altruists=repeats.tolist(),
        final_pool=_in_bands(patients, Outcome.WAITING, bands),
        departed=_in_bands(patients, Outcome.DEPARTED, bands),
        rounds=len(rounds),
        rounds_optimal=sum(solved.optimal for solved in rounds),
        gap=math.fsum(solved.bound - solved.objective for solved in rounds),
        bound=math.fsum(solved.bound for solved in rounds),
        failures=sum(tests),
        planned=planned,
        crossmatches=len(tests) or planned,
        booked_departures=sum(map(span.has, log.booked_departures)),
        altruists_offered=sum(solved.altruists for solved in rounds),
        pairs_offered=sum(solved.pairs for solved in rounds),
        arrivals=arrivals,
        periods=periods,
        pool_total=int(pool[:periods].sum()),
        spells=_spells(patients, bands, periods).tolist(),
        cycle_transplants=_by_length(patients, False, settings.matching.max_cycle),
        chain_transplants=_by_length(patients, True, settings.matching.max_chain),
        pool_by_period=pool.tolist(),
        by_band=classes["by_band"],
        by_group=classes["by_group"],
        by_type=classes["by_type"],
        from_warm_up=_from_warm_up(log, patients, bands, span.first) if span.first else {},
        totals=_totals(log, span),
    )
    fields = _field_totals(log, patients)
    if fields:
        record["fields"] = fields
    starts = settings.evaluation.fairness_groups
    if splits_a_band(settings.population, starts):
        groups = band_of(patients.cpra[~transplanted], group_ends(settings.population, starts))
        record["unmatched"] = np.bincount(groups, minlength=len(starts)).tolist()
    return record


class LearningHistory(Stored):
    """The weights at the start of learning and after each step."""

    last_percents: tuple[int, ...]
    pairs: list[list[list[list[float]]]]
    altruists: list[list[float]]
    terms: dict[str, float] | None  # the terms of a tuned policy's last weights
    values: list[dict[str, Any]] = []  # the steps of the rule `values`, which has no other weights
