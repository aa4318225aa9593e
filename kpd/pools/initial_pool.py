"""The source of people for `programme.initial_pool`: a simulation starts from a user's pool.

Later arrivals are drawn as usual. Arcs among the file's people come from the file, if it has any.

The file needs blood groups and cPRA. Its arcs are kept without their scores, and those with later
arrivals are drawn.
"""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from kpd.arrays import Bools, Ints
from kpd.config.changes import changed
from kpd.config.settings import Settings
from kpd.errors import InputError, errors_at
from kpd.io.cells.input_file import Reading
from kpd.mechanisms.base import Arrivals
from kpd.people.arc_fields import ArcField
from kpd.people.cohort import Cohort, Compatibility, TableCompatibility
from kpd.people.pool import Pool, require
from kpd.people.seeds import Seed
from kpd.people.streams import RandomStreams, numbered
from kpd.pools.arc_table import ArcTable
from kpd.pools.reader import read_files
from kpd.simulation.arrivals import Profiles, members
from kpd.simulation.batches import Batch, joined

ONLY_PREDICTS = (
    "its failure_chance is what policies and objectives are told, but it makes no transplant fail"
)


def listed_fields(pool: Pool, people: Batch) -> dict[str, ArcField]:
    """Return the look-up of each field of a pool's arcs. It is blank for an arc that is drawn."""
    return ArcTable(pool).of_copies(people.donor_row, people.patient_row)


class ListedArcs(TableCompatibility):
    """Compatibility that takes the arcs among a file's people from its table, and draws others."""

    def arcs(self, cohort: Cohort, donors: Ints, patients: Ints, own: Ints) -> tuple[Ints, Ints]:
        found = np.zeros((len(donors), len(patients)), np.bool_)
        found[super().arcs(cohort, donors, patients, own)] = True
        rows = np.flatnonzero(self.donor_row[donors] >= 0)[:, None]
        columns = np.flatnonzero(self.patient_row[patients] >= 0)
        listed = self.look_up(donors[rows], patients[columns])
        found[rows, columns] = listed & (own[rows] != columns)
        givers, takers = np.array(found.nonzero())  # in the layout that the kernels take
        return givers, takers

    def is_listed(self, donor: int, patient: int) -> bool:
        return bool(self.donor_row[donor] >= 0 and self.patient_row[patient] >= 0)

    def check_new_cpra(self, changed: Bools) -> None:
        if (self.patient_row[changed] >= 0).any():
            raise InputError(
                "the initial pool's file decides its patients' arcs, so their cpra cannot be "
                "changed; leave the arcs out of the file, and they are drawn"
            )


class InitialPool(Profiles):
    """A source whose first pool is a file's people, in place of drawn ones."""

    def __init__(self, pool: Pool) -> None:
        needs = [(pool.patients, "blood_group"), (pool.patients, "cpra")]
        needs.append((pool.donors, "blood_group"))
        if pool.patients.has("waited"):
            needs.append((pool.patients, "waited"))
        require(*needs, by=f"{pool.name}: a simulation")
        self.pool = pool

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        def streams(kind: str, count: int) -> RandomStreams:
            return numbered(seed.key(settings.seed, f"file/{kind}"), count)

        pool = self.pool
        pairs = len(pool.patients.ids)
        altruists = int((pool.owner < 0).sum())
        keys = np.concatenate((streams("pairs", pairs).keys, streams("altruists", altruists).keys))
        present = Batch(
            *members(settings, RandomStreams(keys), 0, 0, may_depart=np.arange(len(keys)) < pairs),
            patient_row=np.arange(pairs),
            patients={"blood_group": np.zeros(0), **pool.patients.fields},
            owner=pool.donor_vertices,
            donor_key=streams("donors", len(pool.owner)).keys,
            donor_row=np.arange(len(pool.owner)),
            donors=pool.donors.fields,
        )
        later = super().people(changed(settings, {"programme.initial_pairs": 0}), seed, others)
        return joined([present, later])

    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        drawn = super().compatibility(settings, people)
        pool = self.pool
        if not pool.has_arcs:
            return drawn
        arcs = np.zeros((len(pool.owner), len(pool.patients.ids)), np.bool_)
        arcs[pool.arc_donor, pool.arc_patient] = True
        rows = people.donor_row, people.patient_row
        return ListedArcs(drawn.allowed, drawn.chance_at, arcs, *rows)

    def arc_fields(self, people: Batch) -> Mapping[str, ArcField]:
        return listed_fields(self.pool, people)


def read_source(settings: Settings) -> InitialPool:
    """Read the pool that `programme.initial_pool` names."""
    named = settings.programme.initial_pool
    assert named
    reading = Reading(
        **named.options,
        limits=settings.limits,
        expressions=settings.points_and_measures,
        takes_encoding=True,
    )
    with errors_at("programme.initial_pool"):
        pool, _ = read_files(named.tables, reading)
        source = InitialPool(pool)
    for warning in pool.warnings:
        warnings.warn(warning, stacklevel=2)
    if not pool.has_arcs:
        warnings.warn(f"{pool.name}: no arcs are given, so they are drawn", stacklevel=2)
    if "failure_chance" in pool.arc_fields:
        warnings.warn(f"{pool.name}: {ONLY_PREDICTS}", stacklevel=2)
    return source
