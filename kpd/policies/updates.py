"""The paper's learning rules, Lin(a) and Exp(a)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kpd.arrays import Floats
from kpd.config.settings import Settings
from kpd.model.people import Group, Pool
from kpd.model.population import Purpose, Seed, last_percents, type_shares
from kpd.model.simulation import History, Simulation
from kpd.policies.builtin import Weights


def update(family: str, a: float, counts: Floats, shares: Floats) -> Floats:
    """The next weights, from each type's count in the final pool and share of the population.

    A type that the population lacks counts as absent from the pool.
    """
    expected = shares * counts.sum()
    x = np.divide(counts, expected, out=np.zeros_like(shares), where=expected > 0)
    weights = 1 + x / a if family == "lin" else (a + 1) - a * np.exp(-x)
    return np.asarray(weights / weights.min())


def _unmatched_by_type(history: History, shape: tuple[int, ...]) -> Floats:
    """The final pool and the departed: a type is no better served because its patients left."""
    fields, counts = history.cohort.patients.fields, np.zeros(shape)
    patient, donor = (fields[name].astype(np.int64) for name in ("blood_group", "paired_group"))
    np.add.at(counts, (patient, donor, history.cohort.band), ~history.transplanted)
    return counts


def learn_weights(
    family: str, a: float, altruist_weight: float, settings: Settings, initial: Pool | None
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
        history = Simulation(settings, weights, seed, initial).run()
        pairs = update(family, a, _unmatched_by_type(history, shares.shape), shares)
        if options.average:
            total += pairs
            pairs = total / total.min()
        weights = replace(weights, pairs=pairs.round(options.decimals))
        yield weights
