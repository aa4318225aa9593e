"""From a pool's snapshot to its arrivals.

Those who wait longest are seen most often in a snapshot. So each is weighed by one over the wait
of their kind. Those waits come from one fixed programme, so that all variants of a run meet the
same people.
"""

from dataclasses import replace

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.config.settings import Settings
from kpd.model.fates import measured, patients_of
from kpd.model.from_files import ExtractCopies
from kpd.model.simulation import Simulation
from kpd.people.groups import Group, band_of
from kpd.people.registry import Registry
from kpd.people.seeds import Purpose, Seed

_TYPICAL = {
    "population": {"arc_density": 0.5},
    "programme": {
        "pair_rate": 25,
        "altruist_rate": 2,
        "periods": 160,
        "initial_pairs": 0,
        "departure_probability": 0.1,
        "failure_probability": 0.1,
        "altruist_patience": 2,
    },
    "matching": {"max_cycle": 3, "max_chain": 3},
}
_LAST_PERCENTS = (79, 94, 100)
_KINDS = 2 * len(_LAST_PERCENTS)
_PASSES = 2  # the waits depend on the mix, and so on the weights


def _kinds(cpra: Floats, group: Ints, has_o_donor: Ints) -> Ints:
    short_of_o = (group == Group.O) & (has_o_donor == 0)
    return np.asarray(2 * band_of(cpra, _LAST_PERCENTS) + short_of_o)


def as_arrivals(snapshot: Registry) -> Registry:
    settings = Settings.model_validate(_TYPICAL)
    gives_o = (snapshot.donors >= 0) & (snapshot.donor_group[snapshot.donors] == Group.O)
    kinds = _kinds(snapshot.cpra, snapshot.group, gives_o.sum(1))
    registry = snapshot
    for run in range(_PASSES):
        seed = Seed(Purpose.FITTING, run)
        log = Simulation(settings, lambda arcs: 1, seed, ExtractCopies(registry)).run()
        seen = patients_of(log, settings, measured(settings))
        kind = _kinds(seen.cpra, seen.blood_group, 1 * (seen.paired_group == Group.O))
        # One average patient joins each kind, in case the run drew none of it.
        months = np.bincount(kind, seen.wait_months, _KINDS) + seen.wait_months.mean()
        wait = months / (np.bincount(kind, minlength=_KINDS) + 1)
        registry = replace(snapshot, weight=snapshot.weight / wait[kinds])
    return registry
