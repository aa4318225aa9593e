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

    @property
    def received(self) -> Bools:
        return np.asarray(~np.isnan(self.days))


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

    def difference(self, other: Transplants, among: Bools | bool = True) -> ValueRange:
        return self.range_of((other.received & among).sum(1) - (self.today.received & among).sum(1))

    def gainers_and_losers(self, other: Transplants) -> tuple[float, float]:
        """Return the mean numbers transplanted only under the other rules, and only today's."""
        gain = other.received & ~self.today.received
        lose = self.today.received & ~other.received
        return float(gain.sum(1).mean()), float(lose.sum(1).mean())

    @cached_property
    def years(self) -> dict[str, tuple[float, float]]:
        """The first day of each year and of the next, from the first round or transplant on."""
        cases = filter(None, (self.real, self.today, *self.others))
        rounds = self.history.rounds[: self.settings.programme.all_periods]
        days = np.concatenate([rounds, *(each.days[each.received] for each in cases)])
        if not self.history.is_dated:
            year = 12 * MONTH
            numbers = range(int(days.max() / year + 1e-9) + 1)
            return {f"Year {n + 1}": (n * year - 1e-6, (n + 1) * year - 1e-6) for n in numbers}
        years = range(as_date(days.min()).year, as_date(days.max()).year + 2)
        starts = np.array([*map(str, years)], "datetime64[D]").astype(float)
        return dict(zip(map(str, years), pairwise(starts), strict=False))

    @cached_property
    def classes(self) -> dict[str, Bools]:
        """The patients of each blood group and cPRA band, as far as the history gives those."""
        patients = self.history.pool.patients
        classes: dict[str, Bools] = {}
        if patients.has("blood_group"):
            groups = patients.fields["blood_group"]
            classes |= {f"Group {group.name}": groups == group.value for group in Group}
            classes["Group not given"] = np.isnan(groups)
        if patients.has("cpra"):
            cpra = patients.fields["cpra"]
            percents = last_percents(self.settings.population)
            for band, ends in enumerate(ranges(percents)):
                label = "–".join(map(str, dict.fromkeys(ends)))
                classes[f"cPRA {label}%"] = band_of(cpra, percents) == band
            classes["cPRA not given"] = np.isnan(cpra)
        return {name: among for name, among in classes.items() if among.any()}

    def counts(self, case: Transplants) -> dict[str, Floats]:
        """Return the transplants of each run: all of them, by year, and by class."""
        days = case.days
        counted = {"All": case.received}
        counted |= {year: (a <= days) & (days < b) for year, (a, b) in self.years.items()}
        counted |= {name: case.received & among for name, among in self.classes.items()}
        return {name: chosen.sum(1).astype(float) for name, chosen in counted.items()}


def what_happened(history: History, settings: Settings) -> Transplants | None:
    """Return the real exchanges of the replayed rounds as one run, or None if none is recorded."""
    if not history.is_dated:
        return None
    patients = history.members.part(slice(history.pairs))
    end = np.append(history.rounds, np.inf)[settings.programme.all_periods]
    received = (patients.exit == Exit.EXCHANGE) & (patients.left < end)
    return Transplants("What happened", np.where(received, patients.left, np.nan)[None])
