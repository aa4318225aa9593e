"""Groups of cPRA other than the population's bands, for the learner and the fairness scores.

The bands decide who arrives. Other groups only sort those same patients. `starts` is the cPRA at
which each group begins, and where it is empty the groups are the bands.
"""

from collections.abc import Sequence

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.population import Band, Population
from kpd.people.groups import band_of
from kpd.simulation.shares import band_shares, last_percents, type_shares


def group_ends(population: Population, starts: Sequence[float]) -> tuple[int, ...]:
    """Return the highest whole percent of each group."""
    if not starts:
        return last_percents(population)
    return (*(round(100 * start) - 1 for start in starts[1:]), 100)


def splits_a_band(population: Population, starts: Sequence[float]) -> bool:
    return not set(group_ends(population, starts)) <= set(last_percents(population))


def first_bands(population: Population, starts: Sequence[float]) -> Ints:
    """Return the index of the first band in each group. No group may split a band."""
    lows = np.array([band.low for band in population.cpra_bands])
    return np.unique(band_of(lows, group_ends(population, starts)), return_index=True)[1]


def _with_unsplit_bands(population: Population, starts: Sequence[float]) -> Population:
    """Return the same population, with a band for each percent if a group would split one."""
    if not splits_a_band(population, starts):
        return population
    bands = []
    for band, share in zip(population.cpra_bands, band_shares(population), strict=True):
        percents = range(round(100 * band.low), round(100 * band.high) + 1)
        widths = np.ones(len(percents))
        widths[[0, -1]] = 0.5  # a cPRA is uniform in its band, and is then rounded
        for percent, part in zip(percents, widths / widths.sum(), strict=True):
            bands.append(Band(low=percent / 100, high=percent / 100, share=share * part))
    return population.model_copy(update={"cpra_bands": tuple(bands), "hardest_share": None})


def cpra_group_shares(population: Population, starts: Sequence[float]) -> Floats:
    """Return each group's share of the population."""
    fine = _with_unsplit_bands(population, starts)
    return np.add.reduceat(band_shares(fine), first_bands(fine, starts))


def grouped_type_shares(population: Population, starts: Sequence[float], arrivals: bool) -> Floats:
    """Return the shares by patient's blood group, donor's blood group and cPRA group."""
    fine = _with_unsplit_bands(population, starts)
    return np.add.reduceat(type_shares(fine, arrivals), first_bands(fine, starts), axis=-1)
