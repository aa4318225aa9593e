"""The paper's learning rules, Lin(a) and Exp(a), from its Section 3.1.

Each pair has one of 80 types, which are set by the patient's blood group, the donor's blood group
and the patient's cPRA band. The aim is a pool in which each type has the share that it has in the
population. All weights start at 1, which is the myopic policy. After each simulation t, the weight
of type τ becomes

    w[τ, t + 1] = f(que[τ] / pop[τ])

where que is the type's share of those left in the pool, and pop is its share of the population.
The weights are then scaled so that the least is 1. The weight W of an altruist is not learned.
A user may give another f, or other cPRA groups for the types.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kpd.arrays import Floats
from kpd.config.policy import PolicySpec, formula
from kpd.config.settings import Settings
from kpd.people.groups import Group, band_of
from kpd.people.seeds import Purpose, Seed
from kpd.policies.own_update import own_update
from kpd.policies.weights import Weights
from kpd.simulation.batches import Source
from kpd.simulation.cpra_groups import group_ends, grouped_type_shares
from kpd.simulation.log import RunLog
from kpd.simulation.patients import Outcome, measured, patients_of
from kpd.simulation.run import Case


def linear(x: Floats, a: float) -> Floats:
    """The update function of Lin(a)."""
    return 1 + x / a


def exponential(x: Floats, a: float) -> Floats:
    """The update function of Exp(a).

    The paper prints exp(x), but asks that f increase with x, so we read it as exp(−x).
    """
    return (a + 1) - a * np.exp(-x)


UPDATE_FUNCTIONS = {"lin": linear, "exp": exponential}


def update_function(spec: PolicySpec) -> Callable[[Floats], Floats]:
    """Return the f of a rule such as "exp(1)", or else the user's own."""
    parsed = formula(spec.rule)  # "exp(1)" gives ("exp", 1.0)
    if parsed is None:
        return own_update(spec)
    family, a = parsed
    return partial(UPDATE_FUNCTIONS[family], a=a)


def update(f: Callable[[Floats], Floats], unmatched: Floats, pop: Floats) -> Floats:
    """Return the next weights, from each type's unmatched patients and share of the population."""
    expected = pop * unmatched.sum()
    # This is que / pop. A type that the population lacks counts as absent from the pool.
    x = np.divide(unmatched, expected, out=np.zeros_like(pop), where=expected > 0)
    weights = f(x)
    return np.asarray(weights / weights.min())


def learn_weights(spec: PolicySpec, settings: Settings, source: Source) -> Iterator[Weights]:
    """Yield the starting weights, and then the weights after each simulation.

    `spec` has the rule, such as "exp(1)", and W. `source` supplies the patients and donors.
    """
    f = update_function(spec)
    options = settings.learning
    # The paper's pop is a type's share of the general population. We can also take its share of
    # the pairs who join, which leaves out the compatible ones.
    of_arrivals = options.population_share == "arrivals"
    pop = grouped_type_shares(settings.population, options.cpra_groups, of_arrivals)

    weights = Weights(
        pairs=np.ones_like(pop),
        altruists=np.full(len(Group), float(spec.altruist_weight or 0)),
        last_percents=group_ends(settings.population, options.cpra_groups),
    )
    yield weights

    sum_of_updates = np.zeros_like(pop)
    for t in range(options.iterations):
        seed = Seed(Purpose.LEARNING, t, options.replicate)  # each simulation has new people
        log = Case(settings, weights).run(seed, source)  # simulate every round with these weights
        pairs = update(f, _unmatched_by_type(log, settings, weights), pop)
        if options.average:  # this is our variant; the paper keeps only the last update
            sum_of_updates += pairs
            pairs = sum_of_updates / sum_of_updates.min()
        weights = replace(weights, pairs=pairs.round(options.decimals))
        yield weights


def _unmatched_by_type(log: RunLog, settings: Settings, weights: Weights) -> Floats:
    """Count the patients of each type who got no transplant in a simulation.

    In the paper's model they are the final pool. Where patients may depart, those count too,
    since a type is no better served because its patients left.
    """
    patients = patients_of(log, settings, measured(settings))  # all, unless there is a warm-up
    counts = np.zeros_like(weights.pairs)
    band = band_of(patients.cpra, weights.last_percents)
    types = patients.blood_group, patients.paired_group, band
    np.add.at(counts, types, patients.outcome != Outcome.TRANSPLANTED)
    return counts
