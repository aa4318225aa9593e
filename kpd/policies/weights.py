"""A policy that gives a weight to each type of pair and altruist, as the learning rules do."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from kpd.arrays import Floats
from kpd.errors import InputError
from kpd.people.groups import Group, band_of
from kpd.people.pool import Arcs
from kpd.simulation.records import LearningHistory

if TYPE_CHECKING:
    from kpd.policies.values import Values


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight for each pair type and for each altruist blood group."""

    pairs: Floats
    """By patient group, paired donor's group and cPRA band."""
    altruists: Floats
    """By blood group."""
    last_percents: tuple[int, ...]
    """The highest whole percent of cPRA in each band."""

    def __post_init__(self) -> None:
        groups = len(Group)
        shapes = (groups, groups, len(self.last_percents)), (groups,)
        if (self.pairs.shape, self.altruists.shape) != shapes:
            raise InputError(f"weights must have the shapes {shapes[0]} and {shapes[1]}")

    def __repr__(self) -> str:
        pairs = f"{self.pairs.size} pair types, from {self.pairs.min():g} to {self.pairs.max():g}"
        return f"<Weights: {pairs}; altruists {self.altruists.tolist()}>"

    def with_altruist_weight(self, weight: float) -> Self:
        return replace(self, altruists=np.full(len(Group), float(weight)))

    def __call__(self, arcs: Arcs) -> Floats:
        patients = arcs.patients
        donors = arcs.donors
        arcs.require("recipient blood_group", "recipient cpra", "donor blood_group")
        own = self.pairs[
            patients.groups("blood_group"),
            patients.groups("paired_group"),
            band_of(patients.complete("cpra"), self.last_percents),
        ]
        chain = self.altruists[donors.groups("blood_group")]
        starts = chain.take(arcs.donor_index) * arcs.from_altruist
        return np.asarray(own.take(arcs.patient_index) + starts)


def history_of_steps(
    steps: list[Weights], terms: dict[str, float] | None = None
) -> LearningHistory:
    """Return the record of the weights at the start of learning and after each step."""
    return LearningHistory(
        last_percents=steps[-1].last_percents,
        pairs=[weights.pairs.tolist() for weights in steps],
        altruists=[weights.altruists.tolist() for weights in steps],
        terms=terms,
    )


def steps_of(history: LearningHistory) -> "list[Weights | Values]":
    """Return the weights at the start of learning and after each step."""
    if history.values:
        from kpd.policies.values import Values  # no other rule's jobs depend on it

        return [Values.from_stored(step) for step in history.values]
    return [
        Weights(np.array(pairs), np.array(altruists), history.last_percents)
        for pairs, altruists in zip(history.pairs, history.altruists, strict=True)
    ]
