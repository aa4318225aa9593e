"""Draws everyone who will ever join one simulated run."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.settings import Settings
from kpd.mechanisms.base import Arrivals
from kpd.mechanisms.run import Calendar
from kpd.model.shares import all_shares, last_percents
from kpd.people.cohort import Cohort
from kpd.people.dice import Dice, Keys, arrivals, numbered
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.pool import People, Pool, paired_groups, require
from kpd.people.profiles import PROFILES, Drawn, general_pairs, pick
from kpd.people.seeds import Seed

SIMULATED_FIELDS = {"recipient blood_group", "recipient cpra", "donor blood_group"}


class _Members(NamedTuple):
    arrival: Ints
    key: Keys
    origin: Ints


class _Patients(NamedTuple):
    group: Ints
    cpra: Floats
    waited: Floats


class _Donors(NamedTuple):
    owner: Ints  # their pair's place in the batch, or -1 for a donor with no patient
    group: Ints
    key: Keys


class _Batch(NamedTuple):
    """People who are drawn together."""

    pairs: _Members
    altruists: _Members
    patients: _Patients
    donors: _Donors


Table = TypeVar("Table", _Members, _Patients, _Donors)
_NONE = np.zeros(0, np.int64)
_NOBODY = _Members(_NONE, np.zeros(0, np.uint64), _NONE)


def check_initial_pool(pool: Pool) -> None:
    require(
        (pool.patients, "blood_group"),
        (pool.patients, "cpra"),
        (pool.donors, "blood_group"),
        by=f"{pool.name}: a simulation",
    )


def calendar_of(settings: Settings) -> Calendar:
    programme = settings.programme
    round_months = programme.round_months or programme.period_months
    return Calendar(
        periods=programme.all_periods,
        period_months=programme.period_months,
        between_rounds=round_months / programme.period_months,
        months_to_surgery=programme.surgery_months,
    )


def _members(arrival: Ints, dice: Dice, origin: int) -> _Members:
    return _Members(arrival, dice.keys, np.full(len(arrival), origin))


def _pair_batch(drawn: Drawn, members: _Members) -> _Batch:
    owner, place = np.nonzero(drawn.donors >= 0)
    places = range(drawn.donors.shape[1])
    keys = np.column_stack([Dice(members.key).others("donor", each).keys for each in places])
    patients = _Patients(drawn.group, drawn.cpra, np.zeros(len(drawn.group)))
    donors = _Donors(owner, drawn.donors[owner, place], keys[owner, place])
    return _Batch(members, _NOBODY, patients, donors)


class _Drawing:
    def __init__(self, settings: Settings, seed: Seed) -> None:
        self.seed = seed
        self.root = settings.seed
        self.periods = settings.programme.all_periods
        self.profile = PROFILES[settings.population.profile]
        self.shares = all_shares(settings.population)

    def _key(self, name: str, kind: str) -> np.uint64:
        return self.seed.key(self.root, f"{name}/{kind}")

    def pairs(self, group: Arrivals, origin: int) -> _Batch:
        period, arriving = arrivals(self._key(group.name, "pairs"), group.pair_rate, self.periods)
        first = numbered(self._key(group.name, "initial pairs"), group.initial_pairs)
        dice = Dice(np.concatenate((first.keys, arriving.keys)))
        if group.compatible:
            drawn = general_pairs(self.shares, dice, compatible=True)
        else:
            drawn = self.profile.pairs(self.shares, dice)
            period = period + 1  # as in the paper, they come after the period's round
        arrival = np.concatenate((np.zeros(group.initial_pairs, np.int64), period))
        return _pair_batch(drawn, _members(arrival, dice, origin))

    def altruists(self, group: Arrivals, origin: int) -> _Batch:
        period, dice = arrivals(self._key(group.name, "donors"), group.donor_rate, self.periods)
        groups = pick(self.profile.altruists(self.shares), dice.throw("donor"))
        donors = _Donors(np.full(len(period), -1), groups, dice.others("donor").keys)
        patients = _Patients(_NONE, np.zeros(0), np.zeros(0))
        return _Batch(_NOBODY, _members(period, dice, origin), patients, donors)

    def from_file(self, pool: Pool) -> _Batch:
        check_initial_pool(pool)

        def present(kind: str, count: int) -> _Members:
            return _members(np.zeros(count, np.int64), numbered(self._key("file", kind), count), 0)

        people = pool.patients
        count = len(people.ids)
        waited = people.complete("waited") if people.has("waited") else np.zeros(count)
        keys = numbered(self._key("file", "donors"), len(pool.owner)).keys
        return _Batch(
            present("pairs", count),
            present("altruists", int((pool.owner < 0).sum())),
            _Patients(people.groups("blood_group"), people.complete("cpra"), waited),
            _Donors(pool.owner, pool.donors.groups("blood_group"), keys),
        )


def _joined(parts: list[Table]) -> Table:
    columns: list[Any] = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return type(parts[0])(*columns)


def _owners(batches: list[_Batch]) -> Ints:
    """Each donor's member: all the pairs come first, and then all the altruists."""
    owners = []
    pairs = 0
    for batch in batches:
        owners.append(np.where(batch.donors.owner < 0, -1, batch.donors.owner + pairs))
        pairs += len(batch.patients.group)
    owner = np.concatenate(owners)
    alone = owner < 0
    return np.where(alone, pairs + np.cumsum(alone) - 1, owner)


def _stays(dice: Dice, may_depart: Bools, chance: float) -> Floats:
    """Geometric numbers of periods. A higher chance shortens each person's own stay."""
    if chance in (0, 1):
        return np.where(may_depart & (chance == 1), 1, np.inf)
    periods = np.floor(np.log1p(-dice.throw("stay")) / np.log1p(-chance)) + 1
    return np.where(may_depart, periods, np.inf)


def _file_arcs(pool: Pool | None) -> Bools:
    if not (pool and pool.has_arcs):
        return np.zeros((0, 0), np.bool_)
    arcs = np.zeros((len(pool.owner), len(pool.patients.ids)), np.bool_)
    arcs[pool.arc_donor, pool.arc_patient] = True
    return arcs


def _batches(
    settings: Settings, seed: Seed, initial: Pool | None, others: Sequence[Arrivals]
) -> list[_Batch]:
    programme = settings.programme
    own = Arrivals(
        "",
        pair_rate=programme.pair_rate,
        donor_rate=programme.altruist_rate,
        initial_pairs=0 if initial else programme.initial_pairs,
    )
    drawing = _Drawing(settings, seed)
    groups = list(enumerate((own, *others)))
    batches = [drawing.from_file(initial)] if initial else []
    batches += [drawing.pairs(group, origin) for origin, group in groups]
    return batches + [drawing.altruists(group, origin) for origin, group in groups]


def draw_cohort(
    settings: Settings, seed: Seed, initial: Pool | None = None, others: Sequence[Arrivals] = ()
) -> Cohort:
    """Pairs are numbered: the initial ones, the programme's arrivals, and then the others."""
    population = settings.population
    batches = _batches(settings, seed, initial, others)
    everyone = [batch.pairs for batch in batches] + [batch.altruists for batch in batches]
    members = _joined(everyone)
    patients = _joined([batch.patients for batch in batches])
    donors = _joined([batch.donors for batch in batches])
    pairs = len(patients.group)
    owner = _owners(batches)
    dice = Dice(members.key)
    compatible = np.array([False, *(group.compatible for group in others)])[members.origin]
    may_depart = (np.arange(len(members.key)) < pairs) & ~compatible
    fields = {
        "blood_group": patients.group.astype(float),
        "cpra": patients.cpra,
        "waited": patients.waited,
        "paired_group": paired_groups(pairs, owner, donors.group.astype(float)),
    }
    return Cohort(
        patients=People("recipient", range(pairs), fields),
        donors=People("donor", range(len(owner)), {"blood_group": donors.group.astype(float)}),
        owner=owner,
        arrival=members.arrival,
        head_start=dice.throw("hour"),
        stay=_stays(dice, may_depart, settings.programme.departure_probability),
        origins=("", *(group.name for group in others)),
        origin=members.origin,
        compatible=compatible[:pairs],
        band=band_of(patients.cpra, last_percents(population)),
        donor_group=donors.group,
        dice=dice,
        donor_key=donors.key,
        patient_key=dice.others("patient").keys[:pairs],
        allowed=abo_compatible(np.arange(len(Group))[:, None], patients.group),
        tissue_chance=PROFILES[population.profile].chance(patients.cpra) * population.arc_density,
        file_arcs=_file_arcs(initial),
    )
