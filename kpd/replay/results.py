"""What the runs of a replay show, beside what really happened."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.config.settings import Settings
from kpd.io.cells.dates import as_date
from kpd.io.tables import ValueRange
from kpd.people.groups import Group, band_of, ranges
from kpd.pools.registry.history_headings import Exit
from kpd.replay.history import MONTH, History
from kpd.simulation.shares import last_percents


class Transplants(NamedTuple):
    """The transplants of one case. Run i has the same stays, failures and ties in every case."""

    name: str
    days: Floats  # by run and patient: the day of their transplant, or NaN
    chosen: float = 0.0  # the mean number of transplants that the rounds chose
    called_off: float = 0.0  # the mean number of those that then did not go ahead
    adds_people: bool = False  # whether the case may add people to the history's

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
    settings: Settings  # today's
    policy: str
    today: Transplants
    others: list[Transplants]
    confidence: float
    is_fitted: bool  # whether the chance of failure was fitted to the real total

    def range_of(self, by_run: Floats) -> ValueRange:
        """Return the mean of the runs, and a range whose ends are the values of two of them."""
        tail = (1 - self.confidence) / 2
        low = np.quantile(by_run, tail, method="lower")
        high = np.quantile(by_run, 1 - tail, method="higher")
        return ValueRange(float(by_run.mean()), float(low), float(high))

    @cached_property
    def real(self) -> Transplants | None:
        return what_happened(self.history, self.settings)

    @cached_property
    def check_end(self) -> float:
        return check_end(self.history, self.settings)

    def differences(self, other: Transplants) -> dict[str, ValueRange]:
        """Return the change from today's transplants: in all, and in each class of patients."""
        before = self._by_class(self.today)
        after = self._by_class(other)
        return {name: self.range_of(after[name] - before[name]) for name in before}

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

    def _classes(self, days: Floats) -> dict[str, Bools]:
        """Return who is in each blood group and cPRA band, on days that are by run and patient."""
        history = self.history
        patients = history.pool.patients
        classes: dict[str, Bools] = {}
        if patients.has("blood_group"):
            groups = patients.fields["blood_group"]
            named = {f"Group {group.name}": groups == group.value for group in Group}
            named["Group not given"] = np.isnan(groups)
            classes |= {name: among for name, among in named.items() if among.any()}
        if patients.has("cpra"):
            percents = last_percents(self.settings.population)
            cpras = history.cpras_on(days)
            ever = np.append(patients.fields["cpra"], [each.cpra for each in history.cpra_changes])
            bands = band_of(cpras, percents)
            for band, ends in enumerate(ranges(percents)):
                if band in band_of(ever, percents):
                    classes[f"cPRA {'–'.join(map(str, dict.fromkeys(ends)))}%"] = bands == band
            if np.isnan(ever).any():
                classes["cPRA not given"] = np.isnan(cpras)
        return classes

    def _by_class(self, case: Transplants) -> dict[str, Floats]:
        classes = {"All": case.received, **self._classes(case.days)}
        return {name: (case.received & among).sum(1, float) for name, among in classes.items()}

    def checked_counts(self, case: Transplants) -> dict[str, Floats]:
        """Return each run's transplants up to `check_end`: all of them, by year, and by class."""
        case = case.before(self.check_end)
        by_class = self._by_class(case)
        counts = {"All": by_class["All"]}
        for year, (start, end) in self._years().items():
            counts[year] = ((start <= case.days) & (case.days < end)).sum(1, float)
        return counts | by_class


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


def what_happened(history: History, settings: Settings) -> Transplants | None:
    """Return the real exchanges of the replayed rounds as one run, or None if none is recorded."""
    if not history.is_dated:
        return None
    patients = history.members.part(slice(history.pairs))
    end = np.append(history.rounds, np.inf)[settings.programme.all_periods]
    received = (patients.exit == Exit.EXCHANGE) & (patients.left < end)
    return Transplants("What happened", np.where(received, patients.left, np.nan)[None])
