"""Makes the cohort of one run from what its source gives."""

from collections.abc import Sequence

import numpy as np

from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals
from kpd.mechanisms.run import Calendar
from kpd.people.cohort import Cohort
from kpd.people.groups import band_of
from kpd.people.locks import read_only
from kpd.people.pool import People, paired_groups
from kpd.people.seeds import Seed
from kpd.people.streams import RandomStreams
from kpd.simulation.batches import Source
from kpd.simulation.shares import last_percents


def calendar_of(settings: Settings, source: Source) -> Calendar:
    programme = settings.programme
    return Calendar(
        periods=programme.all_periods,
        period_months=programme.period_months,
        between_rounds=programme.between_rounds,
        months_to_surgery=programme.surgery_months,
        round_times=source.round_times(programme),
    )


def draw_cohort(
    settings: Settings, seed: Seed, source: Source, others: Sequence[Arrivals] = ()
) -> Cohort:
    """Return everyone in one run. The initial pairs come first, then ours, and then the others."""
    origins = ("", *(group.name for group in others))
    for name in origins:
        if origins.count(name) > 1:
            raise InputError(f"mechanisms: each kpd.Arrivals needs a name of its own, not {name!r}")
    people = source.people(settings, seed, others)
    pairs = len(people.patient_row)
    # Mechanisms write to these, and a source may keep its arrays for the next run.
    donors = {name: values.copy() for name, values in people.donors.items()}
    patients = {name: values.copy() for name, values in people.patients.items()}
    patients["waited"] = np.nan_to_num(patients.get("waited", np.zeros(pairs)))
    patients["paired_group"] = read_only(paired_groups(pairs, people.owner, donors["blood_group"]))
    for fields in (patients, donors):
        fields["blood_group"] = read_only(fields["blood_group"])
    compatible = np.array([False, *(group.compatible for group in others)])
    return Cohort(
        patients=People("recipient", range(pairs), patients),
        donors=People("donor", range(len(people.owner)), donors),
        owner=people.owner,
        enters=people.enters,
        arrival=np.ceil(people.enters).astype(np.int64),
        stay=people.stay,
        origins=origins,
        origin=people.origin,
        compatible=compatible[people.origin[:pairs]],
        first_cpra=patients["cpra"].copy(),
        band=band_of(patients["cpra"], last_percents(settings.population)),
        donor_group=donors["blood_group"].astype(np.int64),
        key=people.key,
        donor_key=people.donor_key,
        patient_key=RandomStreams(people.key[:pairs]).others("patient").keys,
        compatibility=source.compatibility(settings, people),
        arc_fields=source.arc_fields(people),
        dated_fields=source.dated_fields(settings, people),
        lacking=frozenset(source.lacking),
    )
