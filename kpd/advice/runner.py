"""Measures many cases of a programme, and saves the results so that no case is run twice."""

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

from kpd.advice.future import from_today, one_year
from kpd.advice.records import FittedRates
from kpd.config.settings import Settings
from kpd.config.setup import Setup
from kpd.digests import digest, file_digest
from kpd.errors import InputError
from kpd.io.files import read_record, write_record
from kpd.measures.columns import check_columns, lookup, measure
from kpd.measures.quantities import Measure
from kpd.measures.record_figures import record_figure
from kpd.measures.results import CaseResult, NotRun, alone
from kpd.people.seeds import Purpose, Seed
from kpd.policies.fixed import fixed_policy
from kpd.simulation.batches import Source
from kpd.simulation.log import RunLog
from kpd.simulation.records import RunRecord, summarise
from kpd.simulation.run import Case, each_run

Values = dict[str, float]
"""The value of each column, or NaN where it has none."""
Progress = Callable[[Iterable[Values], list[int], str], Iterable[Values]]
"""A function that passes results on, and is told the rounds that each takes, and the stage."""
_Records = dict[str, RunRecord]
"""The records of one run, by the year that each measures. The whole run's is under ""."""
_SECONDS_BETWEEN_SAVES = 10
_IN_YEAR = " in year "
_UNSAVED = "unsaved "


@dataclass(frozen=True)
class ProgrammeCase(Case):
    """A programme under its own policy. With a `past`, its changes start when the warm-up ends."""

    settings: Setup
    past: Setup | None = None

    @property
    def rounds(self) -> int:
        """The rounds that all its runs simulate. With a past, each goes through that twice."""
        programme = self.settings.programme
        return len(self.seeds) * (programme.all_periods + (programme.warm_up if self.past else 0))

    def run(self, seed: Seed, source: Source) -> RunLog:
        if self.past is None:
            return super().run(seed, source)
        return from_today(self.past, self.settings, lambda setup: case_in(setup).run(seed, source))


def case_in(
    setup: Setup,
    purpose: Purpose = Purpose.EVALUATION,
    number: int = 0,
    runs: int = 1,
    past: Setup | None = None,
) -> ProgrammeCase:
    """Return a programme's case. Cases of the same purpose and number meet the same people."""
    policy = fixed_policy(setup.policy.spec, setup)
    seeds = tuple(Seed(purpose, run, number) for run in range(runs))
    return ProgrammeCase(setup, policy, own_seeds=seeds, past=past)


def in_year(column: str, year: int) -> str:
    """Name a column that is measured in one year of a run alone, where the first year is 1."""
    return f"{column}{_IN_YEAR}{year}"


def check_figures(columns: Sequence[str], where: str) -> None:
    """Refuse a column that is unknown or is several numbers, since a figure is one number."""
    check_columns(columns, where)
    for column in columns:
        if not isinstance(lookup(column), Measure):
            raise InputError(f"{where}: {column} is several numbers, so it cannot be a figure")


def _by_year(columns: Sequence[str], setup: Setup) -> dict[str, Setup]:
    """Return the settings that measure each year that these columns name, or the whole run."""
    years = {column.partition(_IN_YEAR)[2] for column in columns}
    return {year: one_year(setup, int(year)) if year else setup for year in years}


def _records(columns: Sequence[str], log: RunLog, settings: Settings) -> _Records:
    """Summarise a run. Like a programme's own reports, it counts those who have met a round."""
    records = {}
    for year, setup in _by_year(columns, cast(Setup, settings)).items():
        for column in columns:
            figure = record_figure(column)
            if figure:
                log.totals[column] = figure.of(log, setup)
        records[year] = summarise(log, setup, met_a_round=True)
    return records


def _value(outcome: CaseResult, column: str) -> float:
    try:
        return float(measure(outcome, column)[0])
    except NotRun:  # a mechanism that is off has counted nothing
        return 0.0 if "total(" in column else math.nan


def _values(columns: Sequence[str], setup: Setup, runs: list[_Records]) -> Values:
    """Return each column's value over all the runs of one case."""
    outcomes = {
        year: alone([records[year] for records in runs], measured)
        for year, measured in _by_year(columns, setup).items()
    }
    values = {}
    for column in columns:
        name, _, year = column.partition(_IN_YEAR)
        values[column] = _value(outcomes[year], name)
    return values


def has_a_users_class(setup: Setup) -> bool:
    """Say whether a mechanism is given as a class, whose edits no file's digest would show."""
    rules = [spec.rule for spec in setup.mechanisms.values() if spec and not spec.file]
    return any(not rule.__module__.startswith("kpd.") for rule in rules)


class Runner:
    """A cache of results. It resumes from `checkpoint`, if that was saved with the same `stamp`."""

    def __init__(
        self,
        source: Source,
        cores: int = 1,
        checkpoint: Path | None = None,
        stamp: str = "",
    ) -> None:
        self.source = source
        self.cores = cores
        self.checkpoint = checkpoint
        self.progress: Progress = lambda results, rounds, stage: results
        self.stamp = stamp
        self.done: dict[str, Values] = {}
        self.counts = Counter[str]()  # of those cases, by the stage that simulated them
        self.fit: FittedRates | None = None  # saved beside the results, by a caller who has one
        self._file_digest = cache(file_digest)
        self._described: dict[int, tuple[Setup, str]] = {}
        if checkpoint:
            with suppress(ValueError, LookupError):  # none, or damaged
                self._take_up(read_record(checkpoint))

    def _stamp_of(self, saved: dict[str, Any]) -> str:
        """Return a stamp that also covers the results, so that damaged ones are never taken up."""
        results = [saved[name] for name in ("fit", "done", "counts")]
        return digest([self.stamp, json.dumps(results, sort_keys=True)])

    def _take_up(self, saved: dict[str, Any]) -> None:
        if saved["stamp"] != self._stamp_of(saved):
            return
        self.fit = FittedRates(**saved["fit"]) if saved["fit"] else None
        self.counts = Counter(saved["counts"])
        self.done = {
            key: {column: float(text) for column, text in values.items()}
            for key, values in saved["done"].items()
        }

    def save(self) -> None:
        """Write the checkpoint. Values are saved as text, since JSON has no NaN."""
        if not self.checkpoint:
            return
        done = {
            key: {column: repr(value) for column, value in values.items()}
            for key, values in self.done.items()
            if not key.startswith(_UNSAVED)
        }
        fit = self.fit and self.fit.model_dump(mode="json")
        saved = {"fit": fit, "done": done, "counts": self.counts}
        write_record(self.checkpoint, {"stamp": self._stamp_of(saved), **saved})

    def forget(self) -> None:
        """Delete what is saved, and its folder if nothing else is in that."""
        if self.checkpoint:
            with suppress(OSError):
                self.checkpoint.unlink()
                self.checkpoint.parent.rmdir()

    def _describe(self, setup: Setup) -> str:
        """Return a digest of a setup and its files. Many cases share a setup, so it is kept."""
        if id(setup) not in self._described:
            classes = [spec.rule for spec in setup.mechanisms.values() if spec]
            own = [*map(id, classes)] if has_a_users_class(setup) else []
            text = repr((setup.model_dump(), [*map(self._file_digest, setup.files)], own))
            self._described[id(setup)] = setup, digest(text)
        return self._described[id(setup)][1]

    def _key(self, case: ProgrammeCase, columns: Sequence[str]) -> str:
        setups = [self._describe(setup) for setup in (case.settings, case.past) if setup]
        key = digest([setups, columns, case.seeds])
        return f"{_UNSAVED}{key}" if has_a_users_class(case.settings) else key

    def run(
        self, cases: Sequence[ProgrammeCase], columns: Sequence[str], stage: str
    ) -> list[Values]:
        """Return the columns' values in each case, and simulate only the cases that are new."""
        keys = [self._key(case, columns) for case in cases]
        self._described.clear()
        left = {key: case for key, case in zip(keys, cases, strict=True) if key not in self.done}
        if left:
            rounds = [case.rounds for case in left.values()]
            results = self.progress(self._simulate([*left.values()], columns), rounds, stage)
            self._collect(zip(left, results, strict=True), stage)
        return [self.done[key] for key in keys]

    def _simulate(self, cases: list[ProgrammeCase], columns: Sequence[str]) -> Iterator[Values]:
        runs = [(case, seed) for case in cases for seed in case.seeds]
        finished = each_run(runs, partial(_records, columns), self.source, cores=self.cores)
        for case in cases:
            yield _values(columns, case.settings, list(islice(finished, len(case.seeds))))
        next(finished, None)  # lets the workers end

    def _collect(self, results: Iterable[tuple[str, Values]], stage: str) -> None:
        saved = time.monotonic()
        try:
            for key, values in results:
                self.done[key] = values
                self.counts[stage] += 1
                if time.monotonic() > saved + _SECONDS_BETWEEN_SAVES:
                    self.save()
                    saved = time.monotonic()
        finally:
            self.save()
