"""Draws everyone who will ever join one simulated run, and the arcs between them."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Population, Settings
from kpd.jit import kernel
from kpd.model.people import Group, Pool, Side, abo_compatible, band_of, paired_groups, require

Keys = NDArray[np.uint64]
SIMULATED_FIELDS = {"recipient blood_group", "recipient cpra", "donor blood_group"}


STREAMS = ("counts", "starters", "comers", "altruists", "people", "tissue", "shuffle")
"""A run's independent random numbers. Add new ones at the end, or every result changes."""


class Purpose(IntEnum):
    """Keeps the seeds of evaluation apart from those that chose the weights."""

    EVALUATION = 0
    LEARNING = 1
    TUNING = 2


class Seed(NamedTuple):
    purpose: Purpose
    run: int
    replicate: int = 0

    def generator(self, root: int, stream: str) -> np.random.Generator:
        key = (*map(int, self), STREAMS.index(stream))
        return np.random.default_rng(np.random.SeedSequence(root, spawn_key=key))


def group_shares(population: Population) -> Floats:
    shares = np.array([getattr(population.blood_groups, group.name) for group in Group], float)
    return np.asarray(shares / shares.sum())


def band_shares(population: Population) -> Floats:
    shares = np.array([band.share for band in population.cpra_bands], float)
    return np.asarray(shares / shares.sum())


def last_percents(population: Population) -> tuple[int, ...]:
    return tuple(round(band.high * 100) for band in population.cpra_bands)


def type_shares(population: Population, arrivals: bool) -> Floats:
    """Shares by patient group, donor group and band: of the population, or of its arrivals."""
    groups, codes = group_shares(population), np.arange(len(Group))
    shares = groups[:, None, None] * groups[None, :, None] * band_shares(population)
    if arrivals and not population.compatible_pairs:
        mean_cpra = [(band.low + band.high) / 2 for band in population.cpra_bands]
        shares[abo_compatible(codes[None, :], codes[:, None])] *= mean_cpra
    return np.asarray(shares / shares.sum())


def _pick(shares: Floats, uniform: Floats) -> Ints:
    return np.searchsorted(np.cumsum(shares)[:-1], uniform, side="right")


def _draw_pairs(population: Population, count: int, rng: np.random.Generator) -> Floats:
    """Rows of patient group, donor group and cPRA."""
    groups, bands = group_shares(population), band_shares(population)
    low, high = np.array([(band.low, band.high) for band in population.cpra_bands]).T
    drawn = np.empty((0, 3))
    while len(drawn) < count:
        u = rng.random((4096, 5)).T
        patient, donor, band = _pick(groups, u[0]), _pick(groups, u[1]), _pick(bands, u[2])
        cpra = low[band] + u[3] * (high - low)[band]
        joins = ~abo_compatible(donor, patient) | (u[4] < cpra) | population.compatible_pairs
        drawn = np.concatenate((drawn, np.column_stack((patient, donor, cpra))[joins]))
    return drawn[:count]


def _draw_altruists(settings: Settings, rng: np.random.Generator) -> tuple[Ints, Ints, Keys]:
    """Periods, groups and keys. A higher rate keeps the altruists of a lower one and adds more."""
    periods = settings.programme.periods
    clock, period, group, key = np.zeros(periods), [], [], []
    while True:
        clock += rng.exponential(size=periods)
        comes = clock < settings.programme.altruist_rate
        period.append(np.flatnonzero(comes))
        group.append(_pick(group_shares(settings.population), rng.random(periods))[comes])
        key.append(_keys(rng, periods)[comes])
        if not comes.any():
            order = np.argsort(np.concatenate(period), kind="stable")
            return (
                np.concatenate(period)[order],
                np.concatenate(group)[order],
                np.concatenate(key)[order],
            )


def _keys(rng: np.random.Generator, count: int) -> Keys:
    return rng.integers(2**64, size=count, dtype=np.uint64)


@kernel
def _uniform(key: np.uint64) -> float:
    """A number in [0, 1) that depends on `key` alone: the SplitMix64 finaliser."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((key ^ (key >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@kernel
def _adjacent(donor_key: Keys, donor_group: Ints, patient_key: Keys, chance: Floats) -> Bools:
    """Draw donor-by-patient arcs; `chance` is by donor group and patient."""
    found = np.empty((len(donor_key), len(patient_key)), np.bool_)
    for d in range(len(donor_key)):
        key, group = donor_key[d], donor_group[d]
        for p in range(len(patient_key)):
            found[d, p] = _uniform(key ^ patient_key[p]) < chance[group, p]
    return found


@dataclass(frozen=True)
class Cohort:
    """Everyone in one run. Vertices below `pairs` are pairs; the altruists follow them.

    An arc is a function of its donor's and its patient's random keys. So it takes no memory,
    lasts, and is the same under every policy and whoever else arrives.
    """

    patients: Side
    donors: Side
    owner: Ints  # by donor: their vertex
    arrival: Ints  # by vertex: the first round met
    stay: Floats  # by pair: rounds met before departing
    band: Ints
    donor_group: Ints
    donor_key: Keys
    patient_key: Keys
    chance: Floats  # of an arc, by donor group and patient
    given: Bools  # the arcs among the first donors and patients, where a file gave them
    failure_probability: float

    @property
    def pairs(self) -> int:
        return len(self.band)

    def adjacent(self, donors: Ints, patients: Ints) -> Bools:
        found = _adjacent(
            self.donor_key[donors],
            self.donor_group[donors],
            self.patient_key[patients],
            self.chance.take(patients, axis=1),
        )
        if self.given.size:
            d, p = donors < self.given.shape[0], patients < self.given.shape[1]
            found[np.ix_(d, p)] = self.given[np.ix_(donors[d], patients[p])]
        column = np.full(len(self.arrival), -1)
        column[patients] = np.arange(len(patients))
        own = column[self.owner[donors]]
        found[np.flatnonzero(own >= 0), own[own >= 0]] = False
        return found

    def failing(self, donors: Ints, patients: Ints) -> Bools:
        """Which arcs would fail if selected, donor by patient."""
        chance = np.full((len(Group), len(patients)), self.failure_probability)
        keys = ~self.donor_key[donors]
        return _adjacent(keys, self.donor_group[donors], self.patient_key[patients], chance)


def check_initial_pool(pool: Pool) -> None:
    require(
        (pool.patients, "blood_group"),
        (pool.patients, "cpra"),
        (pool.donors, "blood_group"),
        by=f"{pool.name}: a simulation",
    )


def draw_cohort(settings: Settings, seed: Seed, initial: Pool | None = None) -> Cohort:
    population, programme = settings.population, settings.programme
    counts, starters, comers, altruists, people, tissue = (
        seed.generator(settings.seed, stream) for stream in STREAMS[:6]
    )
    batches = counts.poisson(programme.pair_rate, programme.periods)
    later = _draw_pairs(population, int(batches.sum()), comers)
    given = np.zeros((0, 0), np.bool_)
    if initial is None:
        first = _draw_pairs(population, programme.initial_pairs, starters)
        first_group, first_donor, first_cpra = first.T
        first_owner: Ints = np.arange(len(first))
    else:
        check_initial_pool(initial)
        first_group, first_cpra = map(initial.patients.complete, ("blood_group", "cpra"))
        first_donor, first_owner = initial.donors.complete("blood_group"), initial.owner.copy()
        if initial.has_arcs:
            given = np.zeros((len(first_donor), len(first_group)), np.bool_)
            given[initial.arc_donor, initial.arc_patient] = True

    start, pairs = len(first_group), len(first_group) + len(later)
    present = int((first_owner < 0).sum())
    first_owner[first_owner < 0] = pairs + np.arange(present)
    periods, altruist_group, altruist_key = _draw_altruists(settings, altruists)
    owner = np.concatenate(
        (first_owner, np.arange(start, pairs), pairs + present + np.arange(len(periods)))
    )
    pair_arrival = np.repeat(np.arange(programme.periods + 1), [start, *batches])
    patient_group = np.concatenate((first_group, later[:, 0]))
    cpra = np.concatenate((first_cpra, later[:, 2]))
    donor_group = np.concatenate((first_donor, later[:, 1], altruist_group.astype(float)))
    paired = paired_groups(pairs, owner, donor_group)
    possible = abo_compatible(np.arange(len(Group))[:, None], patient_group.astype(np.int64))
    patient_key = _keys(people, pairs)
    leaves = programme.departure_probability
    fields = {"blood_group": patient_group, "cpra": cpra, "paired_group": paired}
    return Cohort(
        patients=Side("recipient", range(pairs), fields),
        donors=Side("donor", range(len(owner)), {"blood_group": donor_group}),
        owner=owner,
        arrival=np.concatenate((pair_arrival, np.zeros(present, np.int64), periods)),
        stay=people.geometric(leaves, pairs).astype(float) if leaves else np.full(pairs, np.inf),
        band=band_of(cpra, last_percents(population)),
        donor_group=donor_group.astype(np.int64),
        donor_key=np.concatenate((_keys(tissue, len(owner) - len(periods)), altruist_key)),
        patient_key=patient_key,
        chance=np.where(possible, (1 - cpra) * population.arc_density, 0.0),
        given=given,
        failure_probability=programme.failure_probability,
    )
