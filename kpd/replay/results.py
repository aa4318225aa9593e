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


class Replayed(NamedTuple):
    """One set of rules. Run i has the same stays, failures and ties under every set."""

    name: str
    days: Floats  # by run and patient: that of their transplant, or NaN

    @property
    def got(self) -> Bools:
        return np.asarray(~np.isnan(self.days))


@dataclass(frozen=True, eq=False)
class Replays:
    history: History
    settings: Settings  # today's
    policy: str
    today: Replayed
    others: list[Replayed]
    confidence: float
    is_fitted: bool  # whether the chance of failure was fitted to the real total

    def spread(self, by_run: Floats) -> ValueRange:
        """Each end is the value of some run."""
        tail = (1 - self.confidence) / 2
        low = np.quantile(by_run, tail, method="lower")
        high = np.quantile(by_run, 1 - tail, method="higher")
        return ValueRange(float(by_run.mean()), float(low), float(high))

    @cached_property
    def real(self) -> Replayed | None:
        return what_happened(self.history, self.settings)

    def difference(self, other: Replayed, among: Bools | bool = True) -> ValueRange:
        return self.spread((other.got & among).sum(1) - (self.today.got & among).sum(1))

    def gainers_and_losers(self, other: Replayed) -> tuple[float, float]:
        """The mean numbers who get a transplant only under the other rules, and only today's."""
        gain = other.got & ~self.today.got
        lose = self.today.got & ~other.got
        return float(gain.sum(1).mean()), float(lose.sum(1).mean())

    @cached_property
    def years(self) -> dict[str, tuple[float, float]]:
        """The first day of each, and that of the next, from the first round or transplant on."""
        sets = filter(None, (self.real, self.today, *self.others))
        rounds = self.history.rounds[: self.settings.programme.all_periods]
        days = np.concatenate([rounds, *(each.days[each.got] for each in sets)])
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

    def counts(self, replayed: Replayed) -> dict[str, Floats]:
        """The transplants of each run: all of them, by year, and by class."""
        days = replayed.days
        counted = {"All": replayed.got}
        counted |= {year: (a <= days) & (days < b) for year, (a, b) in self.years.items()}
        counted |= {name: replayed.got & among for name, among in self.classes.items()}
        return {name: chosen.sum(1).astype(float) for name, chosen in counted.items()}


def what_happened(history: History, settings: Settings) -> Replayed | None:
    """As one run, up to the first round that is not replayed. None if the file has no outcomes."""
    if not history.is_dated:
        return None
    patients = history.members.part(slice(history.pairs))
    end = np.append(history.rounds, np.inf)[settings.programme.all_periods]
    got = (patients.exit == Exit.EXCHANGE) & (patients.left < end)
    return Replayed("What happened", np.where(got, patients.left, np.nan)[None])
