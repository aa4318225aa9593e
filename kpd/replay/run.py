"""Replays a history under today's rules and others, in paired runs."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kpd.arrays import Floats
from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.errors import InputError
from kpd.io.words import listed
from kpd.measures.own import PREFIX, own_series
from kpd.policies.evaluation import patient_rows
from kpd.pools.registry.history_headings import Exit
from kpd.replay.events import EARLY
from kpd.replay.history import MONTH, History
from kpd.replay.results import Mean, Replay, Transplants, check_end, recorded_until, what_happened
from kpd.replay.settings import adds_people
from kpd.replay.source import HistorySource
from kpd.simulation.log import RunLog
from kpd.simulation.run import Case, run_cases

if TYPE_CHECKING:
    import pandas as pd

_BISECTIONS = 8
_ON_FAILURES = (
    "programme.failure_probability",
    "programme.failure_by_cpra",
    "programme.rematch_rounds",
    "programme.recourse",
    "programme.chain_falls_whole",
)
"""The keys whose effect rests on transplants failing after they are chosen."""


class _Record(NamedTuple):
    """What a replay keeps of one run."""

    days: Floats  # of each real patient's transplant
    departures: Floats  # the day on which each of them leaves without one
    chosen: int
    performed: int
    patients: "pd.DataFrame | None"  # if there are measures to work out from them


def _record(
    history: History, measures: Mapping[str, str], log: RunLog, settings: Settings
) -> _Record:
    days = np.full(log.cohort.pairs, np.nan)
    for exchange in log.exchanges:
        day = history.rounds[0] + exchange.period * history.period
        days[exchange.patients] = day + MONTH * np.array(exchange.months)
    real = slice(history.pairs)
    # Of someone whom a mechanism withdraws, the log has only the last period.
    leaves = np.minimum(log.run.leaves[real] + EARLY, log.left[real] + 1)
    return _Record(
        days=days[real].round(4),
        departures=(history.rounds[0] + leaves * history.period).round(4),
        chosen=sum(each.planned for each in log.rounds),
        performed=int(log.cohort.counted[: log.cohort.pairs][~np.isnan(days)].sum()),
        patients=patient_rows(log, settings, measures) if measures else None,
    )


def _own_measures(measures: Mapping[str, str], runs: list[_Record]) -> dict[str, Mean]:
    series = own_series(measures, [run.patients for run in runs if run.patients is not None])
    found = {}
    for name in measures:
        key = PREFIX + name
        if f"sum.{key}" in series:
            found[name] = Mean(np.array(series[f"sum.{key}"]), np.array(series[f"known.{key}"]))
        else:
            found[name] = Mean.of_runs(np.array(series[key]))
    return found


def _run(
    source: HistorySource, cases: list[Case], measures: Mapping[str, str], cores: int
) -> list[Transplants]:
    records = run_cases(cases, partial(_record, source.history, measures), source, cores=cores)
    found = []
    for case, runs in zip(cases, records, strict=True):
        chosen = fmean(run.chosen for run in runs)
        transplants = Transplants(
            name=case.name,
            days=np.array([run.days for run in runs]),
            departures=np.array([run.departures for run in runs]),
            chosen=chosen,
            called_off=chosen - fmean(run.performed for run in runs),
            adds_people=adds_people(source.history, case.settings),
            measures=_own_measures(measures, runs),
        )
        found.append(transplants)
    return found


def _warn_of_unrecorded_surgeries(history: History, settings: Settings) -> None:
    """Warn if the real wait for surgery outlasts the record, though the stated one does not."""
    patients = history.members.part(slice(history.pairs))
    days = patients.left[(patients.exit == Exit.EXCHANGE) & (patients.left >= history.rounds[0])]
    if not len(days) or np.isfinite(check_end(history, settings)):
        return
    wait = np.median(days - history.rounds[history.rounds.searchsorted(days, "right") - 1])
    if history.rounds[settings.programme.all_periods - 1] + wait > recorded_until(history):
        warnings.warn(
            f"surgery usually came {wait / MONTH:.1f} months after a round, so the last round's "
            "transplants may not be in the file yet; give that wait as --surgery-months, and "
            "they are left out of the check and the fit",
            stacklevel=1,
        )


def fit_refusals(source: HistorySource, case: Case, cores: int) -> float | None:
    """Return the chance of failure at which the runs give the real total on average.

    It is None if they give no more than that at the chance that the case has already. Surgeries
    that the record cannot hold yet are left out.
    """
    real = what_happened(source.history, case.settings)
    if real is None:
        raise InputError("--fit-refusals: the file has no real outcomes to fit to")
    end = check_end(source.history, case.settings)
    total = real.before(end).received.sum()

    def finds_more(chance: float) -> bool:
        settings = changed(case.settings, {"programme.failure_probability": chance})
        (tried,) = _run(source, [replace(case, settings=settings)], {}, cores)
        return bool(tried.before(end).received.sum(1).mean() > total)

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


def _warn_of_failure_levers(cases: list[Case]) -> None:
    """Warn that other rules on failures rest on reading the whole shortfall as failures."""
    failures = attrgetter(*_ON_FAILURES)
    today, *others = cases
    names = [
        repr(case.name) for case in others if failures(case.settings) != failures(today.settings)
    ]
    if names:
        warnings.warn(
            "--fit-refusals takes the whole shortfall for transplants that failed after they were "
            f"chosen, and the result of {listed(names)} rests on that. If donors were screened out "
            "before the rounds, the true effect is smaller, and may be none",
            stacklevel=1,
        )


def run_replay(
    source: HistorySource,
    cases: list[Case],
    config: Config,
    policy: str,
    is_fitted: bool,
    fields: Mapping[str, Floats],
    stated: Mapping[str, str],
    cores: int,
) -> Replay:
    """Run the cases, of which the first is today's, and rank the others by their transplants."""
    today, *others = _run(source, cases, config.measures, cores)
    if source.history.is_dated:
        _warn_of_unrecorded_surgeries(source.history, config)
    if is_fitted:
        _warn_of_failure_levers(cases)
    for other in others:
        if np.array_equal(other.days, today.days, equal_nan=True):
            cause = "every run has exactly today's transplants; check that the change applies here"
            warnings.warn(f"{other.name}: {cause}", stacklevel=1)
    others.sort(key=lambda other: -other.received.sum())
    return Replay(source.history, config, policy, today, others, is_fitted, fields, stated)
