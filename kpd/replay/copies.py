"""The source whose arrivals are copies of a history's people, at random times.

With `copies: true` under `history`, the history gives the rates, the first pool and the periods,
if those keys are at their defaults.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals
from kpd.people.arc_fields import ArcField
from kpd.people.cohort import Compatibility, DatedFields
from kpd.people.pool import Arcs, People, Policy, Pool
from kpd.people.profiles import pick
from kpd.people.seeds import Seed
from kpd.people.streams import RandomStreams
from kpd.pools.extracts.copies import Antigens, ExtractCopies, registry_of
from kpd.pools.initial_pool import listed_fields
from kpd.replay.events import EARLY
from kpd.replay.history import MONTH, History
from kpd.simulation.batches import Batch
from kpd.simulation.shares import group_shares


def lacking_fields(pool: Pool) -> set[str]:
    """Return the fields that a simulation needs and the pool does not give for everyone."""
    lacking = {"cpra"} if pool.patients.lack("cpra") else set()
    if pool.patients.lack("blood_group") or pool.donors.lack("blood_group"):
        lacking |= {"blood_group", "paired_group"}
    return lacking


def _filled(people: People, names: set[str]) -> People:
    zeros = {name: np.zeros(len(people.ids)) for name in sorted(names)}
    return replace(people, fields={**people.fields, **zeros})


@dataclass(frozen=True, eq=False)
class _PeopleWithGaps(People):
    """People whose `lacking` fields hold only zeros, in place of what is not known."""

    lacking: Collection[str]

    def has(self, name: str) -> bool:
        return name not in self.lacking and super().has(name)

    def lack(self, name: str) -> str | None:
        return f"{self.role} {name}" if name in self.lacking else super().lack(name)


@dataclass(frozen=True, eq=False)
class _RecordedArcs(Antigens):
    """Compatibility from a history's table. A copy of someone has the arcs of the original."""

    lists_arcs: bool  # false if the table comes from a virtual crossmatch
    changing: list[int]  # the patients whose cPRA the history itself changes

    def is_listed(self, donor: int, patient: int) -> bool:
        return self.lists_arcs

    def check_new_cpra(self, changed: Bools) -> None:
        if changed.sum() > changed[self.changing].sum():
            raise InputError("the history's file decides the arcs, so no cpra can be changed")


class HistoryCopies(ExtractCopies):
    """Draws copies of a history's people, with their arcs or with ones drawn at each cPRA."""

    def __init__(self, history: History, draws_arcs: bool) -> None:
        pool = history.pool
        self.history = history
        self.draws_arcs = draws_arcs
        self.is_listed = history.tissue is None and not draws_arcs
        self.changing: list[int] = []  # a copy keeps one cPRA
        self.lacking = lacking_fields(pool)
        donors = _filled(pool.donors, self.lacking & {"blood_group"})
        self.pool = replace(pool, patients=_filled(pool.patients, self.lacking), donors=donors)
        takes_any_group = np.full(history.pairs, self.is_listed)
        if self.is_listed:
            table = np.zeros((len(pool.owner), history.pairs), np.bool_)
            table[pool.arc_donor, pool.arc_patient] = True
        elif history.tissue:
            table, takes_any_group = history.tissue
        else:  # this table only says which pairs are compatible, so any with the right shares does
            table = np.linspace(0, 1, len(pool.owner))[:, None] >= self.pool.patients.fields["cpra"]
        super().__init__(registry_of(self.pool, table, takes_any_group))

    def _altruists(self, settings: Settings, seed: Seed, group: Arrivals, origin: int) -> Batch:
        """Draw altruists. Listed arcs depend on the blood group, so copy donors by its share."""
        batch = super()._altruists(settings, seed, group, origin)
        if not self.is_listed:
            return batch
        groups = self.registry.donor_group
        weights = group_shares(settings.population)[groups] / np.bincount(groups)[groups]
        rows = pick(weights, RandomStreams(batch.key).uniform("antigens"))
        return batch._replace(donor_row=rows, donors={"blood_group": groups[rows].astype(float)})

    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        if self.draws_arcs:
            settings = changed(settings, {"population.extract_arcs": "cpra"})
        found = super().compatibility(settings, people)
        if not isinstance(found, Antigens):
            return found
        table = self.registry.tissue, people.donor_row, people.patient_row
        return _RecordedArcs(found.allowed, found.chance_at, *table, self.is_listed, self.changing)

    def arc_fields(self, people: Batch) -> Mapping[str, ArcField]:
        return listed_fields(self.pool, people)

    def _first_days(self, settings: Settings, people: Batch) -> dict[str, Floats]:
        """Return, by role, the day in the history that the first round stands for, for each person.

        A copy arrives at the age at which the original registered.
        """
        history = self.history
        passed = people.enters * settings.programme.period_months * MONTH
        patients = (
            history.members.registered[people.patient_row] - passed[: len(people.patient_row)]
        )
        donors = history.donors.registered[people.donor_row] - passed[people.owner]
        return {"recipient": patients, "donor": donors}

    def dated_fields(self, settings: Settings, people: Batch) -> DatedFields:
        life_dates = self.history.life_dates
        first_days = self._first_days(settings, people)
        period = settings.programme.period_months * MONTH

        def field_at(side: People, rows: Ints, name: str, numbers: Ints, time: float) -> Floats:
            days = first_days[side.role][numbers] + (time + EARLY) * period
            return life_dates.field_on(side, name, rows[numbers], days)

        sides = (self.pool.patients, people.patient_row), (self.pool.donors, people.donor_row)
        return {
            side.role: {
                name: partial(field_at, side, rows, name)
                for name in life_dates.starts.get(side.role, ())
            }
            for side, rows in sides
        }

    def guarded(self, policy: Policy) -> Policy:
        def marked(people: People) -> People:
            return _PeopleWithGaps(people.role, people.ids, people.fields, self.lacking)

        def guard(arcs: Arcs) -> Floats:
            told = replace(arcs, patients=marked(arcs.patients), donors=marked(arcs.donors))
            return np.asarray(policy(told))

        return guard if self.lacking else policy
