"""The count of HLA mismatches: the donor's split antigens at A, B and DR that the patient lacks."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from kpd.arrays import Floats, Ints
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.typings import Typing

MISMATCH_LOCI = frozenset({"A", "B", "DR"})


def _kind(antigen: Antigen) -> Hashable:
    """Return the key by which antigens match: the split, or the allele if its split is unknown."""
    return antigen.locus, antigen.splits, antigen.allele if len(antigen.splits) > 1 else None


def _lacking(patients: Sequence[Typing]) -> dict[Hashable, Ints]:
    """For each antigen that some patient surely has, mark with 1 the patients who do not."""
    lacks: dict[Hashable, Ints] = {}
    for place, typing in enumerate(patients):
        for antigen in typing.antigens:
            if antigen.locus not in MISMATCH_LOCI or not antigen.is_sure:
                continue
            kind = _kind(antigen)
            if kind not in lacks:
                lacks[kind] = np.ones(len(patients), np.int8)
            lacks[kind][place] = 0
    return lacks


@dataclass(frozen=True, eq=False)
class Mismatches:
    """The mismatches between every donor and every patient of a file. It holds no typing."""

    counts: Ints  # -1 where unknown. A last row and column stand for people from elsewhere

    def __call__(self, donors: Ints, patients: Ints) -> Floats:
        found = self.counts[donors, patients]
        return np.where(found < 0, np.nan, found)


def count_mismatches(donors: Sequence[Typing], patients: Sequence[Typing]) -> Mismatches:
    """Count the mismatches, which are unknown if either typing lacks one of the three loci."""
    lacks = _lacking(patients)
    everyone = np.ones(len(patients), np.int8)
    counts = np.zeros((len(donors), len(patients)), np.int8)
    for place, typing in enumerate(donors):
        for locus in MISMATCH_LOCI & typing.loci:
            kinds = {_kind(antigen) for antigen in typing.antigens if antigen.locus == locus}
            counts[place] += np.minimum(sum(lacks.get(kind, everyone) for kind in kinds), 2)
    counts[[not typing.loci >= MISMATCH_LOCI for typing in donors]] = -1
    counts[:, [not typing.loci >= MISMATCH_LOCI for typing in patients]] = -1
    return Mismatches(np.pad(counts, (0, 1), constant_values=-1))
