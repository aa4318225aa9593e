"""Draws everyone who will ever join one simulated run."""

from collections.abc import Sequence

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.population import Population
from kpd.config.settings import Settings
from kpd.mechanisms.base import Arrivals
from kpd.mechanisms.run import Calendar
from kpd.model.batches import Batch, PatientColumns, Source, draw_batches, joined
from kpd.model.shares import last_percents
from kpd.people.cohort import Antigens, Cohort
from kpd.people.dice import Dice
from kpd.people.groups import Group, abo_compatible, band_of
from kpd.people.pool import People, Pool, paired_groups
from kpd.people.profiles import PROFILES
from kpd.people.registry import Registry
from kpd.people.seeds import Seed

SIMULATED_FIELDS = {"recipient blood_group", "recipient cpra", "donor blood_group"}


def calendar_of(settings: Settings) -> Calendar:
    programme = settings.programme
    round_months = programme.round_months or programme.period_months
    return Calendar(
        periods=programme.all_periods,
        period_months=programme.period_months,
        between_rounds=round_months / programme.period_months,
        months_to_surgery=programme.surgery_months,
    )


def _owners(batches: list[Batch]) -> Ints:
    """Each donor's member: all the pairs come first, and then all the altruists."""
    owners = []
    pairs = 0
    for batch in batches:
        owners.append(np.where(batch.donors.owner < 0, -1, batch.donors.owner + pairs))
        pairs += len(batch.patients.group)
    owner = np.concatenate(owners)
    alone = owner < 0
    return np.where(alone, pairs + np.cumsum(alone) - 1, owner)


def _stays(dice: Dice, may_depart: Bools, chance: float) -> Floats:
    """Geometric numbers of periods. A higher chance shortens each person's own stay."""
    if chance in (0, 1):
        return np.where(may_depart & (chance == 1), 1, np.inf)
    periods = np.floor(np.log1p(-dice.throw("stay")) / np.log1p(-chance)) + 1
    return np.where(may_depart, periods, np.inf)


def _file_arcs(pool: Source) -> Bools:
    if not (isinstance(pool, Pool) and pool.has_arcs):
        return np.zeros((0, 0), np.bool_)
    arcs = np.zeros((len(pool.owner), len(pool.patients.ids)), np.bool_)
    arcs[pool.arc_donor, pool.arc_patient] = True
    return arcs


def _tissue_chance(population: Population, cpra: Floats, antigens: Antigens | None) -> Floats:
    if antigens:
        return np.full(len(cpra), population.arc_density)
    steeper = (1 - cpra) ** (population.cpra_steepness - 1)
    return np.asarray(PROFILES[population.profile].chance(cpra) * steeper * population.arc_density)


def _patients(patients: PatientColumns, owner: Ints, donor_group: Ints) -> People:
    pairs = len(patients.group)
    fields = {
        "blood_group": patients.group.astype(float),
        "cpra": patients.cpra,
        "waited": patients.waited,
        "paired_group": paired_groups(pairs, owner, donor_group.astype(float)),
    }
    return People("recipient", range(pairs), fields)


def draw_cohort(
    settings: Settings, seed: Seed, source: Source = None, others: Sequence[Arrivals] = ()
) -> Cohort:
    """Pairs are numbered: the initial ones, the programme's arrivals, and then the others."""
    population = settings.population
    batches = draw_batches(settings, seed, source, others)
    everyone = [batch.pairs for batch in batches] + [batch.altruists for batch in batches]
    members = joined(everyone)
    patients = joined([batch.patients for batch in batches])
    donors = joined([batch.donors for batch in batches])
    pairs = len(patients.group)
    owner = _owners(batches)
    dice = Dice(members.key)
    compatible = np.array([False, *(group.compatible for group in others)])[members.origin]
    may_depart = (np.arange(len(members.key)) < pairs) & ~compatible
    allowed = abo_compatible(np.arange(len(Group))[:, None], patients.group)
    antigens = None
    if isinstance(source, Registry):
        allowed |= source.accepts_other_group[patients.copies]
        if population.extract_arcs == "antigens":
            antigens = Antigens(source.tissue, donors.copies, patients.copies)
    return Cohort(
        patients=_patients(patients, owner, donors.group),
        donors=People("donor", range(len(owner)), {"blood_group": donors.group.astype(float)}),
        owner=owner,
        arrival=members.arrival,
        head_start=dice.throw("hour"),
        stay=_stays(dice, may_depart, settings.programme.departure_probability),
        origins=("", *(group.name for group in others)),
        origin=members.origin,
        compatible=compatible[:pairs],
        band=band_of(patients.cpra, last_percents(population)),
        donor_group=donors.group,
        dice=dice,
        donor_key=donors.key,
        patient_key=dice.others("patient").keys[:pairs],
        allowed=allowed,
        tissue_chance=_tissue_chance(population, patients.cpra, antigens),
        file_arcs=_file_arcs(source),
        antigens=antigens,
    )
