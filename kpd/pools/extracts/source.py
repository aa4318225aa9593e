"""The source of people for `population.extract`: it reads the extract, and weighs its pairs.

A snapshot of a pool holds too many of those who wait longest. So each of its pairs is drawn in
inverse proportion to the mean wait of its kind. Those waits come from one fixed programme, so that
all variants of a run meet the same people.
"""

import warnings
from dataclasses import replace

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.population import HARDEST_FROM
from kpd.config.settings import Settings
from kpd.errors import InputError, errors_at
from kpd.people.groups import Group, band_of
from kpd.people.seeds import Purpose, Seed
from kpd.pools.extracts.copies import ExtractCopies, Registry, registry_of
from kpd.pools.extracts.extract import read_extract
from kpd.simulation.model import Simulation
from kpd.simulation.patients import measured, patients_of

FEW_PAIRS = 100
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


def _kinds(cpra: Floats, group: Ints, has_o_donor: Bools) -> Ints:
    short_of_o = (group == Group.O) & ~has_o_donor
    return np.asarray(2 * band_of(cpra, _LAST_PERCENTS) + short_of_o)


def as_arrivals(snapshot: Registry) -> Registry:
    settings = Settings.model_validate(_TYPICAL)
    gives_o = (snapshot.donors >= 0) & (snapshot.donor_group[snapshot.donors] == Group.O)
    kinds = _kinds(snapshot.cpra, snapshot.group, gives_o.any(axis=1))
    registry = snapshot
    for run in range(_PASSES):
        seed = Seed(Purpose.FITTING, run)
        log = Simulation(settings, lambda arcs: 1, seed, ExtractCopies(registry)).run()
        seen = patients_of(log, settings, measured(settings))
        kind = _kinds(seen.cpra, seen.blood_group, seen.paired_group == Group.O)
        # One average patient joins each kind, in case the run drew none of it.
        months = np.bincount(kind, seen.wait_months, _KINDS) + seen.wait_months.mean()
        wait = months / (np.bincount(kind, minlength=_KINDS) + 1)
        registry = replace(snapshot, weight=snapshot.weight / wait[kinds])
    return registry


def _cautions(registry: Registry, kind: str | None) -> list[str]:
    paired = registry.weight > 0
    hardest = (registry.cpra[paired] >= HARDEST_FROM).mean()
    cautions = []
    if paired.sum() < FEW_PAIRS:
        cautions.append(
            f"its {paired.sum()} pairs are too few to resample well. With under {FEW_PAIRS}, the "
            "results follow the luck of these very people, and their ranges are too narrow"
        )
    if kind is None:
        cautions.append(
            "set extract_is to say whether it lists registrants or is a snapshot of the pool, "
            f"which holds too many hard patients. Here {hardest:.0%} have a cPRA of 95% or more. "
            "A simulation takes that as the share among arrivals, and kpd advise as unknown"
        )
    return cautions


def read_source(settings: Settings) -> ExtractCopies:
    """Read the extract that `population.extract` names.

    No message names a patient or an antigen, since messages may go to a log.
    """
    named = settings.population.extract
    kind = settings.population.extract_is
    assert named
    rules = {"limits": settings.limits, "expressions": settings.points_and_measures}
    with errors_at("population.extract"):
        extract = read_extract(*named.tables, **named.options, **rules)
        registry = registry_of(extract.pool, extract.tissue, extract.accepts_other_group)
        if not registry.weight.any():
            raise InputError(f"{named.file}: it holds no pair")
    for note in extract.notes:
        warnings.warn(note, stacklevel=2)
    for caution in _cautions(registry, kind):
        warnings.warn(f"{named.file}: {caution}", stacklevel=2)
    return ExtractCopies(as_arrivals(registry) if kind == "snapshot" else registry)
