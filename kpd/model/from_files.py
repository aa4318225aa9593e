"""The sources that take people from a file: a pool to start from, and a registry's extract."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.population import HARDEST_FROM
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals
from kpd.model.batches import Batch, joined
from kpd.model.drawing import Profiles, members
from kpd.people.cohort import Cohort, Compatibility
from kpd.people.dice import Dice, numbered
from kpd.people.pool import Pool, require
from kpd.people.profiles import Drawn
from kpd.people.registry import Registry
from kpd.people.seeds import Seed


@dataclass(frozen=True, eq=False)
class _FromTable(Compatibility):
    table: Bools  # by the file's donors and patients
    donor_row: Ints
    patient_row: Ints

    def look_up(self, donors: Ints, patients: Ints) -> Bools:
        return np.asarray(self.table[self.donor_row[donors], self.patient_row[patients]])


class ListedArcs(_FromTable):
    """The table has the arcs among a file's people. All others are drawn."""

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


class Antigens(_FromTable):
    """The table says which donors each patient's antibodies allow."""

    def arcs(self, cohort: Cohort, donors: Ints, patients: Ints, own: Ints) -> tuple[Ints, Ints]:
        rows, columns = super().arcs(cohort, donors, patients, own)
        kept = self.look_up(donors[rows], patients[columns])
        return rows[kept], columns[kept]

    def antibodies_allow(self, cohort: Cohort, donors: Ints, patients: Ints) -> Bools:
        return self.look_up(donors, patients)

    def check_new_cpra(self, changed: Bools) -> None:
        if changed.any():
            raise InputError(
                "the extract's antigens decide the arcs, so no cpra can be changed; "
                "set population.extract_arcs to cpra, and they are drawn"
            )


class InitialPool(Profiles):
    """A file's people are there at the start, in place of drawn ones."""

    def __init__(self, pool: Pool) -> None:
        needs = [(pool.patients, "blood_group"), (pool.patients, "cpra")]
        needs.append((pool.donors, "blood_group"))
        if pool.patients.has("waited"):
            needs.append((pool.patients, "waited"))
        require(*needs, by=f"{pool.name}: a simulation")
        self.pool = pool

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        def dice(kind: str, count: int) -> Dice:
            return numbered(seed.key(settings.seed, f"file/{kind}"), count)

        pool = self.pool
        pairs = len(pool.patients.ids)
        altruists = int((pool.owner < 0).sum())
        keys = np.concatenate((dice("pairs", pairs).keys, dice("altruists", altruists).keys))
        present = Batch(
            *members(settings, Dice(keys), 0, 0, may_depart=np.arange(len(keys)) < pairs),
            patient_row=np.arange(pairs),
            patients={"blood_group": np.zeros(0), **pool.patients.fields},
            owner=pool.donor_vertices,
            donor_key=dice("donors", len(pool.owner)).keys,
            donor_row=np.arange(len(pool.owner)),
            donors=pool.donors.fields,
        )
        later = super().people(settings.with_values({"programme.initial_pairs": 0}), seed, others)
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


class ExtractCopies(Profiles):
    """Arrivals are copies of the people in a registry's extract."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry

    def draw_pairs(self, settings: Settings, dice: Dice, compatible: bool) -> Drawn:
        registry = self.registry
        hardest_share = settings.population.hardest_share
        if hardest_share is not None:
            registry = registry.with_share(registry.cpra >= HARDEST_FROM, hardest_share)
        return registry.compatible_pairs(dice) if compatible else registry.pairs(dice)

    def altruist_rows(self, dice: Dice) -> Ints:
        return self.registry.any_donors(dice)

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        """A copy has its original's further fields too, but is new, and so has not waited."""
        drawn = super().people(settings, seed, others)
        patients = {name: v[drawn.patient_row] for name, v in self.registry.patient_fields.items()}
        patients.pop("waited", None)
        donors = {name: v[drawn.donor_row] for name, v in self.registry.donor_fields.items()}
        return drawn._replace(patients=patients, donors={**donors, **drawn.donors})

    def compatibility(self, settings: Settings, people: Batch) -> Compatibility:
        drawn = super().compatibility(settings, people)
        allowed = drawn.allowed | self.registry.accepts_other_group[people.patient_row]
        if settings.population.extract_arcs == "cpra":
            return Compatibility(allowed, drawn.chance_at)

        def at_any_cpra(cpra: Floats) -> Floats:
            return np.full(len(cpra), settings.population.arc_density)

        rows = people.donor_row, people.patient_row
        return Antigens(allowed, at_any_cpra, self.registry.tissue, *rows)
