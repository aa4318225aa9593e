"""Who joins the programme, and when (the paper's Section 2.3).

The paper's figures are the defaults in config.yaml:

- In each period, a Poisson number of pairs arrives, with mean 37. So does an independent Poisson
  number of altruists, with mean 4.5625.
- Each patient, donor and altruist has blood group O, A, B or AB with probability 0.46, 0.42, 0.09
  and 0.03, independently. The paper prints these in the order A, B, AB, O; like a co-author's
  simulator, we read them in the order above.
- A patient's cPRA lies in the band 0, 1-50, 51-94, 95-96 or 97-100% with probability 0.24, 0.29,
  0.24, 0.10 and 0.13, and is uniform within that band.
- A donor whose blood group suits a patient has an arc to them with probability 1 - cPRA.
- Nobody departs unmatched.

Where the paper is silent we also follow that simulator. The pool starts with 150 pairs, a pair
joins only if its own donor is incompatible, and a period's pairs come after its round.
docs/paper.md lists all these readings.

A profile is the distribution of a pair's blood groups and cPRA, and the one above is `paper`.
Mechanisms may add further groups of arrivals, such as another programme's pairs. Each group has
its own random streams, so adding one changes nobody else.
"""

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
from kpd.people.streams import Keys, RandomStreams, numbered, poisson_arrivals
from kpd.simulation.batches import Batch, Source, joined
from kpd.simulation.shares import all_shares


class Profiles(Source):
    """The default source of people, which draws them from the config's profile."""

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        """Return everyone who will join a run: the programme's own people, and the `others`."""
        programme = settings.programme
        own = Arrivals("", programme.pair_rate, programme.altruist_rate, programme.initial_pairs)
        groups = list(enumerate((own, *others)))
        pairs = [self._pairs(settings, seed, group, origin) for origin, group in groups]
        altruists = [self._altruists(settings, seed, group, origin) for origin, group in groups]
        return joined(pairs + altruists)

    def _arrivals(
        self, settings: Settings, seed: Seed, stream: str, rate: ArrayLike
    ) -> tuple[Ints, RandomStreams]:
        """Draw a Poisson number of people in each period. Return their periods and streams."""
        periods = settings.programme.all_periods
        rates = _by_period(rate, periods) * _by_period(settings.programme.arrival_scale, periods)
        return poisson_arrivals(seed.key(settings.seed, stream), rates)

    def _pairs(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        """Return one group's pairs: those in the pool at the start, and those who come later."""
        period, later = self._arrivals(settings, seed, f"{group.name}/pairs", group.pair_rate)
        if not group.compatible:
            period = period + 1  # they come after the period's round, and so meet the next
        arrival = np.concatenate((np.zeros(group.initial_pairs, np.int64), period))
        key = seed.key(settings.seed, f"{group.name}/initial pairs")
        initial = numbered(key, group.initial_pairs)
        streams = RandomStreams(np.concatenate((initial.keys, later.keys)))
        drawn = self.draw_pairs(settings, streams, group.compatible)
        # The paper's pairs have one donor each, but a profile may give a pair several.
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

    def draw_pairs(self, settings: Settings, streams: RandomStreams, compatible: bool) -> Drawn:
        """Draw each pair's blood groups and cPRA. With `compatible`, its own donor suits it."""
        shares = all_shares(settings.population)
        if compatible:
            return general_pairs(shares, streams, compatible=True)
        return PROFILES[settings.population.profile].pairs(shares, streams)

    def _altruists(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        """Return one group's altruists, each with a blood group and no patient."""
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

    def altruist_rows(self, streams: RandomStreams) -> Ints:
        """Return the row of a file that each altruist copies, which is -1 for a drawn one."""
        return np.full(len(streams.keys), -1)

    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        """Return the rule for the arcs: compatible blood groups, and then a chance by cPRA."""
        population = settings.population
        chance = PROFILES[population.profile].chance  # 1 - cPRA in the paper

        def chance_at(cpra: Floats) -> Floats:
            # Both adjustments are factors of 1 by default.
            steeper = (1 - cpra) ** (population.cpra_steepness - 1)
            return np.asarray(chance(cpra) * steeper * population.arc_density)

        donor_groups = np.arange(len(Group))[:, None]
        patient_groups = people.patients["blood_group"].astype(np.int64)
        return Compatibility(abo_compatible(donor_groups, patient_groups), chance_at)


def members(
    settings: Settings,
    streams: RandomStreams,
    arrival: Ints | int,
    origin: int,
    may_depart: Bools | bool,
) -> tuple[Ints, Keys, Floats, Floats]:
    """Return the first columns of a `Batch`: each member's origin, key, time of entry and stay.

    Each enters at a uniform time within the period before their `arrival`.
    """
    stay = _stays(streams, may_depart, settings.programme.departure_probability)
    enters = arrival - streams.uniform("hour")
    return np.full(len(stay), origin), streams.keys, enters, stay


def _stays(streams: RandomStreams, may_depart: Bools | bool, chance: float) -> Floats:
    """Return the periods until each member departs unmatched, which is infinite in the paper.

    A stay is geometric, with this chance in each period. A higher chance shortens everyone's stay.
    """
    periods = np.full(len(streams.keys), 1 if chance else np.inf)
    if 0 < chance < 1:
        periods = np.floor(np.log1p(-streams.uniform("stay")) / np.log1p(-chance)) + 1
    return np.where(may_depart, periods, np.inf)


def _by_period(values: ArrayLike, periods: int) -> Floats:
    """Return a value for each period, from one number or from a list whose last value holds on."""
    return np.atleast_1d(values).astype(float).take(np.arange(periods), mode="clip")
