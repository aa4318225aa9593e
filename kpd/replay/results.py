"""What the runs of a replay show, beside what really happened.

If the record ends before the last rounds' surgeries are due, the first table, the fit and the
waits stop short of them. All other figures count them, as do all other keys of `--json` than
`checked` and `check`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.config.settings import Settings
from kpd.config.study import Config
from kpd.io.cells.dates import as_date
from kpd.io.tables import Estimate, ValueRange
from kpd.measures.estimates import Sample, estimate, mean, ratio
from kpd.pools.registry.history_headings import Exit
from kpd.replay.classes import field_classes, usual_classes
from kpd.replay.history import MONTH, History

TODAY = "Today's rules"
REAL = "What happened"
ALL = "All"


class Mean(NamedTuple):
    """A mean over some patients, as the total and the number of them in each run."""

    totals: Floats
    counts: Floats

    @classmethod
    def of_runs(cls, by_run: Floats) -> "Mean":
        """Take one value for each run, or NaN where a run has none."""
        return cls(np.nan_to_num(by_run), np.asarray(~np.isnan(by_run), float))

    @classmethod
    def of_patients(cls, values: Floats, among: Bools) -> "Mean":
        """Take values by run and patient, of which those that are NaN do not count."""
        counted = among & ~np.isnan(values)
        return cls(np.where(counted, values, 0).sum(1), counted.sum(1, float))

    @property
    def by_run(self) -> Floats:
        return ratio(self.totals, self.counts)

    @property
    def sample(self) -> Sample:
        return ratio(mean(self.totals), mean(self.counts))


class Transplants(NamedTuple):
    """The transplants of one case. Run i has the same stays, failures and ties in every case."""

    name: str
    days: Floats  # by run and patient: the day of their transplant, or NaN
    departures: Floats  # by run and patient: the day on which they leave if they have none, or inf
    chosen: float = 0.0  # the mean number of transplants that the rounds chose
    called_off: float = 0.0  # the mean number of those that then did not go ahead
    adds_people: bool = False  # whether the case may add people to the history's
    measures: Mapping[str, Mean] = MappingProxyType({})  # those of the config

    @property
    def lost_share(self) -> float:
        return self.called_off / self.chosen if self.chosen else 0.0

    @property
    def received(self) -> Bools:
        return np.asarray(~np.isnan(self.days))

    def before(self, day: float) -> "Transplants":
        return self._replace(days=np.where(self.days < day, self.days, np.nan))


@dataclass(frozen=True, eq=False)
class Replay:
    """The transplants under today's rules and under the others."""

    history: History
    settings: Config  # today's
    policy: str
    today: Transplants
    others: list[Transplants]
    is_fitted: bool  # whether the chance of failure was fitted to the real total
    fields: Mapping[str, Floats]  # by which patients are classed, beside blood group and cPRA
    stated: Mapping[str, str]  # the changes or the file of each variant, by its name

    @property
    def cases(self) -> list[Transplants]:
        """What happened, if that is known, and then all that were replayed."""
        return [*filter(None, [self.real]), self.today, *self.others]

    @property
    def confidence(self) -> float:
        return self.settings.tables.confidence

    @property
    def runs(self) -> int:
        return len(self.today.days)

    def range_of(self, by_run: Floats) -> ValueRange:
        """Return the mean of the runs, and a range whose ends are the values of two of them."""
        tail = (1 - self.confidence) / 2
        low = np.quantile(by_run, tail, method="lower")
        high = np.quantile(by_run, 1 - tail, method="higher")
        return ValueRange(float(by_run.mean()), float(low), float(high))

    def estimate(self, sample: Sample) -> Estimate:
        """Return a mean of the runs, with the interval of its Monte Carlo error."""
        return estimate(sample, self.runs, self.confidence)

    @cached_property
    def real(self) -> Transplants | None:
        return what_happened(self.history, self.settings)

    @cached_property
    def check_end(self) -> float:
        return check_end(self.history, self.settings)

    @cached_property
    def wait_end(self) -> float:
        """The day up to which waits are counted, since both the record and the replay reach it."""
        history = self.history
        recorded = recorded_until(history) if history.is_dated else history.end
        return min(recorded, self.check_end, _next_round(history, self.settings))

    def waits(self, case: Transplants) -> Floats:
        """Return each patient's months from registration to transplant, departure or `wait_end`.

        They are by run and patient, and NaN for anyone who registered later than that.
        """
        registered = self.history.members.registered[: self.history.pairs]
        ends = np.where(case.received, case.days, case.departures).clip(max=self.wait_end)
        months = (ends - registered).clip(min=0) / MONTH
        return np.where(registered <= self.wait_end, months, np.nan)

    def classes(self, days: Floats | None = None) -> dict[str, Bools]:
        """Return who is in each class, with the cPRAs of some days or else of registration."""
        if days is None:
            days = np.full(self.history.pairs, np.nan)
        classes = {ALL: np.ones(self.history.pairs, np.bool_)}
        classes |= usual_classes(self.history, self.settings, days)
        for name, values in self.fields.items():
            classes |= field_classes(name, values)
        return classes

    def by_class(self, case: Transplants) -> dict[str, Floats]:
        """Return each run's transplants in each class of patients."""
        classes = self.classes(case.days)
        return {name: (case.received & among).sum(1, float) for name, among in classes.items()}

    def measures(self, case: Transplants) -> dict[str, dict[str, Mean]]:
        """Return each class's transplants and waits. The class of all has the config's too."""
        transplants = self.by_class(case)
        waits = self.waits(case)
        of_recipients = np.where(np.floor(case.days) <= self.wait_end, waits, np.nan)
        found = {}
        for name, among in self.classes().items():
            found[name] = {
                "transplants": Mean.of_runs(transplants[name]),
                "wait_all": Mean.of_patients(waits, among),
                "wait_recipients": Mean.of_patients(of_recipients, among),
            }
        found[ALL] |= case.measures
        return found

    def differences(self, other: Transplants) -> dict[str, Floats]:
        """Return each run's change from today's transplants, in each class of patients."""
        before = self.by_class(self.today)
        after = self.by_class(other)
        return {name: after[name] - before[name] for name in before}

    def gainers_and_losers(self, other: Transplants) -> tuple[float, float]:
        """Return the mean numbers transplanted only under the other rules, and only today's."""
        gain = other.received & ~self.today.received
        lose = self.today.received & ~other.received
        return float(gain.sum(1).mean()), float(lose.sum(1).mean())

    def _years(self) -> dict[str, tuple[float, float]]:
        """Return the first day of each year and of the next, for the years that are checked."""
        cases = filter(None, (self.real, self.today))
        rounds = self.history.rounds[: self.settings.programme.all_periods]
        days = np.concatenate([rounds, *(each.days[each.days < self.check_end] for each in cases)])
        if not self.history.is_dated:
            year = 12 * MONTH
            numbers = range(int(days.max() / year + 1e-9) + 1)
            return {f"Year {n + 1}": (n * year - 1e-6, (n + 1) * year - 1e-6) for n in numbers}
        years = range(as_date(days.min()).year, as_date(days.max()).year + 2)
        starts = np.array([*map(str, years)], "datetime64[D]").astype(float)
        return dict(zip(map(str, years), pairwise(starts), strict=False))

    def _checked_counts(self, case: Transplants) -> dict[str, Floats]:
        """Return each run's transplants up to `check_end`: all of them, by year, and by class."""
        case = case.before(self.check_end)
        counts = {ALL: case.received.sum(1, float)}
        for year, (start, end) in self._years().items():
            counts[year] = ((start <= case.days) & (case.days < end)).sum(1, float)
        for name, among in usual_classes(self.history, self.settings, case.days).items():
            counts[name] = (case.received & among).sum(1, float)
        return counts

    def check(self) -> dict[str, tuple[int | None, ValueRange]]:
        """Return each of those counts as it really was, and as today's rules replay it."""
        real = self._checked_counts(self.real) if self.real else {}
        return {
            name: (int(real[name][0]) if real else None, self.range_of(by_run))
            for name, by_run in self._checked_counts(self.today).items()
        }


def recorded_until(history: History) -> float:
    """Return the last day for which the outcomes are known.

    One round after the people's last date shows that the record went on. More suggest a schedule.
    """
    later = history.rounds[history.rounds > history.last_date]
    return float(later[0]) if len(later) else history.last_date


def check_end(history: History, settings: Settings) -> float:
    """Return the day from which transplants cannot be checked, since the record has ended.

    If possible it is that of a round, so that no round's surgeries are counted only in part.
    """
    rounds = history.rounds[: settings.programme.all_periods]
    surgeries = np.floor(rounds + settings.programme.surgery_months * MONTH)
    end = recorded_until(history)
    is_recorded = surgeries <= end
    if is_recorded.all() or not history.is_dated:
        return np.inf
    first_open = float(rounds[~is_recorded][0])
    return first_open if (surgeries[is_recorded] < first_open).all() else end + 1


def _next_round(history: History, settings: Settings) -> float:
    """Return the day of the first round that is not replayed, or inf if all are."""
    return float(np.append(history.rounds, np.inf)[settings.programme.all_periods])


def what_happened(history: History, settings: Settings) -> Transplants | None:
    """Return the real exchanges of the replayed rounds as one run, or None if none is recorded."""
    if not history.is_dated:
        return None
    patients = history.members.part(slice(history.pairs))
    received = (patients.exit == Exit.EXCHANGE) & (patients.left < _next_round(history, settings))
    days = np.where(received, patients.left, np.nan)
    return Transplants(REAL, days[None], patients.left[None])
