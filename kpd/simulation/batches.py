"""The interface of a source of people, and the batches in which it returns them."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Programme, Settings
from kpd.mechanisms.base import Arrivals, Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.people.arc_fields import ArcField
from kpd.people.cohort import Compatibility, DatedFields
from kpd.people.pool import Policy
from kpd.people.seeds import Seed
from kpd.people.streams import Keys


class Batch(NamedTuple):
    """A group of people, by column. Its pairs come first, in their patients' order."""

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
    """Decides who arrives when, and who can give to whom. One source serves many runs."""

    lacking: Collection[str] = ()
    """The fields that a run needs and the source's file does not give, which hold stand-ins."""

    @abstractmethod
    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        """Return everyone who will join a run: the programme's own people, and the `others`."""

    @abstractmethod
    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        """Return the rule that gives the arcs between those people."""

    def arc_fields(self, people: Batch) -> Mapping[str, ArcField]:
        """Return the look-up of each field that the source's file gives to their arcs."""
        return {}

    def dated_fields(self, settings: Settings, people: Batch) -> DatedFields:
        """Return those of their fields that dates give anew for each round, such as ages."""
        return {}

    def round_times(self, programme: Programme) -> tuple[float, ...]:
        """Return the rounds' times in periods, evenly spaced unless the source has dates."""
        count = int((programme.all_periods - 1) / programme.between_rounds + 1e-9) + 1
        return tuple(round(number * programme.between_rounds, 9) for number in range(count))

    def mechanisms(self) -> list[Mechanism]:
        """Return new mechanisms for a run, which enact any outcomes that the source records."""
        return []

    def called_off(self, exchange: Exchange) -> Collection[int]:
        """Return the exchange's donors whose transplants the source's own record rules out.

        Unlike a failure, that is known only at surgery, and the arc may be offered again.
        """
        return ()

    def guarded(self, policy: Policy) -> Policy:
        """Return the policy, wrapped if need be so that it cannot read fields that are made up."""
        return policy


def _fields(parts: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    """Concatenate the parts' fields. A field that only some parts have is blank in the others."""
    blanks = [np.full(len(part["blood_group"]), np.nan) for part in parts]
    fields = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        columns = [part.get(name, blank) for part, blank in zip(parts, blanks, strict=True)]
        fields[name] = np.concatenate(columns)
    return fields


def joined(batches: Sequence[Batch]) -> Batch:
    """Return one batch with the pairs of all these batches, and then their altruists."""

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
