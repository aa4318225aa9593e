"""The paper's learning rules, Lin(a) and Exp(a)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.config.settings import Settings
from kpd.model.batches import Source
from kpd.model.fates import Fate, measured, patients_of
from kpd.model.log import RunLog
from kpd.model.shares import last_percents, type_shares
from kpd.model.simulation import Simulation
from kpd.people.groups import Group
from kpd.people.seeds import Purpose, Seed
from kpd.policies.builtin import Weights


def update(family: str, a: float, counts: Floats, shares: Floats) -> Floats:
    """The next weights, from each type's count in the final pool and share of the population.

    A type that the population lacks counts as absent from the pool.
    """
    expected = shares * counts.sum()
    x = np.divide(counts, expected, out=np.zeros_like(shares), where=expected > 0)
    weights = 1 + x / a if family == "lin" else (a + 1) - a * np.exp(-x)
    return np.asarray(weights / weights.min())


def _unmatched_by_type(log: RunLog, settings: Settings, shape: tuple[int, ...]) -> Floats:
    """The final pool and the departed: a type is no better served because its patients left."""
    patients = patients_of(log, settings, measured(settings))
    counts = np.zeros(shape)
    types = patients.blood_group, patients.paired_group, patients.band
    np.add.at(counts, types, patients.outcome != Fate.TRANSPLANTED)
    return counts


def learn_weights(
    family: str, a: float, altruist_weight: float, settings: Settings, source: Source
) -> Iterator[Weights]:
    """Yield the starting weights, and those after each update."""
    options = settings.learning
    shares = type_shares(settings.population, arrivals=options.population_share == "arrivals")
    altruists = np.full(len(Group), float(altruist_weight))
    weights = Weights(np.ones_like(shares), altruists, last_percents(settings.population))
    yield weights
    total = np.zeros_like(shares)
    for iteration in range(options.iterations):
        seed = Seed(Purpose.LEARNING, iteration, options.replicate)
        log = Simulation(settings, weights, seed, source).run()
        pairs = update(family, a, _unmatched_by_type(log, settings, shares.shape), shares)
        if options.average:
            total += pairs
            pairs = total / total.min()
        weights = replace(weights, pairs=pairs.round(options.decimals))
        yield weights
