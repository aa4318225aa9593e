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
    wait_recipients: float | None
    wait_all: float | None
    wait_total: float
    altruists: int
    altruists_used: int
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


def summarise(history: History, settings: Settings) -> RunRecord:
    cohort, programme, caps = history.cohort, settings.programme, settings.matching
    arrival, done = cohort.arrival[: cohort.pairs], history.transplanted
    waiting = history.left < 0
    departed = ~waiting & ~done
    end = np.where(waiting, programme.periods, history.left + 1)
    wait = (end - arrival) * programme.period_months
    bands = len(settings.population.cpra_bands)

    def in_bands(who: Bools) -> list[int]:
        return [int(count) for count in np.bincount(cohort.band[who], minlength=bands)]

    def totals(classes: Ints, count: int) -> dict[str, list[float]]:
        columns = {
            "participants": np.ones(cohort.pairs),
            "transplants": done,
            "final_pool": waiting,
            "departed": departed,
            "wait_total": wait,
        }
        return {name: np.bincount(classes, v, count).tolist() for name, v in columns.items()}

    cycles, chains = [0] * caps.max_cycle, [0] * caps.max_chain
    for exchange in history.exchanges:
        (chains if exchange.chain else cycles)[len(exchange.patients) - 1] += len(exchange.patients)
    gaps = [bound - found for bound, found in zip(history.bounds, history.objectives, strict=True)]
    return RunRecord(
        participants=cohort.pairs,
        transplants=int(done.sum()),
        wait_recipients=float(wait[done].mean()) if done.any() else None,
        wait_all=float(wait.mean()) if cohort.pairs else None,
        wait_total=float(wait.sum()),
        altruists=len(cohort.arrival) - cohort.pairs,
        altruists_used=sum(
            int(cohort.owner[e.donors[0]] >= cohort.pairs) for e in history.exchanges
        ),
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
            in_bands((arrival <= time) & (waiting | (end > time)))
            for time in range(programme.periods + 1)
        ],
        by_band=totals(cohort.band, bands),
        by_group=totals(cohort.patients.fields["blood_group"].astype(np.int64), len(Group)),
    )
