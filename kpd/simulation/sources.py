"""Finds the source of people that the settings name."""

import warnings
from importlib import import_module

from kpd.config.settings import Settings
from kpd.config.sources import SOURCES
from kpd.simulation.arrivals import Profiles
from kpd.simulation.batches import Source


def _warn_of_unused_mix(settings: Settings) -> None:
    population = settings.population
    if population.history or not population.has_mix:  # a history has checks of its own
        return
    if population.extract or population.profile == "uk":
        whose = "an extract" if population.extract else "the profile uk"
        warnings.warn(
            "population: patient_groups, donor_groups and blood_group_incompatible_share have no "
            f"effect, since the pairs come from {whose}",
            stacklevel=1,
        )


def source_of(settings: Settings) -> Source:
    """Return the source of a run's people, having read any file that it needs."""
    _warn_of_unused_mix(settings)
    if settings.source_key is None:
        return Profiles()
    source: Source = import_module(SOURCES[settings.source_key]).read_source(settings)
    return source
