"""The shares of blood groups, cPRA bands and pair types in a population."""

from functools import lru_cache

import numpy as np

from kpd.arrays import Floats
from kpd.config.population import HARDEST_FROM, Population
from kpd.errors import InputError
from kpd.people.groups import Group, abo_compatible, ranges
from kpd.people.profiles import Shares

_GROUPS = np.arange(len(Group))
_SUITED = abo_compatible(_GROUPS[None, :], _GROUPS[:, None])  # by patient and donor
_PERCENTS = np.arange(101)
_MOST_PASSES = 2000
_CLOSE = 1e-6


def _unmixed(population: Population, groups: Floats, bands: Floats) -> Floats:
    """Return the profile's shares of arrivals by percent of cPRA, patient group and donor group."""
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
    """Return the shares of `_unmixed`, scaled in turn to each given margin until all are met."""
    shares = _unmixed(population, np.array(groups), np.array(bands))
    percent, patient, donor = np.indices(shares.shape).reshape(3, -1)
    cells = shares.ravel()
    margins = [(percent, np.bincount(percent, cells))]
    for classes, known in ((patient, population.patient_groups), (donor, population.donor_groups)):
        if known:
            margins.append((classes, np.array(known.shares)))
    incompatible = population.blood_group_incompatible_share
    if incompatible is not None:
        is_suited = _SUITED[patient, donor].astype(np.int64)
        margins.append((is_suited, np.array([incompatible, 1 - incompatible])))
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
    """Return the mix of pairs that meets the config's shares, or None if it gives none.

    The mix is how often each patient's group comes with each donor's, at each cPRA. It is the
    profile's own, adjusted by iterative proportional fitting. The shares of cPRA stay as they are.
    """
    return _raked(population, tuple(groups), tuple(bands)) if population.has_mix else None


def group_shares(population: Population) -> Floats:
    shares = np.array(population.blood_groups.shares)
    return np.asarray(shares / shares.sum())


def band_shares(population: Population) -> Floats:
    """Return each cPRA band's share, rescaled to meet `hardest_share` if that is given."""
    shares = np.array([band.share for band in population.cpra_bands], float)
    if population.hardest_share is not None:
        hardest = np.array([band.low >= HARDEST_FROM for band in population.cpra_bands])
        shares[hardest] *= population.hardest_share / shares[hardest].sum()
        shares[~hardest] *= (1 - population.hardest_share) / shares[~hardest].sum()
    return np.asarray(shares / shares.sum())


def last_percents(population: Population) -> tuple[int, ...]:
    """Return the highest whole percent of each cPRA band."""
    return tuple(round(band.high * 100) for band in population.cpra_bands)


def type_shares(population: Population, arrivals: bool) -> Floats:
    """Return shares by patient group, donor group and band, of the population or its arrivals."""
    groups = group_shares(population)
    mix = pair_mix(population, groups, band_shares(population)) if arrivals else None
    if mix is not None:
        firsts = [first for first, _ in ranges(last_percents(population))]
        return np.moveaxis(np.add.reduceat(mix, firsts), 0, -1)
    codes = np.arange(len(Group))
    shares = groups[:, None, None] * groups[None, :, None] * band_shares(population)
    if arrivals and not population.compatible_pairs:
        by_band = shares.sum((0, 1))
        mean_cpra = [(band.low + band.high) / 2 for band in population.cpra_bands]
        shares[abo_compatible(codes[None, :], codes[:, None])] *= mean_cpra
        if population.profile == "registrants":  # its bands' shares are already the arrivals'
            shares *= by_band / shares.sum((0, 1))
    return np.asarray(shares / shares.sum())


def all_shares(population: Population) -> Shares:
    """Return all the distributions from which a profile draws."""
    bands = np.array([(band.low, band.high, band.share) for band in population.cpra_bands])
    bands[:, 2] = band_shares(population)
    counts = np.array(population.donor_counts)
    groups = group_shares(population)
    mix = pair_mix(population, groups, bands[:, 2])
    return Shares(groups, bands, counts, population.compatible_pairs, mix)
