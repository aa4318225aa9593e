"""The source that draws people from a profile."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.mechanisms.base import Arrivals
from kpd.people.cohort import Compatibility
from kpd.people.groups import Group, abo_compatible
from kpd.people.profiles import PROFILES, Drawn, general_pairs, pick
from kpd.people.seeds import Seed
from kpd.people.streams import Keys, RandomStreams, arrivals, numbered
from kpd.simulation.batches import Batch, Source, joined
from kpd.simulation.shares import all_shares


def _by_period(values: ArrayLike, periods: int) -> Floats:
    """One number, or one for each period, of which the last holds from then on."""
    return np.atleast_1d(values).astype(float).take(np.arange(periods), mode="clip")


def _stays(streams: RandomStreams, may_depart: Bools | bool, chance: float) -> Floats:
    """Geometric numbers of periods. A higher chance shortens each person's own stay."""
    periods = np.full(len(streams.keys), 1 if chance else np.inf)
    if 0 < chance < 1:
        periods = np.floor(np.log1p(-streams.uniform("stay")) / np.log1p(-chance)) + 1
    return np.where(may_depart, periods, np.inf)


def members(
    settings: Settings,
    streams: RandomStreams,
    arrival: Ints | int,
    origin: int,
    may_depart: Bools | bool,
) -> tuple[Ints, Keys, Floats, Floats]:
    """A batch's columns by member. Each comes within the period before their `arrival`."""
    stay = _stays(streams, may_depart, settings.programme.departure_probability)
    return np.full(len(stay), origin), streams.keys, arrival - streams.uniform("hour"), stay


class Profiles(Source):
    """Draws each kind of arrival apart, so that no kind moves another's draws."""

    def draw_pairs(self, settings: Settings, streams: RandomStreams, compatible: bool) -> Drawn:
        shares = all_shares(settings.population)
        if compatible:
            return general_pairs(shares, streams, compatible=True)
        return PROFILES[settings.population.profile].pairs(shares, streams)

    def altruist_rows(self, streams: RandomStreams) -> Ints:
        return np.full(len(streams.keys), -1)

    def _arrivals(
        self, settings: Settings, seed: Seed, stream: str, rate: ArrayLike
    ) -> tuple[Ints, RandomStreams]:
        periods = settings.programme.all_periods
        rates = _by_period(rate, periods) * _by_period(settings.programme.arrival_scale, periods)
        return arrivals(seed.key(settings.seed, stream), rates)

    def _pairs(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        period, later = self._arrivals(settings, seed, f"{group.name}/pairs", group.pair_rate)
        if not group.compatible:
            period = period + 1  # as in the paper, they come after the period's round
        arrival = np.concatenate((np.zeros(group.initial_pairs, np.int64), period))
        key = seed.key(settings.seed, f"{group.name}/initial pairs")
        streams = RandomStreams(
            np.concatenate((numbered(key, group.initial_pairs).keys, later.keys))
        )
        drawn = self.draw_pairs(settings, streams, group.compatible)
        owner, place = np.nonzero(drawn.donors >= 0)
        keys = [streams.others("donor", each).keys for each in range(drawn.donors.shape[1])]
        return Batch(
            *members(settings, streams, arrival, origin, may_depart=not group.compatible),
            patient_row=np.full(drawn.group.shape, drawn.patient_rows),
            patients={"blood_group": drawn.group.astype(float), "cpra": drawn.cpra},
            owner=owner,
            donor_key=np.array(keys)[place, owner],
            donor_row=np.full(drawn.donors.shape, drawn.donor_rows)[owner, place],
            donors={"blood_group": drawn.donors[owner, place].astype(float)},
        )

    def _altruists(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        period, streams = self._arrivals(settings, seed, f"{group.name}/donors", group.donor_rate)
        population = settings.population
        shares = PROFILES[population.profile].altruists(all_shares(population))
        return Batch(
            *members(settings, streams, period, origin, may_depart=False),
            patient_row=np.zeros(0, np.int64),
            patients={"blood_group": np.zeros(0)},
            owner=np.arange(len(period)),
            donor_key=streams.others("donor").keys,
            donor_row=self.altruist_rows(streams),
            donors={"blood_group": pick(shares, streams.uniform("donor")).astype(float)},
        )

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        programme = settings.programme
        own = Arrivals("", programme.pair_rate, programme.altruist_rate, programme.initial_pairs)
        groups = list(enumerate((own, *others)))
        pairs = [self._pairs(settings, seed, group, origin) for origin, group in groups]
        altruists = [self._altruists(settings, seed, group, origin) for origin, group in groups]
        return joined(pairs + altruists)

    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        population = settings.population
        chance = PROFILES[population.profile].chance

        def chance_at(cpra: Floats) -> Floats:
            steeper = (1 - cpra) ** (population.cpra_steepness - 1)
            return np.asarray(chance(cpra) * steeper * population.arc_density)

        groups = people.patients["blood_group"].astype(np.int64)
        return Compatibility(abo_compatible(np.arange(len(Group))[:, None], groups), chance_at)
