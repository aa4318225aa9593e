"""The source that replays a registry's history: the same people, on their real dates."""

from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter

import numpy as np

from kpd.arrays import Bools, Floats
from kpd.config.changes import AnySettings, changed
from kpd.config.settings import Programme, Settings
from kpd.config.sources import NEEDS_ALL_ARCS
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.seeds import Seed
from kpd.people.streams import RandomStreams, numbered
from kpd.pools.registry.history_headings import Exit
from kpd.replay.copies import HistoryCopies
from kpd.replay.events import EARLY, SurgeryCheck, recorded_events
from kpd.replay.history import History
from kpd.replay.limitations import warn_of_limitations
from kpd.replay.reader import history_of
from kpd.replay.settings import RATES, check_settings, is_default, settings_of
from kpd.simulation.batches import Batch, joined


def draw_stays(
    known: Floats, departed: Bools, at_least: Floats, uniforms: Floats, random: np.random.Generator
) -> Floats:
    """Draw a stay beyond each of `at_least`, from the Kaplan-Meier estimate of the `known` ones.

    A known stay that did not end in a departure is censored. The estimate is of a resample, so
    that its own error is in the spread of the runs. Past its last departure, a stay has no end.
    """
    from scipy.stats import CensoredData, ecdf  # slow to import

    sample = random.integers(len(known), size=len(known))
    if not (len(at_least) and departed[sample].any()):
        return np.full(len(at_least), np.inf)
    survival = ecdf(CensoredData.right_censored(known[sample], ~departed[sample])).sf
    level = survival.evaluate(at_least) * (1 - uniforms)
    first_below = (-survival.probabilities).searchsorted(-level, "right")
    return np.asarray(np.append(survival.quantiles, np.inf)[first_below])


class HistorySource(HistoryCopies):
    """Gives a run the history's people on their real dates, in the file's order.

    Anyone whom a setting adds comes after them, and is a copy of one of them.
    """

    def __init__(self, history: History, has_all_arcs: bool) -> None:
        super().__init__(history, draws_arcs=False)
        self.has_all_arcs = has_all_arcs
        self.changing = [change.patient for change in history.cpra_changes]
        self.surgery_check = SurgeryCheck(history)

    def times(self, days: Floats) -> Floats:
        """Convert days to periods from the first round."""
        return np.asarray((days - self.history.rounds[0]) / self.history.period)

    def round_times(self, programme: Programme) -> tuple[float, ...]:
        """Return the real rounds' times. For more frequent rounds, each gap is divided evenly."""
        real = self.times(self.history.rounds)
        times = np.interp(super().round_times(programme), np.arange(len(real)), real)
        return tuple(times[times <= programme.all_periods - 1 + EARLY].round(9).tolist())

    def _stays(
        self, among: slice, beyond: Floats, streams: RandomStreams, random: np.random.Generator
    ) -> Floats:
        history = self.history
        known = history.days_known[among], history.departed[among]
        return draw_stays(*known, beyond, streams.uniform("stay"), random)

    def _real_people(self, settings: Settings, seed: Seed) -> Batch:
        """Return the history's people, with a drawn stay for each one who had an exchange."""
        history = self.history
        members = history.members
        streams = numbered(seed.key(settings.seed, "history/members"), len(members.exit))
        random = seed.generator(settings.seed, "history/stays")
        left = members.left.copy()
        for among in (slice(history.pairs), slice(history.pairs, None)):
            everyone = np.arange(len(left))[among]
            unknown = everyone[members.exit[among] == Exit.EXCHANGE]
            stays = self._stays(among, history.days_known[unknown], streams.part(unknown), random)
            left[unknown] = members.registered[unknown] + stays
        for registrations in history.same_patients:  # nobody is in the pool twice
            for before, after in pairwise(registrations):
                left[before] = min(left[before], members.registered[after])
        registered = self.times(members.registered)
        enters = registered.clip(min=0) - EARLY
        early = (
            np.floor(-registered[: history.pairs].clip(max=0)) * settings.programme.period_months
        )
        return Batch(
            origin=np.zeros(len(left), np.int64),
            key=streams.keys,
            enters=enters,
            stay=self.times(left) - EARLY - enters,
            patient_row=np.arange(history.pairs),
            patients={**self.pool.patients.fields, "waited": early},
            owner=self.pool.donor_vertices,
            donor_key=numbered(
                seed.key(settings.seed, "history/donors"), len(self.pool.owner)
            ).keys,
            donor_row=np.arange(len(self.pool.owner)),
            donors=self.pool.donors.fields,
        )

    def _altruists(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        """Draw further altruists. The programme's own stay as long as the real ones did."""
        batch = super()._altruists(settings, seed, group, origin)
        if origin:
            return batch
        random = seed.generator(settings.seed, "history/added stays")
        altruists = slice(self.history.pairs, None)
        days = self._stays(altruists, np.zeros(len(batch.key)), RandomStreams(batch.key), random)
        return batch._replace(stay=days / self.history.period)

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        check_settings(self.history, settings)
        own = self._real_people(settings, seed)
        recorded = settings_of(self.history)
        more = {key: max(round(attrgetter(key)(settings) - recorded[key], 9), 0) for key in RATES}
        if not (others or any(more.values())):
            return own
        if not self.has_all_arcs:
            raise InputError(f"a setting cannot go with population.history. {NEEDS_ALL_ARCS}")
        added = changed(settings, more | {"programme.initial_pairs": 0})
        return joined([own, super().people(added, seed, others)])

    def _first_days(self, settings: Settings, people: Batch) -> dict[str, Floats]:
        """Keep the history's own people, who come first, on their real dates."""
        days = super()._first_days(settings, people)
        days["recipient"][: self.history.pairs] = self.history.rounds[0]
        days["donor"][: len(self.pool.owner)] = self.history.rounds[0]
        return days

    def mechanisms(self) -> list[Mechanism]:
        return recorded_events(self.history)

    def called_off(self, exchange: Exchange) -> list[int]:
        return self.surgery_check.called_off(exchange)


def read_source(settings: Settings) -> HistoryCopies:
    """Read the history that `population.history` names."""
    named = settings.population.history
    assert named

    history = history_of(named, settings.limits, settings.points_and_measures)
    check_settings(history, settings)
    has_all_arcs = history.has_all_arcs if named.all_arcs is None else named.all_arcs
    if not (len(history.pool.arc_donor) or named.copies):
        raise InputError(f"{named.file}: a replay needs a table of arcs, or --virtual-crossmatch")
    warn_of_limitations(history, has_all_arcs, named.copies)
    if named.copies:
        return HistoryCopies(history, draws_arcs=not has_all_arcs)
    return HistorySource(history, has_all_arcs)


def with_history(settings: AnySettings) -> AnySettings:
    """Return the settings with the history's value for each key that is at its default.

    A lever, a sweep or a measure by year then finds the programme's real size where it looks.
    """
    named = settings.population.history
    if named is None:
        return settings

    history = history_of(named, settings.limits, settings.points_and_measures)
    recorded = settings_of(history)
    if named.copies and not is_default(settings, "programme.period_months"):
        recorded = settings_of(history, settings.programme.period_months)
    recorded["programme.periods"] = max(
        recorded["programme.periods"] - settings.programme.warm_up, 1
    )
    changes = {key: value for key, value in recorded.items() if is_default(settings, key)}
    if named.all_arcs is None:
        changes["population.history.all_arcs"] = history.has_all_arcs
    completed = changed(settings, changes, named.file)
    check_settings(history, completed)
    return completed
