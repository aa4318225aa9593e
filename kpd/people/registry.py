"""A registry's extract as a population: arrivals are copies of its pairs, with their antigens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.people.dice import Dice
from kpd.people.groups import abo_compatible
from kpd.people.pool import Pool
from kpd.people.profiles import Drawn, first_accepted


@dataclass(frozen=True, eq=False)
class Registry:
    """It holds no id and no typing: only which donors each patient's antibodies allow."""

    group: Ints  # by patient
    cpra: Floats
    accepts_other_group: Bools
    weight: Floats  # how likely each is to be the next to arrive
    donors: Ints  # by patient: their donors, filled up with -1
    donor_group: Ints
    tissue: Bools  # by donor and patient
    patient_fields: Mapping[str, Floats]
    donor_fields: Mapping[str, Floats]

    def _patients(self, dice: Dice) -> Ints:
        edges = np.cumsum(self.weight)
        return np.asarray(edges[:-1].searchsorted(dice.uniform("patient") * edges[-1], "right"))

    def with_share(self, patients: Bools, share: float) -> "Registry":
        """With these patients as that share of arrivals, if it has both them and others."""
        present = self.weight[patients].sum() / self.weight.sum()
        if not 0 < present < 1:
            return self
        scale = np.where(patients, share / present, (1 - share) / (1 - present))
        return replace(self, weight=self.weight * scale)

    def any_donors(self, dice: Dice) -> Ints:
        """For a donor who belongs to no pair of the file. Antigens do not go with blood groups."""
        return (dice.uniform("antigens") * len(self.donor_group)).astype(np.int64)

    def _drawn(self, patients: Ints, donors: Ints) -> Drawn:
        groups = np.where(donors < 0, -1, self.donor_group[donors])
        return Drawn(self.group[patients], self.cpra[patients], groups, patients, donors)

    def pairs(self, dice: Dice) -> Drawn:
        patients = self._patients(dice)
        return self._drawn(patients, self.donors[patients])

    def compatible_pairs(self, dice: Dice) -> Drawn:
        """Any patient with any donor who suits them."""

        def suits(tried: Dice, _: Ints) -> Bools:
            patients = self._patients(tried)
            donors = self.any_donors(tried)
            by_group = abo_compatible(self.donor_group[donors], self.group[patients])
            return np.asarray(by_group & self.tissue[donors, patients])

        dice = first_accepted(dice, suits)
        return self._drawn(self._patients(dice), self.any_donors(dice)[:, None])


def registry_of(pool: Pool, tissue: Bools, accepts_other_group: Bools) -> Registry:
    """Each patient who has a donor is as likely as the next."""
    counts = np.bincount(pool.owner[pool.owner >= 0], minlength=len(pool.patients.ids))
    donors = np.full((len(counts), max(counts.max(initial=0), 1)), -1)
    for patient, count in enumerate(counts):
        donors[patient, :count] = np.flatnonzero(pool.owner == patient)
    return Registry(
        group=pool.patients.groups("blood_group"),
        cpra=pool.patients.complete("cpra"),
        accepts_other_group=accepts_other_group,
        weight=(counts > 0).astype(float),
        donors=donors,
        donor_group=pool.donors.groups("blood_group"),
        tissue=tissue,
        patient_fields=pool.patients.fields,
        donor_fields=pool.donors.fields,
    )
