"""Patients who will take a kidney across blood groups, through the exchange."""

import numpy as np

from kpd.arrays import Bools
from kpd.mechanisms.base import Exchange, Mechanism
from kpd.people.groups import abo_compatible
from kpd.schema import Section, Share, key


class AcrossGroupsOptions(Section):
    abo_incompatible_share: Share = key(
        0.0, "Share of patients who will take a kidney across blood groups, through the exchange."
    )


class AcrossGroups(Mechanism):
    """A willing patient whose own donor would then suit needs no exchange for that.

    Such patients are counted apart and keep the arcs that they had, so they add nothing.
    """

    def __init__(self, options: AcrossGroupsOptions) -> None:
        self.share = options.abo_incompatible_share

    def _own_donor_would_suit(self, allowed: Bools) -> Bools:
        cohort = self.run.cohort
        donors = np.flatnonzero(cohort.owner < cohort.pairs)
        patients = cohort.owner[donors]
        wrong_group = ~allowed[cohort.donor_group[donors], patients]
        suits = np.zeros(cohort.pairs, np.bool_)
        suits[patients[wrong_group & cohort.antibodies_allow(donors, patients)]] = True
        return suits

    def compatible(self, allowed: Bools) -> Bools:
        cohort = self.run.cohort
        willing = (self.by_member()[: cohort.pairs] < self.share) & ~cohort.compatible
        apart = willing & self._own_donor_would_suit(allowed)
        for patient in np.flatnonzero(apart & cohort.counted[: cohort.pairs]):
            self.count("could_take_own_donor", time=max(cohort.arrival[patient] - 1, 0))
        return allowed | (willing & ~apart)

    def after_surgery(self, exchange: Exchange) -> None:
        cohort = self.run.cohort
        groups = cohort.patients.fields["blood_group"][exchange.patients].astype(np.int64)
        across = ~abo_compatible(cohort.donor_group[exchange.donors], groups)
        self.count("across_blood_groups", int((across & cohort.counted[exchange.patients]).sum()))
