"""Reduces the history of a run to one flat record."""

import math
from typing import TypedDict

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.model.people import Group
from kpd.model.simulation import History
from kpd.settings import Settings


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
    cohort, programme, caps = history.cohort, settings.programme, settings.matching
    periods = horizon or programme.periods
    arrival = cohort.arrival[: cohort.pairs]
    joined = arrival <= periods
    waiting = joined & ((history.left < 0) | (history.left >= periods))
    done = joined & ~waiting & history.transplanted
    departed = joined & ~waiting & ~done
    end = np.where(waiting, periods, history.left + 1)
    wait = (end - arrival) * programme.period_months * joined
    exchanges = [exchange for exchange in history.exchanges if exchange.period < periods]
    starters = np.array([e.donors[0] for e in exchanges if e.chain], np.int64)
    gifts = np.bincount(
        starters[cohort.owner[starters] >= cohort.pairs], minlength=len(cohort.owner)
    )
    altruists = int((cohort.arrival[cohort.pairs :] < periods).sum())
    listed = sum(period < periods for period in history.listed)
    bands = len(settings.population.cpra_bands)
    group, paired = (
        cohort.patients.fields[name].astype(np.int64) for name in ("blood_group", "paired_group")
    )

    def in_bands(who: Bools) -> list[int]:
        return [int(count) for count in np.bincount(cohort.band[who], minlength=bands)]

    def totals(classes: Ints, count: int) -> dict[str, list[float]]:
        columns = {
            "participants": joined,
            "transplants": done,
            "final_pool": waiting,
            "departed": departed,
            "wait_total": wait,
        }
        return {name: np.bincount(classes, v, count).tolist() for name, v in columns.items()}

    cycles, chains = [0] * caps.max_cycle, [0] * caps.max_chain
    for exchange in exchanges:
        (chains if exchange.chain else cycles)[len(exchange.patients) - 1] += len(exchange.patients)
    gaps = [bound - found for bound, found in zip(history.bounds, history.objectives, strict=True)]
    return RunRecord(
        participants=int(joined.sum()),
        transplants=int(done.sum()),
        kidneys=int(done.sum()) + listed,
        wait_recipients=float(wait[done].mean()) if done.any() else None,
        wait_all=float(wait[joined].mean()) if joined.any() else None,
        wait_total=float(wait.sum()),
        altruists=altruists,
        altruists_used=int(gifts.sum()),
        altruists_waiting=altruists - listed,
        repeat_altruists=np.bincount(cohort.donor_group[gifts > 1], minlength=len(Group)).tolist(),
        final_pool=in_bands(waiting),
        departed=in_bands(departed),
        rounds=len(gaps),
        rounds_optimal=gaps.count(0.0),
        gap=math.fsum(gaps),
        bound=math.fsum(history.bounds),
        failures=len(history.failed),
        cycle_transplants=cycles,
        chain_transplants=chains,
        pool_by_period=[
            in_bands((arrival <= time) & (waiting | (end > time))) for time in range(periods + 1)
        ],
        by_band=totals(cohort.band, bands),
        by_group=totals(group, len(Group)),
        by_type=totals(group * len(Group) + paired, len(Group) ** 2),
    )
