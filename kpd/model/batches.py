"""Draws each kind of arrival apart, so that no kind moves another's draws."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.population import HARDEST_FROM
from kpd.config.settings import Settings
from kpd.mechanisms.base import Arrivals
from kpd.model.shares import all_shares
from kpd.people.dice import Dice, Keys, arrivals, numbered
from kpd.people.pool import Pool, require
from kpd.people.profiles import PROFILES, Drawn, general_pairs, pick
from kpd.people.registry import Registry
from kpd.people.seeds import Seed

Source = Pool | Registry | None
"""A file's people: a pool to start from, or an extract from which arrivals are copied."""


class _Members(NamedTuple):
    arrival: Ints
    key: Keys
    origin: Ints


class PatientColumns(NamedTuple):
    group: Ints
    cpra: Floats
    waited: Floats
    copies: Ints  # whom each is a copy of in an extract, or -1


class _Donors(NamedTuple):
    owner: Ints  # their pair's place in the batch, or -1 for a donor with no patient
    group: Ints
    key: Keys
    copies: Ints


class Batch(NamedTuple):
    """People who are drawn together."""

    pairs: _Members
    altruists: _Members
    patients: PatientColumns
    donors: _Donors


Table = TypeVar("Table", _Members, PatientColumns, _Donors)
_NONE = np.zeros(0, np.int64)
_NOBODY = _Members(_NONE, np.zeros(0, np.uint64), _NONE)


def _members(arrival: Ints, dice: Dice, origin: int) -> _Members:
    return _Members(arrival, dice.keys, np.full(len(arrival), origin))


def _copies(people: Ints, known: Ints | None = None) -> Ints:
    return np.full(people.shape, -1) if known is None else known


def _pair_batch(drawn: Drawn, members: _Members) -> Batch:
    owner, place = np.nonzero(drawn.donors >= 0)
    places = range(drawn.donors.shape[1])
    keys = np.column_stack([Dice(members.key).others("donor", each).keys for each in places])
    patient_copies = _copies(drawn.group, drawn.patient_copies)
    copies = _copies(drawn.donors, drawn.donor_copies)
    patients = PatientColumns(drawn.group, drawn.cpra, np.zeros(len(drawn.group)), patient_copies)
    donors = _Donors(owner, drawn.donors[owner, place], keys[owner, place], copies[owner, place])
    return Batch(members, _NOBODY, patients, donors)


class _Drawing:
    def __init__(self, settings: Settings, seed: Seed, source: Source) -> None:
        self.registry = source if isinstance(source, Registry) else None
        hardest_share = settings.population.hardest_share
        if self.registry and hardest_share is not None:
            hardest = self.registry.cpra >= HARDEST_FROM
            self.registry = self.registry.with_share(hardest, hardest_share)
        self.seed = seed
        self.root = settings.seed
        self.periods = settings.programme.all_periods
        self.profile = PROFILES[settings.population.profile]
        self.shares = all_shares(settings.population)

    def _key(self, name: str, kind: str) -> np.uint64:
        return self.seed.key(self.root, f"{name}/{kind}")

    def _drawn(self, dice: Dice, compatible: bool) -> Drawn:
        if self.registry:
            return self.registry.compatible_pairs(dice) if compatible else self.registry.pairs(dice)
        if compatible:
            return general_pairs(self.shares, dice, compatible=True)
        return self.profile.pairs(self.shares, dice)

    def pairs(self, group: Arrivals, origin: int) -> Batch:
        period, arriving = arrivals(self._key(group.name, "pairs"), group.pair_rate, self.periods)
        first = numbered(self._key(group.name, "initial pairs"), group.initial_pairs)
        dice = Dice(np.concatenate((first.keys, arriving.keys)))
        if not group.compatible:
            period = period + 1  # as in the paper, they come after the period's round
        arrival = np.concatenate((np.zeros(group.initial_pairs, np.int64), period))
        return _pair_batch(self._drawn(dice, group.compatible), _members(arrival, dice, origin))

    def altruists(self, group: Arrivals, origin: int) -> Batch:
        period, dice = arrivals(self._key(group.name, "donors"), group.donor_rate, self.periods)
        groups = pick(self.profile.altruists(self.shares), dice.throw("donor"))
        copies = self.registry.any_donors(dice) if self.registry else _copies(period)
        donors = _Donors(np.full(len(period), -1), groups, dice.others("donor").keys, copies)
        patients = PatientColumns(_NONE, np.zeros(0), np.zeros(0), _NONE)
        return Batch(_NOBODY, _members(period, dice, origin), patients, donors)

    def from_file(self, pool: Pool) -> Batch:
        check_initial_pool(pool)

        def present(kind: str, count: int) -> _Members:
            return _members(np.zeros(count, np.int64), numbered(self._key("file", kind), count), 0)

        people = pool.patients
        groups = people.groups("blood_group")
        count = len(people.ids)
        waited = people.complete("waited") if people.has("waited") else np.zeros(count)
        keys = numbered(self._key("file", "donors"), len(pool.owner)).keys
        return Batch(
            present("pairs", count),
            present("altruists", int((pool.owner < 0).sum())),
            PatientColumns(groups, people.complete("cpra"), waited, _copies(groups)),
            _Donors(pool.owner, pool.donors.groups("blood_group"), keys, _copies(pool.owner)),
        )


def check_initial_pool(pool: Pool) -> None:
    require(
        (pool.patients, "blood_group"),
        (pool.patients, "cpra"),
        (pool.donors, "blood_group"),
        by=f"{pool.name}: a simulation",
    )


def joined(parts: list[Table]) -> Table:
    columns: list[Any] = [np.concatenate(column) for column in zip(*parts, strict=True)]
    return type(parts[0])(*columns)


def draw_batches(
    settings: Settings, seed: Seed, source: Source, others: Sequence[Arrivals]
) -> list[Batch]:
    programme = settings.programme
    initial = source if isinstance(source, Pool) else None
    own = Arrivals(
        "",
        pair_rate=programme.pair_rate,
        donor_rate=programme.altruist_rate,
        initial_pairs=0 if initial else programme.initial_pairs,
    )
    drawing = _Drawing(settings, seed, source)
    groups = list(enumerate((own, *others)))
    batches = [drawing.from_file(initial)] if initial else []
    batches += [drawing.pairs(group, origin) for origin, group in groups]
    return batches + [drawing.altruists(group, origin) for origin, group in groups]
