"""The totals of a run, from the record of each person in it."""

import math
from typing import TypedDict

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import Settings
from kpd.model.fates import Fate, altruists_of, measured, patients_of
from kpd.model.simulation import History
from kpd.people.groups import Group


class RunRecord(TypedDict):
    """One run. Waits are in months, and None where nobody counts towards them."""

    participants: int
    transplants: int
    kidneys: int
    wait_recipients: float | None
    wait_all: float | None
    wait_total: float
    altruists: int
    altruists_used: int
    altruists_waiting: int
    repeat_altruists: list[int]
    final_pool: list[int]
    departed: list[int]
    rounds: int
    rounds_optimal: int
    gap: float
    bound: float
    failures: int
    planned: int
    arrivals: int
    periods: int
    pool_total: int
    spells: list[list[list[int]]]
    cycle_transplants: list[int]
    chain_transplants: list[int]
    pool_by_period: list[list[int]]
    by_band: dict[str, list[float]]
    by_group: dict[str, list[float]]
    by_type: dict[str, list[float]]


def summarise(history: History, settings: Settings, horizon: int | None = None) -> RunRecord:
    """The record of the whole run, or of its first `horizon` periods."""
    span, caps, cohort = measured(settings, horizon), settings.matching, history.cohort
    periods = span.end - span.first
    patients, altruists = patients_of(history, settings, span), altruists_of(history, span)
    done, departed, waiting = (patients.outcome == outcome for outcome in Fate)
    wait, bands, groups = patients.wait_months, len(settings.population.cpra_bands), len(Group)

    def in_bands(who: Bools) -> list[int]:
        return [int(count) for count in np.bincount(patients.band[who], minlength=bands)]

    def totals(classes: Ints, count: int) -> dict[str, list[float]]:
        columns = {
            "participants": np.ones(len(wait)),
            "transplants": done,
            "final_pool": waiting,
            "departed": departed,
            "wait_total": wait,
        }
        return {name: np.bincount(classes, v, count).tolist() for name, v in columns.items()}

    def by_length(chain: bool, cap: int) -> list[int]:
        lengths = patients.exchange_size[done & (patients.in_chain == chain)]
        return [int(count) for count in np.bincount(lengths, minlength=cap + 1)[1:]]

    listed = sum(map(span.has, history.listed))
    came = int((cohort.arrival[cohort.pairs :] < span.end).sum())
    repeats = np.bincount(altruists.blood_group[altruists.gifts > 1], minlength=groups)
    rounds = [solved for solved in history.rounds if span.has(solved.period)]
    # By band, outcome and periods met, of those whose whole wait was measured.
    met = np.ceil(patients.last_period + 1 - patients.first_period - 1e-9).astype(np.int64)
    spells, whole = np.zeros((bands, len(Fate), periods + 1), int), patients.first_period >= 0
    np.add.at(spells, (patients.band[whole], patients.outcome[whole], met[whole]), 1)
    pool = np.zeros((periods + 2, bands), int)  # its changes, at first
    last = np.where(waiting, periods, np.floor(patients.last_period)).astype(np.int64)
    np.add.at(pool, (patients.first_period.clip(0), patients.band), 1)
    np.add.at(pool, (last + 1, patients.band), -1)
    return RunRecord(
        participants=len(wait),
        transplants=int(done.sum()),
        kidneys=int(done.sum()) + listed,
        wait_recipients=float(wait[done].mean()) if done.any() else None,
        wait_all=float(wait.mean()) if len(wait) else None,
        wait_total=float(wait.sum()),
        altruists=len(altruists.gifts),
        altruists_used=int(altruists.gifts.sum()),
        altruists_waiting=came - sum(time <= span.end - 1 for time in history.listed),
        repeat_altruists=repeats.tolist(),
        final_pool=in_bands(waiting),
        departed=in_bands(departed),
        rounds=len(rounds),
        rounds_optimal=sum(solved.optimal for solved in rounds),
        gap=math.fsum(solved.bound - solved.objective for solved in rounds),
        bound=math.fsum(solved.bound for solved in rounds),
        failures=sum(map(span.has, history.failed_at)),
        planned=sum(solved.planned for solved in rounds),
        arrivals=int((patients.first_period > 0).sum()),
        periods=periods,
        pool_total=int(pool.cumsum(0)[:periods].sum()),
        spells=spells.tolist(),
        cycle_transplants=by_length(False, caps.max_cycle),
        chain_transplants=by_length(True, caps.max_chain),
        pool_by_period=pool.cumsum(0)[:-1].tolist(),
        by_band=totals(patients.band, bands),
        by_group=totals(patients.blood_group, groups),
        by_type=totals(patients.blood_group * groups + patients.paired_group, groups**2),
    )
