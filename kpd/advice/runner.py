"""Runs many small simulations on all cores, and keeps what is done across an interruption."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from kpd import parallel
from kpd.advice.future import from_today, one_year
from kpd.advice.records import FittedRates
from kpd.config.setup import Setup
from kpd.digests import digest, file_digest
from kpd.errors import InputError
from kpd.io.files import read_record, write_record
from kpd.measures.columns import check_columns, lookup, measure
from kpd.measures.quantities import Measure
from kpd.measures.record_figures import record_figure
from kpd.measures.results import CaseResult, NotRun, alone
from kpd.people.seeds import Purpose, Seed
from kpd.policies.fixed import MAKERS
from kpd.simulation.batches import Source
from kpd.simulation.log import RunLog
from kpd.simulation.model import Simulation
from kpd.simulation.records import RunRecord, summarise

Values = dict[str, float]
"""By column. NaN where there is none."""
Progress = Callable[[Iterable[Values], int, str], Iterable[Values]]
"""Takes the results as they come, their number, and words for the task."""
_SECONDS_BETWEEN_SAVES = 10
_IN_YEAR = " in year "
_UNSAVED = "unsaved "


class Job(NamedTuple):
    """Jobs of the same purpose and number meet the same people."""

    setup: Setup
    columns: tuple[str, ...]
    purpose: Purpose
    number: int
    runs: int
    past: Setup | None = None  # how the programme works in the warm-up, if the changes come after


def in_year(column: str, year: int) -> str:
    """A column that is measured in one year of a run alone, where the first is 1."""
    return f"{column}{_IN_YEAR}{year}"


def check_figures(columns: Sequence[str], where: str) -> None:
    """A figure is one number, which a programme's own runs give."""
    check_columns(columns, where)
    for column in columns:
        if not isinstance(lookup(column), Measure):
            raise InputError(f"{where}: {column} is several numbers, so it cannot be a figure")


def _record(log: RunLog, setup: Setup, columns: Iterable[str]) -> RunRecord:
    """A programme reports on those who have met a round, and so do its figures."""
    for column in columns:
        figure = record_figure(column)
        if figure:
            log.totals[column] = figure.of(log, setup)
    return summarise(log, setup, met_a_round=True)


def simulate_once(setup: Setup, seed: Seed, source: Source) -> RunLog:
    policy = MAKERS[setup.policy.rule](setup.policy.altruist_weight, setup)
    return Simulation(setup, policy, seed, source).run()


def _value(outcome: CaseResult, column: str) -> float:
    try:
        return float(measure(outcome, column)[0])
    except NotRun:  # a mechanism that is off has counted nothing
        return 0.0 if "total(" in column else math.nan


def _work(job: Job, source: Source) -> Values:
    parts = {column: column.partition(_IN_YEAR) for column in job.columns}
    years = {year for _, _, year in parts.values()}
    spans = {year: one_year(job.setup, int(year)) if year else job.setup for year in years}
    records: dict[str, list[RunRecord]] = {year: [] for year in years}
    for run in range(job.runs):
        simulate = partial(simulate_once, seed=Seed(job.purpose, run, job.number), source=source)
        log = from_today(job.past, job.setup, simulate) if job.past else simulate(job.setup)
        for year, setup in spans.items():
            records[year].append(_record(log, setup, job.columns))
    outcomes = {year: alone(records[year], setup) for year, setup in spans.items()}
    return {column: _value(outcomes[year], name) for column, (name, _, year) in parts.items()}


def has_a_users_class(setup: Setup) -> bool:
    """One that is given as an object, so that nothing would show an edit to it."""
    rules = [spec.rule for spec in setup.mechanisms.values() if spec and not spec.file]
    return any(not rule.__module__.startswith("kpd.") for rule in rules)


class Runner:
    """It takes up what is in `checkpoint`, if that was saved with the same `stamp`."""

    def __init__(
        self,
        source: Source,
        cores: int = 1,
        checkpoint: Path | None = None,
        progress: Progress = lambda results, count, task: results,
        stamp: str = "",
    ) -> None:
        self.source = source
        self.cores = cores
        self.checkpoint = checkpoint
        self.progress = progress
        self.stamp = stamp
        self.done: dict[str, Values] = {}
        self.fit: FittedRates | None = None  # saved beside the jobs, by a caller who has one
        self._file_digest = cache(file_digest)
        self._described: dict[int, tuple[Setup, str]] = {}
        if checkpoint:
            with suppress(ValueError, LookupError, TypeError, AttributeError):  # none, or damaged
                self._take_up(read_record(checkpoint))

    def _take_up(self, saved: dict[str, Any]) -> None:
        if saved["stamp"] != self.stamp:
            return
        fit = FittedRates(**saved["fit"]) if saved["fit"] else None
        self.done = {
            key: {column: float(text) for column, text in values.items()}
            for key, values in saved["done"].items()
        }
        self.fit = fit

    def save(self) -> None:
        """Values are saved as text, since JSON has no NaN."""
        if not self.checkpoint:
            return
        done = {
            key: {column: repr(value) for column, value in values.items()}
            for key, values in self.done.items()
            if not key.startswith(_UNSAVED)
        }
        fit = self.fit and self.fit.model_dump(mode="json")
        write_record(self.checkpoint, {"stamp": self.stamp, "fit": fit, "done": done})

    def forget(self) -> None:
        """Delete what is saved, and its folder if nothing else is in that."""
        if self.checkpoint:
            with suppress(OSError):
                self.checkpoint.unlink()
                self.checkpoint.parent.rmdir()

    def _describe(self, setup: Setup) -> str:
        """With the content of its files. Many jobs share one setup, so that is done once."""
        if id(setup) not in self._described:
            classes = [spec.rule for spec in setup.mechanisms.values() if spec]
            own = [*map(id, classes)] if has_a_users_class(setup) else []
            text = repr((setup.model_dump(), [*map(self._file_digest, setup.files)], own))
            self._described[id(setup)] = setup, digest(text)
        return self._described[id(setup)][1]

    def _key(self, job: Job) -> str:
        setups = [self._describe(setup) for setup in (job.setup, job.past) if setup]
        key = digest([setups, job.columns, job.purpose, job.number, job.runs])
        return f"{_UNSAVED}{key}" if has_a_users_class(job.setup) else key

    def run(self, jobs: Sequence[Job], task: str) -> list[Values]:
        keys = [*map(self._key, jobs)]
        self._described.clear()
        left = {key: job for key, job in zip(keys, jobs, strict=True) if key not in self.done}
        work = [partial(_work, job, self.source) for job in left.values()]
        if work:
            results = self.progress(parallel.results(work, self.cores), len(work), task)
            self._collect(zip(left, results, strict=True))
        return [self.done[key] for key in keys]

    def _collect(self, results: Iterable[tuple[str, Values]]) -> None:
        saved = time.monotonic()
        try:
            for key, values in results:
                self.done[key] = values
                if time.monotonic() > saved + _SECONDS_BETWEEN_SAVES:
                    self.save()
                    saved = time.monotonic()
        finally:
            self.save()
