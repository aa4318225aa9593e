"""What a source of people is, and the batches in which it gives them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Programme, Settings
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.people.cohort import Compatibility
from kpd.people.pool import Policy
from kpd.people.seeds import Seed
from kpd.people.streams import Keys


class Batch(NamedTuple):
    """Some people. Its members are its pairs, in the order of their patients, and its altruists."""

    origin: Ints  # by member: 0 for the programme's own, and from 1 for each of the other arrivals
    key: Keys
    enters: Floats  # in periods from the first round
    stay: Floats  # in periods
    patient_row: Ints  # by patient: their place in the source's file, or -1
    patients: Mapping[str, Floats]  # blood_group, cpra, and any further fields
    owner: Ints  # by donor: their member
    donor_key: Keys
    donor_row: Ints
    donors: Mapping[str, Floats]  # blood_group, and any further fields


class Source(ABC):
    """Says who comes when, and who suits whom. One serves many runs, with any settings."""

    @abstractmethod
    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        """All who will ever join a run: the programme's own, and the mechanisms' `others`."""

    @abstractmethod
    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        """The rule that gives the arcs between those people."""

    def round_times(self, programme: Programme) -> tuple[float, ...]:
        """In periods from the first round. They are evenly spaced, unless a source has dates."""
        count = int((programme.all_periods - 1) / programme.between_rounds + 1e-9) + 1
        return tuple(round(number * programme.between_rounds, 9) for number in range(count))

    def mechanisms(self) -> list[Mechanism]:
        """New ones for a run, which bring about what the source knows of its people's fates."""
        return []

    def guarded(self, policy: Policy) -> Policy:
        """A source that only fills in some fields keeps a policy from relying on them."""
        return policy


def _fields(parts: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    """A field that only some parts have is blank in the others."""
    blanks = [np.full(len(part["blood_group"]), np.nan) for part in parts]
    fields = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part.get(name, blank) for part, blank in zip(parts, blanks, strict=True)]
        fields[name] = np.concatenate(columns)
    return fields


def joined(batches: Sequence[Batch]) -> Batch:
    """The pairs of all the batches come first, and then their altruists."""

    def column(name: str) -> Any:
        return np.concatenate([getattr(batch, name) for batch in batches])

    is_altruist = [np.arange(len(batch.key)) >= len(batch.patient_row) for batch in batches]
    order = np.concatenate(is_altruist).argsort(kind="stable")
    firsts = np.cumsum([0, *(len(batch.key) for batch in batches)])
    owners = [batch.owner + first for batch, first in zip(batches, firsts, strict=False)]
    return Batch(
        origin=column("origin")[order],
        key=column("key")[order],
        enters=column("enters")[order],
        stay=column("stay")[order],
        patient_row=column("patient_row"),
        patients=_fields([batch.patients for batch in batches]),
        owner=order.argsort(kind="stable")[np.concatenate(owners)],
        donor_key=column("donor_key"),
        donor_row=column("donor_row"),
        donors=_fields([batch.donors for batch in batches]),
    )
