"""The shares of blood groups, cPRA bands and pair types in a population."""

import numpy as np

from kpd.arrays import Floats
from kpd.config.population import HARDEST_FROM, Population
from kpd.people.groups import Group, abo_compatible, ranges
from kpd.people.profiles import Shares
from kpd.simulation.mix import pair_mix


def group_shares(population: Population) -> Floats:
    shares = np.array(population.blood_groups.shares)
    return np.asarray(shares / shares.sum())


def band_shares(population: Population) -> Floats:
    shares = np.array([band.share for band in population.cpra_bands], float)
    if population.hardest_share is not None:
        hardest = np.array([band.low >= HARDEST_FROM for band in population.cpra_bands])
        shares[hardest] *= population.hardest_share / shares[hardest].sum()
        shares[~hardest] *= (1 - population.hardest_share) / shares[~hardest].sum()
    return np.asarray(shares / shares.sum())


def last_percents(population: Population) -> tuple[int, ...]:
    return tuple(round(band.high * 100) for band in population.cpra_bands)


def type_shares(population: Population, arrivals: bool) -> Floats:
    """Shares by patient group, donor group and band: of the population, or of its arrivals."""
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
    bands = np.array([(band.low, band.high, band.share) for band in population.cpra_bands])
    bands[:, 2] = band_shares(population)
    counts = np.array(population.donor_counts)
    groups = group_shares(population)
    mix = pair_mix(population, groups, bands[:, 2])
    return Shares(groups, bands, counts, population.compatible_pairs, mix)
