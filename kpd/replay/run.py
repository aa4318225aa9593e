"""Replays a history under today's rules and others, in paired runs."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from kpd.arrays import Floats
from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.replay.history import MONTH, History
from kpd.replay.results import Replay, Transplants, what_happened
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


def _run(source: HistorySource, cases: list[Case], cores: int) -> list[Transplants]:
    days = run_cases(cases, partial(_transplant_days, source.history), source, cores=cores)
    return [Transplants(case.name, np.array(each)) for case, each in zip(cases, days, strict=True)]


def fit_refusals(source: HistorySource, case: Case, cores: int) -> float | None:
    """Return the chance of failure at which the runs give the real total on average.

    It is None if they give no more than that at the chance that the case has already.
    """
    real = what_happened(source.history, case.settings)
    if real is None:
        raise InputError("--fit-refusals: the file has no real outcomes to fit to")
    total = real.received.sum()

    def finds_more(chance: float) -> bool:
        settings = changed(case.settings, {"programme.failure_probability": chance})
        (tried,) = _run(source, [replace(case, settings=settings)], cores)
        return bool(tried.received.sum(1).mean() > total)

    low = case.settings.programme.failure_probability
    high = 1.0
    if not finds_more(low):
        cause = "the replay finds no more transplants than happened"
        warnings.warn(f"--fit-refusals: nothing is fitted, since {cause}", stacklevel=1)
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if finds_more(middle):
            low = middle
        else:
            high = middle
    return round((low + high) / 2, 3)


def run_replay(
    source: HistorySource,
    cases: list[Case],
    config: Config,
    policy: str,
    is_fitted: bool,
    cores: int,
) -> Replay:
    """Run the cases, of which the first is today's, and rank the others by their transplants."""
    today, *others = _run(source, cases, cores)
    others.sort(key=lambda other: -other.received.sum())
    confidence = config.tables.confidence
    return Replay(source.history, config, policy, today, others, confidence, is_fitted)
