"""How many of a donor's A, B and DR antigens a patient lacks, from 0 to 6."""

from collections.abc import Hashable, Sequence

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.typings import Typing

LOCI = frozenset({"A", "B", "DR"})


def _kind(antigen: Antigen) -> Hashable:
    """Alleles count as their split antigen. One whose split is unknown matches only itself."""
    return antigen.locus, antigen.splits, antigen.allele if len(antigen.splits) > 1 else None


def _lacking(patients: Sequence[Typing]) -> dict[Hashable, Ints]:
    """For each antigen that a patient surely has, 1 for each patient who does not."""
    lacks: dict[Hashable, Ints] = {}
    for place, typing in enumerate(patients):
        for antigen in typing.antigens:
            if antigen.locus not in LOCI or not antigen.is_sure:
                continue
            kind = _kind(antigen)
            if kind not in lacks:
                lacks[kind] = np.ones(len(patients), np.int8)
            lacks[kind][place] = 0
    return lacks


def mismatches(
    donors: Sequence[Typing], patients: Sequence[Typing], arc_donor: Ints, arc_patient: Ints
) -> Floats:
    """For each arc. It is NaN where either person is not typed at all three loci."""
    lacks = _lacking(patients)
    everyone = np.ones(len(patients), np.int8)
    counts = np.zeros((len(donors), len(patients)), np.int8)
    for place, typing in enumerate(donors):
        for locus in LOCI & typing.loci:
            kinds = {_kind(antigen) for antigen in typing.antigens if antigen.locus == locus}
            counts[place] += np.minimum(sum(lacks.get(kind, everyone) for kind in kinds), 2)
    counts[[not typing.loci >= LOCI for typing in donors]] = -1
    counts[:, [not typing.loci >= LOCI for typing in patients]] = -1
    by_arc = counts[arc_donor, arc_patient]
    return np.where(by_arc < 0, np.nan, by_arc)
