"""A policy that plans ahead: a transplant weighs 1, less the value of keeping its pair for later.

A member's value is the number of later transplants that the programme gains by keeping them in
the pool. Starting a chain costs the altruist's value in the same way. The values are linear in a
few features, with coefficients for each combination of blood groups, and `value_learning.py`
learns those.

The features come from one round's blood groups, cPRAs and arcs, and nothing is remembered between
rounds. So the policy reads only what a programme has before it, and is the same in a simulation,
in a replay and on a single pool.

Ease is the logarithm of the share of donors who suit the patient, and reach is that of the
patients whom the donor suits. Both come from comparing the round's own arcs with what blood groups
and cPRA would predict.

Where chains leave bridge donors, a chain earns its last donor's value back. Weights are rounded to
0.05.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.errors import InputError
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.pool import Arcs

PAIR_TERMS = ("constant", "ease", "ease_squared", "reach")
ALTRUIST_TERMS = ("constant", "reach")
_STEP = 0.05
"""Weights are multiples of this, since the matcher proves a round sooner on a coarse grid."""
_PRIOR_ARCS = 2.0  # added to both the arcs seen and those expected, so that few arcs say little
_LEAST_SHARE = 0.01  # of donors who suit a patient; the logarithm needs a floor
_SUITS = abo_compatible(np.arange(len(Group))[:, None], np.arange(len(Group)))  # [donor, patient]


class Features(NamedTuple):
    """What a round shows of each pair, and of each donor as the start of a chain."""

    patient_group: Ints
    paired_group: Ints
    pairs: Floats  # by patient and `PAIR_TERMS`
    donor_group: Ints
    donors: Floats  # by donor and `ALTRUIST_TERMS`
    own_patient: Ints  # by donor, or -1


def features_of(arcs: Arcs) -> Features:
    """Estimate how easy each patient is to match, and how many patients each donor can reach.

    Both compare a member's arcs with the number that blood groups and cPRA would predict. The
    difference reveals criteria that the programme does not record, such as on a donor's age.
    Ease runs from about 0, where no donor suits, to 1. Reach is 0 for a typical donor.
    """
    arcs.require("recipient blood_group", "recipient cpra", "donor blood_group")
    own_patient = arcs.patient_by_donor
    if own_patient is None:
        raise InputError("the rule values needs arcs that have `patient_by_donor`, as a pool's do")
    patient_group = arcs.patients.groups("blood_group")
    paired_group = arcs.patients.groups("paired_group")
    donor_group = arcs.donors.groups("blood_group")
    chance = 1 - arcs.patients.complete("cpra")

    arcs_in = np.bincount(arcs.patient_index, minlength=len(chance))
    arcs_out = np.bincount(arcs.donor_index, minlength=len(donor_group))
    is_paired = own_patient >= 0
    pairs_out = np.bincount(own_patient[is_paired], arcs_out[is_paired], len(chance))

    suited_donors = np.bincount(donor_group, minlength=len(Group)) @ _SUITS
    expected_in = chance * suited_donors[patient_group]
    expected_out = (_SUITS * np.bincount(patient_group, chance, len(Group))).sum(1)
    density = len(arcs) / (expected_in.sum() or 1)

    def over_expected(seen: Floats | Ints, expected: Floats) -> Floats:
        return (seen + _PRIOR_ARCS) / (density * expected + _PRIOR_ARCS)

    share = (chance * over_expected(arcs_in, expected_in)).clip(0, 1)
    ease = 1 - np.log(share + _LEAST_SHARE) / np.log(_LEAST_SHARE)
    pair_reach = np.log(over_expected(pairs_out, expected_out[paired_group]))
    donor_reach = np.log(over_expected(arcs_out, expected_out[donor_group]))
    pairs = np.column_stack((np.ones(len(ease)), ease, ease**2, pair_reach))
    donors = np.column_stack((np.ones(len(donor_reach)), donor_reach))
    return Features(patient_group, paired_group, pairs, donor_group, donors, own_patient)


def _on_grid(values: Floats) -> Floats:
    return np.asarray(np.rint(values / _STEP) * _STEP)


@dataclass(frozen=True, eq=False)
class Values:
    """The coefficients of the members' values, and any prices for the cPRA bands."""

    pairs: Floats
    """By patient group, paired donor's group and `PAIR_TERMS`."""
    altruists: Floats
    """By blood group and `ALTRUIST_TERMS`."""
    bridge_share: float
    """The share of chains whose last donor stays, and so keeps an altruist's value."""
    fairness: float
    """The strength of the bands' prices. At 0 there are none."""
    last_percents: tuple[int, ...]
    """The highest whole percent of cPRA in each band."""
    band_shares: tuple[float, ...]
    """Each band's share of the population."""
    altruist_weight: float = 0.0
    """W, which is added once for each chain."""

    def __repr__(self) -> str:
        altruists = self.altruists[:, 0].tolist()
        return f"<Values: typical altruists {altruists}; fairness {self.fairness:g}>"

    def with_altruist_weight(self, weight: float) -> Self:
        return replace(self, altruist_weight=float(weight))

    def stored(self) -> dict[str, Any]:
        """Return the fields as plain values, from which `from_stored` makes the same policy."""
        return vars(self) | {"pairs": self.pairs.tolist(), "altruists": self.altruists.tolist()}

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any]) -> Self:
        arrays = {name: np.array(fields[name]) for name in ("pairs", "altruists")}
        bands = {name: tuple(fields[name]) for name in ("last_percents", "band_shares")}
        return cls(**{**fields, **arrays, **bands})

    def of_pairs(self, seen: Features) -> Floats:
        """Return the value of keeping each pair. It is never below 0."""
        coefficients = self.pairs[seen.patient_group, seen.paired_group]
        return np.asarray((coefficients * seen.pairs).sum(1).clip(0))

    def of_donors(self, groups: Ints, terms: Floats) -> Floats:
        """Return the value of keeping each donor. It may be below 0, since the list then waits."""
        return np.asarray((self.altruists[groups] * terms).sum(1))

    def _band_prices(self, arcs: Arcs) -> Floats:
        """Return each patient's price, which is above 0 if their band's queue is above the mean.

        A queue is a band's number in the pool over its share of the population.
        """
        band = band_of(arcs.patients.complete("cpra"), self.last_percents)
        waiting = np.bincount(band, minlength=len(self.band_shares))
        relative_queue = (waiting + 1) / (len(band) * np.array(self.band_shares) + 1)
        return np.asarray(self.fairness * np.log(relative_queue)[band])

    def __call__(self, arcs: Arcs) -> Floats:
        return self.weigh(arcs, features_of(arcs))

    def weigh(self, arcs: Arcs, seen: Features) -> Floats:
        """Return the arcs' weights, given the round's features."""
        receiving = _on_grid(1 + self._band_prices(arcs) - self.of_pairs(seen))
        starting = self.altruist_weight - _on_grid(self.of_donors(seen.donor_group, seen.donors))
        # A pair is credited with a bridge donor's value on receiving, and debited on giving.
        # So the credits cancel in a cycle, and a chain keeps that of its last pair.
        terms = seen.pairs[:, [PAIR_TERMS.index(term) for term in ALTRUIST_TERMS]]
        credit = _on_grid(self.bridge_share * self.of_donors(seen.paired_group, terms))
        debit = np.append(credit, 0)[seen.own_patient]
        starts_chain = np.zeros(len(starting), np.bool_)
        starts_chain[arcs.donor_index[arcs.from_altruist]] = True
        giving = np.where(starts_chain, starting, -debit)
        weights = (receiving + credit).take(arcs.patient_index) + giving.take(arcs.donor_index)
        return np.asarray(weights.round(9))  # so that a weight of 0 is exactly that
