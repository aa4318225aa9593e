"""Replays a history under today's rules and others, in paired runs."""

from dataclasses import replace
from functools import partial

import numpy as np

from kpd.arrays import Floats
from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.replay.history import MONTH, History
from kpd.replay.results import Replayed
from kpd.replay.source import HistorySource
from kpd.simulation.log import RunLog
from kpd.simulation.run import Case, run_cases

_BISECTIONS = 8


def _transplant_days(history: History, log: RunLog, settings: Settings) -> Floats:
    """Return the day of each patient's transplant, leaving out any patient whom a setting adds."""
    days = np.full(log.cohort.pairs, np.nan)
    for exchange in log.exchanges:
        day = history.rounds[0] + exchange.period * history.period
        days[exchange.patients] = day + MONTH * np.array(exchange.months)
    return days[: history.pairs].round(4)


def replay_each(source: HistorySource, cases: list[Case], cores: int) -> list[Replayed]:
    days = run_cases(cases, partial(_transplant_days, source.history), source, cores=cores)
    return [Replayed(case.name, np.array(each)) for case, each in zip(cases, days, strict=True)]


def fitted_refusals(source: HistorySource, case: Case, total: int, cores: int) -> float | None:
    """Return the chance of failure at which the runs give `total` transplants on average.

    It is None if they give no more than that at the chance that the case has already.
    """

    def finds_more(chance: float) -> bool:
        settings = changed(case.settings, {"programme.failure_probability": chance})
        (tried,) = replay_each(source, [replace(case, settings=settings)], cores)
        return bool(tried.got.sum(1).mean() > total)

    low = case.settings.programme.failure_probability
    high = 1.0
    if not finds_more(low):
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if finds_more(middle):
            low = middle
        else:
            high = middle
    return round((low + high) / 2, 3)
