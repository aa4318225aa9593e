"""Drawing a single pool from the model."""

import numpy as np

from kpd.config.layers import default_config
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.people.pool import People, Pool
from kpd.people.seeds import Purpose, Seed
from kpd.simulation.population import draw_cohort
from kpd.simulation.sources import source_of

_FIELDS = ("blood_group", "cpra", "paired_group")


def generate(pairs: int, altruists: int = 0, config: Settings | None = None) -> Pool:
    """Draw a pool of new arrivals from the model, with a score of 1 on every arc."""
    from kpd.pools.builder import check_size

    settings = config or default_config()
    try:
        if min(pairs, altruists) < 0:
            raise ValueError("the numbers of pairs and altruists cannot be negative")
        check_size(pairs + altruists)
    except ValueError as error:
        raise InputError(error) from None
    # At this rate one period all but surely brings enough altruists; the first ones are kept.
    rates = {"pair_rate": 0, "altruist_rate": 2 * altruists + 100, "periods": 1, "warm_up": 0}
    start = {"initial_pairs": pairs, "initial_pool": None, "arrival_scale": (1.0,)}
    programme = settings.programme.model_copy(update=rates | start)
    seed = Seed(Purpose.EVALUATION, 0)
    settings = settings.model_copy(update={"programme": programme})
    cohort = draw_cohort(settings, seed, source_of(settings))
    members = np.flatnonzero(cohort.owner < pairs + altruists)
    owner = cohort.owner[members]
    donor, patient = np.nonzero(cohort.adjacent(members, np.arange(pairs)))
    groups = {"blood_group": cohort.donors.fields["blood_group"][members]}
    fields = {name: cohort.patients.fields[name].copy() for name in _FIELDS}
    return Pool(
        "the generated pool",
        People("recipient", [str(v) for v in range(pairs)], fields),
        People("donor", [str(v) for v in members], groups),
        np.where(owner < pairs, owner, -1),
        donor,
        patient,
        {"score": np.ones(len(donor))},
    )
