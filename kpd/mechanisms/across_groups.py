"""Patients who will take a kidney across blood groups, through the exchange.

Each such transplant takes `abo_incompatible_graft_loss` off the net kidneys. Its default of 3%
follows from an odds ratio of 2.52 for graft loss in the first year (Scurt et al. 2019, doi
10.1016/S0140-6736(18)32091-9), on a usual loss of 2%. The arcs that a file gave stay as they are.

A patient whose own donor would then suit needs no exchange, and is counted apart as
`could_take_own_donor`.
"""

import numpy as np

from kpd.arrays import Bools
from kpd.mechanisms.base import Mechanism
from kpd.mechanisms.exchange import Exchange
from kpd.schema import Section, Share, key


class AcrossGroupsOptions(Section):
    abo_incompatible_share: Share = key(
        0.0, "Share of patients who will take a kidney across blood groups, through the exchange."
    )


class AcrossGroups(Mechanism):
    """Adds arcs from donors of every blood group to the willing patients.

    A willing patient whose own donor would then suit needs no exchange for that. Such patients are
    counted separately and keep the arcs that they had, so they add no transplants.
    """

    def __init__(self, options: AcrossGroupsOptions) -> None:
        self.share = options.abo_incompatible_share

    def _own_donor_would_suit(self, allowed: Bools) -> Bools:
        """Return whether each patient has an own donor who is ruled out only by blood group."""
        cohort = self.run.cohort
        donors = np.flatnonzero(cohort.owner < cohort.pairs)
        patients = cohort.owner[donors]
        wrong_group = ~allowed[cohort.donor_group[donors], patients]
        suits = np.zeros(cohort.pairs, np.bool_)
        tissue_suits = cohort.compatibility.antibodies_allow(cohort, donors, patients)
        suits[patients[wrong_group & tissue_suits]] = True
        return suits

    def compatible(self, allowed: Bools) -> Bools:
        cohort = self.run.cohort
        willing = (self.by_patient() < self.share) & ~cohort.compatible
        apart = willing & self._own_donor_would_suit(allowed)
        for patient in np.flatnonzero(apart & cohort.counted[: cohort.pairs]):
            self.count("could_take_own_donor", time=max(cohort.arrival[patient] - 1, 0))
        self.added = ~allowed & willing & ~apart  # by donor group and patient
        return allowed | self.added

    def after_surgery(self, exchange: Exchange) -> None:
        """Count the transplants across blood groups, but not those that a file allowed anyway."""
        cohort = self.run.cohort
        for donor, patient in zip(exchange.donors, exchange.patients, strict=True):
            from_file = cohort.compatibility.is_listed(donor, patient)
            added = self.added[cohort.donor_group[donor], patient] and not from_file
            self.count("across_blood_groups", added and cohort.counted[patient])
