"""cPRA from a table of frequencies: the share of a population that antibodies rule out.

Within a population group, if a share s of haplotypes is ruled out, the cPRA is 1 - (1 - s)^2.

- If the rows are single antigens, the loci are taken to be independent.
- If they are whole haplotypes, s is the sum of the rows with any antigen that is ruled out.
- If they are every combination of the loci, as OPTN publishes them, s is the sum of the rows whose
  antigens are all ruled out, added for an odd number of loci and subtracted for an even one.

This follows OPTN, which is laxer than the crossmatch in the two ways that are noted below.
"""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from kpd.arrays import Bools, Floats, Ints
from kpd.pools.hla.antigens import Antigen
from kpd.pools.hla.crossmatch import Antibodies, Reaction, reaction
from kpd.pools.hla.typings import implied

_CELLS_AT_ONCE = 2_000_000
_LEFT_OUT_OF_DR52 = ("DR1403", "DR1404")
"""OPTN's cPRA does not count these rows under DR52. The crossmatch does count such donors."""


class RowKind(Enum):
    """What the rows of a table are."""

    ANTIGENS = auto()  # single antigens, whose loci are taken to be independent
    HAPLOTYPES = auto()  # whole haplotypes
    COMBINATIONS = auto()  # parts of haplotypes, for every combination of loci, as OPTN has them


class Frequencies(NamedTuple):
    layout: RowKind
    loci: list[str]
    antigens: list[Antigen]
    rows: Ints  # by row and locus: the place in `antigens`, or -1 where the row has none
    shares: Floats  # by row and population group
    weights: Floats  # by population group; they sum to 1


def _counts_against(antibody: Antigen, antigen: Antigen) -> bool:
    """Return whether an antibody rules out a row's antigen, by OPTN's rules.

    An antibody to a split leaves the row of its broad alone, except at DQ. An allele counts only as
    its own antigen.
    """
    if antigen.locus != "DP":
        antibody = antibody._replace(others=frozenset())
        antigen = antigen._replace(others=frozenset())
    is_broad = len(antigen.splits) > 1 and not antigen.allele and antigen.locus != "DQ"
    least = Reaction.CERTAIN if is_broad else Reaction.SAME_PROTEIN
    if reaction(antibody, antigen) >= least:
        return True
    if antigen.label in _LEFT_OUT_OF_DR52:
        return False
    is_allele = antibody.allele is not None or antibody.is_molecular
    least = Reaction.POSSIBLE if is_allele else Reaction.CERTAIN
    return any(reaction(antibody, brought) >= least for brought in implied([antigen]))


def _ruled_out(antigens: list[Antigen], patients: Sequence[Antibodies]) -> Bools:
    """Return which antigens each patient's antibodies rule out, with a row for each antigen."""
    targets = {
        antibody: np.array([_counts_against(antibody, antigen) for antigen in antigens], bool)
        for antibody in {antibody for antibodies in patients for antibody in antibodies.counted}
    }
    ruled_out = np.zeros((len(patients), len(antigens)), bool)
    for place, antibodies in enumerate(patients):
        for antibody in antibodies.counted:
            ruled_out[place] |= targets[antibody]
    return np.ascontiguousarray(ruled_out.T)


def _sum_where_all(marked: Bools, rows: Ints, shares: Floats) -> Floats:
    """Sum the shares of the rows whose antigens are all marked, by group and patient."""
    marked = np.vstack([marked, np.ones(marked.shape[1], bool)])  # for the place -1
    total = np.zeros((shares.shape[1], marked.shape[1]))
    step = max(_CELLS_AT_ONCE // marked.shape[1], 1)
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        total += shares[part].T @ marked[rows[part].T].all(axis=0).astype(float)
    return total


def _share_of_haplotypes(table: Frequencies, ruled_out: Bools) -> Floats:
    """Return the share of haplotypes with an antigen that is ruled out, by group and patient."""
    if table.layout is RowKind.COMBINATIONS:
        sizes = (table.rows >= 0).sum(axis=1)
        signs = np.where(sizes % 2 == 1, 1.0, -1.0)
        return _sum_where_all(ruled_out, table.rows, signs[:, None] * table.shares)
    if table.layout is RowKind.HAPLOTYPES:
        clear = _sum_where_all(~ruled_out, table.rows, table.shares)
        return np.asarray(1 - clear / table.shares.sum(axis=0)[:, None])
    clear = np.ones((len(table.weights), ruled_out.shape[1]))
    for at_locus in (table.rows >= 0).T:
        share = _sum_where_all(ruled_out, table.rows[at_locus], table.shares[at_locus])
        clear *= 1 - share.clip(max=1)
    return 1 - clear


def cpra_from(table: Frequencies, patients: Sequence[Antibodies]) -> Floats:
    """Return each patient's chance that either haplotype of a random donor is ruled out."""
    cpra = np.zeros(len(patients))
    sensitised = [place for place, antibodies in enumerate(patients) if antibodies.counted]
    if sensitised:
        ruled_out = _ruled_out(table.antigens, [patients[place] for place in sensitised])
        share = _share_of_haplotypes(table, ruled_out).clip(0, 1)
        cpra[sensitised] = table.weights @ (1 - (1 - share) ** 2)
    return cpra.clip(0, 1)
