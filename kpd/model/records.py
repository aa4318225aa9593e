"""The totals of a run, from the record of each person in it."""

import math
from typing import TypedDict

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.settings import Settings
from kpd.model.people import Group
from kpd.model.persons import Fate, altruists_of, patients_of
from kpd.model.simulation import History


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
    cycle_transplants: list[int]
    chain_transplants: list[int]
    pool_by_period: list[list[int]]
    by_band: dict[str, list[float]]
    by_group: dict[str, list[float]]
    by_type: dict[str, list[float]]


def summarise(history: History, settings: Settings, horizon: int | None = None) -> RunRecord:
    """The record of the whole run, or of its first `horizon` periods."""
    periods, caps = horizon or settings.programme.periods, settings.matching
    patients, altruists = patients_of(history, settings, periods), altruists_of(history, periods)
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

    listed = sum(period < periods for period in history.listed)
    repeats = np.bincount(altruists.blood_group[altruists.gifts > 1], minlength=groups)
    gaps = [bound - found for bound, found in zip(history.bounds, history.objectives, strict=True)]
    return RunRecord(
        participants=len(wait),
        transplants=int(done.sum()),
        kidneys=int(done.sum()) + listed,
        wait_recipients=float(wait[done].mean()) if done.any() else None,
        wait_all=float(wait.mean()) if len(wait) else None,
        wait_total=float(wait.sum()),
        altruists=len(altruists.gifts),
        altruists_used=int(altruists.gifts.sum()),
        altruists_waiting=len(altruists.gifts) - listed,
        repeat_altruists=repeats.tolist(),
        final_pool=in_bands(waiting),
        departed=in_bands(departed),
        rounds=len(gaps),
        rounds_optimal=gaps.count(0.0),
        gap=math.fsum(gaps),
        bound=math.fsum(history.bounds),
        failures=len(history.failed),
        cycle_transplants=by_length(False, caps.max_cycle),
        chain_transplants=by_length(True, caps.max_chain),
        pool_by_period=[
            in_bands((patients.first_round <= time) & (waiting | (patients.last_round >= time)))
            for time in range(periods + 1)
        ],
        by_band=totals(patients.band, bands),
        by_group=totals(patients.blood_group, groups),
        by_type=totals(patients.blood_group * groups + patients.paired_group, groups**2),
    )
