"""A source of people whose arrivals are copies of a registry's pairs, with their antigens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.config.population import HARDEST_FROM
from kpd.config.settings import Settings
from kpd.errors import InputError
from kpd.mechanisms.base import Arrivals
from kpd.people.arc_fields import ArcField
from kpd.people.cohort import Cohort, Compatibility, TableCompatibility
from kpd.people.groups import abo_compatible
from kpd.people.pool import Pool
from kpd.people.profiles import Drawn, first_accepted
from kpd.people.seeds import Seed
from kpd.people.streams import RandomStreams
from kpd.pools.arc_table import ArcTable
from kpd.simulation.arrivals import Profiles
from kpd.simulation.batches import Batch


@dataclass(frozen=True, eq=False)
class Registry:
    """A registry's people, with no id or typing: only which donors each patient can take."""

    group: Ints  # by patient
    cpra: Floats
    accepts_other_group: Bools
    weight: Floats  # how likely each is to be the next to arrive
    donors: Ints  # by patient: their donors, filled up with -1
    donor_group: Ints
    tissue: Bools  # by donor and patient
    patient_fields: Mapping[str, Floats]
    donor_fields: Mapping[str, Floats]
    arcs: ArcTable

    def _patients(self, streams: RandomStreams) -> Ints:
        edges = np.cumsum(self.weight)
        return np.asarray(edges[:-1].searchsorted(streams.uniform("patient") * edges[-1], "right"))

    def with_share(self, patients: Bools, share: float) -> "Registry":
        """Reweigh so that these patients are that share of arrivals, if there are others too."""
        present = self.weight[patients].sum() / self.weight.sum()
        if not 0 < present < 1:
            return self
        scale = np.where(patients, share / present, (1 - share) / (1 - present))
        return replace(self, weight=self.weight * scale)

    def any_donors(self, streams: RandomStreams) -> Ints:
        """Draw donors at random, whose antigens go to donors who belong to no pair of the file."""
        return (streams.uniform("antigens") * len(self.donor_group)).astype(np.int64)

    def _drawn(self, patients: Ints, donors: Ints) -> Drawn:
        groups = np.where(donors < 0, -1, self.donor_group[donors])
        return Drawn(self.group[patients], self.cpra[patients], groups, patients, donors)

    def pairs(self, streams: RandomStreams) -> Drawn:
        patients = self._patients(streams)
        return self._drawn(patients, self.donors[patients])

    def compatible_pairs(self, streams: RandomStreams) -> Drawn:
        """Draw patients at random, each with a random donor who suits them."""

        def suits(tried: RandomStreams, _: Ints) -> Bools:
            patients = self._patients(tried)
            donors = self.any_donors(tried)
            by_group = abo_compatible(self.donor_group[donors], self.group[patients])
            return np.asarray(by_group & self.tissue[donors, patients])

        streams = first_accepted(streams, suits)
        return self._drawn(self._patients(streams), self.any_donors(streams)[:, None])


def registry_of(pool: Pool, tissue: Bools, accepts_other_group: Bools) -> Registry:
    """Return a pool as a registry in which each patient who has a donor is equally likely."""
    counts = np.bincount(pool.owner[pool.owner >= 0], minlength=len(pool.patients.ids))
    donors = np.full((len(counts), max(counts.max(initial=0), 1)), -1)
    for patient, count in enumerate(counts):
        donors[patient, :count] = np.flatnonzero(pool.owner == patient)
    return Registry(
        group=pool.patients.groups("blood_group"),
        cpra=pool.patients.complete("cpra"),
        accepts_other_group=accepts_other_group,
        weight=(counts > 0).astype(float),
        donors=donors,
        donor_group=pool.donors.groups("blood_group"),
        tissue=tissue,
        patient_fields=pool.patients.fields,
        donor_fields=pool.donors.fields,
        arcs=ArcTable(pool),
    )


class Antigens(TableCompatibility):
    """Compatibility in which a table says which donors each patient's antibodies allow."""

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


class ExtractCopies(Profiles):
    """Arrivals are copies of the people in a registry's extract."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry

    def draw_pairs(self, settings: Settings, streams: RandomStreams, compatible: bool) -> Drawn:
        registry = self.registry
        hardest_share = settings.population.hardest_share
        if hardest_share is not None:
            registry = registry.with_share(registry.cpra >= HARDEST_FROM, hardest_share)
        return registry.compatible_pairs(streams) if compatible else registry.pairs(streams)

    def altruist_rows(self, streams: RandomStreams) -> Ints:
        return self.registry.any_donors(streams)

    def people(self, settings: Settings, seed: Seed, others: Sequence[Arrivals]) -> Batch:
        """Draw the copies. Each has its original's further fields, except for the months waited."""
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

    def arc_fields(self, people: Batch) -> Mapping[str, ArcField]:
        """Give copies the arc fields of their originals. The config's rates say what fails."""
        fields = self.registry.arcs.of_copies(people.donor_row, people.patient_row)
        return {name: fields[name] for name in fields if name not in ("score", "failure_chance")}
