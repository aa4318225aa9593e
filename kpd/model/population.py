"""Draws everyone who will ever join one simulated run."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Population, Settings
from kpd.mechanisms.base import Arrivals
from kpd.mechanisms.run import Calendar
from kpd.people.cohort import Cohort, Keys
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.pool import People, Pool, paired_groups, require
from kpd.people.profiles import PROFILES, Drawn, Shares, general_pairs, pick
from kpd.people.seeds import Seed

SIMULATED_FIELDS = {"recipient blood_group", "recipient cpra", "donor blood_group"}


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


def _shares(population: Population) -> Shares:
    bands = np.array([(band.low, band.high, band.share) for band in population.cpra_bands])
    counts = np.array(population.donor_counts)
    return Shares(group_shares(population), bands, counts, population.compatible_pairs)


def _draw_altruists(settings: Settings, rng: np.random.Generator) -> tuple[Ints, Ints, Keys]:
    """Periods, groups and keys. A higher rate keeps the altruists of a lower one and adds more."""
    periods, population = settings.programme.all_periods, settings.population
    shares = PROFILES[population.profile].altruists(_shares(population))
    clock, period, group, key = np.zeros(periods), [], [], []
    while True:
        clock += rng.exponential(size=periods)
        comes = clock < settings.programme.altruist_rate
        period.append(np.flatnonzero(comes))
        group.append(pick(shares, rng.random(periods))[comes])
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


def check_initial_pool(pool: Pool) -> None:
    require(
        (pool.patients, "blood_group"),
        (pool.patients, "cpra"),
        (pool.donors, "blood_group"),
        by=f"{pool.name}: a simulation",
    )


def _people(pool: Pool | Drawn) -> tuple[Floats, Floats, Ints, Floats]:
    """The recipients' groups and cPRA, and the donors' recipients and groups."""
    if isinstance(pool, Drawn):
        owner, slot = np.nonzero(pool.donors >= 0)
        return pool.group.astype(float), pool.cpra, owner, pool.donors[owner, slot].astype(float)
    check_initial_pool(pool)
    group, cpra = map(pool.patients.complete, ("blood_group", "cpra"))
    return group, cpra, pool.owner, pool.donors.complete("blood_group")


def calendar_of(settings: Settings) -> Calendar:
    programme = settings.programme
    round_months = programme.round_months or programme.period_months
    return Calendar(
        periods=programme.all_periods,
        period_months=programme.period_months,
        between_rounds=round_months / programme.period_months,
        months_to_surgery=programme.surgery_months,
    )


def draw_cohort(
    settings: Settings, seed: Seed, initial: Pool | None = None, others: Sequence[Arrivals] = ()
) -> Cohort:
    """Pairs are numbered: the initial ones, the arrivals, and then the compatible."""
    population, programme = settings.population, settings.programme
    profile, shares = PROFILES[population.profile], _shares(population)
    rng, periods = cache(partial(seed.generator, settings.seed)), programme.all_periods
    batches = rng("counts").poisson(programme.pair_rate, periods)
    (visitors,) = others or [Arrivals("compatible", compatible=True)]
    visits = rng(visitors.name).poisson(visitors.pair_rate, periods)
    parts = [
        initial or profile.pairs(shares, programme.initial_pairs, rng("starters")),
        profile.pairs(shares, int(batches.sum()), rng("comers")),
        general_pairs(shares, int(visits.sum()), rng(visitors.name), visitors.compatible),
    ]
    groups, cpras, owners, donors = zip(*map(_people, parts), strict=True)
    start, regular, pairs = np.cumsum([len(part) for part in groups]).tolist()
    period, altruist_group, altruist_key = _draw_altruists(settings, rng("altruists"))
    present = int((owners[0] < 0).sum())
    first = np.where(owners[0] < 0, pairs + np.cumsum(owners[0] < 0) - 1, owners[0])
    later = pairs + present + np.arange(len(period))
    owner = np.concatenate((first, start + owners[1], regular + owners[2], later))
    group, cpra = np.concatenate(groups), np.concatenate(cpras)
    donor_group = np.concatenate((*donors, altruist_group.astype(float)))
    arrivals = (
        np.repeat(np.arange(periods + 1), [start, *batches]),
        np.repeat(range(periods), visits),
    )

    patient_key = np.append(
        _keys(rng("people"), regular), _keys(rng(visitors.name), pairs - regular)
    )
    donor_key = np.append(_keys(rng("tissue"), len(owner) - len(period)), altruist_key)
    stay = np.full(pairs + present + len(period), np.inf)
    origin = np.zeros(len(stay), np.int64)
    origin[regular:pairs] = 1
    if leaves := programme.departure_probability:
        stay[:regular] = rng("people").geometric(leaves, regular)
    # An altruist's hour follows from their key, so that it is the same at every altruist rate.
    hours = np.zeros(present), (altruist_key >> np.uint64(11)) * 2.0**-53
    given = np.zeros((0, 0), np.bool_)
    if initial and initial.has_arcs:
        given = np.zeros((len(first), start), np.bool_)
        given[initial.arc_donor, initial.arc_patient] = True
    possible = abo_compatible(np.arange(len(Group))[:, None], group.astype(np.int64))
    fields = {"blood_group": group, "cpra": cpra, "waited": np.zeros(pairs)}
    if initial and initial.patients.has("waited"):
        fields["waited"][:start] = initial.patients.complete("waited")
    fields["paired_group"] = paired_groups(pairs, owner, donor_group)
    return Cohort(
        patients=People("recipient", range(pairs), fields),
        donors=People("donor", range(len(owner)), {"blood_group": donor_group}),
        owner=owner,
        arrival=np.concatenate((*arrivals, np.zeros(present, np.int64), period)),
        head_start=np.concatenate((rng("hours").random(pairs), *hours)),
        stay=stay,
        origins=("", visitors.name),
        origin=origin,
        compatible=np.arange(pairs) >= regular,
        band=band_of(cpra, last_percents(population)),
        donor_group=donor_group.astype(np.int64),
        donor_key=donor_key,
        patient_key=patient_key,
        allowed=possible,
        tissue_chance=profile.chance(cpra) * population.arc_density,
        file_arcs=given,
    )
