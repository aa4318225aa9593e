"""The mix of pairs: how often each patient's group comes with each donor's, at each cPRA."""

from functools import lru_cache

import numpy as np

from kpd.arrays import Floats
from kpd.config.population import Population
from kpd.errors import InputError
from kpd.people.groups import Group, abo_compatible

_GROUPS = np.arange(len(Group))
_SUITED = abo_compatible(_GROUPS[None, :], _GROUPS[:, None])  # by patient and donor
_PERCENTS = np.arange(101)
_MOST_PASSES = 2000
_CLOSE = 1e-6


def _unmixed(population: Population, groups: Floats, bands: Floats) -> Floats:
    """Shares of arrivals by whole percent of cPRA, patient's group and donor's group."""
    by_percent = np.zeros(len(_PERCENTS))
    for band, share in zip(population.cpra_bands, bands, strict=True):
        inside = slice(round(100 * band.low), round(100 * band.high) + 1)
        by_percent[inside] = share / len(_PERCENTS[inside])
    barred = _SUITED & (not population.compatible_pairs)
    joins = np.outer(groups, groups) * np.where(barred, _PERCENTS[:, None, None] / 100, 1)
    if population.profile == "registrants":  # its bands' shares are already the arrivals'
        joins /= joins.sum((1, 2), keepdims=True)
    shares = joins * by_percent[:, None, None]
    return np.asarray(shares / shares.sum())


@lru_cache(maxsize=64)
def _raked(population: Population, groups: tuple[float, ...], bands: tuple[float, ...]) -> Floats:
    shares = _unmixed(population, np.array(groups), np.array(bands))
    percent, patient, donor = np.indices(shares.shape).reshape(3, -1)
    cells = shares.ravel()
    margins = [(percent, np.bincount(percent, cells))]
    for classes, known in ((patient, population.patient_groups), (donor, population.donor_groups)):
        if known:
            margins.append((classes, np.array(known.shares)))
    incompatible = population.blood_group_incompatible_share
    if incompatible is not None:
        margins.append((_SUITED[patient, donor] * 1, np.array([incompatible, 1 - incompatible])))
    for _ in range(_MOST_PASSES):
        error = 0.0
        for classes, wanted in margins:
            found = np.bincount(classes, cells)
            error = max(error, abs(found - wanted).max())
            cells = cells * (wanted / found.clip(1e-300))[classes]
        if error < _CLOSE:
            return cells.reshape(shares.shape)
    raise InputError(
        "population: no mix of pairs has these patient_groups, donor_groups and "
        "blood_group_incompatible_share, given that a patient with a cPRA of 0 joins only with a "
        "donor of the wrong blood group"
    )


def pair_mix(population: Population, groups: Floats, bands: Floats) -> Floats | None:
    """The profile's own shares, scaled as little as they can be to meet those that are given.

    That is iterative proportional fitting. The shares of cPRA stay as they are.
    """
    return _raked(population, tuple(groups), tuple(bands)) if population.has_mix else None
